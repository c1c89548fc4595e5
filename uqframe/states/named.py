"""The GHZ and W states."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from uqframe.model.arrays import Complexes
from uqframe.model.errors import require_between
from uqframe.model.matrix import Factored
from uqframe.model.setting import Plan, Prior
from uqframe.pauli.words import qubits_of
from uqframe.states.random import depolarized


def ghz_vector(qubits: int) -> Complexes:
    return _uniform_on([0, 2**qubits - 1], qubits)


def w_vector(qubits: int) -> Complexes:
    return _uniform_on([2**qubit for qubit in range(qubits)], qubits)


def _uniform_on(places: list[int], qubits: int) -> Complexes:
    vector = np.zeros(2**qubits, dtype=np.complex128)
    vector[places] = len(places) ** -0.5
    return vector


@dataclass(frozen=True)
class _Named(ABC):
    depolarize: float = 0.0

    def __post_init__(self) -> None:
        require_between("state.depolarize", self.depolarize, 0, 1)

    @abstractmethod
    def vector(self, qubits: int) -> Complexes: ...

    def check(self, plan: Plan) -> None:
        qubits_of(plan.model.d, "a state of qubits")

    def memory(self, plan: Plan) -> int:
        return 128 * plan.model.d

    def prior(self, d: int) -> Prior:
        return Prior(max_rank=d if self.depolarize else 1)

    def draw(self, d: int, rng: np.random.Generator) -> Factored:
        return depolarized(self.vector(qubits_of(d)), self.depolarize)


class Ghz(_Named):
    """(|0…0⟩ + |1…1⟩)/√2, mixed with a share `depolarize` of I/d."""

    def vector(self, qubits: int) -> Complexes:
        return ghz_vector(qubits)


class W(_Named):
    """One excitation shared equally by all qubits, mixed with a share `depolarize` of I/d."""

    def vector(self, qubits: int) -> Complexes:
        return w_vector(qubits)
