from fractions import Fraction

import numpy as np
import pytest
import skfem
from skfem.helpers import dot, mul

from ratfrac import InputError, gallery
from ratfrac.fem import Mesh, stiffness_matrix

TENSOR = np.array([[3, 1, 0.5], [1, 2, -0.4], [0.5, -0.4, 1]])


def cubic(x):
    return 1 + x[0] ** 2 * x[-1]


def linear(x):
    return 1 + x[0] + 2 * x[-1]


def tensor_field(x):
    return np.multiply.outer(TENSOR[: len(x), : len(x)], cubic(x)) + x[:, None] * x


def forms(box):
    """For each form of a coefficient, the value, and the same at scikit-fem's quadrature points."""
    d, x = box.d, np.array(box.basis.global_coordinates())
    rng, m, low = np.random.default_rng(0), x.shape[1], x[0].mean(axis=1, keepdims=True) < 0.5
    values, factors = rng.uniform(1, 2, m), rng.normal(size=(m, d, d))
    tensors, tensor = factors @ factors.mT + np.eye(d), TENSOR[:d, :d]
    eye, constant = np.eye(d)[..., None, None], tensor[..., None, None]
    return {
        "number": (2.5, 2.5),
        "integer": (10**20, 1e20),
        "fraction": (Fraction(1, 4), 0.25),
        "per cell": (values, values[:, None]),
        "list": (values.tolist(), values[:, None]),
        "strided float32": (np.arange(1, 2 * m, dtype="f4")[::2], np.arange(1, 2 * m, 2)[:, None]),
        "function": (linear, linear(x)),
        "constant function": (lambda x: 4, 4),
        "jump": (lambda x: np.where(x[0] < 0.5, 1, 9), np.where(low, 1, 9)),
        "regions": ({"low": 2, 7: 5}, np.where(low, 2, 5)),
        "tag as text": ({"7": 5, "low": 2}, np.where(low, 2, 5)),
        "function in a region": ({"low": linear, 7: 5}, np.where(low, linear(x), 5)),
        "cubic": (cubic, cubic(x)),
        "tensor": (tensor, constant),
        "tensor per cell": (tensors, tensors.transpose(1, 2, 0)[..., None]),
        "tensor function": (tensor_field, tensor_field(x)),
        "constant tensor function": (lambda x: tensor, constant),
        "tensor of lists": (
            lambda x: [[linear(x) if i == j else 0 for i in range(d)] for j in range(d)],
            eye * linear(x),
        ),
        "tensor in a region": ({"low": tensor, 7: cubic}, np.where(low, constant, eye * cubic(x))),
    }


SCALARS = ["number", "integer", "fraction", "per cell", "list", "strided float32", "function"]
SCALARS += ["constant function", "jump", "regions", "tag as text", "function in a region"]
ONLY_K = ["cubic", "tensor", "tensor per cell", "tensor function", "constant tensor function"]
ONLY_K += ["tensor of lists", "tensor in a region"]


def reference(box, k, c):
    def form(u, v, _):
        flux = mul(k, u.grad) if np.ndim(k) == 4 else k * u.grad
        return dot(flux, v.grad) + c * u * v

    return skfem.BilinearForm(form).assemble(box.basis)


@pytest.mark.parametrize("form", SCALARS + ONLY_K)
def test_k(box, close, form):
    value, sampled = forms(box)[form]
    matrix, _ = stiffness_matrix(box.mesh, value, 0.7)
    assert close(matrix, reference(box, sampled, 0.7))
    assert (matrix != matrix.T).nnz == 0


@pytest.mark.parametrize("form", SCALARS)
def test_c(box, close, form):
    value, sampled = forms(box)[form]
    matrix, row_sums = stiffness_matrix(box.mesh, 1e-3, value)
    assert close(matrix, reference(box, 1e-3, sampled))
    assert close(row_sums, skfem.LinearForm(lambda v, _: sampled * v).assemble(box.basis))
    assert (matrix != matrix.T).nnz == 0


def test_a_vector_is_one_value_a_cell_even_if_it_could_be_a_diagonal(close):
    mesh = gallery.square(1)  # two cells in two dimensions
    expected, _ = stiffness_matrix(mesh, [2 * np.eye(2), 3 * np.eye(2)])
    assert close(stiffness_matrix(mesh, [2, 3])[0], expected)


def test_a_function_on_a_mesh_of_many_chunks():
    mesh = gallery.square(0.008)
    matrix, row_sums = stiffness_matrix(mesh, lambda x: x[1] ** 2, lambda x: x[1])
    x = mesh.points[:, 0]
    assert x @ matrix @ x == pytest.approx(1 / 3 + 1 / 6, rel=1e-11)
    assert row_sums @ mesh.points[:, 1] == pytest.approx(1 / 3, rel=1e-13)


