from pathlib import Path

import numpy as np
import pytest
from references import kronecker, random_state, replicates

from uqframe import InputError, Setup
from uqframe.pauli.transform import all_expectations
from uqframe.study.replicate import draw_truth

IONS = Path(__file__).parents[3] / "shared/data/ions_3q/a3_authors_mle.npy"


def truth(d=None, **state):
    return draw_truth(Setup.from_config({"d": d, "state": state}), 0)


def test_a_random_state_has_its_rank_and_its_depolarised_floor():
    spectrum = np.linalg.eigvalsh(truth(8, name="random", rank=3, depolarize=0.4).dense())
    assert np.allclose(spectrum[:5], 0.05)
    assert spectrum[5] > 0.06
    assert spectrum.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "word", "expected"),
    [("ghz", "XXX", 1), ("ghz", "XYY", -1), ("ghz", "ZII", 0), ("w", "ZZZ", -1), ("w", "XXI", 2 / 3)],
)
def test_named_states_have_their_known_expectations(name, word, expected):
    assert np.trace(kronecker(word) @ truth(8, name=name).dense()) == pytest.approx(expected)


def test_the_papers_signals_have_one_coefficient_each():
    pauli, dirac = (truth(8, name=name, norm2=0.1).dense() for name in ("random_pauli", "dirac"))
    assert np.count_nonzero(all_expectations(pauli).round(12)) == np.count_nonzero(dirac) == 1
    assert all_expectations(pauli).max() == pytest.approx(np.sqrt(0.8))
    assert np.trace(dirac) == pytest.approx(np.sqrt(0.1))


def test_a_low_rank_matrix_has_its_norm_and_is_no_state():
    matrix = truth(8, name="lowrank", rank=3, norm2=4)
    assert (np.linalg.matrix_rank(matrix.dense()), matrix.is_state()) == (3, False)
    assert np.linalg.norm(matrix.dense()) == pytest.approx(2)


def test_a_file_sets_d_and_its_rounding_is_forgiven(tmp_path):
    state = random_state(8, 2, np.random.default_rng(0)).dense()
    np.savetxt(tmp_path / "state.csv", state.round(4), delimiter=",")
    loaded = truth(name="file", path=str(tmp_path / "state.csv"))
    assert loaded.is_state()
    assert np.allclose(loaded.dense(), state, atol=3e-4)


@pytest.mark.parametrize(
    ("array", "d", "cause"),
    [
        (np.triu(np.ones((4, 4))), None, "not Hermitian"),
        (np.ones((4, 2)), None, "square"),
        (np.ones(4), None, "norm 2"),
        (np.eye(4) / 4, 8, "dimension 4, but d is 8"),
    ],
)
def test_an_unusable_file_is_refused(tmp_path, array, d, cause):
    np.save(tmp_path / "state.npy", array)
    with pytest.raises(InputError, match=cause):
        truth(d, name="file", path=str(tmp_path / "state.npy"))


@pytest.mark.parametrize("source", ["generated", "ions"])
def test_a_study_of_a_saved_state_covers(tmp_path, source):
    path = IONS if source == "ions" else tmp_path / "state.npy"
    if source == "generated":
        np.save(path, random_state(8, 5, np.random.default_rng(1)).dense())
    elif not path.exists():
        pytest.skip("the trapped-ion data are not here")
    values, outcomes = replicates(20, state={"name": "file", "path": str(path)}, noise="bernoulli")
    assert outcomes[0].guarantee == "proven"
    assert values["covered"].all()
    assert values["radius"].mean() < 0.3
