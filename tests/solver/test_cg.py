import multiprocessing
import os
import subprocess
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pytest
import scipy.sparse as sp
import skfem
from pytest import approx
from scipy.sparse.linalg import splu
from skfem.helpers import dot, grad

from femstim import progress
from femstim.errors import ConvergenceError, InputError
from femstim.solver.cg import Solver


def layered(cells=16, skull=0.01, brain=0.33, element=skfem.ElementTetP1):
    """A jittered cube of brain, fluid, skull and scalp, grounded at its first node."""
    mesh = skfem.MeshTet.init_tensor(*[np.linspace(-1, 1, cells + 1)] * 3)
    depth = abs(mesh.p[:, mesh.t].mean(1)).max(0)
    sigma = np.array([brain, 1.65, skull, 0.465])[np.digitize(depth, [0.5, 0.625, 0.75])]
    jitter = np.random.default_rng(0).uniform(-0.5, 0.5, mesh.p.shape) / cells
    basis = skfem.Basis(skfem.MeshTet(mesh.p + jitter, mesh.t), element(), intorder=2)
    form = skfem.BilinearForm(lambda u, v, w: sigma[:, None] * dot(grad(u), grad(v)), dtype=sigma.dtype)
    matrix = form.assemble(basis)
    matrix[0, 0] *= 2
    return matrix, basis.mesh


def pairs(size, count):
    """Unit currents from nodes of one face of the cube to its first node."""
    rows = np.r_[3 * np.arange(1, count + 1), np.zeros(count, int)]
    return sp.csc_matrix((np.repeat([1.0, -1.0], count), (rows, np.tile(np.arange(count), 2))), (size, count))


def true_residuals(matrix, rhs, values):
    rhs = rhs.toarray() if sp.issparse(rhs) else rhs
    return np.linalg.norm(rhs - matrix @ values, axis=0) / np.linalg.norm(rhs, axis=0)


def assert_equals_direct_solve(matrix, rhs, solution):
    dense = rhs.toarray() if sp.issparse(rhs) else rhs
    exact = splu(matrix.tocsc().astype(solution.values.dtype), "MMD_AT_PLUS_A").solve(dense)
    assert abs(solution.values - exact).max() < 1e-6 * abs(exact).max()  # 100 times the tolerance
    assert solution.residuals == approx(true_residuals(matrix, dense, solution.values), abs=2e-11)  # rounding
    assert solution.residuals.max() <= 1e-8


@pytest.fixture(scope="module")
def cube():
    return layered()[0]


@pytest.fixture(scope="module")
def solver(cube):
    return Solver(cube)


@pytest.mark.parametrize("count", [1, 2, 5, 37])
def test_any_number_of_columns_equals_a_direct_solve(cube, solver, count):
    rhs = pairs(cube.shape[0], count)
    assert_equals_direct_solve(cube, rhs, solver.solve(rhs))


def test_dense_columns_of_very_different_size_each_reach_the_tolerance(cube, solver):
    rhs = np.random.default_rng(1).normal(size=(cube.shape[0], 5)) * [1e-60, 1e-9, 1, 1e9, 1e60]
    assert true_residuals(cube, rhs, solver.solve(rhs).values).max() <= 1e-8


def test_a_tolerance_far_below_single_precision_is_reached(cube, solver):
    rhs = pairs(cube.shape[0], 5)
    assert true_residuals(cube, rhs, solver.solve(rhs, tolerance=1e-12).values).max() < 1.1e-12  # rounding


def test_iterations_barely_grow_with_the_mesh(solver, cube):
    fine = layered(32)[0]
    few = solver.solve(pairs(cube.shape[0], 1)).iterations[0]
    assert Solver(fine).solve(pairs(fine.shape[0], 1)).iterations[0] <= 1.4 * few  # Jacobi alone would double
    assert few < 25


def test_a_complex_symmetric_matrix_converges_like_a_real_one(cube, solver):
    matrix = layered(skull=0.01 + 0.02j, brain=0.25 + 0.1j)[0]
    rhs = pairs(matrix.shape[0], 11) * (1 - 2j)
    solution = Solver(matrix).solve(rhs)
    assert_equals_direct_solve(matrix, rhs, solution)
    assert solution.iterations.max() <= solver.solve(rhs).iterations.max() + 3


