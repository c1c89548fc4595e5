"""One replicate: draw a truth, let the stopping rule measure it, and score the certificate."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from uqframe.model.certificate import Certificate, Guarantee
from uqframe.model.errors import PluginError
from uqframe.model.matrix import Factored, Norm, checked_matrix, distance
from uqframe.model.task import Fitter, Run, Task
from uqframe.study.setup import Setup
from uqframe.study.source import SimulatedSource, Stream, random_stream


@dataclass(frozen=True)
class Outcome:
    """A scored replicate, in plain values.

    `values` always has covered, radius, diameter, error, stopping_time, excludes_nothing and converged.
    It may have trace_radius, trace_error, reached, covered_always, and the plugins' own details.
    A radius can be infinite. `path` is a sequential rule's (measurements, diameter) at each look.
    """

    values: dict[str, float]
    guarantee: Guarantee
    reason: str
    norm: Norm
    level: float
    path: tuple[tuple[int, float], ...] = ()
    notes: tuple[str, ...] = ()


def run_replicate(setup: Setup, index: int) -> Outcome:
    """Replicate `index` of a job. It depends on nothing but the setup and the index."""
    truth = draw_truth(setup, index)
    source = SimulatedSource(truth, setup.model, setup.seed, index)
    fitter = Fitter(setup.estimator, (setup.seed, index, Stream.ESTIMATOR), setup.project)
    run = setup.stopping.run(Task(setup.model, setup.n, setup.alpha, source, fitter, setup.cset))
    if not isinstance(run, Run):
        raise PluginError(f"The stopping rule returned {type(run).__name__}, not a Run.")
    certificate = run.certificate
    if not isinstance(certificate, Certificate):
        raise PluginError(f"The confidence set returned {type(certificate).__name__}, not a Certificate.")
    checked_matrix(certificate.centre, setup.d, "The confidence set")
    values = {
        **(fitter.last.details if fitter.last else {}),
        **certificate.details,
        **_score(run, truth),
        "stopping_time": source.taken,
        "converged": fitter.last is None or fitter.last.converged,
    }
    return Outcome(
        {name: float(value) for name, value in values.items()},
        certificate.guarantee,
        certificate.reason,
        certificate.norm,
        certificate.level,
        tuple((look.measurements, look.certificate.diameter) for look in run.looks),
        certificate.notes,
    )


def draw_truth(setup: Setup, index: int) -> Factored:
    origin = f"The state {type(setup.state).__name__}"
    drawn = setup.state.draw(setup.d, random_stream(setup.seed, index, Stream.STATE))
    truth = checked_matrix(drawn, setup.d, origin)
    prior = setup.model.prior
    if prior.is_state and not truth.is_state():
        raise PluginError(f"{origin} promised a state, but drew a matrix that is not positive with trace 1.")
    if prior.norm_bound is not None and np.linalg.norm(truth.eigenvalues()) > prior.norm_bound * (1 + 1e-8):
        raise PluginError(f"{origin} drew a matrix beyond its promised Frobenius norm {prior.norm_bound}.")
    return truth


def _score(run: Run, truth: Factored) -> dict[str, float]:
    @functools.cache
    def error_of(centre: Factored, norm: Norm) -> float:
        return distance(centre, truth, norm)

    def covers(certificate: Certificate) -> bool:
        return certificate.admits(error_of(certificate.centre, certificate.norm))

    final = run.certificate
    scores = {
        "covered": covers(final),
        "radius": final.radius,
        "diameter": final.diameter,
        "error": error_of(final.centre, final.norm),
        "excludes_nothing": final.excludes_nothing,
    }
    if (trace_radius := final.trace_radius) is not None:
        scores |= {"trace_radius": trace_radius, "trace_error": error_of(final.centre, "trace")}
    if final.scores is not None:
        scores |= final.scores(error_of(final.centre, final.norm))
    if run.looks:
        scores["covered_always"] = all(covers(look.certificate) for look in run.looks)
    if run.reached is not None:
        scores["reached"] = run.reached
    return scores
