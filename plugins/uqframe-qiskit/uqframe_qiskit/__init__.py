"""Certify the state of a Qiskit circuit.

Everything that goes in or comes out is in Qiskit's order, with qubit 0 rightmost: matrices, targets, bit
strings and Pauli labels. So a `Statevector` or a `DensityMatrix` needs no conversion.
"""

from uqframe_qiskit.experiment import certify_experiment
from uqframe_qiskit.live import certify_circuit

__all__ = ["certify_circuit", "certify_experiment"]
