"""The default path at 12 and 14 qubits, as whole processes that start from an empty output folder."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import Row, Usage, best_time, duration, run_process
from uqframe.model.adjoint import random_hermitian


def job(d: int, n: int) -> tuple[Usage, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as out:
        overrides = [f"d={d}", f"n={n}", "noise=bernoulli", f"noise.shots={64 * d}", "reps=1", f"out={out}"]
        usage = run_process(["-m", "uqframe", *overrides])
        return usage, json.loads(next(Path(out).rglob("result.json")).read_text())


def described(usage: Usage) -> str:
    return f"{duration(usage.seconds)}, {usage.megabytes:.0f} MB"


def cases() -> Iterator[Row]:
    job(64, 2048)  # compiles the kernels, if they are not on disk yet
    matrix = random_hermitian(2048, np.random.default_rng(0))
    with threadpool_limits(1):
        eigh, _ = best_time(lambda: np.linalg.eigh(matrix), 2)

    twelve, result = min((job(4096, 131072) for _ in range(2)), key=lambda run: run[0].seconds)
    radius = result["metrics"]["radius"]
    yield Row(
        "12 qubits, n=131,072, the whole process",
        f"{described(twelve)}, radius {radius:.3f}",
        f"`eigh` at d=2048: {duration(eigh)}",
        f"{twelve.seconds / eigh:.2f}× the time",
        "1.5×, 1 GB, radius 0.2",
        twelve.seconds <= 1.5 * eigh and twelve.megabytes < 1000 and radius < 0.2,
    )

    fourteen, result = job(16384, 524288)
    looseness = result["metrics"]["radius"] / result["metrics"]["error"]
    yield Row(
        "14 qubits, n=524,288, the whole process",
        f"{described(fourteen)}, {result['guarantee']} radius {looseness:.1f}× the error",
        "the row above",
        f"{fourteen.seconds / twelve.seconds:.1f}× the time",
        "25×, 2 GB, 3.5× the error",
        fourteen.seconds <= 25 * twelve.seconds
        and fourteen.megabytes < 2000
        and looseness <= 3.5
        and result["guarantee"] == "proven",
    )

    larger, _ = job(4096, 1310720)
    yield Row(
        "12 qubits with ten times the n",
        described(larger),
        described(twelve),
        f"{larger.seconds / twelve.seconds:.1f}× the time",
        "12×",
        larger.seconds <= 12 * twelve.seconds,
    )
