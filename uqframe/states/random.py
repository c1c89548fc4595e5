"""Random matrices of a given rank, with eigenvectors that favour no basis."""

import math
from dataclasses import dataclass

import numpy as np

from uqframe.model.arrays import Complexes
from uqframe.model.errors import InputError, require_at_least, require_between, require_positive
from uqframe.model.matrix import Factored
from uqframe.model.setting import Plan, Prior

_BYTES_AN_ENTRY = 16 * 8


@dataclass(frozen=True)
class RandomState:
    """A random state of the given rank (Ginibre), mixed with a share `depolarize` of I/d."""

    rank: int = 1
    depolarize: float = 0.0

    def __post_init__(self) -> None:
        require_at_least("state.rank", self.rank, 1)
        require_between("state.depolarize", self.depolarize, 0, 1)

    def check(self, plan: Plan) -> None:
        _require_rank_fits(self.rank, plan.model.d)

    def memory(self, plan: Plan) -> int:
        return _BYTES_AN_ENTRY * plan.model.d * self.rank

    def prior(self, d: int) -> Prior:
        return Prior(max_rank=d if self.depolarize else self.rank)

    def draw(self, d: int, rng: np.random.Generator) -> Factored:
        root = _complex_normal(d, self.rank, rng)
        return depolarized(root / np.linalg.norm(root), self.depolarize)


@dataclass(frozen=True)
class LowRankMatrix:
    """A random Hermitian matrix that is no state: eigenvalues of either sign, squared norm `norm2`."""

    rank: int = 1
    norm2: float = 1.0

    def __post_init__(self) -> None:
        require_at_least("state.rank", self.rank, 1)
        require_positive("state.norm2", self.norm2)

    def check(self, plan: Plan) -> None:
        _require_rank_fits(self.rank, plan.model.d)

    def memory(self, plan: Plan) -> int:
        return _BYTES_AN_ENTRY * plan.model.d * self.rank

    def prior(self, d: int) -> Prior:
        return Prior(is_state=False, frobenius_bound=math.sqrt(self.norm2), max_rank=self.rank)

    def draw(self, d: int, rng: np.random.Generator) -> Factored:
        vectors, _ = np.linalg.qr(_complex_normal(d, self.rank, rng))
        values = rng.choice([-1.0, 1.0], self.rank) * rng.uniform(0.5, 1.0, self.rank)
        return Factored(values * math.sqrt(self.norm2 / (values @ values)), vectors)


def depolarized(root: Complexes, share: float) -> Factored:
    """(1 − share) · root · root† + share · I/d."""
    return Factored.from_root(math.sqrt(1 - share) * root, share / len(root))


def _complex_normal(d: int, columns: int, rng: np.random.Generator) -> Complexes:
    return rng.standard_normal((d, 2 * columns)).view(np.complex128)


def _require_rank_fits(rank: int, d: int) -> None:
    if rank > d:
        raise InputError(f"state.rank must be at most d = {d}, not {rank}.")
