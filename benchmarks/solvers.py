"""Our solvers and transforms against the tools in common use, each on one thread."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import Row, best_time, duration
from uqframe import Factored, Sample, Setup, distance
from uqframe.estimators import Lasso, LowRank
from uqframe.estimators.convex import theory_penalty
from uqframe.pauli.transform import all_expectations
from uqframe.study.replicate import draw_truth
from uqframe.study.source import SimulatedSource

PROBLEMS = 5


def problems() -> Iterator[tuple[Factored, Sample]]:
    setup = Setup.from_config({"d": 64, "n": 1200})
    for index in range(PROBLEMS):
        truth = draw_truth(setup, index)
        yield truth, SimulatedSource(truth, setup.model, setup.seed, index).draw(setup.n)


def with_scs(sample: Sample, penalty: float | None) -> Any:
    """The problem as a cvxpy user would write it, with a sparse design and cvxpy's default accuracy."""
    import cvxpy as cp

    positive, negative = (cp.Variable((sample.d, sample.d), hermitian=True) for _ in range(2))
    matrix = positive if penalty is None else positive - negative
    rows = sample.operator.sparse_rows()
    misfit = cp.sum_squares(sample.y - rows @ cp.vec(cp.real(matrix) + cp.imag(matrix), order="C")) / (
        2 * sample.n
    )
    if penalty is None:
        problem = cp.Problem(cp.Minimize(misfit), [matrix >> 0, cp.real(cp.trace(matrix)) == 1])
    else:
        trace_norm = cp.real(cp.trace(positive + negative))
        problem = cp.Problem(cp.Minimize(misfit + penalty * trace_norm), [positive >> 0, negative >> 0])
    problem.solve(solver=cp.SCS)
    return matrix.value


def least_squares() -> Row:
    figures = []
    for truth, sample in problems():
        ours, fit = best_time(lambda sample=sample: LowRank().fit(sample))
        theirs, estimate = best_time(lambda sample=sample: with_scs(sample, None), 2)
        figures.append((ours, theirs, distance(fit.estimate, truth), distance(estimate, truth)))
    ours, theirs, our_error, their_error = np.mean(figures, axis=0)
    return Row(
        "`lowrank` against least squares over states in cvxpy (SCS); d=64, n=1200",
        f"{duration(ours)}, error {our_error:.3f}",
        f"{duration(theirs)}, error {their_error:.3f}",
        f"{theirs / ours:.0f}× faster",
        "30×, no larger error",
        theirs / ours >= 30 and our_error <= their_error,
    )


def lasso() -> Row:
    def objective(sample: Sample, matrix: Any) -> float:
        misfit = np.mean((sample.y - sample.forward(matrix)) ** 2) / 2
        return float(misfit + theory_penalty(sample) * np.linalg.norm(np.asarray(matrix), "nuc"))

    figures = []
    for _, sample in problems():
        ours, fit = best_time(lambda sample=sample: Lasso().fit(sample))
        theirs, estimate = best_time(lambda sample=sample: with_scs(sample, theory_penalty(sample)), 1)
        figures.append((ours, theirs, objective(sample, fit.estimate), objective(sample, estimate)))
    ours, theirs, our_objective, their_objective = np.mean(figures, axis=0)
    gap = max(abs(first - second) for _, _, first, second in figures)
    return Row(
        "`lasso` against cvxpy (SCS); d=64, n=1200",
        f"{duration(ours)}, objective {our_objective:.6f}",
        f"{duration(theirs)}, objective {their_objective:.6f}",
        f"{theirs / ours:.0f}× faster, objectives within {gap:.0e}",
        "8×, within 1e-4",
        theirs / ours >= 8 and gap <= 1e-4,
    )


def expectations() -> Row:
    import pauli_lcu
    from qiskit.quantum_info import Operator, SparsePauliOp

    state = draw_truth(Setup.from_config({"d": 1024, "state": {"rank": 1024}}), 0).dense()
    operator, copies = Operator(state), [state.copy() for _ in range(9)]
    ours, table = best_time(lambda: all_expectations(state), 9)
    qiskit, decomposition = best_time(lambda: SparsePauliOp.from_operator(operator, atol=0, rtol=0), 9)
    lcu, _ = best_time(lambda: pauli_lcu.pauli_coefficients(copies.pop()), 9)
    gap = np.abs(np.sort(table.ravel()) - np.sort(1024 * decomposition.coeffs.real)).max()
    return Row(
        "All Pauli expectations of a dense 10-qubit state",
        f"{duration(ours)}, within {gap:.0e} of Qiskit",
        f"Qiskit {duration(qiskit)}, pauli-lcu {duration(lcu)}",
        f"{min(qiskit, lcu) / ours:.1f}× faster than the faster",
        "1×",
        ours <= min(qiskit, lcu) and gap < 1e-12,
    )


def cases() -> Iterator[Row]:
    for case in (least_squares, lasso, expectations):
        with threadpool_limits(1):
            row = case()
        yield row