@pytest.mark.parametrize("form", [sp.csc_matrix, sp.coo_array, np.asarray])
def test_a_real_matrix_takes_complex_columns(cube, solver, form):
    real = pairs(cube.shape[0], 3).toarray()
    rhs = real * [1, 1j, 2] + real[:, ::-1] * [0, 0, 1e-3j]
    assert_equals_direct_solve(cube, rhs, solver.solve(form(rhs)))


@pytest.mark.parametrize("contact", [1e-5, 1e-2, 1e2, 1e-2j])
def test_electrodes_that_touch_hundreds_of_nodes_cost_few_iterations(contact):
    matrix, mesh = layered()
    size, faces = matrix.shape[0], [np.flatnonzero(side * mesh.p[0] > 0.95) for side in (1, -1)]
    drop = sp.vstack(
        [
            sp.eye(size + 2).tocsr()[face] - sp.eye(size + 2).tocsr()[[size + k] * len(face)]
            for k, face in enumerate(faces)
        ]
    )
    matrix = (sp.block_diag([matrix, sp.csr_matrix((2, 2))]) + contact * drop.T @ drop).tocsr()
    rhs = np.zeros((size + 2, 5))
    rhs[size:] = [[1], [-1]]
    solution = Solver(matrix).solve(rhs)
    assert_equals_direct_solve(matrix, rhs, solution)
    assert solution.iterations.max() < 25


@pytest.mark.parametrize("brain", [1e-12, 1e4])
def test_insulators_and_metals_are_solved(brain):
    """Up to ten times the conductivity at which `MetalBodies` takes over."""
    matrix = layered(brain=brain)[0]
    rhs = pairs(matrix.shape[0], 5)
    assert true_residuals(matrix, rhs, Solver(matrix).solve(rhs).values).max() < 1.1e-8  # rounding


def test_linear_elements_precondition_quadratic_ones():
    matrix, mesh = layered(8, element=skfem.ElementTetP2)
    identity = sp.eye(mesh.nvertices, format="csr")
    embedding = sp.vstack([identity, (identity[mesh.edges[0]] + identity[mesh.edges[1]]) / 2])
    rhs = pairs(matrix.shape[0], 5)
    solution = Solver(matrix, embedding=embedding).solve(rhs)
    assert_equals_direct_solve(matrix, rhs, solution)
    injection = sp.eye(*embedding.shape)  # holds no smooth function, so it must do worse
    assert solution.iterations.max() < 0.7 * Solver(matrix, embedding=injection).solve(rhs).iterations.max()


def test_zero_columns_give_zeros_whatever_the_guess(cube, solver):
    rhs = pairs(cube.shape[0], 3).toarray() * [1, 0, 1]
    solution = solver.solve(rhs, guess=np.ones_like(rhs))
    assert not solution.values[:, 1].any()
    assert (solution.iterations[1], solution.residuals[1]) == (0, 0)
    assert solver.solve(rhs[:, :0]).values.shape == (cube.shape[0], 0)


def test_a_good_guess_saves_iterations(cube, solver):
    rhs = pairs(cube.shape[0], 5)
    cold = solver.solve(rhs)
    assert not solver.solve(rhs, guess=cold.values).iterations.any()
    warm = solver.solve(rhs, guess=cold.values * 1.0001)
    assert (warm.iterations < 0.7 * cold.iterations).all()  # half of the eight digits are there
    assert_equals_direct_solve(cube, rhs, warm)


