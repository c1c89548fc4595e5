"""Timing of calls and of whole processes, and the row in which a case reports."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Row:
    """One case: what was measured for us and the peer, the figure that counts, and its target."""

    case: str
    ours: str
    peer: str
    result: str
    target: str
    met: bool


@dataclass(frozen=True)
class Usage:
    """`megabytes` is the peak resident size of the largest process of the tree."""

    seconds: float
    megabytes: float
    output: str


def best_time(call: Callable[[], _Result], repeats: int = 5) -> tuple[float, _Result]:
    """The least wall time of `repeats` calls, and the last answer. Call once before to leave out warm-up."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    return min(times), answer


def run_process(arguments: Sequence[str | Path], environment: Mapping[str, str] | None = None) -> Usage:
    """Run `python ARGUMENTS` to its end. Raises if it fails."""
    # A child's peak starts at its parent's size, so a small process in between does the measuring.
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "status = subprocess.call(sys.argv[2:]); seconds = time.perf_counter() - start;"
        "peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss;"
        "open(sys.argv[1], 'w').write(f'{seconds} {peak}'); sys.exit(status)"
    )
    with tempfile.TemporaryDirectory() as folder:
        figures = Path(folder) / "figures"
        command = [sys.executable, "-c", launcher, figures, sys.executable, *arguments]
        done = subprocess.run(
            command, env={**os.environ, **(environment or {})}, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{list(arguments)} failed:\n{done.stdout}{done.stderr}")
        seconds, peak = map(float, figures.read_text().split())
    return Usage(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), done.stdout)


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"
