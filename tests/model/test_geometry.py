import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from references import complex_normal, random_state

from uqframe import Certificate, Factored, distance, project_to_states
from uqframe.model.adjoint import random_hermitian
from uqframe.model.errors import PluginError
from uqframe.model.matrix import checked_matrix, from_real, to_real
from uqframe.model.residual_test import largest_unrejected
from uqframe.model.states import TraceNormBound, farthest_state_distance

quick = settings(derandomize=True, deadline=None, max_examples=60)
seeds = st.integers(0, 10**6)


def random_factored(d, rng):
    columns = rng.integers(d + 1)
    vectors = np.linalg.qr(complex_normal(rng, d, d))[0][:, :columns]
    return Factored(rng.standard_normal(columns), vectors, rng.choice([0, rng.standard_normal() / d]))


@quick
@given(st.integers(2, 9), seeds)
def test_factored_distances_are_the_dense_ones(d, seed):
    rng = np.random.default_rng(seed)
    first, second = random_factored(d, rng), random_factored(d, rng)
    difference = first.dense() - second.dense()
    assert distance(first, second) == pytest.approx(np.linalg.norm(difference))
    assert distance(first, second, "trace") == pytest.approx(np.linalg.norm(difference, "nuc"))


def test_the_projection_is_the_nearest_state_that_cvxpy_finds():
    matrix = random_hermitian(5, np.random.default_rng(0))
    state = cp.Variable((5, 5), hermitian=True)
    constraints = [state >> 0, cp.real(cp.trace(state)) == 1]
    cp.Problem(cp.Minimize(cp.sum_squares(state - matrix)), constraints).solve(solver=cp.SCS, eps=1e-9)
    assert np.allclose(project_to_states(matrix).dense(), state.value, atol=1e-6)


@quick
@given(st.integers(2, 8), st.integers(1, 9), seeds)
def test_no_state_of_the_rank_is_nearer_than_the_projection(d, rank, seed):
    rng = np.random.default_rng(seed)
    matrix = random_factored(d, rng)
    projected = project_to_states(matrix, rank)
    assert projected.is_state()
    assert (projected.eigenvalues() > 1e-12).sum() <= rank
    assert distance(matrix, projected) == pytest.approx(
        distance(matrix, project_to_states(matrix.dense(), rank))
    )
    assert all(
        distance(matrix, projected) <= distance(matrix, random_state(d, rank, rng)) + 1e-9 for _ in range(5)
    )


@quick
@given(st.integers(2, 12), st.integers(1, 12), st.integers(1, 12), st.floats(0, 1), seeds)
def test_the_trace_norm_bound_holds_between_any_states(d, centre_rank, other_rank, share, seed):
    rng = np.random.default_rng(seed)
    centre = random_state(d, centre_rank, rng)
    truth = (1 - share) * centre.dense() + share * random_state(d, other_rank, rng).dense()
    assert distance(centre, truth, "trace") <= TraceNormBound(centre)(distance(centre, truth) ** 2) + 1e-9
    assert distance(centre, truth) <= farthest_state_distance(centre, "frobenius") + 1e-9


def test_the_trace_norm_bound_is_nearly_attained_by_depolarising():
    centre = random_state(64, 1, np.random.default_rng(0))
    truth = 0.9 * centre.dense() + 0.1 * np.eye(64) / 64
    assert TraceNormBound(centre)(distance(centre, truth) ** 2) < 1.01 * distance(centre, truth, "trace")


def test_re_plus_im_is_an_isometry():
    matrix = random_hermitian(6, np.random.default_rng(0))
    assert np.linalg.norm(to_real(matrix)) == pytest.approx(np.linalg.norm(matrix))
    assert np.allclose(from_real(to_real(matrix)), matrix)


def test_a_radius_between_states_is_capped_and_then_excludes_nothing():
    centre = random_state(4, 1, np.random.default_rng(0))
    certificate = Certificate(centre, 7.0, 0.95, "proven", "", between_states=True)
    assert (certificate.radius, certificate.trace_radius) == (np.sqrt(2), 2)
    assert certificate.excludes_nothing


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (np.eye(3), "shape"),
        (None, "NoneType"),
        (np.full((4, 4), np.nan), "NaN"),
        (Factored(np.ones(1), np.ones((4, 1))), "orthonormal"),
    ],
)
def test_a_malformed_matrix_is_named_as_such(answer, message):
    with pytest.raises(PluginError, match=message):
        checked_matrix(answer, 4, "It")


def test_the_search_finds_an_island_above_a_rejected_stretch_and_rounds_outwards():
    def rejected(low, high):
        return (low > 0.01) & ((high < 0.7) | (low > 0.7001))

    assert 0.7001 <= largest_unrejected(rejected, 2.0) <= 0.7003


def test_the_library_loads_no_heavy_package():
    program = (
        "import sys, uqframe; uqframe.Setup.from_config({});"
        "print({'hydra', 'mlflow', 'cvxpy', 'matplotlib', 'numba', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
