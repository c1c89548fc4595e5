"""Files that can be read, but whose numbers would give error bars that are too small."""

import numpy as np
import pytest
from laboratory import expectations_of, noisy, probabilities, unit_vector, words

import uqframe

TARGET = unit_vector(1)
STATE = noisy(TARGET, 0.1)
SETTINGS = words(1)


def draw(shots, seed=0, settings=SETTINGS, state=STATE):
    return np.random.default_rng(seed).multinomial(shots, probabilities(state, settings))


@pytest.mark.parametrize(("decimals", "guarantee"), [(2, "none"), (5, "proven")])
def test_frequencies_carry_a_guarantee_only_if_their_digits_give_the_counts(decimals, guarantee):
    frequencies = (draw(10**5) / 10**5).round(decimals)
    result = uqframe.certify(frequencies, TARGET, settings=SETTINGS, shots=10**5)
    assert result.guarantee == result.fidelity.guarantee == guarantee
    assert ("too few decimals" in result.reason) == (guarantee == "none")


@pytest.mark.parametrize("decimals", [0, 1, 2])
def test_expectations_cover_however_coarsely_they_were_rounded(tmp_path, decimals):
    for seed in range(10):
        rows = expectations_of(STATE, SETTINGS, 10**5, np.random.default_rng(seed))
        lines = [f"{pauli},{mean:.{decimals}f},{shots}\n" for pauli, mean, shots in rows]
        (tmp_path / "means.csv").write_text("".join(["pauli,expectation,shots\n", *lines]))
        result = uqframe.certify(tmp_path / "means.csv", TARGET)
        assert result.contains(STATE)
        assert result.fidelity.low <= 0.95 <= result.fidelity.high


def test_data_that_were_pasted_twice_lose_the_guarantee():
    settings, state = words(2), noisy(unit_vector(2), 0.1)
    counts = draw(200, settings=settings, state=state)
    rows = expectations_of(state, words(2, "IXYZ")[1:], 1000, np.random.default_rng(0))
    for result in (
        uqframe.certify(np.vstack([counts, counts]), settings=settings * 2),
        uqframe.certify(rows * 2),
    ):
        assert result.guarantee == "none"
        assert "pasted twice" in result.reason


@pytest.mark.parametrize(("shots", "repeats"), [(1, 200), (10, 50), (100, 30), (1000, 2)])
def test_repeats_that_agree_by_chance_raise_no_objection(shots, repeats):
    for seed in range(20):
        result = uqframe.certify(draw(shots, seed, SETTINGS * repeats), settings=SETTINGS * repeats)
        assert "pasted" not in result.reason
