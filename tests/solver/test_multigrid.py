"""The compiled set-up and sweeps, against the same formulas in scipy."""

import numpy as np
import pytest
import scipy.sparse as sp
import skfem
from scipy.sparse.linalg import spsolve_triangular
from skfem.models import laplace, mass

from femstim.solver import sparse
from femstim.solver.cg import Solver, block_width
from femstim.solver.kernels import sweeps
from femstim.solver.multigrid import build_hierarchy

SINGLE, DOUBLE = 1e-5, 1e-13  # a hundred roundings, and more


def assert_close(actual, expected, tolerance):
    assert abs(actual - expected).max() <= tolerance * abs(expected).max()


def as_scipy(matrix):
    start, columns, values = matrix.rows
    return sp.csr_matrix((values, columns, start), copy=True)


def prolongation_of(level):
    parents, weights = level.prolongation
    return sp.csr_matrix((weights.ravel(), (np.indices(parents.shape)[0].ravel(), parents.ravel())))


def stiffness(storage):
    basis = skfem.Basis(skfem.MeshTet.init_ball(4), skfem.ElementTetP1())
    shuffle = np.random.default_rng(0).permutation(basis.N)
    return (laplace.assemble(basis) + storage * mass.assemble(basis))[shuffle][:, shuffle]


def in_band_order(matrix):
    rows = sparse.from_scipy(matrix)
    return sparse.banded(rows, sparse.band_order(rows))


def hierarchy_of(matrix):
    banded, _ = in_band_order(matrix)
    return build_hierarchy(banded, np.arange(banded.size, dtype=np.uint32))


def whole(matrix):
    """The span of all rows, where there is no seam."""
    return 0, matrix.size, matrix.bandwidth, 0, matrix.size + matrix.bandwidth


@pytest.fixture(scope="module", params=[1.0, 1 + 30j], ids=["real", "complex"])
def hierarchy(request):
    return hierarchy_of(stiffness(request.param))


@pytest.fixture(params=[1, 5, 63])
def blocks(request, hierarchy):
    """Makes random blocks of the widths that the solver uses."""
    is_complex, random = np.iscomplexobj(hierarchy.coarsest_inverse), np.random.default_rng(1)
    width = block_width(request.param, hierarchy.coarsest_inverse.dtype)

    def block(rows, double=False):
        parts = random.normal(size=(rows, width * (1 + is_complex))).astype("f8" if double else "f4")
        return parts.view("c16" if double else "c8") if is_complex else parts

    block.width = (0,) * width
    return block


def test_reordering_keeps_the_matrix_and_narrows_its_band():
    matrix = stiffness(1.0)
    banded, order = in_band_order(matrix)
    assert (as_scipy(banded) != matrix[order][:, order]).nnz == 0
    assert banded.bandwidth == abs(np.subtract(*as_scipy(banded).nonzero())).max() < banded.size / 5


def test_the_halves_of_a_shared_matrix_meet_only_in_its_seam(monkeypatch):
    monkeypatch.setattr(sparse, "_LEAST_SHARED", 1)
    matrix = stiffness(1.0)
    banded, order = in_band_order(matrix)
    arranged = as_scipy(banded)
    assert (arranged != matrix[order][:, order]).nnz == 0
    assert 0 < banded.seam < banded.size / 5 < banded.half - banded.seam < banded.size / 2
    assert arranged[banded.seam : banded.half, banded.half :].nnz == 0


def test_two_threads_on_one_column_give_the_very_numbers_of_one(monkeypatch):
    monkeypatch.setattr(sparse, "_LEAST_SHARED", 1)
    matrix, solutions = stiffness(1.0), []
    for threads in "12":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        solutions.append(Solver(matrix).solve(np.eye(matrix.shape[0], 1)).values)
    assert (solutions[0] == solutions[1]).all()
    assert_close(matrix @ solutions[0], np.eye(matrix.shape[0], 1), 1e-8)


def test_coarse_matrices_are_galerkin_products(hierarchy):
    assert len(hierarchy.levels) >= 2
    for fine, coarse in zip(hierarchy.levels, hierarchy.levels[1:], strict=False):
        p = prolongation_of(fine)
        assert_close(as_scipy(coarse.matrix), p.T @ as_scipy(fine.matrix) @ p, DOUBLE)


def test_prolongations_keep_constants():
    for level in hierarchy_of(stiffness(1e-9)).levels:
        assert (
            abs(level.prolongation[1].sum(1) - 1).max() < 1e-8
        )  # the rows of the matrix sum to 1e-9 or less


def test_the_way_down_is_a_forward_sweep_and_a_restriction(hierarchy, blocks):
    level = hierarchy.rounded().levels[0]
    m, a, p = level.matrix, as_scipy(hierarchy.levels[0].matrix), prolongation_of(level)
    r, z, step, coarse, norms = (
        blocks(m.size),
        blocks(m.size),
        blocks(1),
        0 * blocks(p.shape[1]),
        0 * blocks(1, True),
    )
    updated = (r - step * z).astype(a.dtype)
    swept = spsolve_triangular(sp.tril(a, format="csr"), updated)
    operator = (whole(m), m.rows, m.middle, level.inverse_diagonal, level.prolongation)
    sweeps.descend(*operator, step, r, z, coarse, norms, blocks.width)
    assert_close(z, swept, SINGLE)
    assert_close(coarse, p.T @ (updated - a @ swept), SINGLE)
    assert_close(norms.real + norms.imag, (abs(updated) ** 2).sum(0), SINGLE)


def test_the_way_up_is_a_correction_and_a_backward_sweep(hierarchy, blocks):
    level = hierarchy.rounded().levels[0]
    m, a, p = level.matrix, as_scipy(hierarchy.levels[0].matrix), prolongation_of(level)
    r, z, coarse, products = blocks(m.size), blocks(m.size), blocks(p.shape[1]), 0 * blocks(1, True)
    expected = z + p @ coarse
    expected = expected + spsolve_triangular(sp.triu(a, format="csr"), r - a @ expected, lower=False)
    operator = (whole(m), m.rows, level.inverse_diagonal, level.prolongation)
    sweeps.ascend(*operator, r, z, coarse, products, blocks.width)
    assert_close(z, expected, SINGLE)
    assert_close(products, (r * expected).sum(0), SINGLE)


def test_the_product_loses_nothing_to_a_large_common_potential(hierarchy, blocks):
    m, a = hierarchy.rounded().levels[0].matrix, as_scipy(hierarchy.levels[0].matrix)
    x, p, z, products = blocks(m.size, True), blocks(m.size), blocks(m.size) + 1e4, 0 * blocks(1, True)
    step, carry = blocks(1), blocks(1)
    moved, direction = x + step.astype(x.dtype) * p, z + carry * p
    sweeps.advance(whole(m), m.rows, m.sums, step, carry, x, p, z, products, blocks.width)
    assert_close(x, moved, DOUBLE)
    assert_close(p, direction, SINGLE)
    assert_close(z, a @ p, SINGLE)  # a plain product in single precision is a hundred times further off
    assert_close(products, (p * (a @ p)).sum(0), SINGLE)
