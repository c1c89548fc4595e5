"""Pauli measurements of qubits."""

from dataclasses import dataclass

from uqframe.designs.sampling import BYTES_A_MEASUREMENT, UniformDraws, WholePasses
from uqframe.model.arrays import Integers
from uqframe.model.errors import InputError
from uqframe.model.matrix import Factored
from uqframe.model.setting import Plan
from uqframe.pauli.factors import largest_expectation
from uqframe.pauli.operator import PauliOperator
from uqframe.pauli.words import qubits_of


class _PauliWords:
    def qubits(self, d: int) -> int:
        try:
            return qubits_of(d)
        except InputError as error:
            raise InputError(f"{error} design=basis takes any d.") from None

    def operator(self, d: int, elements: Integers) -> PauliOperator:
        return PauliOperator(d, elements % d, elements // d)

    def memory(self, plan: Plan) -> int:
        return BYTES_A_MEASUREMENT * plan.n


@dataclass(frozen=True)
class PauliComplete(_PauliWords, WholePasses):
    """Every Pauli word equally often. n is rounded down to a multiple of d²."""

    def check(self, plan: Plan) -> None:
        self.qubits(plan.model.d)
        super().check(plan)


@dataclass(frozen=True)
class Pauli(_PauliWords, UniformDraws):
    """Pauli words drawn uniformly, with replacement."""

    def check(self, plan: Plan) -> None:
        self.qubits(plan.model.d)

    def coherence(self, d: int) -> float:
        return 1.0

    def completed(self) -> PauliComplete:
        return PauliComplete()

    def largest_deviation(self, centre: Factored) -> float:
        """|tr(Pθ)| ≤ 1 for a state θ, and P = I sees no difference between states."""
        return 1 + largest_expectation(centre)
