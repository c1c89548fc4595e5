from dataclasses import dataclass

import numpy as np
import pytest

from uqframe.model.adjoint import adjoint_mismatch, random_hermitian


@dataclass
class Listed:
    matrices: np.ndarray
    distort: object = np.asarray
    d: int = 5
    n: int = 7

    def forward(self, matrix):
        return np.einsum("iab,ba->i", self.matrices, matrix).real

    def adjoint(self, vector):
        return self.distort(np.tensordot(vector, self.matrices, 1))


def mismatch(scale=1.0, **options):
    rng = np.random.default_rng(0)
    matrices = scale * np.array([random_hermitian(5, rng) for _ in range(7)])
    return adjoint_mismatch(Listed(matrices, **options), rng)


@pytest.mark.parametrize("scale", [0.0, 1e-12, 1.0, 1e12])
def test_a_true_adjoint_matches_at_any_scale(scale):
    assert mismatch(scale) < 1e-14


@pytest.mark.parametrize("scale", [1e-12, 1e12])
@pytest.mark.parametrize(
    "distort",
    [np.conj, np.real, np.triu, lambda m: 1.01 * m, lambda m: (1 + 0.1j) * m],
    ids=["conjugated", "real part", "triangle", "scaled", "not Hermitian"],
)
def test_common_mistakes_show_at_any_scale(distort, scale):
    assert mismatch(scale, distort=distort) > 1e-3


def test_nan_is_no_match():
    assert np.isnan(mismatch(distort=lambda m: m * np.nan))
