"""The runner: how a study scales with its replicates, its workers and its jobs, and how fast it starts."""

import tempfile
from collections.abc import Iterator

from benchmarks.measure import Row, Usage, duration, run_process

_STUDY_SECONDS = 60
_SMALL_JOB = ("d=4", "n=50", "reps=5")


def cases() -> Iterator[Row]:
    _study("reps=2", "track=false")  # compiles the kernels
    yield from start_up()
    yield from replicates_and_workers()
    yield from many_jobs()


def _study(*arguments: str) -> Usage:
    """A whole process on a new output folder, so that making the MLflow store is part of it."""
    with tempfile.TemporaryDirectory() as out:
        return run_process(["-m", "uqframe", *arguments, f"out={out}"])


def _ratio(case: str, ours: Usage, peer: Usage, most: float) -> Row:
    ratio = ours.seconds / peer.seconds
    times = duration(ours.seconds), duration(peer.seconds)
    return Row(case, *times, f"{ratio:.2f} times the time", f"at most {most:g}", ratio <= most)


def start_up() -> Iterator[Row]:
    def quickest(*arguments: str) -> Usage:
        runs = [run_process(arguments, {"MLFLOW_DISABLE_TELEMETRY": "true"}) for _ in range(3)]
        return min(runs, key=lambda usage: usage.seconds)

    peer = quickest("-c", "import mlflow")
    for argument in ("--help", "list"):
        yield _ratio(
            f"`uqframe {argument}` against `import mlflow`", quickest("-m", "uqframe", argument), peer, 1
        )


def replicates_and_workers() -> Iterator[Row]:
    """The default job, with enough replicates for a minute on one worker."""
    # Untracked, since MLflow's process is the largest and would hide any growth in ours.
    few, many = (_study(f"reps={reps}", "workers=1", "track=false") for reps in (1000, 10_000))
    yield _ratio("10,000 replicates against 1,000", many, few, 12)
    growth = many.megabytes / few.megabytes
    sizes = f"{many.megabytes:.0f} MB", f"{few.megabytes:.0f} MB"
    yield Row("The same, peak memory", *sizes, f"{growth:.2f} times the memory", "at most 1.1", growth <= 1.1)

    reps = int(round(9000 * _STUDY_SECONDS / (many.seconds - few.seconds), -2))
    one, two = (_study(f"reps={reps}", f"workers={workers}") for workers in (1, 2))
    gain = one.seconds / two.seconds
    times = duration(two.seconds), duration(one.seconds)
    yield Row(
        f"Two workers against one, {reps:,} replicates",
        *times,
        f"{gain:.2f} times faster",
        "1.7",
        gain >= 1.7,
    )


def many_jobs() -> Iterator[Row]:
    few, many = (_study(*_SMALL_JOB, "-m", f"seed=range({jobs})") for jobs in (100, 1000))
    yield _ratio("1,000 small jobs against 100", many, few, 12)
