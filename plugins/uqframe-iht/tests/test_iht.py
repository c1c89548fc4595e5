from dataclasses import replace

import pytest
from uqframe_iht import Iht

import uqframe


def scores(estimator, **config):
    setup = replace(uqframe.Setup.from_config(config), estimator=estimator)
    return uqframe.run_replicate(setup, 0).values


def test_it_keeps_the_protocol():
    findings = uqframe.check_plugin("estimator", Iht, rank=2)
    assert {finding.status for finding in findings} == {"passed"}


@pytest.mark.parametrize("design", ["pauli", "gaussian"])
def test_it_recovers_a_matrix_from_fewer_than_d_squared_exact_measurements(design):
    truth, exact = {"name": "lowrank", "rank": 2}, {"name": "gaussian", "sigma": 0}
    found = scores(Iht(rank=2), d=32, n=600, design=design, state=truth, noise=exact)
    assert found["converged"]
    assert found["error"] < 1e-4


def test_it_says_when_it_stopped_early():
    assert not scores(Iht(max_iterations=1))["converged"]


def test_an_impossible_rank_is_refused_before_any_work():
    with pytest.raises(uqframe.InputError, match="at most d = 4"):
        replace(uqframe.Setup.from_config({"d": 4}), estimator=Iht(rank=5))
