"""Certify the data of a finished state tomography experiment."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from uqframe import InputError, LabCertificate, certify

_ORDER = "The estimate, the target and all labels are in Qiskit's order: its qubit 0 is rightmost."
_BASIS = "Qiskit's default Pauli basis is assumed (m_idx 0, 1, 2 = Z, X, Y)."


def certify_experiment(data: Any, target: Any = None, alpha: float = 0.05, **options: Any) -> LabCertificate:
    """`uqframe.certify` for the `ExperimentData` of a `StateTomography`, in Qiskit's order.

    It waits for the experiment's jobs. `target` may be a `Statevector`, and `options` go to `certify`.
    """
    if not hasattr(data, "block_for_results"):
        raise InputError(
            f"Expected an ExperimentData, not {type(data).__name__}. uqframe.certify takes plain data."
        )
    circuits = data.block_for_results().data()
    if not circuits:
        raise InputError(f"The experiment holds no results. Its jobs are {data.job_status().name}.")
    _require_pauli_basis(data.experiment)
    certificate = certify([_with_qubits_reversed(circuit) for circuit in circuits], target, alpha, **options)
    # The reader's advice to reverse Qiskit's matrices would be wrong here.
    notes = [note for note in certificate.notes if "reverse_qargs" not in note]
    return replace(certificate, notes=(_ORDER, _BASIS, *notes))


def _with_qubits_reversed(circuit: Mapping[str, Any]) -> dict[str, Any]:
    metadata = dict(circuit.get("metadata") or {})
    metadata |= {key: list(metadata[key])[::-1] for key in ("m_idx", "clbits") if key in metadata}
    return {**circuit, "metadata": metadata}


def _require_pauli_basis(experiment: Any) -> None:
    """The data name each basis by an index only, so another basis would be misread in silence."""
    basis = getattr(experiment, "_meas_circ_basis", None)  # It has no public name.
    if basis is not None and type(basis).__name__ != "PauliMeasurementBasis":
        raise InputError(
            f"The experiment measured in the basis {basis.name!r}. Only PauliMeasurementBasis is supported."
        )
