"""How much memory a job needs, and how much there is."""

import contextlib
from pathlib import Path

import psutil

from uqframe.model.errors import InputError
from uqframe.study.setup import Setup

WORKER_BYTES = 250 * 10**6  # Python with NumPy, SciPy and Numba, before any replicate


def memory_limit() -> int:
    """Bytes that this process may have: the machine's, or less in a container or a cluster job."""
    return min([int(psutil.virtual_memory().total), *_cgroup_limits()])


def free_memory() -> int:
    return min(int(psutil.virtual_memory().available), memory_limit())


def _cgroup_limits() -> list[int]:
    root, limits = Path("/sys/fs/cgroup"), []
    files = [root / "memory" / "memory.limit_in_bytes"]
    with contextlib.suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().strip().rpartition(":")[2].lstrip("/"))
        files += [root / group / "memory.max" for group in (own, *own.parents)]
    for file in files:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return limits


def memory_needed(setup: Setup, limit: int | None) -> int:
    """Bytes for one worker with one replicate. Raises `InputError` if that is over `limit`."""
    parts = setup.memory()
    needed = WORKER_BYTES + sum(parts.values())
    if limit is not None and needed > limit:
        kind = max(parts, key=parts.__getitem__)
        size = "stopping.max_n" if hasattr(setup.stopping, "max_n") else "n"
        raise InputError(
            f"One replicate needs about {readable_size(needed)} of memory, and the limit is "
            f"{readable_size(limit)}. The largest part is for {kind}={setup.config[kind]['name']}. "
            f"Lower d={setup.d} or {size}={setup.plan.n}, or choose another {kind}."
        )
    return needed


def readable_size(size: float) -> str:
    for unit in ("MB", "GB", "TB"):
        if size < 999.5e6:
            return f"{size / 1e6:.3g} {unit}"
        size /= 1000
    return f"{size / 1e6:,.0f} PB"