def test_a_function_may_write_to_its_argument(box, close):
    def k(x):
        x[0] += 1
        return x[0]

    expected, _ = stiffness_matrix(box.mesh, lambda x: x[0] + 1)
    assert close(stiffness_matrix(box.mesh, k)[0], expected)


@pytest.fixture(scope="module")
def mesh():
    square = gallery.square(0.5)
    regions = {"a": [0, 1, 2], "b": [3, 4, 5, 6, 7], "all": range(8), "none": []}
    return Mesh(square.points, square.cells, regions=regions)


def test_regions_may_overlap_where_they_agree(mesh, close):
    found, _ = stiffness_matrix(mesh, {"a": cubic, "all": cubic, "none": 3})
    assert close(found, stiffness_matrix(mesh, cubic)[0])


def test_strong_anisotropy_is_accepted(mesh):
    y = mesh.points[:, 1]
    matrix, _ = stiffness_matrix(mesh, np.diag([1e-30, 1]))
    assert y @ matrix @ y == pytest.approx(1)
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    matrix, _ = stiffness_matrix(mesh, turn @ np.diag([1e-12, 1]) @ turn.T)
    assert y @ matrix @ y == pytest.approx(0.36)


@pytest.mark.parametrize("d", [2, 3])
def test_a_singular_tensor_is_refused_however_it_rounds(d):
    mesh, rng = (gallery.square if d == 2 else gallery.cube)(1), np.random.default_rng(0)
    for factor in rng.normal(size=(200, d, d - 1)):
        with pytest.raises(InputError, match="positive definite"):
            stiffness_matrix(mesh, factor @ factor.T)


@pytest.mark.parametrize(
    ("k", "message"),
    [
        (0, "k is 0; it must be finite and positive"),
        (-1.5, "k is -1.5"),
        (np.nan, "k is nan"),
        (np.inf, "k is inf"),
        (10**400, "k .*too large"),
        (1j, "k must be real"),
        ("1", "k must be made of numbers, not '1'"),
        (None, "k must be made of numbers, not None"),
        ([1, 1, 1, 0, 1, 1, 1, 1], "k is 0 in cell 3"),
        (np.ma.masked_equal(np.arange(1, 9), 3), "masked"),
        (np.ones(9), r"shape \(9,\).* 8 cells"),
        ([1, 2], r"shape \(2,\)"),
        (np.eye(3), r"shape \(3, 3\).*\(2, 2\) or \(8, 2, 2\)"),
        ([[1, 0], [1]], "rows of equal length"),
        ([[1, 0.5], [0, 1]], "symmetric"),
        ([[1, 2], [2, 1]], "positive definite"),
        ([[1e-300, 1e300], [1e300, 1e-300]], "positive definite"),
        (-np.eye(2), "positive definite"),
        (np.zeros((2, 2)), "positive definite"),
        ([[1, 0], [0, np.nan]], "finite"),
        ([np.eye(2)] * 7 + [np.ones((2, 2))], "in cell 7; it must be positive definite"),
        (lambda x: x[0] - 0.5, r"k is -\S+ at x = \("),
        (lambda x: x, r"k\(x\) returned shape \(2, 48\)"),
        (lambda x: None, "not None"),
        (lambda x: [[1, x[0]], [0, 1]], "at x = .*symmetric"),
        ({}, "no value in 8 cells"),
        ({"a": 1}, "no value in 5 cells.*'b'"),
        ({"steel": 1}, "no region 'steel'; choose from 'a', 'b'"),
        ({1.5: 1}, "name or integer tag"),
        ({"a": 1, "b": -2}, "k is -2 in region 'b'"),
        ({"a": 1, "b": [1, 2]}, r"in region 'b' has shape \(2,\)"),
        ({"a": 1, "all": 2}, "'a' and 'all' overlap"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_k(mesh, k, message):
    with pytest.raises(InputError, match=message) as caught:
        stiffness_matrix(mesh, k)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("c", "message"),
    [
        (-1e-300, "c is -1e-300; it must be finite and zero or positive"),
        (np.nan, "c is nan"),
        (np.eye(2), r"c has shape \(2, 2\)"),
        (1 - np.arange(8), "c is -1 in cell 2"),
        (lambda x: np.where(x[0] > 0.9, np.inf, 0), r"c is inf at x = \(0.9"),
        (lambda x: np.eye(2), r"c\(x\) returned shape"),
        ({"a": 0, "b": np.eye(2)}, "c in region 'b' has shape"),
    ],
)
def test_bad_c(mesh, c, message):
    with pytest.raises(InputError, match=message):
        stiffness_matrix(mesh, 1, c)
