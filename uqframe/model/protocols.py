"""What each kind of plugin must offer. `capabilities` lists what it may offer besides."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np

from uqframe.model.arrays import Complexes, Floats
from uqframe.model.certificate import Certificate
from uqframe.model.matrix import Factored, MatrixLike

if TYPE_CHECKING:
    from uqframe.model.sample import Sample
    from uqframe.model.setting import Prior
    from uqframe.model.task import Fit, Run, Task


@runtime_checkable
class State(Protocol):
    """A family of true matrices."""

    def prior(self, d: int) -> Prior:
        """What holds for every draw. The guarantees rest on it, so each draw is checked against it."""

    def draw(self, d: int, rng: np.random.Generator) -> MatrixLike: ...


class Operator(Protocol):
    """n measurement matrices X_i, as a linear map from Hermitian d × d matrices to n real numbers."""

    @property
    def d(self) -> int: ...

    @property
    def n(self) -> int: ...

    def forward(self, matrix: Complexes) -> Floats:
        """tr(X_i · matrix) for each i."""

    def adjoint(self, vector: Floats) -> Complexes:
        """The Hermitian matrix Σ vector_i · X_i."""


@runtime_checkable
class Design(Protocol):
    """A law of measurement matrices, scaled so that the mean of tr(X·Δ)² is ‖Δ‖²_F."""

    def draw(self, d: int, n: int, rng: np.random.Generator) -> Operator: ...


@runtime_checkable
class Noise(Protocol):
    """Errors that have mean 0 and are independent, given the measurement matrices."""

    def observe(self, signal: Floats, d: int, rng: np.random.Generator) -> Floats:
        """The observations Y for the noiseless values `signal`."""

    def variance_bound(self, d: int) -> float:
        """A known v that is at least the variance of every error."""


@runtime_checkable
class Estimator(Protocol):
    def fit(self, sample: Sample) -> MatrixLike | Fit:
        """An estimate of the truth. Any randomness comes from `sample.rng`."""


@runtime_checkable
class ConfidenceSet(Protocol):
    def certify(self, centre: Factored, sample: Sample, alpha: float) -> Certificate:
        """A set of level 1 − alpha, from a sample that is independent of `centre`."""


@runtime_checkable
class StoppingRule(Protocol):
    def run(self, task: Task) -> Run:
        """Draw, fit and certify until the rule is satisfied."""
