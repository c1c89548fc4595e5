"""Pauli algebra on the factors of a matrix: O(d²(k + log d)) time and O(dk + n) memory, on all cores."""

import functools
import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from uqframe.model.arrays import Complexes, Floats, Integers
from uqframe.model.matrix import Factored
from uqframe.model.threads import kernel_threads
from uqframe.pauli.transform import all_expectations
from uqframe.pauli.words import parity_signs, qubits_of, y_signs

_Result = TypeVar("_Result")
_WIDEST_ROW = 128
_NARROWEST_ROW = 32
_PRODUCTS_WORTH_A_CHUNK = 2**19
_MOST_CHUNKS = 8


class SampledWords:
    """Pauli words sorted for the kernels: by the low bits of x, then by x."""

    def __init__(self, d: int, x: Integers, z: Integers) -> None:
        words_an_x = max(len(x) // d, 1)
        balanced = 1 << (4 * d // words_an_x).bit_length()
        self._d = d
        self._width = min(d, _WIDEST_ROW, max(_NARROWEST_ROW, balanced))
        key = x % self._width * d + x // self._width
        self._order = np.argsort(key, kind="stable")
        x, self._zs = x[self._order], z[self._order]
        self._starts = np.append(np.flatnonzero(np.diff(x, prepend=-1)), len(x))
        self._xs = x[self._starts[:-1]]
        self._y_signs = y_signs(x, self._zs)

    def expectations(self, values: Floats, vectors: Complexes) -> Floats:
        """tr(P_i · vectors · diag(values) · vectors†) for each word."""
        from uqframe.pauli import kernels

        in_order = np.zeros(len(self._zs))
        if len(values) == 0:
            return in_order
        parts = self._parts(vectors)
        weighted, signs = _weighted(parts, values), _sign_table(self._width)

        def fill(first: int, last: int) -> None:
            xs, starts = self._xs[first:last], self._starts[first : last + 1]
            kernels.sampled_expectations(parts, weighted, signs, xs, starts, self._zs, in_order)

        _in_chunks(fill, len(self._xs), parts.size)
        expectations = np.empty_like(in_order)
        expectations[self._order] = in_order * self._y_signs
        return expectations

    def combination_times(self, weights: Floats, columns: Complexes) -> Complexes:
        """(Σ weights_i · P_i) @ columns."""
        from uqframe.pauli import kernels

        parts, signs = self._parts(columns), _sign_table(self._width)
        in_order = weights[self._order] * self._y_signs

        def product(first: int, last: int) -> Floats:
            xs, starts = self._xs[first:last], self._starts[first : last + 1]
            out = np.zeros((2, *parts.shape))
            kernels.sampled_products(parts, in_order, signs, xs, starts, self._zs, out)
            return out

        total = functools.reduce(np.add, _in_chunks(product, len(self._xs), parts.size))
        total = total.reshape(2, columns.shape[1], 2, self._d)
        straight, transposed = total[:, :, 0] + 1j * total[:, :, 1]
        return np.asarray(((0.5 + 0.5j) * straight + (0.5 - 0.5j) * transposed).T, dtype=np.complex128)

    def _parts(self, columns: Complexes) -> Floats:
        if columns.ndim != 2 or len(columns) != self._d:
            raise ValueError(f"Expected columns of length {self._d}, not shape {columns.shape}.")
        return _real_rows(columns, self._width)


def largest_expectation(matrix: Factored) -> float:
    """max |tr(P·matrix)| over all Pauli words P ≠ I."""
    from uqframe.pauli import kernels

    if matrix.columns == 0:
        return 0.0
    if 8 * matrix.columns > matrix.d:
        return float(np.abs(all_expectations(matrix.dense()).ravel()[1:]).max())
    width = 1 << (qubits_of(matrix.d) + 1) // 2
    parts = _real_rows(matrix.vectors, width)
    weighted = _weighted(parts, matrix.values)

    def largest(first: int, last: int) -> float:
        return kernels.largest_expectation(parts, weighted, np.arange(first, last))

    return max(_in_chunks(largest, width, parts.size * matrix.d // width))


def _real_rows(columns: Complexes, width: int) -> Floats:
    """The real and the imaginary part of each column in turn, each cut into rows."""
    d, count = columns.shape
    parts = np.empty((2 * count, d))
    parts[0::2], parts[1::2] = columns.real.T, columns.imag.T
    return parts.reshape(2 * count, d // width, width)


def _weighted(parts: Floats, values: Floats) -> Floats:
    """With these, (Re + Im) of a·conj(b) takes two real products: (a.re + a.im)·b.re + (a.im − a.re)·b.im."""
    weighted = np.empty_like(parts)
    scale = values[:, None, None]
    weighted[0::2], weighted[1::2] = scale * (parts[0::2] + parts[1::2]), scale * (parts[1::2] - parts[0::2])
    return weighted


@functools.cache
def _sign_table(width: int) -> Floats:
    return parity_signs(np.arange(width)[:, None], np.arange(width))


def _in_chunks(work: Callable[[int, int], _Result], count: int, products_each: int) -> list[_Result]:
    """`work(first, last)` over `range(count)`. Chunks depend on size alone, so threads never change a sum."""
    chunks = max(1, min(_MOST_CHUNKS, count, count * products_each // _PRODUCTS_WORTH_A_CHUNK))
    spans = list(itertools.pairwise(count * chunk // chunks for chunk in range(chunks + 1)))
    if chunks == 1 or kernel_threads() == 1:
        return [work(*span) for span in spans]
    with ThreadPoolExecutor(min(chunks, kernel_threads())) as pool:
        return list(pool.map(lambda span: work(*span), spans))
