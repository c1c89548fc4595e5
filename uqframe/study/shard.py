"""A launcher's task: some replicates of one job. It writes checkpoints and nothing else."""

import functools
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uqframe.model.threads import available_cores
from uqframe.study.checkpoint import CheckpointReader, CheckpointWriter, checkpoint_folder, has_failed
from uqframe.study.job import Work
from uqframe.study.pool import Pool
from uqframe.study.storage import read_document, write_document


def write_shard(folder: Path, number: int, out: Path, work: Work, cores: int | None) -> None:
    content = {"out": out, "cores": cores, **vars(work), "replicates": list(work.replicates)}
    write_document(folder / f"shard-{number}.json", content)


@dataclass(frozen=True)
class ShardRunner:
    """Hydra's task function. The config only says which of the shards in `folder` to run."""

    folder: Path

    def __call__(self, config: Mapping[str, Any]) -> None:
        shard = read_document(self.folder / f"shard-{config['shard']}.json")
        out, key = Path(shard["out"]), shard["key"]
        owed = set(shard["replicates"])
        # A task that was requeued finds its own earlier work here.
        for record in CheckpointReader(checkpoint_folder(out, key)).new_records():
            if not has_failed(record):
                owed.discard(record["replicate"])
        pool, writer = _pool(shard["cores"] or _allotted_cores()), CheckpointWriter(out)
        try:
            for event in pool.run([Work(key, shard["given"], shard["memory"], sorted(owed))]):
                if event.record:
                    writer.append(key, event.record)
        except BaseException:
            pool.close()
            raise


def _allotted_cores() -> int:
    return min(int(os.environ.get("SLURM_CPUS_PER_TASK", "1")), available_cores())


@functools.cache
def _pool(cores: int) -> Pool:
    """joblib runs many tasks in one process, and they share workers that have their imports done."""
    return Pool(cores)
