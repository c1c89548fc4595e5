import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from references import complex_normal, kronecker, random_state
from scipy.linalg import hadamard

import uqframe
from uqframe.model.adjoint import random_hermitian
from uqframe.model.matrix import to_real
from uqframe.model.threads import set_kernel_threads
from uqframe.pauli.factors import largest_expectation
from uqframe.pauli.operator import PauliOperator
from uqframe.pauli.transform import all_expectations, from_coefficients, walsh_hadamard
from uqframe.pauli.words import masks_of, word_of


def random_operator(d, n, rng):
    return PauliOperator(d, rng.integers(d, size=n), rng.integers(d, size=n))


@settings(derandomize=True, deadline=None)
@given(st.text("IXYZ", min_size=1, max_size=20))
def test_words_survive_the_trip_through_masks(word):
    assert word_of(*masks_of(word), len(word)) == word


def test_the_leftmost_letter_is_the_highest_bit():
    assert masks_of("XIZ") == (0b100, 0b001)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(qubits=st.integers(1, 7), n=st.integers(1, 150), rank=st.integers(1, 3), seed=st.integers(0, 99))
def test_every_map_agrees_with_kronecker_products(qubits, n, rank, seed):
    d, rng = 2**qubits, np.random.default_rng(seed)
    operator = random_operator(d, n, rng)
    matrices = np.array(
        [kronecker(word_of(x, z, qubits)) for x, z in zip(operator.x, operator.z, strict=True)]
    )
    matrices *= np.sqrt(d)
    columns, values, weights = complex_normal(rng, d, rank), rng.standard_normal(rank), rng.standard_normal(n)
    theta = (columns * values) @ columns.conj().T
    expected = np.einsum("ijk,kj->i", matrices, theta).real
    combination = np.tensordot(weights, matrices, 1)

    assert np.allclose(operator.forward(theta), expected)
    assert np.allclose(operator.forward_factors(values, columns), expected)
    assert np.allclose(operator.adjoint(weights), combination)
    assert np.allclose(operator.adjoint_times(weights, columns), combination @ columns)
    assert np.allclose(operator.traces(), np.trace(matrices, axis1=1, axis2=2))
    assert np.allclose(operator.sparse_rows() @ to_real(theta).ravel(), expected)


@pytest.mark.parametrize(("d", "n"), [(256, 300), (512, 20_000), (1024, 3000), (128, 50_000)])
def test_factored_and_dense_kernels_agree_when_rows_are_many(d, n):
    rng = np.random.default_rng(d)
    operator, state, weights = random_operator(d, n, rng), random_state(d, 2, rng), rng.standard_normal(n)
    assert np.allclose(operator.forward_factors(state.values, state.vectors), operator.forward(state.dense()))
    assert np.allclose(
        operator.adjoint_times(weights, state.vectors), operator.adjoint(weights) @ state.vectors
    )


def test_the_dense_transform_is_right_when_it_works_in_blocks():
    rng = np.random.default_rng(1)
    matrix = random_hermitian(512, rng)
    table = all_expectations(matrix)
    for word in ("XYZIYYXZI", "YIIZZXYXY", "IIIIIIIIY"):
        x, z = masks_of(word)
        assert table[z, x] == pytest.approx(np.sum(kronecker(word) * matrix.T).real)
    assert np.allclose(from_coefficients(table) / 512, matrix)


@pytest.mark.parametrize("shape", [(1,), (8,), (32, 3), (64, 5, 2)])
def test_walsh_hadamard_is_the_hadamard_matrix(shape):
    array = np.random.default_rng(0).standard_normal(shape)
    expected = np.tensordot(hadamard(shape[0]), array, 1)
    walsh_hadamard(array)
    assert np.allclose(array, expected)


@pytest.mark.parametrize(("d", "rank"), [(2, 1), (8, 1), (16, 5), (32, 2), (512, 3)])
def test_the_largest_expectation_skips_only_the_identity(d, rank):
    state = random_state(d, rank, np.random.default_rng(d))
    assert largest_expectation(state) == pytest.approx(np.abs(all_expectations(state.dense()).flat[1:]).max())


def test_threads_change_no_bit():
    rng = np.random.default_rng(2)
    operator, state, weights = random_operator(1024, 9000, rng), random_state(1024, 2, rng), rng.random(9000)
    products = []
    for threads in (1, 3):
        set_kernel_threads(threads)
        products.append(operator.adjoint_times(weights, state.vectors))
    set_kernel_threads(None)
    assert np.array_equal(*products)


def test_wrong_shapes_never_reach_the_kernels():
    operator = random_operator(8, 5, np.random.default_rng(0))
    with pytest.raises(ValueError, match="length 8"):
        operator.forward_factors(np.ones(1), np.ones((4, 1), dtype=complex))
    with pytest.raises(ValueError, match="shape"):
        operator.forward(np.eye(16, dtype=complex))
    with pytest.raises(ValueError, match="from 0 to 7"):
        PauliOperator(8, np.array([8]), np.array([0]))


def test_the_kernels_run_where_no_cache_can_be_written(tmp_path):
    package = tmp_path / "uqframe"
    shutil.copytree(Path(uqframe.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file where a folder is wanted stops root too, which permissions would not.
    (package / "pauli" / "__pycache__").touch()
    blocked = str(package / "py.typed")
    environment = {**os.environ, "HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": blocked}
    program = (
        "import numpy as np; from uqframe.pauli import transform as t;"
        "a = np.ones(2); t.walsh_hadamard(a); print(a.tolist(), t.__file__)"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True)
    assert done.stdout.decode().startswith(f"[2.0, 0.0] {package}"), done.stderr
