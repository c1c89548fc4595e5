"""Pauli words as pairs of integer masks, and the compiled kernels that work on them."""
