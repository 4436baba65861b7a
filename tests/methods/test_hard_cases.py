"""Cases on which other libraries have failed, for every method, with answers in closed form."""

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.sparse import coo_array, csr_array, diags_array

import ratfrac as rf
from ratfrac.methods import METHODS

pytestmark = pytest.mark.parametrize("method", METHODS)

# Q diag(d) Qᵀ has no rounding in it if d holds small whole numbers, or those times a power of two.
Q = hadamard(16) / 4
SQUARES = 16 * np.arange(1.0, 17) ** 2
ROUGH = np.random.default_rng(2).standard_normal(16)


def matrix(d):
    return (Q * d) @ Q.T


def check(method, op, d, g=ROUGH, alpha=0.5, vectors=Q):
    rtol = 1e-2 if method == "pseudo-time" else 1e-8
    result = rf.solve(op, g, alpha, method=method, rtol=rtol)
    exact = (vectors * d**-alpha) @ (vectors.T @ g)
    errors = np.linalg.norm(result.x - exact, axis=0) / np.linalg.norm(exact, axis=0)
    assert np.max(errors) <= result.error <= rtol


def product_only(A):
    return rf.MatrixFree(A.dot, len(A))


@pytest.mark.parametrize("wrap", [np.asarray, product_only])
@pytest.mark.parametrize(
    "d",
    [np.ones(16), np.full(16, 7.0), np.repeat([1.0, 1e4], 8), SQUARES / 2**46, SQUARES * 2**34],
    ids=["identity", "equal", "two clusters", "near 1e-12", "near 1e12"],
)
def test_spectra(method, d, wrap):
    check(method, wrap(matrix(d)), d)


@pytest.mark.parametrize("mode", [0, 15])
def test_an_eigenvector(method, mode):
    check(method, matrix(SQUARES), SQUARES, Q[:, mode])


def test_zero(method):
    result = rf.solve(matrix(SQUARES), np.zeros(16), 0.5, method=method)
    assert not result.x.any()
    assert result.error == 0


def test_a_zero_column_among_others(method):
    g = np.column_stack([ROUGH, np.zeros(16), 1e200 * Q[:, 3]])
    x = rf.solve(matrix(SQUARES), g, 0.5, method=method, rtol=1e-2).x
    assert not x[:, 1].any()
    np.testing.assert_allclose(x[:, 2], g[:, 2] / 16, rtol=4e-2)


@pytest.mark.parametrize("wrap", [np.asarray, product_only])
def test_one_unknown(method, wrap):
    check(method, wrap(np.array([[9.0]])), np.array([9.0]), np.array([2.0]), vectors=np.eye(1))


def test_a_condition_number_of_1e10(method):
    d = np.geomspace(1, 1e10, 16)
    if method not in ("lanczos", "aaa"):
        check(method, diags_array(d), d, vectors=np.eye(16))
        return
    # Products lose eps·κ, and the poles of AAA are found less accurately than 1e-8 needs.
    with pytest.raises(rf.ConvergenceError, match="zolotarev") as caught:
        rf.solve(diags_array(d), ROUGH, 0.5, method=method)
    result, exact = caught.value.result, ROUGH / np.sqrt(d)
    assert np.linalg.norm(result.x - exact) / np.linalg.norm(exact) <= result.error < 1e-4


@pytest.mark.parametrize("alpha", [1.7, -0.5, -1.25, 1e-6, 1 - 1e-6, 2])
def test_exponents(method, alpha):
    check(method, matrix(SQUARES), SQUARES, alpha=alpha)


def wide_indices(A):
    A = csr_array(A)
    A.indices, A.indptr = A.indices.astype(np.int64), A.indptr.astype(np.int64)
    return A


def unsorted(A):
    return csr_array((A[:, ::-1].ravel(), np.tile(np.arange(16)[::-1], 16), 16 * np.arange(17)))


def duplicated(A):
    rows, columns = np.tile(np.indices(A.shape).reshape(2, -1), 2)
    return coo_array((np.tile(A.ravel() / 2, 2), (rows, columns)))


def read_only(A):
    A = csr_array(A)
    for array in (A.data, A.indices, A.indptr):
        array.flags.writeable = False
    return A


def vectors_only(A):
    def matvec(v):
        assert v.shape == (16,)
        return A @ v

    return rf.MatrixFree(matvec, 16)


def one_buffer(A):
    buffer = np.empty(16)
    return rf.MatrixFree(lambda v: np.dot(A, v, out=buffer), 16)


def integers(A):
    return csr_array(A.astype(int))


@pytest.mark.parametrize(
    "wrap",
    [wide_indices, integers, np.float32, unsorted, duplicated, read_only, vectors_only, one_buffer],
)
def test_ways_to_give_a_matrix(method, wrap):
    d = 16 * np.arange(1.0, 17)
    g = ROUGH.copy()
    g.flags.writeable = False
    check(method, wrap(matrix(d)), d, g)


def test_complex_columns(method):
    g = np.column_stack([ROUGH + 1j * ROUGH[::-1], 1j * ROUGH])
    check(method, matrix(SQUARES), SQUARES, g)


def test_a_tolerance_below_rounding_is_refused(method):
    with pytest.raises(rf.ConvergenceError, match=r"rounding|pade"):
        rf.solve(matrix(16 * np.arange(1.0, 17)), ROUGH, 0.5, method=method, rtol=1e-16)


@pytest.mark.parametrize("spectrum", [(200.0, 5000.0), (16.0, 1000.0)])
def test_a_wrong_spectrum_is_refused(method, spectrum):
    op = rf.MatrixFree(matrix(SQUARES).dot, 16, spectrum=spectrum)
    with pytest.raises(rf.InputError, match=r"spectrum .* is wrong"):
        rf.solve(op, ROUGH, 0.5, method=method, rtol=1e-2)
