"""The experiment that sets Theorem 4's constants: `python -m benchmarks.calibration`.

It sets D, the factor in v_n and C in turn, each to the worst case over a grid, and then checks the package's
defaults on other seeds and other states.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from uqframe import Factored, Prior, Setup, distance, run_replicate
from uqframe.csets import rank_adaptive
from uqframe.csets.rank_adaptive import Constants, RankAdaptive, least_calibrated_n
from uqframe.model.task import Fitter
from uqframe.study.replicate import draw_truth
from uqframe.study.source import SimulatedSource

REPLICATES = 60
LEVEL = 1 - rank_adaptive.CALIBRATED_ALPHA
Case = list[tuple[RankAdaptive, Factored]]


@dataclass(frozen=True)
class Faint:
    """Rank 4, with three eigenvalues so small that the estimated rank may leave them out."""

    eigenvalue: float

    def prior(self, d: int) -> Prior:
        return Prior(max_rank=4)

    def draw(self, d: int, rng: np.random.Generator) -> Factored:
        vectors, _ = np.linalg.qr(rng.standard_normal((d, 8)).view(np.complex128))
        return Factored(np.array([1 - 3 * self.eigenvalue] + 3 * [self.eigenvalue]), vectors)


@dataclass(frozen=True)
class Stabiliser:
    """Equal weights on the first basis vectors: as few Paulis as can be show such a state."""

    rank: int

    def prior(self, d: int) -> Prior:
        return Prior(max_rank=self.rank)

    def draw(self, d: int, rng: np.random.Generator) -> Factored:
        return Factored(np.full(self.rank, 1 / self.rank), np.eye(d, self.rank))


def job(d: int, state: dict[str, Any], size: int, **others: Any) -> dict[str, Any]:
    n = size * least_calibrated_n(d, state.get("rank", 1))
    return {"d": d, "n": n, "state": state, "cset": {"name": "nuclear", "bound": "theorem"}, **others}


def calibration_grid() -> Iterator[Setup]:
    """The corners and the middle of the range on random states, then two kinds of hard state."""
    sigmas = (rank_adaptive.CALIBRATED_SIGMAS[0], 0.1, rank_adaptive.CALIBRATED_SIGMAS[1])
    ranks = (1, 2, rank_adaptive.CALIBRATED_RANK)
    for d, rank, size, sigma, estimator in itertools.product(
        rank_adaptive.CALIBRATED_DIMENSIONS, ranks, (1, 4), sigmas, ("lowrank", "state_ls")
    ):
        yield Setup.from_config(job(d, {"rank": rank}, size, noise={"sigma": sigma}, estimator=estimator))
    for d, multiple in itertools.product(rank_adaptive.CALIBRATED_DIMENSIONS, (1, 2, 3)):
        setup = Setup.from_config(job(d, {"rank": 4}, 1))
        yield replace(setup, state=Faint(multiple * math.sqrt(setup.model.noise_variance * d / setup.n)))
    for d, rank, estimator in itertools.product(
        rank_adaptive.CALIBRATED_DIMENSIONS, ranks, ("lowrank", "state_ls")
    ):
        config = job(d, {"rank": rank}, 1, noise={"sigma": sigmas[0]}, estimator=estimator)
        yield replace(Setup.from_config(config), state=Stabiliser(rank))


def check_grid() -> Iterator[dict[str, Any]]:
    """Other seeds, dimensions, states, designs and noise."""
    states: list[dict[str, Any]] = [{"name": "ghz"}, {"name": "w"}, {"rank": 1}, {"rank": 3}, {"rank": 4}]
    measurements = [
        {"noise": {"name": "bernoulli", "shots": 1024}},
        {"noise": {"sigma": 0.03}},
        {"design": "basis", "noise": {"sigma": 0.3}},
        {"design": "pauli_complete"},
        {"design": "gaussian"},
        {"design": "rademacher"},
    ]
    for d, state, size, others, estimator in itertools.product(
        (16, 32), states, (1, 4), measurements, ("lowrank", "state_ls")
    ):
        if d == 16 or others.get("design") in (None, "basis"):
            yield job(d, state, size, **others, estimator=estimator, seed=1)
    for state in states:
        yield job(16, state, 100, seed=1)


def pilots(setup: Setup) -> Case:
    case = []
    for index in range(REPLICATES):
        truth = draw_truth(setup, index)
        source = SimulatedSource(truth, setup.model, setup.seed, index)
        pilot = Fitter(setup.estimator)(source.draw(setup.n))
        case.append((RankAdaptive(pilot, source.draw(setup.n), Constants()), truth))
    return case


def needed_risk(steps: RankAdaptive, truth: Factored) -> float:
    return (distance(steps.pilot, truth) / steps.noise_level) ** 2 / truth.columns


def needed_eigenvalue(steps: RankAdaptive, truth: Factored) -> float:
    reduced = steps.reduced()
    miss = np.abs(np.linalg.eigvalsh(steps.debiased(reduced).dense() - truth.dense())).max()
    return float(miss) * steps.constants.eigenvalue / steps.eigenvalue_error(reduced.columns)


def needed_radius(steps: RankAdaptive, truth: Factored) -> float:
    rank = steps.estimated_rank()
    return distance(steps.centre(rank), truth, "trace") * steps.constants.radius / steps.radius(rank)


def calibrate() -> Constants:
    cases, constants = [pilots(setup) for setup in calibration_grid()], Constants()
    for name, needed in (("risk", needed_risk), ("eigenvalue", needed_eigenvalue), ("radius", needed_radius)):
        worst = max(
            np.quantile([needed(replace(steps, constants=constants), truth) for steps, truth in case], LEVEL)
            for case in cases
        )
        constants = replace(constants, **{name: math.ceil(10 * worst) / 10})
    return constants


def check() -> None:
    rows = []
    for config in check_grid():
        setup = Setup.from_config(config)
        outcomes = [run_replicate(setup, index).values for index in range(REPLICATES)]
        covered, radius, error = (
            np.mean([o[key] for o in outcomes]) for key in ("covered", "radius", "error")
        )
        rows.append((covered, radius / error, config))
    lowest, _, config = min(rows, key=lambda row: row[0])
    ratios = [ratio for _, ratio, _ in rows]
    print(f"{len(rows)} other cases: lowest coverage {lowest:.3f}, at {config}")
    print(f"radius over true error: {min(ratios):.1f} to {max(ratios):.1f}, median {np.median(ratios):.1f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        print(f"calibrated: {calibrate()}\nin use:     {Constants()}", flush=True)
        check()
