"""The compiled loops. They share one file because Numba's disk cache only notices edits to a function's own.

A vector of length d is viewed as rows of equal width. Butterflies run only between rows, so that every inner
loop is contiguous and vectorises. Within a row, the transform is a dot product with a row of `signs`.
"""

import numpy as np

from uqframe.model.arrays import Complexes, Floats, Integers
from uqframe.pauli.compiler import compiled

_DIRECT_SUMS_UP_TO = 2
_CACHED_NUMBERS = 2**16


@compiled
def _bit_count(mask: int) -> int:
    mask = mask - (mask >> 1 & 0x55555555)
    mask = (mask & 0x33333333) + (mask >> 2 & 0x33333333)
    return ((mask + (mask >> 4) & 0x0F0F0F0F) * 0x01010101 >> 24) & 0xFF


@compiled
def _butterflies(rows: Floats, step: int) -> None:
    """The stages of the transform between rows that are at least `step` apart, two stages to a pass."""
    height, width = rows.shape
    while 4 * step <= height:
        for block in range(0, height, 4 * step):
            for i in range(block, block + step):
                j, k, m = i + step, i + 2 * step, i + 3 * step
                for t in range(width):
                    a, b = rows[i, t] + rows[j, t], rows[i, t] - rows[j, t]
                    c, e = rows[k, t] + rows[m, t], rows[k, t] - rows[m, t]
                    rows[i, t], rows[j, t], rows[k, t], rows[m, t] = a + c, b + e, a - c, b - e
        step *= 4
    if step < height:
        for i in range(step):
            j = i + step
            for t in range(width):
                rows[i, t], rows[j, t] = rows[i, t] + rows[j, t], rows[i, t] - rows[j, t]


@compiled
def _rows_in_cache(height: int, width: int) -> int:
    count = 1
    while 4 * count <= height and 4 * count * width <= _CACHED_NUMBERS:
        count *= 4
    return count


@compiled
def transform_rows(rows: Floats) -> None:
    height, width = rows.shape
    block = _rows_in_cache(height, width)
    for first in range(0, height, block):
        _butterflies(rows[first : first + block], 1)
    _butterflies(rows, block)


@compiled
def _apply_y_signs(table: Floats) -> None:
    for z in range(len(table)):
        for x in range(len(table)):
            table[z, x] *= 1 - ((_bit_count(x & z) + 1) & 2)


@compiled
def dense_expectations(matrix: Complexes, table: Floats) -> None:
    d = len(matrix)
    block = _rows_in_cache(d, d)
    for first in range(0, d, block):
        for j in range(first, first + block):
            for x in range(d):
                entry = matrix[j, np.uint64(j ^ x)]
                table[j, x] = entry.real + entry.imag
        _butterflies(table[first : first + block], 1)
    _butterflies(table, block)
    _apply_y_signs(table)


@compiled
def dense_combination(table: Floats, matrix: Complexes) -> None:
    """The transpose of `dense_expectations`. It overwrites `table`."""
    _apply_y_signs(table)
    transform_rows(table)
    for j in range(len(table)):
        for k in range(len(table)):
            here, mirrored = table[j, j ^ k], table[k, j ^ k]
            matrix[j, k] = complex(0.5 * (here + mirrored), 0.5 * (here - mirrored))


@compiled
def _swap_within_rows(source: Floats, mask: int, target: Floats) -> None:
    for part in range(source.shape[0]):
        for h in range(source.shape[1]):
            for t in range(source.shape[2]):
                target[part, h, t] = source[part, h, np.uint64(t ^ mask)]


@compiled
def _diagonal(weighted: Floats, swapped: Floats, row_mask: int, work: Floats) -> None:
    """(Re + Im) θ[j, j⊕x] for all j, from the factors of θ."""
    for h in range(work.shape[0]):
        g = h ^ row_mask
        for t in range(work.shape[1]):
            work[h, t] = weighted[0, h, t] * swapped[0, g, t] + weighted[1, h, t] * swapped[1, g, t]
        for r in range(2, len(weighted), 2):
            for t in range(work.shape[1]):
                work[h, t] += (
                    weighted[r, h, t] * swapped[r, g, t] + weighted[r + 1, h, t] * swapped[r + 1, g, t]
                )


