"""Theorem 4: a trace-norm ball that adapts to the rank, through estimated eigenvalues. It is asymptotic."""

import math
from dataclasses import dataclass

import numpy as np

from uqframe.csets.bounds import Standing
from uqframe.model.arrays import Floats
from uqframe.model.capabilities import BinaryDesign, CompleteDesign, IsotropicDesign, SampledBasis
from uqframe.model.matrix import Factored
from uqframe.model.sample import Sample
from uqframe.model.setting import Model
from uqframe.model.states import project_to_states


@dataclass(frozen=True)
class Constants:
    """D, the factor in v_n, and C, which the paper leaves open. benchmarks/calibration.py sets them."""

    risk: float = 9.1
    eigenvalue: float = 2.2
    radius: float = 1.9


@dataclass(frozen=True)
class RankAdaptive:
    """The steps of Theorem 4 for one pilot estimate and a sample that is independent of it."""

    pilot: Factored
    sample: Sample
    constants: Constants

    @property
    def noise_level(self) -> float:
        return math.sqrt(self.sample.noise_variance * self.sample.d / self.sample.n)

    def rate(self, rank: int) -> float:
        """r_n(k) = 2·√(D·σ²·k·d/n)."""
        return 2 * math.sqrt(self.constants.risk * rank) * self.noise_level

    def reduced(self) -> Factored:
        """Theorem 5: the matrix of least rank k within r_n(k)/2 of the pilot."""
        tails = self._distances_from_rank()
        rank = next(k for k in range(1, self.sample.d + 1) if tails[k] <= self.rate(k) / 2)
        whole = Factored.from_dense(self.pilot.dense()) if self.pilot.shift else self.pilot
        kept = np.argsort(-np.abs(whole.values), kind="stable")[:rank]
        return Factored(whole.values[kept], whole.vectors[:, kept])

    def debiased(self, reduced: Factored) -> Factored:
        residual = self.sample.y - self.sample.forward(reduced)
        return Factored.from_dense(reduced.dense() + self.sample.adjoint(residual) / self.sample.n)

    def eigenvalue_error(self, rank: int) -> float:
        """v_n, which is of the order of r_n(k)·τ_n(k) + σ·√(d/n), with τ_n(k) = √(kd/n)."""
        isometry_error = math.sqrt(rank * self.sample.d / self.sample.n)
        return self.constants.eigenvalue * self.noise_level * (1 + math.sqrt(rank) * isometry_error)

    def estimated_rank(self) -> int:
        """k̂: the least k near the pilot whose estimated eigenvalues leave out at most 2k·v_n of the trace."""
        reduced = self.reduced()
        error, spectrum = self.eigenvalue_error(reduced.columns), self.debiased(reduced).eigenvalues()
        left_out = 1 - np.cumsum(np.where(spectrum > error, spectrum, 0))
        tails, d = self._distances_from_rank(), self.sample.d
        return next(
            (k for k in range(1, d) if tails[k] <= self.rate(k) and left_out[k - 1] <= 2 * k * error), d
        )

    def centre(self, rank: int) -> Factored:
        return project_to_states(self.pilot, 2 * rank)

    def radius(self, rank: int) -> float:
        return self.constants.radius * math.sqrt(rank) * self.rate(rank)

    def _distances_from_rank(self) -> Floats:
        """The Frobenius distance from the pilot to the matrices of rank k, for k from 0 to d."""
        tails: Floats = np.append(np.cumsum(np.sort(self.pilot.eigenvalues() ** 2))[::-1], 0.0)
        return np.sqrt(tails)


CALIBRATED_DIMENSIONS = (8, 64)
CALIBRATED_RANK = 4
CALIBRATED_SIGMAS = (0.01, 1.0)
CALIBRATED_ALPHA = 0.05


def least_calibrated_n(d: int, rank: int) -> int:
    """Enough that the draws miss half of a stabiliser group, and so the state, in under 0.5% of runs."""
    return math.ceil(2 * rank * d * math.log(200 * d / rank))


def standing(model: Model, n: int, alpha: float, constants: Constants) -> Standing:
    """`calibrated` inside the range of the experiment that set the constants, else `none` with the cause."""
    rank, (least_d, most_d), (least_sigma, most_sigma) = (
        model.prior.max_rank or model.d,
        CALIBRATED_DIMENSIONS,
        CALIBRATED_SIGMAS,
    )
    conditions = {
        "its default constants": constants == Constants(),
        f"states of rank at most {CALIBRATED_RANK}": model.prior.is_state and rank <= CALIBRATED_RANK,
        "a pilot from lowrank or state_ls, with default parameters": model.efficient_fit,
        "incoherent designs": _incoherent(model),
        f"d from {least_d} to {most_d}": least_d <= model.d <= most_d,
        f"σ from {least_sigma} to {most_sigma}": least_sigma <= math.sqrt(model.noise_variance) <= most_sigma,
        f"alpha of at least {CALIBRATED_ALPHA}": alpha >= CALIBRATED_ALPHA,
        f"n of at least {least_calibrated_n(model.d, rank)} here": n >= least_calibrated_n(model.d, rank),
    }
    for condition, met in conditions.items():
        if not met:
            return "none", f"Theorem 4 is calibrated only for {condition}; cset.bound=sharp is proven."
    return (
        "calibrated",
        "Theorem 4, with constants calibrated by simulation for such states, dimensions and noise.",
    )


def _incoherent(model: Model) -> bool:
    if isinstance(model.design, SampledBasis):
        return model.design.coherence(model.d) <= math.sqrt(2)
    return isinstance(model.design, IsotropicDesign | BinaryDesign | CompleteDesign)
