"""How good the default estimate and the default radius are."""

from collections.abc import Iterator
from typing import Any

from benchmarks.measure import Row
from benchmarks.simulation import shots, simulate

FAMILIES: dict[str, list[dict[str, Any]]] = {
    "ranks 2 to 8": [{"rank": rank} for rank in range(2, 9)],
    "GHZ and W": [{"name": "ghz"}, {"name": "w"}],
    "ranks 1 and 3, depolarised by 5% to 50%": [
        {"rank": rank, "depolarize": share} for rank in (1, 3) for share in (0.05, 0.2, 0.5)
    ],
    "full rank": [{"rank": 64}],
}


def cases() -> Iterator[Row]:
    values = simulate(200, d=32, n=1000, noise=shots(1024))
    radius, error = values["radius"].mean(), values["error"].mean()
    case = "Proven radius; d=32, n=1000, 1024 shots"
    yield Row(
        case,
        f"{radius:.3f}",
        f"true error {error:.3f}",
        f"{radius / error:.2f}×",
        "3.5×",
        radius <= 3.5 * error,
    )

    for name, states in FAMILIES.items():
        ours, convex = (
            [
                simulate(10, d=64, n=3000, noise=shots(4096), state=state, estimator=estimator)[
                    "error"
                ].mean()
                for state in states
            ]
            for estimator in ("lowrank", "state_ls")
        )
        ratio, our_error, their_error = max((a / b, a, b) for a, b in zip(ours, convex, strict=True))
        yield Row(
            f"Error of `lowrank` against `state_ls`; d=64, n=3000, 4096 shots; worst of {name}",
            f"{our_error:.3f}",
            f"{their_error:.3f}",
            f"{ratio:.2f}×",
            "1.25×",
            ratio <= 1.25,
        )
