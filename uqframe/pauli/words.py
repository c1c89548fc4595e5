"""The word with masks (x, z) is P = i^|x&z| · X^x · Z^z. Its leftmost letter is the most significant bit."""

import numpy as np

from uqframe.model.arrays import Floats, Integers
from uqframe.model.errors import InputError

_LETTERS = "IXZY"
# The real transform of a diagonal gives tr(Pθ) up to this sign, by the number of Ys modulo 4.
_SIGN_BY_Y_COUNT = np.array([1.0, -1.0, -1.0, 1.0])


def qubits_of(d: int, needed_by: str = "Paulis") -> int:
    if d < 2 or d & (d - 1):
        raise InputError(f"d must be a power of two for {needed_by}, not {d}.")
    return int(d).bit_length() - 1


def masks_of(word: str) -> tuple[int, int]:
    x = z = 0
    for letter in word:
        if letter not in _LETTERS:
            raise InputError(f"A Pauli word has only the letters I, X, Y and Z, not {word!r}.")
        code = _LETTERS.index(letter)
        x, z = 2 * x + (code & 1), 2 * z + (code >> 1)
    return x, z


def word_of(x: int, z: int, qubits: int) -> str:
    return "".join(_LETTERS[(x >> bit & 1) + 2 * (z >> bit & 1)] for bit in reversed(range(qubits)))


def y_signs(x: Integers, z: Integers) -> Floats:
    """The s with tr(Pθ) = s · Σ_j (−1)^(z·j) · (Re + Im) θ[j, j⊕x], for Hermitian θ."""
    signs: Floats = _SIGN_BY_Y_COUNT[np.bitwise_count(x & z) & 3]
    return signs


def parity_signs(first: Integers, second: Integers) -> Floats:
    """(−1)^|first & second|, with broadcasting."""
    signs: Floats = 1.0 - 2.0 * (np.bitwise_count(first & second) & 1)
    return signs
