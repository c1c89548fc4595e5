"""Normalised iterative hard thresholding (Tanner and Wei, 2013), as `estimator=iht`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import uqframe

_MOST_HALVINGS = 30


@dataclass(frozen=True)
class Iht:
    """Least squares over Hermitian matrices of a given rank, by normalised iterative hard thresholding."""

    rank: int = 1
    max_iterations: int = 500
    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        if self.rank < 1 or self.max_iterations < 1 or self.tolerance <= 0:
            raise uqframe.InputError("estimator.rank, max_iterations and tolerance must all be positive.")

    def check(self, plan: uqframe.Plan) -> None:
        if self.rank > plan.model.d:
            raise uqframe.InputError(f"estimator.rank must be at most d = {plan.model.d}, not {self.rank}.")

    def fit(self, sample: uqframe.Sample) -> uqframe.Fit:
        estimate = self._truncated(sample.adjoint(sample.y) / sample.n)
        for iteration in range(1, self.max_iterations + 1):
            previous, estimate = estimate, self._improved(estimate, sample)
            if uqframe.distance(estimate, previous) <= self.tolerance * np.linalg.norm(estimate.values):
                return uqframe.Fit(estimate, details={"iterations": iteration})
        return uqframe.Fit(estimate, converged=False, details={"iterations": self.max_iterations})

    def _improved(self, estimate: uqframe.Factored, sample: uqframe.Sample) -> uqframe.Factored:
        residual = sample.y - sample.forward(estimate)
        descent = sample.adjoint(residual)
        # The step that would be exact if only the part which keeps the rank were taken.
        outside = np.eye(sample.d) - estimate.vectors @ estimate.vectors.conj().T
        tangent = descent - outside @ descent @ outside
        curvature = np.sum(sample.forward(tangent) ** 2)
        if curvature == 0:
            return estimate
        step = np.linalg.norm(tangent) ** 2 / curvature
        for _ in range(_MOST_HALVINGS):
            candidate = self._truncated(estimate.dense() + step * descent)
            if np.linalg.norm(sample.y - sample.forward(candidate)) < np.linalg.norm(residual):
                return candidate
            step /= 2
        return estimate

    def _truncated(self, matrix: NDArray[np.complex128]) -> uqframe.Factored:
        values, vectors = np.linalg.eigh(matrix)
        largest = np.argsort(-np.abs(values))[: self.rank]
        return uqframe.Factored(values[largest], vectors[:, largest])


@uqframe.hookimpl
def uqframe_estimators() -> dict[str, type]:
    return {"iht": Iht}
