"""Measurements of a Hermitian operator basis, in any dimension."""

from dataclasses import dataclass

from uqframe.designs.hermitian_bases import FAMILIES, BasisOperator
from uqframe.designs.sampling import BYTES_A_MEASUREMENT, UniformDraws, WholePasses
from uqframe.model.arrays import Integers
from uqframe.model.errors import require_choice
from uqframe.model.setting import Plan


@dataclass(frozen=True)
class _Family:
    family: str = "weyl"

    def __post_init__(self) -> None:
        require_choice("design.family", self.family, FAMILIES)

    def operator(self, d: int, elements: Integers) -> BasisOperator:
        return BasisOperator(d, FAMILIES[self.family], elements)

    def memory(self, plan: Plan) -> int:
        return BYTES_A_MEASUREMENT * plan.n + 6 * 16 * plan.model.d**2


class BasisComplete(_Family, WholePasses):
    """Every element of a Hermitian basis equally often, for any d. n is rounded down to a multiple of d²."""


class Basis(_Family, UniformDraws):
    """Uniform draws from a Hermitian basis, for any d: `weyl` (coherence √2) or `entries` (coherence √d)."""

    def coherence(self, d: int) -> float:
        return FAMILIES[self.family].coherence(d)

    def completed(self) -> BasisComplete:
        return BasisComplete(self.family)
