"""Keep a simulator's shots independent. Left alone, Qiskit's simulators can reuse their random numbers."""

import numbers
import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler

from uqframe import InputError

# When Aer simulates shot by shot, shot k of a job's circuit j has the seed s + 2113·j + k.
AER_SEED_STEP = 2113
_SEED_BITS = 62
_SEED_PLACES = (
    "seed",
    "options.seed_simulator",
    "options.run_options.seed_simulator",
    "options.backend_options.seed_simulator",
    "options.simulator.seed_simulator",
)
_RANDOM_STEPS = ("reset", "initialize")


def sampler_for_job(given: Any, seed: int | None, first_request: int) -> Any:
    """The user's sampler, or a new one from their function, with a seed that no other job of the run has."""
    if hasattr(given, "run") and not isinstance(given, type):
        sampler = given
        if _fixed_seeds(sampler):
            raise InputError(
                "The sampler has a fixed seed, so every job would reuse the same random numbers, and the "
                "shots would not be independent. Leave the seed out, or pass a function such as "
                "`lambda seed: SamplerV2(seed=seed)` with seed=... for a run that can be repeated."
            )
        return sampler
    if not callable(given) or isinstance(given, type):
        raise InputError("sampler must be a V2 sampler object, or a function from a seed to one.")
    job_seed = _job_seed(seed, first_request)
    sampler = given(job_seed)
    if isinstance(sampler, StatevectorSampler) and _fixed_seeds(sampler):
        raise InputError(
            "StatevectorSampler restarts an integer seed for every circuit, so the shots would not be "
            "independent. Write StatevectorSampler(seed=numpy.random.default_rng(seed))."
        )
    if (seeds := _fixed_seeds(sampler)) and job_seed not in seeds:
        raise InputError("The function that makes the sampler must use the seed that it is given, unchanged.")
    return sampler


def check_sampler(sampler: Any, preparation: QuantumCircuit) -> None:
    if hasattr(sampler, "num_qubits") or not hasattr(sampler, "run"):
        raise InputError("sampler must be a V2 sampler. Wrap a backend in BackendSamplerV2(backend=...).")
    if isinstance(sampler, StatevectorSampler) and _resets_midway(preparation):
        raise InputError(
            "StatevectorSampler draws the outcome of a reset once for all the shots of a circuit, so they "
            "would not be independent. Use Aer's sampler for this circuit."
        )


def most_circuits(sampler: Any, shots: int, wanted: int) -> int:
    """How many circuits one job may hold, without two of them sharing random numbers."""
    classes = (*type(sampler).__mro__, *type(_backend(sampler)).__mro__)
    runs_on_aer = any("qiskit_aer" in cls.__module__ or "fake_provider" in cls.__module__ for cls in classes)
    return 1 if runs_on_aer and shots > AER_SEED_STEP else wanted


def backend_name(sampler: Any) -> str:
    return str(getattr(_backend(sampler), "name", ""))


def _job_seed(seed: int | None, first_request: int) -> int:
    # Far apart, since Aer counts upwards from each.
    if seed is None:
        return secrets.randbits(_SEED_BITS)
    return int(np.random.default_rng([first_request, int(seed), _SEED_BITS]).integers(1, 2**_SEED_BITS))


def _backend(sampler: Any) -> Any:
    # Aer's sampler has no public name for its backend, and IBM's has a method.
    backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    return backend() if callable(backend) else backend


def _fixed_seeds(sampler: Any) -> list[Any]:
    seeds = [_looked_up(sampler, place) for place in _SEED_PLACES]
    seeds.append(_looked_up(_backend(sampler), "options.seed_simulator"))
    return [seed for seed in seeds if isinstance(seed, numbers.Integral | np.random.SeedSequence)]


def _looked_up(owner: Any, place: str) -> Any:
    for name in place.split("."):
        owner = owner.get(name) if isinstance(owner, Mapping) else getattr(owner, name, None)
    return owner


def _resets_midway(circuit: QuantumCircuit, *, fresh: bool = True) -> bool:
    """Whether a qubit is reset after something has acted on it."""
    touched = set() if fresh else set(circuit.qubits)
    for step in circuit.data:
        untouched = touched.isdisjoint(step.qubits)
        if step.name in _RANDOM_STEPS:
            if not untouched:
                return True
        elif not step.is_standard_gate() and step.name != "unitary":
            definition = getattr(step.operation, "definition", None)
            if definition is not None and _resets_midway(definition, fresh=untouched):
                return True
        if step.name not in ("barrier", "reset"):
            touched.update(step.qubits)
    return False
