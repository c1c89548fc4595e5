"""Readers of measured data, one format a file."""
