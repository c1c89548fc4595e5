"""Counts as pandas and NumPy hold them and save them."""

import json

import numpy as np
import pandas as pd
import pytest
from laboratory import counts_of, long_rows, noisy, pooled, unit_vector

from uqframe import InputError
from uqframe.lab.reading import read

SHOTS = 400
COUNTS = counts_of(noisy(np.kron(unit_vector(2), [1, 0])), SHOTS)
LONG = pd.DataFrame(long_rows(COUNTS), columns=["setting", "outcome", "count"])
BY_OUTCOME = pd.DataFrame(COUNTS)
PERCENT = LONG["count"] * 100 / SHOTS
FRAMES = {
    "missing values": BY_OUTCOME.T,
    "transposed": BY_OUTCOME,
    "row numbers before the outcomes": BY_OUTCOME.rename_axis("outcome").reset_index(),
    "outcomes called index": BY_OUTCOME.reset_index(),
    "a column of totals": BY_OUTCOME.assign(Total=BY_OUTCOME.sum(axis=1)),
    "margins": LONG.pivot_table("count", "setting", "outcome", "sum", margins=True),
    "two levels": LONG.set_index(["setting", "outcome"]),
    "grouped": LONG.groupby(["setting", "outcome"])["count"].sum(),
    "settings in an index with no name": LONG.set_index("setting").rename_axis(None),
    "percentages": BY_OUTCOME.T * 100 / SHOTS,
    "a column of percentages": LONG.drop(columns="count").assign(**{"Probability (%)": PERCENT}),
}
TEXTS = {
    "to_json, long": LONG.to_json(),
    "to_json, wide": BY_OUTCOME.T.to_json(),
    "beside metadata": json.dumps({"device": "a", "counts": COUNTS}),
    "with shots": json.dumps({setting: {"counts": own, "shots": SHOTS} for setting, own in COUNTS.items()}),
}


@pytest.mark.parametrize("form", FRAMES)
def test_a_frame_reads_the_same_in_memory_and_saved(tmp_path, form):
    FRAMES[form].to_csv(tmp_path / "data")
    for data in (FRAMES[form], tmp_path / "data"):
        assert pooled(read(data, SHOTS)[0]) == COUNTS


@pytest.mark.parametrize("form", TEXTS)
def test_other_shapes_of_json(tmp_path, form):
    (tmp_path / "data").write_text(TEXTS[form])
    assert pooled(read(tmp_path / "data")[0]) == COUNTS


def test_the_header_of_savetxt(tmp_path):
    np.savetxt(tmp_path / "data", LONG.to_numpy(), fmt="%s", header="setting outcome count")
    assert pooled(read(tmp_path / "data")[0]) == COUNTS


def test_row_numbers_are_not_taken_for_the_outcomes_of_one_qubit():
    counts = {"X": {"1": 90, "0": 10}, "Y": {"1": 40, "0": 60}, "Z": {"1": 30, "0": 70}}
    assert pooled(read(pd.DataFrame(counts).reset_index())[0]) == counts


def test_expectations_indexed_by_their_paulis():
    series = pd.Series({"X": 0.5, "Z": -0.25})
    for data in (series, series.to_frame("expectation").assign(shots=8)):
        found = read(data, 8)[0]
        assert (found.paulis, found.means.tolist()) == (("X", "Z"), [0.5, -0.25])


def test_percentages_are_never_guessed():
    with pytest.raises(InputError, match="If these are percentages, give --shots"):
        read(FRAMES["percentages"])
    with pytest.raises(InputError, match="add up to 100, not to the 1000 shots"):
        read({"X": [60, 40]}, 1000)


@pytest.mark.parametrize(
    "data", [LONG.assign(shots=SHOTS), BY_OUTCOME.T.assign(shots=SHOTS), json.loads(TEXTS["with shots"])]
)
def test_the_option_must_agree_with_the_shots_in_the_data(data):
    with pytest.raises(InputError, match="states 400 shots, but --shots says 50"):
        read(data, 50)
