"""The two ways to measure an orthogonal basis, and the bounds that each gives for any basis."""

import math
from abc import ABC, abstractmethod

import numpy as np

from uqframe.model.arrays import Floats, Integers
from uqframe.model.capabilities import LogLaplace
from uqframe.model.errors import InputError
from uqframe.model.matrix import Factored
from uqframe.model.protocols import Design, Operator
from uqframe.model.setting import Plan
from uqframe.model.states import TraceNormBound

BYTES_A_MEASUREMENT = 200


class UniformDraws(ABC):
    """Independent uniform draws from the d² elements: the paper's Condition 1b."""

    @abstractmethod
    def operator(self, d: int, elements: Integers) -> Operator: ...

    @abstractmethod
    def coherence(self, d: int) -> float: ...

    @abstractmethod
    def completed(self) -> Design: ...

    def draw(self, d: int, n: int, rng: np.random.Generator) -> Operator:
        return self.operator(d, rng.integers(d * d, size=n))

    def largest_deviation(self, centre: Factored) -> float:
        """A bound on |tr(X·Δ)| / √d over all true states, whatever R."""
        return math.inf

    def log_laplace(self, centre: Factored) -> LogLaplace:
        """E exp(−λa²) ≤ 1 − (R/U)(1 − exp(−λU)) when a² ≤ U. Assumes that truth and centre are states."""
        trace_norm, coherence = TraceNormBound(centre), self.coherence(centre.d)
        cap = self.largest_deviation(centre)

        def bound(rate: Floats, low: Floats, high: Floats) -> Floats:
            largest = centre.d * np.minimum(coherence * trace_norm(high), cap) ** 2
            # R ≤ U always; lowering the share only loosens the bound, and keeps the logarithm finite.
            share = np.minimum(low / largest, 1 - 1e-12)
            return np.asarray(np.log1p(share * np.expm1(-rate * largest)))

        return bound

    def isometry_slack(self, d: int, n: int, failure: float) -> float:
        """z·d/n with z = (16 + 8/3)K²·log(2/failure), by Bernstein. Assumes ‖Δ‖₁ ≤ 2."""
        return (16 + 8 / 3) * self.coherence(d) ** 2 * math.log(2 / failure) * d / n


class WholePasses(ABC):
    """Every element equally often. The mean of a² is then exactly R, for any Hermitian Δ."""

    @abstractmethod
    def operator(self, d: int, elements: Integers) -> Operator: ...

    def pass_size(self, d: int) -> int:
        return d * d

    def check(self, plan: Plan) -> None:
        size = self.pass_size(plan.model.d)
        if plan.n < size:
            raise InputError(
                f"A complete design needs at least d² = {size} measurements, not {plan.n}. "
                "Raise n, or draw at random with design=pauli or design=basis."
            )

    def draw(self, d: int, n: int, rng: np.random.Generator) -> Operator:
        if n % (d * d):
            raise InputError(f"A complete design takes whole passes of d² = {d * d} measurements, not {n}.")
        return self.operator(d, np.arange(n) % (d * d))

    def log_laplace(self, centre: Factored) -> LogLaplace:
        """The geometric mean of exp(−λa²) over a pass."""
        return lambda rate, low, high: -rate * low

    def isometry_slack(self, d: int, n: int, failure: float) -> float:
        return 0.0
