"""Least squares over θ = AA† + (1 − ‖A‖²)·I/d for a root A of fixed width, by preconditioned L-BFGS.

The identity term keeps the trace at 1, and lets a narrow root fit a depolarised state. SciPy's L-BFGS takes
no preconditioner, without which small eigenvalues converge slowly.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from uqframe.model.arrays import Complexes, Floats
from uqframe.model.matrix import Factored
from uqframe.model.progress import PROGRESS
from uqframe.model.sample import Sample

_MEMORY = 6
_OVERWEIGHT_PENALTY = 2.0
_SMALLEST_LOSS = 1e-20
_SHORTEST_STEP = 1e-8


def free_parameters(d: int, rank: int) -> int:
    return rank * (2 * d - rank)


@dataclass(frozen=True, eq=False)
class Point:
    root: Complexes
    residual: Floats

    @property
    def rank(self) -> int:
        return int(self.root.shape[1])

    @property
    def weight(self) -> float:
        return _inner(self.root, self.root)

    @property
    def misfit(self) -> float:
        return float(self.residual @ self.residual) / len(self.residual)

    @property
    def loss(self) -> float:
        """Above weight 1 the identity's share is negative. The penalty keeps that within the noise."""
        return self.misfit + _OVERWEIGHT_PENALTY * max(self.weight - 1, 0) ** 2

    def matrix(self) -> Factored:
        return Factored.from_root(self.root, (1 - self.weight) / len(self.root))


class RootProblem:
    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.evaluations = 0
        self._mixed = sample.forward(Factored.identity(sample.d, 1 / sample.d))

    def at(self, root: Complexes) -> Point:
        self.evaluations += 1
        operator, rank = self.sample.factored, root.shape[1]
        if rank == 0:
            return Point(root, self.sample.y - self._mixed)
        if operator is not None and 8 * rank <= len(root):
            signal = operator.forward_factors(np.ones(rank), root)
        else:
            signal = self.sample.forward(root @ root.conj().T)
        return Point(root, self.sample.y - signal - (1 - _inner(root, root)) * self._mixed)

    def correlation(self, residual: Floats, columns: int) -> Callable[[Complexes], Complexes]:
        """Multiplication by the traceless part of Σ residual_i · X_i / n, for that many columns at a time."""
        weights = residual / self.sample.n
        mean_eigenvalue, operator = float(weights @ self._mixed), self.sample.factored
        if operator is not None and 8 * columns <= self.sample.d:
            return lambda block: operator.adjoint_times(weights, block) - mean_eigenvalue * block
        dense = self.sample.adjoint(weights)
        return lambda block: dense @ block - mean_eigenvalue * block

    def gradient(self, point: Point) -> Complexes:
        pull = self.correlation(point.residual, point.rank)(point.root)
        return 4 * (_OVERWEIGHT_PENALTY * max(point.weight - 1, 0) * point.root - pull)

    def descend(self, root: Complexes, tolerance: float, max_steps: int) -> tuple[Point, bool]:
        """Stops when a step would gain less than `tolerance` times the statistical error, twice in a row."""
        point = self.at(root)
        if point.rank == 0:
            return point, True
        error_share = min(free_parameters(self.sample.d, point.rank) / self.sample.n, 1.0)
        gradient, small_gains = self.gradient(point), 0
        history: deque[tuple[Complexes, Complexes]] = deque(maxlen=_MEMORY)
        for step in range(max_steps):
            direction = -_inverse_hessian_times(gradient, point.root, history)
            slope = _inner(gradient, direction)
            small = -slope / 2 <= tolerance * error_share * point.loss + _SMALLEST_LOSS
            small_gains = small_gains + 1 if small else 0
            moved = None if small_gains == 2 else self._line_search(point, direction, slope)
            if moved is None:
                return point, small
            PROGRESS.info(
                "fitting: rank %d, step %d, mean squared residual %.4g", point.rank, step, moved.misfit
            )
            new_gradient = self.gradient(moved)
            change, turn = moved.root - point.root, new_gradient - gradient
            if _inner(change, turn) > 1e-10 * np.linalg.norm(change) * np.linalg.norm(turn):
                history.append((change, turn))
            point, gradient = moved, new_gradient
        return point, False

    def _line_search(self, point: Point, direction: Complexes, slope: float) -> Point | None:
        length = min(1.0, 1 / max(float(np.linalg.norm(direction)), 1e-300))
        while length > _SHORTEST_STEP and slope < 0:
            moved = self.at(point.root + length * direction)
            rise = moved.loss - point.loss
            if rise <= 1e-4 * length * slope:
                return moved
            length *= max(0.1, min(0.5, -slope * length / (2 * (rise - slope * length))))
        return None


def _inverse_hessian_times(
    gradient: Complexes, root: Complexes, history: deque[tuple[Complexes, Complexes]]
) -> Complexes:
    """The two-loop recursion, started from the inverse of 4·A†A: the Hessian for an isometric design."""
    gram = root.conj().T @ root
    inverse = np.linalg.inv(4 * gram + (4e-4 * np.trace(gram).real + 1e-12) * np.eye(len(gram)))
    vector, shares = gradient, []
    for change, turn in reversed(history):
        shares.append(_inner(change, vector) / _inner(change, turn))
        vector = vector - shares[-1] * turn
    vector = vector @ inverse
    if history:
        change, turn = history[-1]
        vector = vector * (_inner(change, turn) / _inner(turn, turn @ inverse))
    for (change, turn), share in zip(history, reversed(shares), strict=True):
        vector = vector + (share - _inner(turn, vector) / _inner(change, turn)) * change
    return vector


def _inner(first: Complexes, second: Complexes) -> float:
    return float(np.vdot(first, second).real)
