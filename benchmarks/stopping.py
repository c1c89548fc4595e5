"""The measurements that the two sequential rules take, and how often they are wrong."""

import itertools
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Row
from benchmarks.simulation import shots, simulate

STATES = ({"rank": 1}, {"rank": 2}, {"rank": 4}, {"depolarize": 0.2})
RUNS = 40


def cases() -> Iterator[Row]:
    anytime, doubling = (
        simulate(reps, d=128, noise=shots(8192), stopping=rule)["stopping_time"].mean()
        for rule, reps in (("anytime", 50), ("doubling", 3))
    )
    case = "Measurements, `anytime` against `doubling`; d=128, 8192 shots, diameter 0.5"
    yield Row(
        case,
        f"{anytime:,.0f}",
        f"{doubling:,.0f}",
        f"{doubling / anytime:.1f}× fewer",
        "8×",
        doubling >= 8 * anytime,
    )

    shares = [
        simulate(3, d=d, state={"rank": rank}, noise=shots(64 * d), stopping="anytime")[
            "stopping_time"
        ].mean()
        / (rank * d)
        for d, rank in itertools.product((32, 128, 512), (1, 2, 4))
    ]
    yield Row(
        "Measurements of `anytime` over k·d; d from 32 to 512, rank k from 1 to 4, 64·d shots",
        f"{min(shares):.1f} to {max(shares):.1f}",
        "",
        f"within {max(shares) / min(shares):.2f}×",
        "1.5×",
        max(shares) <= 1.5 * min(shares),
    )

    for rule in ("doubling", "anytime"):
        cells = [
            simulate(RUNS, d=8, state=state, design=design, stopping=rule)
            for state, design in itertools.product(STATES, ("pauli", "gaussian"))
        ]
        beyond = max(np.mean(cell["error"] > 0.5) for cell in cells)
        missed = np.mean([1 - cell["covered_always"] for cell in cells])
        yield Row(
            f"Errors of `{rule}`; d=8, ranks 1, 2, 4 and depolarised, Pauli and Gaussian, {RUNS} runs each",
            f"error above ε in {beyond:.1%} at worst",
            "",
            f"a miss at some look in {missed:.1%}",
            "δ = 5%",
            max(beyond, missed) <= 0.05,
        )
