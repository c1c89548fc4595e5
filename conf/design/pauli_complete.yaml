name: pauli_complete
