"""Orthonormal bases E_1, …, E_d² of the Hermitian matrices, for any d, as fast transforms."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from uqframe.model.arrays import Complexes, Floats, Integers
from uqframe.model.matrix import from_real, to_real


class HermitianBasis(Protocol):
    def coherence(self, d: int) -> float:
        """A K with ‖E‖_op ≤ K/√d for every element."""

    def coefficients(self, matrix: Complexes) -> Floats:
        """tr(E · matrix) for every element, as a d × d table."""

    def combination(self, table: Floats) -> Complexes:
        """The inverse of `coefficients`."""


class Weyl:
    """E = (χD + (χD)†)/√d with χ = (1 + i)/2, for each displacement D = exp(−iπlm/d) · Z^l · X^m.

    Z is the clock and X the shift. D is unitary, so ‖E‖_op ≤ √2/√d.
    """

    def coherence(self, d: int) -> float:
        return math.sqrt(2)

    def coefficients(self, matrix: Complexes) -> Floats:
        j, behind, phases = self._layout(len(matrix))
        traces = phases * np.fft.ifft(matrix[behind, j], axis=0, norm="ortho")
        return np.subtract(traces.real, traces.imag)

    def combination(self, table: Floats) -> Complexes:
        j, behind, phases = self._layout(len(table))
        half = np.empty(table.shape, dtype=np.complex128)
        half[j, behind] = (0.5 + 0.5j) * np.fft.ifft(phases * table, axis=0, norm="ortho")
        return half + half.conj().T

    @staticmethod
    def _layout(d: int) -> tuple[Integers, Integers, Complexes]:
        j, m = np.arange(d)[:, None], np.arange(d)
        return j, (j - m) % d, np.exp(-1j * np.pi * np.arange(2 * d) / d)[j * m % (2 * d)]


class Entries:
    """One entry of Re θ + Im θ for each element: matrix completion, with the worst coherence there is."""

    def coherence(self, d: int) -> float:
        return math.sqrt(d)

    def coefficients(self, matrix: Complexes) -> Floats:
        return to_real(matrix)

    def combination(self, table: Floats) -> Complexes:
        return from_real(table)


FAMILIES: Mapping[str, HermitianBasis] = {"weyl": Weyl(), "entries": Entries()}


@dataclass(frozen=True, eq=False)
class BasisOperator:
    """X_i = d · E_{elements[i]}."""

    d: int
    basis: HermitianBasis
    elements: Integers

    @property
    def n(self) -> int:
        return len(self.elements)

    def forward(self, matrix: Complexes) -> Floats:
        return self.d * self.basis.coefficients(matrix).ravel()[self.elements]

    def adjoint(self, vector: Floats) -> Complexes:
        table = np.bincount(self.elements, self.d * vector, self.d**2).astype(np.float64)
        return self.basis.combination(table.reshape(self.d, self.d))

    def squared_norms(self) -> Floats:
        return np.full(self.n, float(self.d**2))

    def joined(self, others: Sequence[BasisOperator]) -> BasisOperator:
        return replace(self, elements=np.concatenate([part.elements for part in (self, *others)]))
