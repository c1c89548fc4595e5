"""How many threads the compiled kernels of this process may use. It never changes a result."""

import os

_limit: int | None = None


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def kernel_threads() -> int:
    return _limit or available_cores()


def set_kernel_threads(count: int | None) -> None:
    """Whoever runs several replicates at once shares the cores out here. None means all of them."""
    global _limit
    _limit = count
