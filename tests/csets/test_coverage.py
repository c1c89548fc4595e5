"""Every combination that is labelled proven covers, and would not with a smaller radius."""

import itertools

import numpy as np
import pytest
from references import measured, random_state, replicates, too_many_misses

from uqframe import Factored, InputError, Setup
from uqframe.csets import Reaverage, Rss
from uqframe.designs import Gaussian, Pauli, PauliComplete
from uqframe.model.task import repeats_of
from uqframe.noise import Bernoulli, GaussianNoise
from uqframe.registry.catalogue import catalogue
from uqframe.registry.hard_cases import hard_cases

ALPHA = 0.1
NOISES = [
    {"name": "gaussian", "sigma": 0.2},
    {"name": "gaussian", "sigma": 0.1, "sigma_bound": 0.2},
    *({"name": "bernoulli", "shots": shots} for shots in (2, 10_000)),
]


def cases(d):
    rng = np.random.default_rng(d)
    centre, other = random_state(d, 1, rng), random_state(d, 2, rng)
    near = Factored.from_dense(0.9 * centre.dense() + 0.1 * other.dense())
    return {**hard_cases(d), "random": (centre, other), "near": (centre, near)}


def certificates(design, noise, cset, centre, truth, n, seeds, alpha=ALPHA):
    samples = (measured(truth, design, noise, n, seed, repeats_of(cset)) for seed in seeds)
    return [cset.certify(centre, sample, alpha) for sample in samples]


def misses(found, truth, shrink=1.0):
    return sum(c.distance(truth) > shrink * c.radius + 1e-12 for c in found)


def proven_combinations():
    """Found by asking the plugins, so that a newly proven combination is tested too."""
    designs = [*catalogue().plugins["design"], {"name": "basis", "family": "entries"}]
    centre, truth = cases(4)["near"]
    for name, bound, design, noise in itertools.product(
        ["rss", "paired", "ustat", "reaverage", "nuclear"], ["sharp", "theorem"], designs, NOISES
    ):
        try:
            setup = Setup.from_config(
                {"d": 4, "design": design, "noise": noise, "cset": {"name": name, "bound": bound}}
            )
        except InputError:
            continue
        parts = setup.design, setup.noise, setup.cset
        if certificates(*parts, centre, truth, 256, [0])[0].guarantee == "proven":
            yield pytest.param(*parts, id=f"{name}-{bound}-{setup.design}-{setup.noise}")


@pytest.mark.parametrize(("design", "noise", "cset"), list(proven_combinations()))
def test_a_proven_set_covers_and_half_its_radius_does_not(design, noise, cset):
    missed = []
    for index, (centre, truth) in enumerate(cases(4).values()):
        found = certificates(design, noise, cset, centre, truth, 256, range(100 * index, 100 * index + 12))
        assert {certificate.guarantee for certificate in found} == {"proven"}
        missed.append(misses(found, truth))
    assert not too_many_misses(sum(missed), 12 * len(missed), ALPHA)
    assert max(missed) < 8

    centre, truth = cases(4)["maximally_mixed"]
    truth = Factored.from_dense((centre.dense() + truth.dense()) / 2)
    found = certificates(design, noise, cset, centre, truth, 2**16, range(4))
    assert misses(found, truth, shrink=0.5) == 4


@pytest.mark.parametrize(
    "noise", [GaussianNoise(), *(Bernoulli(shots) for shots in (2, 30, 10_000))], ids=repr
)
@pytest.mark.parametrize("case", hard_cases(2))
def test_the_sharp_bound_covers_the_hard_cases_with_fewer_paulis_than_d_squared(case, noise):
    centre, truth = hard_cases(32)[case]
    for n in (200, 1000):
        found = certificates(Pauli(), noise, Rss(), centre, truth, n, range(40), 0.05)
        assert not too_many_misses(misses(found, truth), 40, 0.05)


@pytest.mark.parametrize("case", ["orthogonal", "flipped"])
def test_the_sharp_bound_holds_where_the_paulis_that_show_the_error_are_often_missed(case):
    """They are one in 2d, so most of these samples have none, and only the design's bound saves the set."""
    centre, truth = hard_cases(16)[case]
    for n in (20, 60, 100, 140):
        found = certificates(Pauli(), GaussianNoise(0), Rss(), centre, truth, n, range(150), 0.05)
        assert not too_many_misses(misses(found, truth), 150, 0.05)


@pytest.mark.parametrize(("design", "cset"), [(Gaussian(), Rss()), (PauliComplete(), Reaverage())], ids=repr)
@pytest.mark.parametrize("case", ["random", "near"])
def test_the_exact_laws_cover_at_their_level_and_no_more(design, cset, case):
    centre, truth = cases(4)[case]
    found = certificates(design, GaussianNoise(0.3), cset, centre, truth, 64, range(3000), 0.05)
    assert misses(found, truth) / 3000 == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 3000))


@pytest.mark.parametrize(
    "config",
    [
        {"design": "pauli_complete", "cset": "reaverage"},
        {"design": "rademacher", "cset": "ustat"},
        {"design": "gaussian", "cset": {"name": "ustat", "bound": "theorem"}},
        {"design": "rademacher", "cset": "nuclear"},
    ],
    ids=str,
)
@pytest.mark.parametrize("state", ["lowrank", "random_pauli"])
def test_the_sets_for_any_hermitian_matrix_cover_one_that_is_no_state(config, state):
    values, outcomes = replicates(
        40, d=4, n=640, state={"name": state, "norm2": 9}, estimator="lasso", **config
    )
    assert outcomes[0].guarantee == "proven"
    assert not too_many_misses((values["covered"] == 0).sum(), 40, 0.05)
    assert values["radius"].mean() < 3
