"""The set for an unknown variance: each observable is measured twice, and the residuals are multiplied."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from uqframe.csets.bounds import offered
from uqframe.csets.residual_set import ResidualSet
from uqframe.model.arrays import Floats
from uqframe.model.capabilities import SubGaussianNoise
from uqframe.model.errors import InputError
from uqframe.model.matrix import Factored
from uqframe.model.sample import Sample
from uqframe.model.setting import Model

_LARGEST_RATE_SHARE = 0.999


@dataclass(frozen=True)
class PairedLosses:
    """W = (a + ε₁)(a + ε₂). Assumes independent sub-Gaussian errors with variance proxy v = `proxy`."""

    proxy: float

    def variance_proxy(self, d: int) -> float:
        """That of (ε₁ + ε₂)/2, which takes the place of ε in the cross term."""
        return self.proxy / 2

    def losses(self, y: Floats, predicted: Floats, d: int) -> Floats:
        first, second = np.split(y - predicted, 2)
        return first * second

    def tilt(self, rates: Floats, d: int) -> tuple[Floats, Floats]:
        """λ' = λ/(1 + λv) and K = 1/√(1 − λ²v²), for λv < 1."""
        share = np.minimum(rates * self.proxy, _LARGEST_RATE_SHARE)
        return np.where(share < _LARGEST_RATE_SHARE, rates / (1 + share), 0.0), -0.5 * np.log1p(-(share**2))

    def remainder_quantile(self, n: int, d: int, failure: float) -> float:
        """Chernoff's bound on the mean of ε₁ε₂, near its best rate."""
        needed = -math.log(failure) / n
        share = math.sqrt(2 * needed / (1 + 3 * needed))
        return self.proxy * (needed - 0.5 * math.log1p(-(share**2))) / share


class Paired(ResidualSet):
    """A Frobenius ball that needs only a bound on the variance: n/2 observables, each measured twice."""

    repeats: ClassVar[int] = 2

    def loss_model(self, model: Model) -> PairedLosses:
        refusal = "cset=paired needs a noise model with a variance_proxy method, such as noise=gaussian."
        return PairedLosses(offered(model.noise, SubGaussianNoise, refusal).variance_proxy(model.d))

    def losses(self, centre: Factored, sample: Sample) -> Floats:
        if sample.repeats != self.repeats:
            raise InputError("cset=paired needs a sample drawn with repeats=2.")
        return super().losses(centre, sample)
