"""Geometry of the set of quantum states: the projection onto it, and distances within it."""

import numpy as np
from numpy.typing import ArrayLike

from uqframe.model.arrays import Floats
from uqframe.model.errors import require_at_least
from uqframe.model.matrix import Factored, MatrixLike, Norm, as_factored


def simplex_level(values: Floats) -> float:
    """The level τ at which `max(values − τ, 0)` sums to 1."""
    descending = np.sort(values)[::-1]
    return float(np.max((np.cumsum(descending) - 1) / np.arange(1, len(values) + 1)))


def project_to_states(matrix: MatrixLike, rank: int | None = None) -> Factored:
    """The state nearest in Frobenius norm, among those of at most `rank` if that is given."""
    source = as_factored(matrix)
    if rank is not None and rank < source.d:
        require_at_least("rank", rank, 1)
        source = leading_part(source, rank)
        values = np.maximum(source.values - simplex_level(source.values), 0)
        return Factored(values[values > 0], source.vectors[:, values > 0])
    level = simplex_level(source.eigenvalues())
    shift = max(source.shift - level, 0.0) if source.columns < source.d else 0.0
    values = np.maximum(source.values + source.shift - level, 0) - shift
    return Factored(values[values != 0], source.vectors[:, values != 0], shift)


def leading_part(matrix: Factored, rank: int) -> Factored:
    """The `rank` largest eigenvalues with their vectors, and no shift."""
    vectors, values = matrix.vectors, matrix.values
    missing = min(rank - int((values > 0).sum()), matrix.d - matrix.columns)
    if missing > 0:
        # The shift's eigenspace is degenerate, so any orthonormal completion will do.
        completed, _ = np.linalg.qr(np.hstack([vectors, np.eye(matrix.d, missing)]))
        vectors = np.hstack([vectors, completed[:, matrix.columns :]])
        values = np.concatenate([values, np.zeros(missing)])
    order = np.argsort(-values, kind="stable")[:rank]
    return Factored(values[order] + matrix.shift, vectors[:, order])


def farthest_state_distance(centre: Factored, norm: Norm) -> float:
    """How far a state can be from the state `centre`: a ball of this radius excludes nothing."""
    spectrum = centre.eigenvalues()
    if norm == "trace":
        return float(2 * (1 - spectrum[-1]))
    return float(np.sqrt(1 + spectrum @ spectrum - 2 * spectrum[-1]))


class TraceNormBound:
    """B(R) ≥ ‖θ − c‖₁ for every state θ with ‖θ − c‖²_F ≤ R. Assumes that the centre c is a state.

    B(R) = min(2, √(dR), min_k 2(√(kR) + tail_k)), where tail_k sums c's eigenvalues beyond the k largest.
    """

    def __init__(self, centre: Factored) -> None:
        spectrum = np.maximum(centre.eigenvalues(), 0)
        tails = np.append(np.cumsum(spectrum[::-1])[::-1][1:], 0.0)
        # Along a run of equal eigenvalues the bound is concave in k, so only the ends of runs can win.
        ends = np.flatnonzero(np.append(spectrum[:-1] > spectrum[1:], True))
        self._slopes = np.append(2 * np.sqrt(ends + 1.0), np.sqrt(centre.d))
        self._offsets = np.append(2 * tails[ends], 0.0)

    def __call__(self, squared_radius: ArrayLike) -> Floats:
        radius = np.sqrt(np.asarray(squared_radius, dtype=np.float64))[..., None]
        bound: Floats = np.minimum((radius * self._slopes + self._offsets).min(axis=-1), 2.0)
        return bound

    def frobenius_radius_for(self, trace_radius: float) -> float:
        """The largest Frobenius radius whose bound is at most `trace_radius`, for one below 2."""
        return float(np.max((trace_radius - self._offsets) / self._slopes))