@pytest.mark.parametrize("seed", range(12))
def test_small_matrices_in_pieces_and_with_positive_links_are_solved(seed):
    random = np.random.default_rng(seed)
    size = [1, 2, 7, 300][seed % 4]
    factor = sp.random(
        size, size, min(1, seed // 4 * 1.5 / size), random_state=random, data_rvs=random.standard_normal
    )
    matrix = (factor @ factor.T + sp.diags(random.uniform(0.1, 2, size))).tocsr()
    rhs = random.normal(size=(size, 3))
    assert_equals_direct_solve(matrix, rhs, Solver(matrix).solve(rhs))


def test_entries_given_in_parts_are_summed(cube):
    halves = (np.repeat(cube.data / 2, 2), np.repeat(cube.indices, 2), 2 * cube.indptr)
    rhs = pairs(cube.shape[0], 1)
    assert_equals_direct_solve(cube, rhs, Solver(sp.csr_matrix(halves)).solve(rhs))


def test_the_column_that_cannot_converge_is_named(cube):
    island = sp.csr_matrix([[1.0, -1.0], [-1.0, 1.0 + 1e-15]])  # all but cut off from the ground
    matrix = sp.block_diag([cube, island])
    rhs = pairs(matrix.shape[0], 4).toarray()
    rhs[-2, 2] = 0.3
    with pytest.raises(ConvergenceError, match="column 2 of 4"):
        Solver(matrix).solve(rhs)


def test_a_singular_matrix_is_refused():
    with pytest.raises(ConvergenceError, match="connected to nothing"):
        Solver(sp.csr_matrix([[1.0, -1.0], [-1.0, 1.0]])).solve([1.0, 0.0])


def test_a_tolerance_below_rounding_is_not_claimed(cube, solver):
    rhs = pairs(cube.shape[0], 4).toarray() * [0, 1, 0, 1]
    with pytest.raises(ConvergenceError, match="columns 1, 3 of 4"):
        solver.solve(rhs, tolerance=1e-18)


@pytest.mark.parametrize(
    ("matrix", "rhs", "message"),
    [
        ([[1.0, 0], [0, 0]], [1, 1], "row 1"),
        ([[1.0, np.nan], [np.nan, 1]], [1, 1], "not finite"),
        ([[1.0, 0]], [1], "square"),
        ([[1.0]], [1, 1], "1 rows"),
        ([[1.0]], [np.inf], "not finite"),
    ],
)
def test_bad_input_is_refused(matrix, rhs, message):
    with pytest.raises(InputError, match=message):
        Solver(sp.csr_matrix(matrix)).solve(rhs)


def test_the_result_does_not_depend_on_the_run_or_on_a_second_thread(monkeypatch):
    matrix = layered(24)[0]
    results = []
    for threads in (1, 2, 2):
        monkeypatch.setenv("NUMBA_NUM_THREADS", str(threads))
        results.append(Solver(matrix).solve(pairs(matrix.shape[0], 40)).values)
    assert np.array_equal(results[0], results[1]) and np.array_equal(results[1], results[2])


def listener(advance):
    return progress.listening(contextmanager(lambda description, total: (yield advance)))


def test_progress_adds_up_to_the_columns(cube, solver):
    amounts = []
    with listener(amounts.append):
        solver.solve(pairs(cube.shape[0], 37))
    assert min(amounts) >= 0
    assert sum(amounts) == approx(37)


def test_an_interrupt_stops_every_thread_and_spoils_nothing(cube, solver):
    rhs, calls, before = pairs(cube.shape[0], 1000), [], threading.active_count()

    def interrupt_once(amount):
        calls.append(amount)
        if len(calls) == 3:
            raise KeyboardInterrupt

    with listener(interrupt_once), pytest.raises(KeyboardInterrupt):
        solver.solve(rhs)
    assert sum(calls) < 500
    assert threading.active_count() == before
    assert_equals_direct_solve(cube, rhs[:, :5], solver.solve(rhs[:, :5]))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not fork safely")
def test_a_forked_child_can_solve(cube, solver):
    rhs = pairs(cube.shape[0], 37)
    expected = solver.solve(rhs).values
    child = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(not np.array_equal(solver.solve(rhs).values, expected)), daemon=True
    )
    child.start()
    child.join(120)
    assert child.exitcode == 0


def test_the_generic_processor_gives_the_same_solution(cube, solver, tmp_path):
    rhs = pairs(cube.shape[0], 20)
    sp.save_npz(tmp_path / "a.npz", cube)
    sp.save_npz(tmp_path / "b.npz", rhs)
    script = (
        "import numpy, scipy.sparse as sp; from femstim.solver.cg import Solver;"
        "numpy.save('x.npy', Solver(sp.load_npz('a.npz')).solve(sp.load_npz('b.npz')).values)"
    )
    generic = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=generic, check=True)
    native = solver.solve(rhs).values
    assert (
        abs(np.load(tmp_path / "x.npy") - native).max() < 1e-6 * abs(native).max()
    )  # 100 times the tolerance
