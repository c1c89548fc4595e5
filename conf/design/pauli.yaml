name: pauli
