import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest

from uqframe.study.summary import Summary, clopper_pearson


def record(index, radius, guarantee="proven", **more):
    values = {
        "covered": 1,
        "radius": radius,
        "diameter": 2 * radius,
        "error": 0.1,
        "stopping_time": 10,
        **more,
    }
    standing = {"guarantee": guarantee, "reason": f"because {index}", "norm": "frobenius", "level": 0.95}
    return {
        "replicate": index,
        "seconds": 1,
        "values": values,
        "path": [],
        "notes": [f"note {index}"],
        **standing,
    }


RECORDS = [
    record(0, 0.1, k_hat=1),
    record(1, 0.2, "calibrated", k_hat=2, coverage=9),
    record(2, 0.3, "calibrated", covered=0),
    record(3, 0.6),
    {"replicate": 4, "seconds": 1, "error": "KeyError", "traceback": "…"},
]


@pytest.mark.parametrize(("successes", "trials"), [(0, 1), (1, 1), (3, 7), (190, 200), (200, 200)])
def test_the_interval_is_scipys_exact_one(successes, trials):
    assert clopper_pearson(successes, trials) == pytest.approx(binomtest(successes, trials).proportion_ci())


def test_a_failure_is_not_covered_and_stays_out_of_the_means():
    summary = Summary.of(RECORDS, 5)
    expected = {"coverage": 0.6, "failures": 1, "radius": 0.3, "radius_q95": 0.6, "k_hat": 1.5}
    expected |= {"radius_se": math.sqrt(0.14 / 3 / 4), "detail_coverage": 9}
    assert {name: summary.metrics()[name] for name in expected} == pytest.approx(expected)
    assert (summary.standing()["guarantee"], summary.standing()["reason"]) == ("calibrated", "because 1")


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.permutations(RECORDS))
def test_the_order_of_arrival_changes_nothing(shuffled):
    first, second = Summary.of(RECORDS, 5), Summary.of(shuffled, 5)
    assert list(first.metrics().items()) == list(second.metrics().items())
    assert (first.standing(), first.notes()) == (second.standing(), second.notes())


def test_infinite_radii_give_no_nan():
    metrics = Summary.of([record(0, 1.0), record(1, math.inf)], 2).metrics()
    assert (metrics["radius"], metrics["radius_q05"], metrics["infinite"]) == (math.inf, 1.0, 0.5)
    assert not any(map(math.isnan, metrics.values()))


def test_a_job_of_failures_has_no_guarantee_and_a_gap_is_noticed():
    summary = Summary.of([{**RECORDS[4], "replicate": 0}], 1)
    assert (summary.complete, summary.standing()["guarantee"], summary.metrics()["coverage"]) == (
        True,
        "none",
        0,
    )
    assert not Summary.of(RECORDS[:4], 5).complete
