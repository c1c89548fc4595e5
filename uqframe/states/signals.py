"""The two signals of the paper's simulations. They stand for an estimation error, so neither is a state."""

import math
from dataclasses import dataclass

import numpy as np

from uqframe.model.errors import require_positive
from uqframe.model.matrix import Factored
from uqframe.model.setting import Plan, Prior
from uqframe.pauli.words import qubits_of, word_of

_HALF = math.sqrt(0.5)
_EIGENPAIRS = {
    "I": ([1.0, 1.0], [[1, 0], [0, 1]]),
    "Z": ([1.0, -1.0], [[1, 0], [0, 1]]),
    "X": ([1.0, -1.0], [[_HALF, _HALF], [_HALF, -_HALF]]),
    "Y": ([1.0, -1.0], [[_HALF, _HALF], [1j * _HALF, -1j * _HALF]]),
}


@dataclass(frozen=True)
class _Signal:
    norm2: float = 1.0

    def __post_init__(self) -> None:
        require_positive("state.norm2", self.norm2)

    def prior(self, d: int) -> Prior:
        norm = math.sqrt(self.norm2)
        return Prior(is_state=False, frobenius_bound=norm, frobenius_floor=norm)


class Dirac(_Signal):
    """One random diagonal entry, with squared Frobenius norm `norm2`."""

    def memory(self, plan: Plan) -> int:
        return 128 * plan.model.d

    def draw(self, d: int, rng: np.random.Generator) -> Factored:
        vector = np.zeros((d, 1), dtype=np.complex128)
        vector[rng.integers(d)] = 1
        return Factored(np.array([math.sqrt(self.norm2)]), vector)


class RandomPauli(_Signal):
    """One random Pauli word, with squared Frobenius norm `norm2`: the hardest signal for a Pauli design."""

    def check(self, plan: Plan) -> None:
        qubits_of(plan.model.d, "state=random_pauli")

    def draw(self, d: int, rng: np.random.Generator) -> Factored:
        x, z = rng.integers(d, size=2).tolist()
        values, vectors = np.array([math.sqrt(self.norm2 / d)]), np.ones((1, 1), dtype=np.complex128)
        for letter in word_of(x, z, qubits_of(d)):
            signs, basis = _EIGENPAIRS[letter]
            values, vectors = np.outer(values, signs).ravel(), np.asarray(np.kron(vectors, np.array(basis)))
        return Factored(values, vectors)
