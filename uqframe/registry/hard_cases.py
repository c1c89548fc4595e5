"""Pairs of states whose difference few Pauli words can see, so that a careless bound misses it."""

import math

import numpy as np

from uqframe.model.errors import require_at_least
from uqframe.model.matrix import Factored

_ANGLE = 0.1


def hard_cases(d: int) -> dict[str, tuple[Factored, Factored]]:
    """(centre, truth) by name. |0…0⟩ and |1…1⟩ are the first and last basis vectors, for any d ≥ 2."""
    require_at_least("d", d, 2)
    ends = np.zeros((d, 2), dtype=np.complex128)
    ends[0, 0] = ends[-1, 1] = 1
    zeros, ones = ends.T
    centre = Factored.from_root(zeros)
    return {
        "orthogonal": (centre, Factored.from_root(ones)),
        "flipped": (centre, Factored(np.array([0.9, 0.1]), ends)),
        "rotated": (centre, Factored.from_root(math.cos(_ANGLE) * zeros + 1j * math.sin(_ANGLE) * ones)),
        "depolarized": (centre, Factored.from_root(math.sqrt(0.8) * zeros, 0.2 / d)),
        "maximally_mixed": (centre, Factored.identity(d, 1 / d)),
        "dephased_ghz": (Factored.from_root((zeros + ones) / math.sqrt(2)), Factored(np.full(2, 0.5), ends)),
    }
