"""Configs as dotted keys, and as the command line that gives them."""

import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

PROGRAM = "python -m uqframe"
_PLAIN_TEXT = re.compile(r"(?!(true|false|null|inf|nan)$)[A-Za-z_/][A-Za-z0-9_/.-]*", re.IGNORECASE)


def flattened(config: Mapping[str, Any]) -> dict[str, Any]:
    """`{"noise": {"name": "gaussian", "sigma": 0.1}}` as `{"noise": "gaussian", "noise.sigma": 0.1}`."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping):
            flat |= {key if name == "name" else f"{key}.{name}": item for name, item in value.items()}
        else:
            flat[str(key)] = value
    return flat


def override_value(value: Any) -> str:
    """`value` in Hydra's override grammar."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, list | tuple):
        return f"[{','.join(override_value(item) for item in value)}]"
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{override_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, str) and not _PLAIN_TEXT.fullmatch(value):
        # Within quotes, a backslash is special only just before a quote.
        escaped = re.sub(r'(\\*)("|\Z)', lambda found: found[1] * 2 + ('\\"' if found[2] else ""), value)
        return f'"{escaped}"'
    return str(value)


def as_overrides(values: Mapping[str, Any]) -> list[str]:
    return [f"{key}={override_value(value)}" for key, value in values.items()]


def command(arguments: Iterable[str]) -> str:
    """A line that a shell reads back as these arguments."""
    return f"{PROGRAM} {shlex.join(arguments)}"