@compiled
def _row_dot(work: Floats, row: int, signs: Floats, mask: int) -> float:
    total = 0.0
    for t in range(work.shape[1]):
        total += work[row, t] * signs[mask, t]
    return total


@compiled
def sampled_expectations(
    parts: Floats, weighted: Floats, signs: Floats, xs: Integers, starts: Integers, zs: Integers, out: Floats
) -> None:
    """Fill `out[starts[g]:starts[g + 1]]` for each `xs[g]`. Those with equal low bits should be adjacent."""
    _, height, width = parts.shape
    swapped, work, current = np.empty_like(parts), np.empty((height, width)), -1
    for g in range(len(xs)):
        if xs[g] % width != current:
            current = xs[g] % width
            _swap_within_rows(parts, current, swapped)
        _diagonal(weighted, swapped, xs[g] // width, work)
        direct = starts[g + 1] - starts[g] <= _DIRECT_SUMS_UP_TO
        if not direct:
            _butterflies(work, 1)
        for i in range(starts[g], starts[g + 1]):
            row, mask = zs[i] // width, zs[i] % width
            if direct:
                out[i] = 0.0
                for h in range(height):
                    out[i] += (1 - 2 * (_bit_count(h & row) & 1)) * _row_dot(work, h, signs, mask)
            else:
                out[i] = _row_dot(work, row, signs, mask)


@compiled
def _spread(weights: Floats, zs: Integers, signs: Floats, work: Floats) -> None:
    """Σ_i weights_i · (−1)^(z_i·j) for all j."""
    height, width = work.shape
    direct = len(zs) <= _DIRECT_SUMS_UP_TO
    for h in range(height):
        for t in range(width):
            work[h, t] = 0.0
    for i in range(len(zs)):
        row, mask = zs[i] // width, zs[i] % width
        for h in range(0 if direct else row, height if direct else row + 1):
            weight = -weights[i] if direct and _bit_count(h & row) & 1 else weights[i]
            for t in range(width):
                work[h, t] += weight * signs[mask, t]
    if not direct:
        _butterflies(work, 1)


@compiled
def sampled_products(
    parts: Floats, weights: Floats, signs: Floats, xs: Integers, starts: Integers, zs: Integers, out: Floats
) -> None:
    """Add U·parts to `out[0]` and Uᵀ·parts to `out[1]`, where U is Re + Im of the weighted sum of Paulis."""
    count, height, width = parts.shape
    swapped, pending, work = np.empty_like(parts), np.zeros_like(parts), np.empty((height, width))
    straight, transposed = out[0], out[1]
    for g in range(len(xs)):
        low, high = xs[g] % width, xs[g] // width
        if g == 0 or xs[g - 1] % width != low:
            _swap_within_rows(parts, low, swapped)
        _spread(weights[starts[g] : starts[g + 1]], zs[starts[g] : starts[g + 1]], signs, work)
        for r in range(count):
            for h in range(height):
                k = h ^ high
                for t in range(width):
                    straight[r, h, t] += work[h, t] * swapped[r, k, t]
                for t in range(width):
                    pending[r, k, t] += work[h, t] * parts[r, h, t]
        if g + 1 == len(xs) or xs[g + 1] % width != low:
            for r in range(count):
                for h in range(height):
                    for t in range(width):
                        transposed[r, h, np.uint64(t ^ low)] += pending[r, h, t]
                        pending[r, h, t] = 0.0


@compiled
def largest_expectation(parts: Floats, weighted: Floats, low_masks: Integers) -> float:
    """max |tr(Pθ)| over the P ≠ I whose x has its low bits among `low_masks`."""
    _, height, width = parts.shape
    swapped, work, turned = np.empty_like(parts), np.empty((height, width)), np.empty((width, height))
    largest = np.zeros(height)
    for low in low_masks:
        _swap_within_rows(parts, low, swapped)
        for high in range(height):
            _diagonal(weighted, swapped, high, work)
            _butterflies(work, 1)
            for t in range(width):
                for h in range(height):
                    turned[t, h] = work[h, t]
            _butterflies(turned, 1)
            if low == 0 and high == 0:
                turned[0, 0] = 0.0
            for t in range(width):
                for h in range(height):
                    largest[h] = max(largest[h], abs(turned[t, h]))
    return float(largest.max())
