"""What a command line asks for: the options of the run, and every job, checked before any work."""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig

from uqframe.cli.arguments import Assignment, parse_assignment
from uqframe.cli.composer import Composer, as_dict, config_errors
from uqframe.cli.grid import Point, experiment_points, narrowed
from uqframe.cli.job_config import JobConfigs
from uqframe.model.errors import InputError, require_at_least, require_between
from uqframe.output.overrides import flattened, override_value
from uqframe.output.sweeps import label, varying_keys
from uqframe.registry.catalogue import STUDY_KINDS, catalogue
from uqframe.registry.parameters import checked_value, parameters_of, unknown_name
from uqframe.study.job import Job
from uqframe.study.memory import memory_limit
from uqframe.study.setup import DEFAULTS

_MOST_WORKERS = 1024
_MOST_SHARDS = 10_000


@dataclass(frozen=True)
class Options:
    """The keys of conf/config.yaml that hold for a whole run. None of them changes a number."""

    out: str
    workers: int | None
    shards: int
    fresh: bool
    fail_fast: bool
    track: bool
    replay: int | None
    figures: str | None = None

    def __post_init__(self) -> None:
        require_between("workers", 1 if self.workers is None else self.workers, 1, _MOST_WORKERS)
        require_between("shards", self.shards, 1, _MOST_SHARDS)
        require_at_least("replay", self.replay or 0, 0)


_OPTION_KEYS = tuple(field.name for field in dataclasses.fields(Options))


@dataclass(frozen=True)
class Request:
    """`launcher` is "local", "joblib", "slurm" or "other", and `n_jobs` is joblib's setting."""

    options: Options
    jobs: Sequence[Job]
    experiment: str | None
    launcher: str
    n_jobs: int

    @property
    def out(self) -> Path:
        return Path(self.options.out).expanduser()


def read_request(flags: argparse.Namespace) -> Request:
    composer = Composer(flags)
    assignments = composer.assignments(flags.overrides)
    composed = composer.compose(composer.overrides(assignments))
    own = [assignment for assignment in assignments if not composer.is_for_hydra(assignment.key)]
    base = _base(composed)
    sweep = base.pop("sweep", None)
    _require_multirun(own, flags.multirun or sweep is not None or composed.hydra.mode == RunMode.MULTIRUN)
    axes = {item.key: item.values for item in [*_sweeper_params(composed.hydra), *own] if item.values}
    points = narrowed(experiment_points(sweep or {}), axes, {**DEFAULTS, **flattened(base)})
    maker = JobConfigs(composer, base, [assignment.key for assignment in own if not assignment.values])
    points = maker.applicable(points)
    configs = [maker.at(point) for point in points]
    options = _options(configs)
    with config_errors():
        launcher = _launcher(composed.hydra.launcher)
        n_jobs, mem_gb = composed.hydra.launcher.get("n_jobs"), composed.hydra.launcher.get("mem_gb")
    # This machine's memory says nothing of a cluster's.
    memory = memory_limit() if launcher in ("local", "joblib") else mem_gb and mem_gb * 2**30
    jobs = _jobs(configs, points, memory or None)
    chosen = [item.values[0] for item in assignments if item.key == "experiment" and item.values]
    experiment = chosen[-1] if chosen else composed.hydra.runtime.choices.get("experiment")
    return Request(options, jobs, experiment and Path(experiment).stem, launcher, n_jobs or -1)


def _base(composed: DictConfig) -> dict[str, Any]:
    base = {key: value for key, value in as_dict(composed).items() if key != "hydra"}
    if "experiment" in base:
        raise InputError("An experiment in a config folder must begin with the line `# @package _global_`.")
    if "reps" not in base or "track" not in base:
        raise InputError("A config of your own must list `config` in its defaults.")
    return base


def _require_multirun(assignments: Sequence[Assignment], multirun: bool) -> None:
    for assignment in assignments:
        if len(assignment.values) > 1 and not multirun:
            raise InputError(f"{assignment.text} is a sweep. Add -m to run it, or quote the value.")


def _sweeper_params(hydra: DictConfig) -> list[Assignment]:
    if not hydra.sweeper._target_.endswith(".BasicSweeper"):
        raise InputError("Only Hydra's basic sweeper is supported: every job is checked before any runs.")
    params = as_dict(hydra.sweeper).get("params") or {}
    return [parse_assignment(f"{key}={value}") for key, value in params.items()]


def _options(configs: Sequence[Mapping[str, Any]]) -> Options:
    values = {}
    for option in parameters_of(Options):
        if len({override_value(config.get(option.name)) for config in configs}) > 1:
            raise InputError(f"{option.name} holds for the whole run; it can't be swept.")
        values[option.name] = checked_value(option.name, configs[0].get(option.name), option.annotation)
    return Options(**values)


def _launcher(config: DictConfig) -> str:
    kinds = {"BasicLauncher": "local", "JoblibLauncher": "joblib", "SlurmLauncher": "slurm"}
    return kinds.get(config._target_.rpartition(".")[2], "other")


def _unknown_key(key: str, known: Sequence[str]) -> InputError:
    if meant := [f"{kind}.{key}" for kind in STUDY_KINDS if catalogue().having(kind, key)]:
        return InputError(f"Unknown key {key!r}. Did you mean {' or '.join(map(repr, meant))}?")
    return unknown_name("key", key, known)


def _jobs(configs: Sequence[Mapping[str, Any]], points: Sequence[Point], memory: int | None) -> list[Job]:
    known = [*DEFAULTS, "reps", *_OPTION_KEYS]
    jobs = {}
    for config, point in zip(configs, points, strict=True):
        for key in config:
            if key not in known:
                raise _unknown_key(key, known)
        given = {key: value for key, value in config.items() if key in DEFAULTS}
        try:
            job = Job.checked(given, checked_value("reps", config["reps"], int), memory)
        except InputError as error:
            if where := label(point, varying_keys(points)):
                raise InputError(f"In the job with {where}: {error}") from error
            raise
        jobs[job.id] = job
    return list(jobs.values())
