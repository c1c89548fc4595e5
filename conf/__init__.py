"""Hydra configs. A wheel holds this folder as `uqframe.conf`."""
