import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from references import measured, random_state, replicates

from uqframe import distance
from uqframe.designs import Basis, Gaussian, Pauli, PauliComplete
from uqframe.estimators import Dantzig, Lasso, LowRank, ProjectedLeastSquares, StateLeastSquares
from uqframe.estimators.convex import theory_penalty
from uqframe.estimators.lanczos import ritz_pairs
from uqframe.estimators.root_descent import RootProblem
from uqframe.model.adjoint import random_hermitian
from uqframe.noise import GaussianNoise


def problem(d=8, rank=2, n=150, design=None, sigma=0.1):
    truth = random_state(d, rank, np.random.default_rng(3))
    return truth, measured(truth, design or Pauli(), GaussianNoise(sigma), n)


@pytest.mark.parametrize(("design", "d"), [(Pauli(), 8), (Gaussian(), 5), (Basis(), 6)], ids=repr)
@pytest.mark.parametrize("estimator", [Lasso, StateLeastSquares])
def test_the_first_order_solver_agrees_with_cvxpy(estimator, design, d):
    _, sample = problem(d, design=design)
    ours, theirs = estimator(tolerance=1e-7).fit(sample), estimator(solver="cvxpy").fit(sample)
    assert ours.converged
    assert theirs.converged
    assert distance(ours.estimate, theirs.estimate) < 2e-4


def test_the_dantzig_selector_is_feasible_and_no_larger_than_the_lasso():
    truth, sample = problem()
    estimate, lasso = Dantzig().fit(sample).estimate, Lasso(tolerance=1e-8).fit(sample).estimate.dense()
    correlation = sample.adjoint(sample.y - sample.forward(estimate)) / sample.n
    assert np.linalg.norm(correlation, 2) == pytest.approx(theory_penalty(sample), rel=1e-2)
    assert np.linalg.norm(estimate, "nuc") <= np.linalg.norm(lasso, "nuc") + 1e-4
    assert distance(estimate, truth) < 0.2


def test_projected_least_squares_is_least_squares_over_states_for_a_complete_design():
    _, sample = problem(n=128, design=PauliComplete())
    assert distance(ProjectedLeastSquares().fit(sample), StateLeastSquares().fit(sample).estimate) < 1e-4
    assert ProjectedLeastSquares(rank=1).fit(sample).columns == 1


@pytest.mark.parametrize(
    "estimator", [LowRank(max_steps=1), Lasso(max_steps=2), LowRank(max_rank=1)], ids=repr
)
def test_a_fit_that_was_cut_short_says_so(estimator):
    assert not estimator.fit(problem(16, n=400)[1]).converged


@pytest.mark.parametrize(("design", "d"), [(Pauli(), 32), (Pauli(), 4), (Gaussian(), 5)], ids=repr)
@pytest.mark.parametrize("weight", [0.7, 1.3])
def test_the_gradient_is_the_slope_of_the_loss(design, d, weight):
    rng, least_squares = np.random.default_rng(0), RootProblem(problem(d, n=3000, design=design)[1])
    root, step = weight * random_state(d, 2, rng).vectors / np.sqrt(2), 1e-6 * random_hermitian(d, rng)[:, :2]
    rise = least_squares.at(root + step).loss - least_squares.at(root - step).loss
    assert rise == pytest.approx(
        2 * np.vdot(least_squares.gradient(least_squares.at(root)), step).real, rel=1e-5
    )


def test_lanczos_finds_an_eigenvalue_clear_of_the_bulk_and_survives_a_small_range():
    rng = np.random.default_rng(0)
    spike = random_state(200, 1, rng).dense()
    for matrix in (random_hermitian(200, rng) + 0.3 * spike, spike):
        values, _ = ritz_pairs(matrix.dot, 200, 14, rng)
        assert values[0] == pytest.approx(np.linalg.eigvalsh(matrix)[-1], rel=1e-6)


@pytest.mark.parametrize(("d", "rank"), [(16, 1), (16, 3), (64, 2), (128, 5)])
def test_lowrank_recovers_a_noiseless_state_and_its_rank(d, rank):
    truth, sample = problem(d, rank, 10 * rank * d, sigma=0)
    fit = LowRank().fit(sample)
    assert (fit.converged, fit.details["rank"]) == (True, rank)
    assert distance(fit.estimate, truth) < 1e-6


@pytest.mark.parametrize(
    "state",
    [
        *({"rank": rank} for rank in (2, 4, 8, 32)),
        {"name": "ghz"},
        {"name": "w"},
        {"depolarize": 0.3},
        {"rank": 3, "depolarize": 0.05},
    ],
    ids=str,
)
def test_lowrank_is_about_as_accurate_as_least_squares_over_states(state):
    ours, _ = replicates(4, d=32, n=1000, state=state, noise="bernoulli")
    convex, _ = replicates(4, d=32, n=1000, state=state, noise="bernoulli", estimator="state_ls")
    assert ours["converged"].all()
    assert ours["error"].mean() <= 1.25 * convex["error"].mean()


@pytest.mark.parametrize("estimator", ["lowrank", "state_ls", "lasso"])
def test_squared_error_scales_as_rank_times_d_over_n(estimator):
    scaled = []
    for d, rank, n in [(16, 1, 1000), (16, 1, 16000), (16, 3, 4000), (64, 1, 4000), (64, 3, 16000)]:
        values, _ = replicates(3, d=d, n=n, state={"rank": rank}, estimator=estimator)
        scaled.append(np.mean(values["error"] ** 2) / (0.1**2 * rank * d / n))
    assert min(scaled) > 1
    assert max(scaled) < min(2 * min(scaled), 14 if estimator == "lasso" else 6)  # the penalty has a log d


def test_a_good_start_saves_steps_and_a_bad_one_does_no_harm():
    truth, sample = problem(64, 3, 3000)
    cold = LowRank().fit(sample)
    warm = LowRank().fit(replace(sample, start=truth))
    misled = LowRank().fit(replace(sample, start=random_state(64, 5, np.random.default_rng(9))))
    assert warm.details["fit_steps"] < cold.details["fit_steps"] / 2
    assert max(distance(fit.estimate, truth) for fit in (warm, misled)) < 1.05 * distance(
        cold.estimate, truth
    )


def test_the_default_path_builds_nothing_of_size_d_squared():
    replicates(1, d=64)
    tracemalloc.start()
    values, _ = replicates(1, d=2048, n=20 * 2048, noise={"name": "bernoulli", "shots": 2**17})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values["covered"].all()
    assert values["radius"][0] < 0.3
    assert peak < 4 * 2048**2
