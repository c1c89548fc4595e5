"""Data that were pasted twice. They pass the model check, and would make every error bar too small."""

import math
from collections import Counter

import numpy as np

from uqframe.model.arrays import Floats
from uqframe.model.measurements import Counts, Measurements

_BEYOND_CHANCE = math.log(1e-4)


def objection_to_copies(data: Measurements) -> str | None:
    """Objects if more repeats equal an earlier one than shot noise would let happen once in 10,000 times."""
    words = data.settings if isinstance(data, Counts) else data.paulis
    if len(set(words)) == len(words):
        return None
    counts, blur = _counts_and_blur(data)
    earlier, seen, log_chances = Counter[str](), set(), []
    for word, row, width in zip(words, counts, blur, strict=True):
        if (word, row.tobytes()) in seen:
            log_chances.append(min(math.log(earlier[word] * width) + _log_peak(row), 0.0))
        seen.add((word, row.tobytes()))
        earlier[word] += 1
    repeats, copies = len(words) - len(earlier), len(log_chances)
    log_choices = math.lgamma(repeats + 1) - math.lgamma(copies + 1) - math.lgamma(repeats - copies + 1)
    if sum(log_chances) + log_choices > _BEYOND_CHANCE:
        return None
    return (
        f"{copies} of the repeats have exactly the results of an earlier one, which chance does not explain. "
        "If data were pasted twice, remove the copies."
    )


def _counts_and_blur(data: Measurements) -> tuple[Floats, Floats]:
    """Each row as counts, and how many different counts its rounding could stand for."""
    if isinstance(data, Counts):
        return data.counts.astype(np.float64), np.ones(len(data.counts))
    ups = np.rint((1 + data.means) * data.shots / 2)
    return np.column_stack([ups, data.shots - ups]), 1 + data.rounding * data.shots


def _log_peak(counts: Floats) -> float:
    """The log of the largest probability that any multinomial law gives to these counts."""
    present = counts[counts > 0].tolist()
    total = sum(present)
    return math.lgamma(total + 1) + sum(k * math.log(k / total) - math.lgamma(k + 1) for k in present)
