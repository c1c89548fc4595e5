"""The top of a Hermitian spectrum from a fixed, small number of products."""

from collections.abc import Callable

import numpy as np

from uqframe.model.arrays import Complexes, Floats


def ritz_pairs(
    times: Callable[[Complexes], Complexes], d: int, steps: int, rng: np.random.Generator
) -> tuple[Floats, Complexes]:
    """Approximate eigenvalues, largest first and never too large, with their vectors.

    ARPACK would iterate until the largest had converged, which is slow at the edge of a noise bulk.
    Here only eigenvalues that stand clear of the bulk matter, and those converge first.
    """
    basis = np.zeros((d, steps), dtype=np.complex128)
    images = np.zeros_like(basis)
    vector = rng.standard_normal((d, 2)).view(np.complex128)
    size = 0
    while size < steps:
        before = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - basis @ (basis.conj().T @ vector)
        if np.linalg.norm(vector) <= 1e-10 * before:
            break
        basis[:, [size]] = vector / np.linalg.norm(vector)
        images[:, [size]] = vector = times(basis[:, [size]])
        size += 1
    values, mixing = np.linalg.eigh(basis[:, :size].conj().T @ images[:, :size])
    return values[::-1].astype(np.float64), basis[:, :size] @ mixing[:, ::-1]
