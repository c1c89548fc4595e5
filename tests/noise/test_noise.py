"""Each bound on the losses, against the exact law."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import binom, chi2, norm

from uqframe.csets.paired import PairedLosses
from uqframe.noise import Bernoulli, GaussianNoise

EXPECTATIONS = (-1, -0.9, -0.3, 0, 0.05, 0.6, 1)


def shot_law(shots, expectation, d):
    ups = np.arange(shots + 1)
    return np.sqrt(d) * (2 * ups / shots - 1), binom.logpmf(ups, shots, (1 + expectation) / 2)


def normal_law(mean, sigma, points=1601):
    grid = np.linspace(-16, 16, points)
    return mean + sigma * grid, norm.logpdf(grid) + np.log(grid[1] - grid[0])


def slack(model, d, rates, losses, log_weights, a):
    """log of the bound over the exact E exp(−λW), at each rate where the model claims one."""
    tilted, log_constant = model.tilt(rates, d)
    exact = logsumexp(log_weights - rates[:, None] * losses, axis=1)
    assert (tilted > 0).any()
    return (log_constant - tilted * a**2 - exact)[tilted > 0]


@pytest.mark.parametrize("shots", [1, 2, 3, 30, 2000])
@pytest.mark.parametrize("d", [2, 256])
def test_the_bound_for_shots_is_above_the_binomial_sum(shots, d):
    noise, rates = Bernoulli(shots), np.geomspace(1e-3, 0.6, 15) * shots / d
    for truth in EXPECTATIONS:
        y, log_weights = shot_law(shots, truth, d)
        for predicted in EXPECTATIONS:
            losses, a = noise.losses(y, np.sqrt(d) * predicted, d), np.sqrt(d) * (truth - predicted)
            assert slack(noise, d, rates, losses, log_weights, a).min() > -1e-9
            if shots > 1:
                assert np.exp(log_weights) @ losses == pytest.approx(a**2, abs=1e-9)


@pytest.mark.parametrize("a", [0, 0.2, 1])
def test_the_gaussian_bound_is_exact_for_a_known_variance_and_above_for_a_bound(a):
    y, log_weights = normal_law(a, 0.5)
    known, bounded, rates = GaussianNoise(0.5), GaussianNoise(0.5, 0.7), np.geomspace(0.01, 30, 9)
    assert np.allclose(slack(known, 4, rates, known.losses(y, 0, 4), log_weights, a), 0, atol=1e-8)
    assert slack(bounded, 4, rates, bounded.losses(y, 0, 4), log_weights, a).min() > 0


def paired_slack(proxy, law, predicted, a):
    y, log_weights = law
    model, pairs = PairedLosses(proxy), np.append(np.repeat(y, len(y)), np.tile(y, len(y)))
    rates = np.array([0.01, 0.3, 0.7]) / proxy
    return slack(
        model, 4, rates, model.losses(pairs, predicted, 4), np.add.outer(log_weights, log_weights).ravel(), a
    )


def test_the_paired_bound_is_exact_at_the_largest_variance_and_above_otherwise():
    assert np.allclose(paired_slack(0.25, normal_law(0.4, 0.5, 201), 0, 0.4), 0, atol=1e-6)
    assert paired_slack(0.25, normal_law(0.4, 0.2, 201), 0, 0.4).min() > 0


@pytest.mark.parametrize("shots", [1, 2, 30])
def test_the_paired_bound_holds_for_shots(shots):
    for truth in EXPECTATIONS:
        for predicted in EXPECTATIONS:
            law = shot_law(shots, truth, 4)
            assert paired_slack(4 / shots, law, 2 * predicted, 2 * (truth - predicted)).min() > -1e-9


def test_the_remainder_quantiles_are_lower_tails():
    assert GaussianNoise(2).remainder_quantile(50, 4, 0.01) == pytest.approx(
        4 * (1 - chi2.ppf(0.01, 50) / 50)
    )
    rng = np.random.default_rng(0)
    products = (rng.standard_normal((4000, 40)) * rng.standard_normal((4000, 40))).mean(axis=1)
    assert 0 < np.mean(products < -PairedLosses(1).remainder_quantile(40, 4, 0.1)) < 0.1
    noise = Bernoulli(3)
    remainders = noise.losses(noise.observe(np.zeros((4000, 40)), 4, rng), 0, 4).mean(axis=1)
    assert 0 < np.mean(remainders < -noise.remainder_quantile(40, 4, 0.2)) < 0.2


def test_shots_are_binomial():
    y = Bernoulli(10).observe(np.full(20_000, 2 * 0.4), 4, np.random.default_rng(0))
    frequencies = np.bincount(np.rint((y / 2 + 1) * 5).astype(int), minlength=11) / len(y)
    assert np.allclose(frequencies, binom.pmf(np.arange(11), 10, 0.7), atol=0.01)
