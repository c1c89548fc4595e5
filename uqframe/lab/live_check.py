"""Do the results of uniform draws plainly contradict one fixed state and independent shots?

Each of three tests gets a third of the level, and holds at every number of draws at once. So sound data fail
with probability at most `LEVEL` over a whole run, however often it is checked. docs/live.md derives them.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uqframe.lab.model_check import LEVEL, check_model
from uqframe.lab.parities import Parities
from uqframe.lab.result import ModelCheck
from uqframe.model.arrays import Floats, Integers
from uqframe.pauli.words import word_of

_DISAGREE = "a Pauli has different means at different times. The source may have drifted or been retuned."
_TOO_LARGE = (
    "the means are larger than any state allows. Check that the basis rotations are applied, and that the "
    "detectors work."
)
_COPIED = (
    "repeats of a Pauli give the very same result too often. Each request needs shots of its own: do not "
    "reuse a result, or a simulator's seed."
)


class Verdict(NamedTuple):
    check: ModelCheck
    objection: str | None = None


def check_draws(qubits: int, shots: int, paulis: Integers, plus: Integers) -> Verdict:
    """Assumes that the Paulis are uniform draws, in the order drawn, with `shots` shots each."""
    paulis, plus = paulis[paulis > 0], plus[paulis > 0]
    n = len(paulis)
    if n == 0:
        return Verdict(ModelCheck(1.0, LEVEL, 0))
    repeats = check_model(_parities(qubits, shots, paulis, plus))
    # The first two tests are for a fixed n, and the shares 1/(n(n + 1)) sum to 1.
    p_values = {
        _DISAGREE: repeats.p_value * n * (n + 1),
        _TOO_LARGE: _p_of_squares(2**qubits, shots, plus) * n * (n + 1),
        _COPIED: _p_of_ties(shots, paulis, plus),
    }
    cause = min(p_values, key=p_values.__getitem__)
    check = ModelCheck(min(len(p_values) * p_values[cause], 1.0), LEVEL, repeats.compared)
    if check.passed:
        return Verdict(check)
    if cause == _DISAGREE:
        check = replace(check, worst_paulis=repeats.worst_paulis, worst_settings=repeats.worst_settings)
    return Verdict(check, f"The model check failed: {cause}")


def _parities(qubits: int, shots: int, paulis: Integers, plus: Integers) -> Parities:
    d = 2**qubits
    distinct, places = np.unique(paulis, return_inverse=True)
    words = np.array([word_of(pauli % d, pauli // d, qubits) for pauli in distinct.tolist()], dtype=object)
    counts = np.array([plus, shots - plus], dtype=np.float64)
    return Parities(qubits, tuple(words[places]), counts, np.array([0 * paulis, paulis]), "none")


def _p_of_squares(d: int, shots: int, plus: Integers) -> float:
    """A purity of at most 1 keeps the mean of tr(Pθ)² over P ≠ I below 1/(d + 1). Hoeffding's first bound."""
    allowed = (1 + d / shots) / (d + 1)
    seen = float(np.mean((2 * plus / shots - 1) ** 2))
    if seen <= allowed:
        return 1.0
    rest = (1 - seen) * math.log((1 - seen) / (1 - allowed)) if seen < 1 else 0.0
    return math.exp(-len(plus) * (seen * math.log(seen / allowed) + rest))


def _p_of_ties(shots: int, paulis: Integers, plus: Integers) -> float:
    """Bet half the capital on each pair being a tie, at fair odds given its sum. Ville's inequality."""
    first, second = _disjoint_pairs(paulis)
    sums = plus[first] + plus[second]
    even = sums % 2 == 0
    ties, sums = (plus[first] == plus[second])[even], sums[even]
    log_chance = 2 * _log_choose(shots, sums // 2) - _log_choose(2 * shots, sums)
    log_capital = np.cumsum(np.log((1 + ties * np.exp(-log_chance)) / 2))
    return math.exp(-log_capital.max(initial=0.0))


def _disjoint_pairs(paulis: Integers) -> tuple[Integers, Integers]:
    """Each Pauli's first draw with its second, its third with its fourth, in the order completed."""
    order = np.argsort(paulis, kind="stable")
    earlier_repeats = np.arange(len(paulis)) - np.searchsorted(paulis[order], paulis[order])
    seconds = np.flatnonzero(earlier_repeats % 2)
    seconds = seconds[np.argsort(order[seconds])]
    return order[seconds - 1], order[seconds]


def _log_choose(n: int, k: Integers) -> Floats:
    from scipy.special import gammaln

    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))
