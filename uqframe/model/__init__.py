"""The vocabulary that every other layer shares: matrices, samples, certificates and protocols."""
