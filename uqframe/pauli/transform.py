"""All d² Pauli expectations of a dense matrix at once, and the way back. Tables are indexed `[z, x]`."""

import numpy as np
from numpy.typing import ArrayLike

from uqframe.model.arrays import Complexes, Floats
from uqframe.pauli.words import qubits_of


def all_expectations(matrix: ArrayLike) -> Floats:
    """tr(P·matrix) for every Pauli word P. Assumes a Hermitian matrix."""
    from uqframe.pauli import kernels

    dense = np.ascontiguousarray(matrix, dtype=np.complex128)
    _require_square(dense.shape)
    table = np.empty(dense.shape)
    kernels.dense_expectations(dense, table)
    return table


def from_coefficients(table: ArrayLike) -> Complexes:
    """Σ table[z, x] · P. A matrix is `from_coefficients(all_expectations(matrix)) / d`."""
    from uqframe.pauli import kernels

    scratch = np.array(table, dtype=np.float64, order="C")
    _require_square(scratch.shape)
    matrix = np.empty(scratch.shape, dtype=np.complex128)
    kernels.dense_combination(scratch, matrix)
    return matrix


def walsh_hadamard(array: Floats) -> None:
    """Replace `array[k]` by Σ_j (−1)^(k·j) · array[j], in place."""
    from uqframe.pauli import kernels

    if array.dtype != np.float64 or not array.flags.c_contiguous or len(array) & (len(array) - 1):
        raise ValueError("The transform needs a contiguous float64 array whose length is a power of two.")
    kernels.transform_rows(array.reshape(len(array), -1))


def _require_square(shape: tuple[int, ...]) -> None:
    # The kernels don't check bounds.
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"Expected a square matrix, not shape {shape}.")
    qubits_of(shape[0])
