name: basis_complete
