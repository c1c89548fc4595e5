name: random_pauli
