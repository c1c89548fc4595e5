"""Simulation studies: one job's setup, its replicates, and their summary."""
