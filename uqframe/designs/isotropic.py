"""Designs with independent entries: the paper's Condition 1a, extended to complex θ through Re θ + Im θ."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from uqframe.designs.streamed import HELD_BYTES, KEPT_BYTES, SeededOperator
from uqframe.model.arrays import Floats
from uqframe.model.capabilities import LogLaplace
from uqframe.model.matrix import Factored
from uqframe.model.setting import Plan


class _Isotropic(ABC):
    @abstractmethod
    def entries(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats: ...

    @abstractmethod
    def isometry_failure(self, n: int) -> float:
        """A bound on P(|mean a² − R| > R/2)."""

    def draw(self, d: int, n: int, rng: np.random.Generator) -> SeededOperator:
        return SeededOperator.drawn(d, n, self.entries, rng)

    def isometry_slack(self, d: int, n: int, failure: float) -> float | None:
        return 0.0 if self.isometry_failure(n) <= failure else None

    def memory(self, plan: Plan) -> int:
        whole = 8 * plan.n * plan.model.d**2
        return min(whole, HELD_BYTES) + 2 * min(whole, KEPT_BYTES) + 6 * 16 * plan.model.d**2 + 64 * plan.n


@dataclass(frozen=True)
class Gaussian(_Isotropic):
    """Independent standard normal entries."""

    def entries(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.standard_normal(shape)

    def fourth_moment(self) -> float:
        return 3.0

    def is_gaussian(self) -> bool:
        return True

    def log_laplace(self, centre: Factored) -> LogLaplace:
        """Exact, as a is normal with variance R."""
        return lambda rate, low, high: -0.5 * np.log1p(2 * rate * low)

    def isometry_failure(self, n: int) -> float:
        from scipy.special import chdtr, chdtrc

        return float(chdtr(n, n / 2) + chdtrc(n, 3 * n / 2))


@dataclass(frozen=True)
class Rademacher(_Isotropic):
    """Independent entries ±1."""

    def entries(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        count = shape[0] * shape[1]
        bits = np.unpackbits(np.frombuffer(rng.bytes(-(-count // 8)), dtype=np.uint8), count=count)
        return (1 - 2 * bits.view(np.int8)).astype(np.float64).reshape(shape)

    def fourth_moment(self) -> float:
        return 1.0

    def is_gaussian(self) -> bool:
        return False

    def log_laplace(self, centre: Factored) -> LogLaplace:
        """E a² = R and E a⁴ ≤ 3R², and the worst such law puts a² on 0 and 3R."""
        return lambda rate, low, high: np.log1p(np.expm1(-3 * rate * low) / 3)

    def isometry_failure(self, n: int) -> float:
        return 2 * math.exp(-n / 24)
