from dataclasses import dataclass, replace

import numpy as np
import pytest
from references import replicates, too_many_misses

from uqframe import Factored, Model, Setup, run_replicate
from uqframe.csets import Rss
from uqframe.designs import Gaussian, Pauli
from uqframe.estimators import LowRank
from uqframe.model.task import Fitter
from uqframe.noise import GaussianNoise
from uqframe.registry.hard_cases import hard_cases
from uqframe.states import RandomState
from uqframe.stopping import Anytime
from uqframe.stopping.anytime_loop import AnytimeLoop
from uqframe.stopping.evidence import Evidence
from uqframe.study.source import SimulatedSource

LABORATORY = {"d": 128, "noise": {"name": "bernoulli", "shots": 8192}}


@dataclass
class Stubborn:
    """An estimator that never learns, and a truth that never changes."""

    matrix: Factored

    def fit(self, sample):
        return self.matrix

    def prior(self, d):
        return RandomState().prior(d)

    def draw(self, d, rng):
        return self.matrix


@pytest.mark.parametrize("state", [{"rank": 1}, {"rank": 2}, {"rank": 4}, {"depolarize": 0.2}], ids=str)
@pytest.mark.parametrize("design", ["pauli", "gaussian"])
@pytest.mark.parametrize("rule", ["doubling", "anytime"])
def test_the_final_error_is_within_epsilon(rule, design, state):
    epsilon = 1.0 if (rule, design) == ("doubling", "gaussian") else 0.5
    values, outcomes = replicates(
        5, d=8, state=state, design=design, stopping={"name": rule, "epsilon": epsilon}
    )
    assert {outcome.guarantee for outcome in outcomes} == {"proven"}
    assert values["reached"].all()
    assert (values["diameter"] <= epsilon).all()
    assert (values["error"] <= epsilon).all()
    assert not too_many_misses((values["covered_always"] == 0).sum(), 5, 0.05)
    assert outcomes[0].path[-1] == (values["stopping_time"][0], values["diameter"][0])


def test_anytime_stops_eight_times_sooner_than_doubling():
    assert replicates(1, **LABORATORY, stopping="doubling")[0]["stopping_time"] == 65_532
    assert replicates(5, **LABORATORY, stopping="anytime")[0]["stopping_time"].max() < 65_532 / 8


def test_the_stopping_time_grows_as_rank_times_d():
    per_parameter = []
    for d, rank in [(32, 1), (32, 4), (128, 2), (512, 1)]:
        noise = {"name": "bernoulli", "shots": 64 * d}
        values, _ = replicates(1, d=d, state={"rank": rank}, noise=noise, stopping="anytime")
        per_parameter.append(values["stopping_time"][0] / (rank * d))
    assert max(per_parameter) < 1.5 * min(per_parameter)


def test_a_supermartingale_holds_at_all_looks_where_repeated_fixed_bounds_do_not():
    """The Gaussian design's Laplace transform is exact, so only Ville's inequality is at work."""
    model, rng, error, alpha, runs = (
        Model(4, Gaussian(), GaussianNoise(0)),
        np.random.default_rng(0),
        0.1,
        0.3,
        120,
    )
    test = Rss().residual_test(Factored.identity(4, 0.25), model)
    anytime = repeated = 0
    for _ in range(runs):
        evidence, bounds = Evidence.tuned(alpha, 3.0), []
        for size in 2 ** np.arange(11):
            evidence.add(error * rng.standard_normal(size) ** 2)
            bounds.append((evidence.bound(test), test.fixed_bound(evidence.mean_loss, evidence.count, alpha)))
        missed = np.min(bounds, axis=0) < error
        anytime, repeated = anytime + missed[0], repeated + missed[1]
    assert 0.1 * runs < anytime <= alpha * runs < repeated


@pytest.mark.parametrize("case", hard_cases(2))
@pytest.mark.parametrize(
    "config", [{}, {"cset": "paired", "noise": "bernoulli"}, {"cset": "nuclear"}], ids=str
)
def test_anytime_sets_hold_at_every_look_around_a_centre_that_stays_wrong(case, config):
    centre, truth = hard_cases(4)[case]
    setup = Setup.from_config(
        {"d": 4, "stopping": {"name": "anytime", "epsilon": 0.2, "max_n": 800}, **config}
    )
    setup = replace(setup, state=Stubborn(truth), estimator=Stubborn(centre))
    outcomes = [run_replicate(setup, index).values for index in range(5)]
    assert sum(not values["covered_always"] for values in outcomes) <= 1
    assert not any(values["reached"] for values in outcomes)
    assert all(values["radius"] < 2 * values["error"] + 1 for values in outcomes)


@pytest.mark.parametrize("config", [{}, {"design": "gaussian"}, {"cset": "paired"}], ids=str)
@pytest.mark.parametrize("noise", [{"sigma": 2}, {"sigma": 1, "sigma_bound": 2}], ids=str)
def test_under_strong_noise_anytime_averages_repeats_and_still_covers(config, noise):
    values, _ = replicates(5, d=4, noise=noise, stopping="anytime", **config)
    assert values["covered_always"].sum() >= 4
    # Single residuals would take over 8·log(1/δ)·σ⁴/R², which is 98,000.
    assert values["stopping_time"].mean() < 50_000


def test_all_the_supermartingales_together_spend_less_than_delta():
    model = Model(16, Pauli(), GaussianNoise())
    source = SimulatedSource(RandomState(3).draw(16, np.random.default_rng(0)), model, 0, 0)
    loop, started = AnytimeLoop(model, Rss(), Fitter(LowRank()), Anytime(epsilon=0.15)), {}
    while not loop.done:
        loop.tell(source.draw(loop.request()))
        for evidence in loop.progress.evidence:
            if id(evidence) not in started:
                assert evidence.count == 0
                assert sum(evidence.weights) == pytest.approx(1)
                started[id(evidence)] = evidence
    assert loop.progress.centres > 2
    assert loop.progress.fitted_on == loop.samples[0].n
    assert sum(evidence.alpha for evidence in started.values()) < 0.05


@pytest.mark.parametrize(("rule", "measurements"), [("doubling", 508), ("anytime", 990)])
def test_at_max_n_the_last_valid_set_is_marked_as_short(rule, measurements):
    values, outcomes = replicates(1, stopping={"name": rule, "epsilon": 0.01, "max_n": 1000})
    assert measurements <= values["stopping_time"] <= 1000
    assert (values["reached"], values["covered"]) == (0, 1)
    assert rule == "doubling" or values["radius"] < 0.3
    assert outcomes[0].guarantee == "proven"
    assert "short of the diameter 0.01" in outcomes[0].notes[-1]


@pytest.mark.parametrize(
    ("config", "reason"),
    [
        ({}, "re-averaging"),
        ({"d": 6, "design": "basis", "cset": "paired"}, "re-averaging"),
        ({"cset": "nuclear"}, "noncentral"),
        ({"design": "rademacher", "cset": {"bound": "sharp"}}, "U-statistic"),
    ],
    ids=str,
)
def test_doubling_changes_its_set_at_d_squared(config, reason):
    _, (outcome,) = replicates(1, **{"d": 4, **config}, stopping={"name": "doubling", "epsilon": 0.2})
    assert reason in outcome.reason
    assert outcome.guarantee == "proven"


def test_doubling_is_unproven_if_an_earlier_round_was():
    _, (outcome,) = replicates(1, d=4, state="lowrank", estimator="lasso", stopping="doubling")
    assert outcome.guarantee == "none"
