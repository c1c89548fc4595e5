"""The MLflow store, kept safe from concurrent starts, kills and names that it would refuse.

Only the tracker's own process uses this module: it changes the working directory.
"""

from __future__ import annotations

import contextlib
import json
import math
import os
import re
import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from uqframe.output.tracking import STORE_FILE, VIEW, Entry, study_experiment

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

ID_TAG = "uqframe.id"
_WRITTEN_TAG = "uqframe.written"
_DRAFT_FILE = ".mlflow-draft.db"
_LOCK_SECONDS = 120
_BUSY_SECONDS = 5
_LONGEST_VALUE = 5000


class Store:
    """`mlflow.db` under `out`, or what `MLFLOW_TRACKING_URI` names."""

    def __init__(self, out: Path) -> None:
        from mlflow import MlflowClient

        out.mkdir(parents=True, exist_ok=True)
        self._out = out
        self._lock = FileLock(out / ".mlflow.lock", timeout=_LOCK_SECONDS)
        self._experiments: dict[str, str] = {}
        uri = os.environ.get("MLFLOW_TRACKING_URI")
        self._local = not uri
        self._served = bool(uri and not uri.startswith("sqlite:"))
        if self._local:
            # A relative address spares quoting a folder's name, which SQLAlchemy's releases read differently.
            os.chdir(out)
        with self._lock:
            if self._local:
                _create_if_absent(out)
                _follow_move(out)
            self._client: MlflowClient = MlflowClient(uri or f"sqlite:///{STORE_FILE}")

    def log(self, entry: Entry) -> None:
        """Create the entry's run, or complete the one that it has. Doing so twice changes nothing."""
        with self._lock:
            experiment = self._experiment(entry.experiment)
            run = self._run(experiment, entry.id)
            if run is None:
                started = int((entry.written - entry.seconds) * 1000)
                run = self._client.create_run(experiment, started, {ID_TAG: entry.id}, entry.name[:250])
            elif run.info.status != "RUNNING" and float(run.data.tags.get(_WRITTEN_TAG, 0)) >= entry.written:
                return
            self._fill(run.info.run_id, entry)

    def find(self, ids: Sequence[str]) -> dict[str, Any]:
        """The studies' experiment, made ready to be looked at, and the runs in it that have these ids."""
        with self._lock:
            experiment = self._experiment(study_experiment()) if ids else ""
            runs = [self._run(experiment, entry_id) for entry_id in ids]
            if ids:
                self._client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{VIEW}", _view())
        return {"experiment": experiment, "runs": [run.info.run_id for run in runs if run]}

    def _experiment(self, name: str) -> str:
        if name not in self._experiments:
            found = self._client.get_experiment_by_name(name)
            if found is None:
                location = None if self._served else _artifact_root(self._out)
                self._experiments[name] = self._client.create_experiment(name, location)
            else:
                if found.lifecycle_stage == "deleted":  # its name could never be used again
                    self._client.restore_experiment(found.experiment_id)
                self._experiments[name] = found.experiment_id
        return self._experiments[name]

    def _run(self, experiment: str, entry_id: str) -> Run | None:
        runs = self._client.search_runs([experiment], f"tags.`{ID_TAG}` = '{entry_id}'", max_results=1)
        return runs[0] if runs else None

    def _fill(self, run_id: str, entry: Entry) -> None:
        from mlflow.entities import Metric, Param, RunTag

        now = int(entry.written * 1000)
        values = {name: float(value) for name, value in entry.metrics.items() if value is not None}
        points = [(name, 0, value) for name, value in values.items()]
        points += [(name, step, value) for name, steps in entry.steps.items() for step, value in steps]
        metrics = [
            Metric(_legal(name), value, now, step) for name, step, value in points if math.isfinite(value)
        ]
        tags = dict(entry.tags)
        # MLflow would store infinity as 1.8e308, which reads as a measured figure.
        if infinite := [name for name, value in values.items() if math.isinf(value)]:
            tags["infinite_metrics"] = ", ".join(infinite)
        self._client.log_batch(
            run_id,
            metrics,
            [Param(_legal(key), _text(value)) for key, value in entry.params.items()],
            [RunTag(_legal(key), _text(value)) for key, value in tags.items()],
        )
        for path in (self._out / name for name in entry.artifacts):
            if path.is_file():
                self._client.log_artifact(run_id, str(path))
        self._client.set_terminated(run_id, "FAILED" if entry.failed else "FINISHED", now)
        self._client.set_tag(run_id, _WRITTEN_TAG, repr(entry.written))


def _view() -> str:
    """A saved view of the list of runs. MLflow's own shows no metric until one is picked by hand."""
    metrics = [f"metrics.`{name}`" for name in ("coverage", "diameter", "error", "stopping_time")]
    return json.dumps({"selectedColumns": [*metrics, "params.`d`", "params.`n`", "tags.`guarantee`"]})


def _legal(name: str) -> str:
    """One name that MLflow refuses would lose the whole batch."""
    return re.sub(r"[^\w.\- ]|^\.|\.\.", "_", name)[:250] or "_"


def _text(value: object) -> str:
    return str(value).encode(errors="backslashreplace").decode()[:_LONGEST_VALUE]


def _artifact_root(out: Path) -> str:
    return (out / "artifacts").as_uri()


def _create_if_absent(out: Path) -> None:
    """Migrate under another name: a kill in the middle would leave a database that never opens again."""
    from mlflow import MlflowClient

    if (out / STORE_FILE).exists():
        return
    for leftover in out.glob(f"{_DRAFT_FILE}*"):
        leftover.unlink()
    MlflowClient(f"sqlite:///{_DRAFT_FILE}").search_experiments(max_results=1)
    (out / _DRAFT_FILE).replace(out / STORE_FILE)


def _follow_move(out: Path) -> None:
    """MLflow stores where artifacts lie as absolute addresses, which go stale when `out` is moved or copied.

    Taking the write lock here also finds a locked store sooner than MLflow would.
    """
    root = _artifact_root(out)
    with contextlib.closing(sqlite3.connect(out / STORE_FILE, timeout=_BUSY_SECONDS)) as store, store:
        store.execute("BEGIN IMMEDIATE")
        stale = "SELECT artifact_location FROM experiments WHERE artifact_location LIKE 'file:%/artifacts'"
        for old in {location for (location,) in store.execute(stale)} - {root}:
            store.execute(
                "UPDATE experiments SET artifact_location = ? WHERE artifact_location = ?", (root, old)
            )
            store.execute(
                "UPDATE runs SET artifact_uri = replace(artifact_uri, ?, ?)", (f"{old}/", f"{root}/")
            )
