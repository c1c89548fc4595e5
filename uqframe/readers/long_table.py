"""Tables with a row for each setting and outcome."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uqframe.model.arrays import Floats, Integers
from uqframe.model.errors import InputError
from uqframe.model.measurements import Counts, Document
from uqframe.readers.amounts import Amounts, parse_amounts, parse_shots
from uqframe.readers.cells import parse_outcomes, parse_words, shown
from uqframe.readers.copies import objection_to_mingled_copies
from uqframe.readers.cut_off import check_ending
from uqframe.readers.headers import OUTCOME, SETTING, SHOTS, Body, find_header, has_columns, name_of
from uqframe.readers.tally import Entries, tally

_COUNT = ("rawcount", "rawcounts", "count", "counts", "coincidences", "occurrences", "hits", "events")
_FREQUENCY = ("frequency", "frequencies", "freq")
# Beside a fourth column, these could as well be the shots of the whole setting.
_VAGUE = ("n", "value", "number", "shots")
_PROBABILITY = ("probability", "probabilities", "prob", "p", "population", "fraction")
_PERCENT = ("percent", "percentage", "%", *(f"{name}%" for name in (*_FREQUENCY, *_PROBABILITY)))
_ADDED_UP = "Rows with the same setting and outcome were added up."
_IS_HEADER = has_columns(SETTING, OUTCOME)


@dataclass
class LongTable:
    """CSV, TSV or xlsx with the columns setting, outcome and count."""

    def recognises(self, document: Document) -> bool:
        return find_header(document.table, _IS_HEADER) is not None

    def read(self, document: Document) -> Counts:
        table, position = document.table, find_header(document.table, _IS_HEADER)
        assert table is not None
        assert position is not None
        body = Body.under(table, position)
        columns = [body.require(SETTING, "setting"), body.require(OUTCOME, "outcome")]
        vague = _VAGUE if sum(map(bool, body.header)) == 3 else ()
        columns.append(body.require((*_COUNT, *_FREQUENCY, *_PROBABILITY, *_PERCENT, *vague), "count"))
        words = parse_words(body.column(columns[0]), body.where)
        outcomes = parse_outcomes(body.column(columns[1]), list(dict.fromkeys(words)), body.where)
        amounts = _amounts(body, columns[2])

        runs, notes = _runs(body, columns, words, outcomes, amounts.values)
        firsts = np.unique(runs, return_index=True)[1]
        entries = Entries([words[i] for i in firsts], runs, outcomes, amounts, body.where)
        stated = _stated_shots(body, columns[2], runs, firsts, document.shots)
        counts = tally(entries, document.shots if stated is None else stated, notes)
        if _ADDED_UP in notes and (objection := _objection_to_copies(entries, counts)):
            counts = replace(counts, objections=(*counts.objections, objection))
        if stated is not None:
            return counts
        rows_may_lack = np.count_nonzero(runs == runs[-1]) < 2**counts.qubits
        ending = check_ending(
            table, counts.counts.sum(axis=1), int(runs[-1]), rows_may_lack=bool(rows_may_lack)
        )
        return replace(counts, notes=counts.notes + ending)


def _amounts(body: Body, position: int) -> Amounts:
    name, cells = name_of(body.header[position]), body.column(position)
    if name in _PERCENT:
        cells = [cell if not cell or cell.endswith("%") else f"{cell}%" for cell in cells]
    amounts = parse_amounts(cells, body.where, "count", body.delimiter)
    if name in (*_PROBABILITY, *_PERCENT):
        for i in np.flatnonzero(amounts.values > 1)[:1]:
            raise InputError(f"{body.where(int(i))}: the probability {shown(cells[i])} is above 1.")
    return amounts


def _objection_to_copies(entries: Entries, pooled: Counts) -> str | None:
    cells, firsts = np.unique((entries.runs << pooled.qubits) + entries.outcomes, return_index=True)
    first_rows = np.zeros_like(pooled.counts)
    values = entries.amounts.values
    if values.sum() != pooled.counts.sum():
        return None  # Frequencies add up to 1, which copies of them would not.
    first_rows.flat[cells] = values[firsts]
    return objection_to_mingled_copies(pooled, first_rows)


def _numbered(keys: Iterable[Hashable]) -> Integers:
    """0 for the first key, 1 for the next new one, and so on."""
    seen: dict[Hashable, int] = {}
    return np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.int64)


def _runs(
    body: Body, used: Sequence[int], words: Sequence[str], outcomes: Integers, values: Floats
) -> tuple[Integers, list[str]]:
    """Which rows were measured together. The model check compares the runs of a setting.

    A split that depends on the outcomes would raise false alarms, so repeats stay apart only where a column
    labels them, or where they stand in stretches of equal shots.
    """
    qubits, by_setting = len(words[0]), _numbered(words)
    repeats = int(np.unique((by_setting << qubits) + outcomes, return_counts=True)[1].max())
    if repeats == 1:
        return by_setting, []
    for position in (p for p in range(len(body.header)) if p not in used):
        labels = body.column(position)
        runs = _numbered(zip(labels, words, strict=True))
        if len(set(labels)) == repeats and len(np.unique((runs << qubits) + outcomes)) == len(runs):
            return runs, [f"The column {shown(body.header[position])} was taken to label runs on one state."]
    stretches = _stretches(by_setting, outcomes)
    totals = np.bincount(stretches, values)[stretches]
    first_rows = np.unique(by_setting, return_index=True)[1]
    if np.allclose(totals, totals[first_rows][by_setting], rtol=0, atol=0.03):
        return stretches, []
    return by_setting, [_ADDED_UP]


def _stretches(by_setting: Integers, outcomes: Integers) -> Integers:
    """A new stretch starts where the setting changes or an outcome comes again."""
    stretches, stretch, previous = [], -1, -1
    seen: set[int] = set()
    for setting, outcome in zip(by_setting.tolist(), outcomes.tolist(), strict=True):
        if setting != previous or outcome in seen:
            stretch, previous, seen = stretch + 1, setting, set()
        seen.add(outcome)
        stretches.append(stretch)
    return np.array(stretches, dtype=np.int64)


def _stated_shots(
    body: Body, count_column: int, runs: Integers, firsts: Integers, given: int | None
) -> Integers | None:
    position = body.find(SHOTS)
    if position is None or position == count_column:
        return None
    shots = parse_shots(body.column(position), body.where, body.delimiter, given)
    for i in np.flatnonzero(shots != shots[firsts][runs])[:1]:
        raise InputError(
            f"{body.where(int(i))}: it states {shots[i]} shots, but an earlier row of this setting states "
            f"{shots[firsts][runs][i]}. Label repeats of a setting in a column called 'run'."
        )
    return shots[firsts]
