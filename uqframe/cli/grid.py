"""The points of a sweep: an experiment's grid and cases, narrowed and extended by the command line."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from uqframe.cli.arguments import MOST_JOBS
from uqframe.model.errors import InputError
from uqframe.output.overrides import flattened
from uqframe.registry.parameters import unknown_name

Point: TypeAlias = dict[str, Any]
_SECTIONS = ("cases", "grid")


def experiment_points(sweep: object) -> list[Point]:
    """Every case crossed with the grid. A list is an axis, and a case's own key wins over the grid's."""
    if not isinstance(sweep, Mapping):
        raise InputError("sweep must be a mapping with the keys grid, cases or both.")
    for key in sweep:
        if key not in _SECTIONS:
            raise unknown_name("key", f"sweep.{key}", (f"sweep.{section}" for section in _SECTIONS))
    grid, cases = sweep.get("grid") or {}, sweep.get("cases") or [{}]
    if not isinstance(cases, list) or not all(isinstance(part, Mapping) for part in (grid, *cases)):
        raise InputError(
            "sweep.grid must map keys to lists of values, and sweep.cases must list such mappings."
        )
    points: list[Point] = []
    for case in map(flattened, cases):
        axes = case | {key: values for key, values in flattened(grid).items() if key not in case}
        points += _crossed({key: v if isinstance(v, list) else [v] for key, v in axes.items()}, len(points))
    return points


def narrowed(
    points: Sequence[Point], axes: Mapping[str, Sequence[Any]], base: Mapping[str, Any]
) -> list[Point]:
    """Apply the command line's values. One that the experiment sweeps over selects the points that have it.

    Any other value is set in every point. `base` holds the values of a point that doesn't name a key.
    """
    swept = {key for point in points for key in point}

    def value_at(point: Point, key: str) -> Any:
        return point.get(key, base.get(key))

    known = {key: [value_at(point, key) for point in points] for key in swept & set(axes)}
    chosen: list[Point] = []
    for choice in _crossed(axes):
        selecting = [key for key, values in known.items() if choice[key] in values]
        chosen += [p | choice for p in points if all(value_at(p, key) == choice[key] for key in selecting)]
        _require_few(len(chosen))
    if not chosen:
        raise InputError(f"No case of the experiment has these values of {' and '.join(known)} together.")
    return chosen


def _crossed(axes: Mapping[str, Sequence[Any]], so_far: int = 0) -> list[Point]:
    for key, values in axes.items():
        if not values:
            raise InputError(f"The sweep has no values for {key}.")
    _require_few(so_far + math.prod(len(values) for values in axes.values()))
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _require_few(jobs: int) -> None:
    if jobs > MOST_JOBS:
        raise InputError(f"The sweep has more than {MOST_JOBS:,} jobs. Split it.")
