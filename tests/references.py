"""Slow, plain constructions that the tests compare the package with."""

import functools

import numpy as np
from scipy.stats import binom

from uqframe import Factored, Model, Prior, Setup, run_replicate
from uqframe.study.source import SimulatedSource

MATRICES = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def kronecker(word):
    return functools.reduce(np.kron, [MATRICES[letter] for letter in word]).astype(complex)


def complex_normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def random_state(d, rank, rng):
    root = complex_normal(rng, d, rank)
    return Factored.from_root(root / np.linalg.norm(root))


def measured(truth, design, noise, n, seed=0, repeats=1):
    """One sample of a known matrix."""
    prior = Prior() if truth.is_state() else Prior(False, float(np.linalg.norm(truth.eigenvalues())))
    return SimulatedSource(truth, Model(truth.d, design, noise, prior), seed, 0).draw(n, repeats=repeats)


def replicates(reps, **config):
    """The values of a job's first replicates, one array a name, and the outcomes themselves."""
    setup = Setup.from_config(config)
    outcomes = [run_replicate(setup, index) for index in range(reps)]
    return {name: np.array([o.values[name] for o in outcomes]) for name in outcomes[0].values}, outcomes


def too_many_misses(misses, trials, rate):
    """Whether that many misses would be a one-in-a-thousand event at this rate."""
    return binom.sf(misses - 1, trials, rate) < 1e-3
