"""A confidence set together with what may be claimed for it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from uqframe.model.errors import PluginError
from uqframe.model.matrix import Factored, MatrixLike, Norm, as_factored, distance
from uqframe.model.states import TraceNormBound, farthest_state_distance

Guarantee: TypeAlias = Literal["proven", "calibrated", "none"]
GUARANTEES: tuple[Guarantee, ...] = ("proven", "calibrated", "none")
LARGEST_STATE_DISTANCE: Mapping[Norm, float] = {"frobenius": math.sqrt(2), "trace": 2.0}
_ROUNDING = 1e-12


def weakest(guarantees: Iterable[Guarantee]) -> Guarantee:
    return max(guarantees, key=GUARANTEES.index, default="none")


@dataclass(frozen=True, eq=False)
class Certificate:
    """The matrices within `radius` of `centre` in `norm`, claimed to hold the truth with probability `level`.

    `guarantee` says what backs the claim and `reason` says why. With `between_states`, the truth and the
    centre are both states, which caps the radius and gives a trace-norm radius. The paper's sets can be
    shells, with an `inner_radius`. `too_early` marks a bound that only lacks measurements to be valid.
    `details` are logged as metrics and `notes` are shown to the user. `scores` gives further metrics from
    the true error, which only a simulation knows.
    """

    centre: Factored
    radius: float
    level: float
    guarantee: Guarantee
    reason: str
    norm: Norm = "frobenius"
    between_states: bool = False
    inner_radius: float = 0.0
    too_early: bool = False
    details: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    scores: Callable[[float], Mapping[str, float]] | None = None

    def __post_init__(self) -> None:
        if not self.radius >= 0:
            raise PluginError(f"A certificate's radius must be 0 or more, not {self.radius}.")
        if self.guarantee not in GUARANTEES or self.norm not in LARGEST_STATE_DISTANCE:
            raise PluginError(f"Unknown guarantee or norm: {self.guarantee!r}, {self.norm!r}.")
        object.__setattr__(self, "centre", as_factored(self.centre))
        cap = LARGEST_STATE_DISTANCE[self.norm] if self.between_states else math.inf
        object.__setattr__(self, "radius", min(float(self.radius), cap))

    @property
    def diameter(self) -> float:
        return 2 * self.radius

    @property
    def trace_radius(self) -> float | None:
        """A trace-norm radius (not halved) at the same level, where one follows."""
        if self.norm == "trace":
            return self.radius
        return float(TraceNormBound(self.centre)(self.radius**2)) if self.between_states else None

    @property
    def excludes_nothing(self) -> bool:
        if not self.between_states:
            return math.isinf(self.radius)
        return self.radius >= farthest_state_distance(self.centre, self.norm) - 1e-9

    def distance(self, matrix: MatrixLike) -> float:
        """How far `matrix` is from the centre, in this set's norm."""
        return distance(self.centre, matrix, self.norm)

    def admits(self, distance_from_centre: float) -> bool:
        return self.inner_radius - _ROUNDING <= distance_from_centre <= self.radius + _ROUNDING

    def contains(self, matrix: MatrixLike) -> bool:
        return self.admits(self.distance(matrix))
