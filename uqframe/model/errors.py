"""The errors that a user is meant to read, and the range checks that raise them."""

import math
from collections.abc import Collection

SMALLEST_POSITIVE = 1e-100  # the bounds square and invert error rates and deviations


class InputError(ValueError):
    """Bad input. The command line prints the message without a traceback and exits with status 2."""


class PluginError(RuntimeError):
    """A plugin returned something that its protocol does not allow."""


def require_at_least(key: str, value: float, low: float) -> None:
    if not (math.isfinite(value) and value >= low):
        raise InputError(f"{key} must be at least {low}, not {value}.")


def require_positive(key: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{key} must be a positive number, not {value}.")


def require_between(key: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{key} must be between {low} and {high}, not {value}.")


def require_error_rate(key: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{key} must lie strictly between 0 and 1, not {value}.")
    require_at_least(key, value, SMALLEST_POSITIVE)


def require_choice(key: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{key} must be one of {', '.join(choices)}, not {value!r}.")
