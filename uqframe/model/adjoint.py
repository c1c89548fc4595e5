"""The dot test: whether an operator's `adjoint` is the adjoint of its `forward`."""

import numpy as np

from uqframe.model.arrays import Complexes
from uqframe.model.matrix import from_real
from uqframe.model.protocols import Operator

_TRIALS = 3


def random_hermitian(d: int, rng: np.random.Generator) -> Complexes:
    """A matrix of Frobenius norm 1, uniform in direction, with both a real and an imaginary part."""
    entries = rng.standard_normal((d, d))
    return from_real(entries / np.linalg.norm(entries))


def adjoint_mismatch(operator: Operator, rng: np.random.Generator) -> float:
    """The largest relative gap between ⟨forward(M), v⟩ and tr(adjoint(v) · M), for random M and v.

    It is about 1e-15 for a true adjoint in double precision, and NaN if either map gives NaN.
    An adjoint that is not Hermitian makes the trace complex, which counts as a gap.
    """
    gaps = []
    for _ in range(_TRIALS):
        matrix, vector = random_hermitian(operator.d, rng), rng.standard_normal(operator.n)
        image, pulled_back = operator.forward(matrix), operator.adjoint(vector)
        # The typical size of either side. The sides themselves can be near 0 by chance.
        scale = np.linalg.norm(image) + np.linalg.norm(pulled_back) / operator.d
        gaps.append(abs(image @ vector - np.vdot(matrix, pulled_back)) / (scale or 1.0))
    return float(np.max(gaps))
