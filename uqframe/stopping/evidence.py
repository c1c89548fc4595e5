"""One supermartingale for one centre, and forecasts of how long it needs. Forecasts never affect validity."""

import math
from dataclasses import dataclass

import numpy as np

from uqframe.model.arrays import Floats
from uqframe.model.residual_test import ResidualTest, rate_grid

_TUNED_WEIGHT = 0.8
_SPREAD = np.geomspace(1e-4, 1e2, 13)


@dataclass
class Evidence:
    """Losses against a centre, counted from the moment when `alpha` and the mixture over rates were fixed."""

    alpha: float
    rates: list[float]
    weights: list[float]
    total: float = 0.0
    count: int = 0

    @classmethod
    def broad(cls, alpha: float, rate: float) -> "Evidence":
        """Equal bets over six decades around `rate`, for a centre of unknown quality."""
        return cls(alpha, (rate * _SPREAD).tolist(), [1 / len(_SPREAD)] * len(_SPREAD))

    @classmethod
    def tuned(cls, alpha: float, rate: float) -> "Evidence":
        """Most of the bet on `rate`."""
        others = [rate / 4, rate / 2, rate * 2]
        return cls(
            alpha, [rate, *others], [_TUNED_WEIGHT] + [(1 - _TUNED_WEIGHT) / len(others)] * len(others)
        )

    @property
    def mean_loss(self) -> float:
        return self.total / self.count

    def add(self, losses: Floats) -> None:
        self.total += float(losses.sum())
        self.count += len(losses)

    def bound(self, test: ResidualTest) -> float:
        """With probability 1 − alpha, R is at most this at every count."""
        rates, weights = np.array(self.rates), np.array(self.weights)
        return test.mixture_bound(rates, weights, self.mean_loss, self.count, self.alpha)


@dataclass(frozen=True)
class Forecast:
    """What it takes to reject every R above `goal`, if the losses go on at a given mean."""

    test: ResidualTest
    goal: float

    def best_rate(self, mean_loss: float) -> tuple[float, float]:
        """The rate with the fastest growth of evidence, and that growth for each loss."""
        goal = np.array([min(self.goal, self.test.ceiling)])
        rates = rate_grid(1e-10 / goal[0], 1e3 / goal[0], 8)
        # Betting as if the centre were perfect would lose everything to a small error.
        growth = self.test.growth(rates, max(mean_loss, goal[0] / 20), goal, goal)[0]
        return float(rates[np.argmax(growth)]), float(growth.max())

    def losses_needed(self, mean_loss: float, alpha: float) -> float:
        _, growth = self.best_rate(mean_loss)
        return -math.log(alpha * _TUNED_WEIGHT) / growth if growth > 0 else math.inf
