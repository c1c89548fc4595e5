"""Replicates in this process, for the cases that count errors and measurements, not seconds."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from uqframe import Setup, run_replicate
from uqframe.model.arrays import Floats


def simulate(reps: int, **config: Any) -> dict[str, Floats]:
    setup = Setup.from_config(config)
    with threadpool_limits(1):
        values = [run_replicate(setup, index).values for index in range(reps)]
    return {name: np.array([row[name] for row in values]) for name in values[0]}


def shots(count: int) -> dict[str, Any]:
    return {"name": "bernoulli", "shots": count}
