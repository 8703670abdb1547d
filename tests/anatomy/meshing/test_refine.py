import numpy as np
import pytest
from pytest import approx

from femstim import limits
from femstim.anatomy.meshing.kernels.edges import EDGES
from femstim.anatomy.meshing.lattice import cubic_lattice
from femstim.anatomy.meshing.refine import refine
from femstim.anatomy.meshing.shells import mesh_shells
from femstim.anatomy.meshing.subdivide import subdivide
from femstim.anatomy.quality import element_shapes
from femstim.errors import InputError
from tests.anatomy.meshing.phantoms import assert_sound


@pytest.fixture(scope="module")
def mesh():
    return mesh_shells({"brain": 30, "scalp": 40}, 8)


def size(points):
    return 0.7 + 0.5 * np.linalg.norm(points - [0, 0, 38], axis=1)


def assert_same_body(finer, mesh):
    assert_sound(finer)
    assert np.bincount(finer.labels, finer.volumes) == approx(
        np.bincount(mesh.labels, mesh.volumes), rel=1e-12
    )
    assert finer.boundary().areas.sum() == approx(mesh.boundary().areas.sum(), rel=1e-12)  # no hanging node
    assert np.array_equal(finer.nodes[: len(mesh.nodes)], mesh.nodes)


@pytest.mark.parametrize("local", [False, True])
def test_no_edge_is_left_longer_than_asked(mesh, local):
    finer = refine(mesh, size, mesh.centroids[:, 2] > 0 if local else None)
    assert_same_body(finer, mesh)
    ends = finer.nodes[finer.tetrahedra[:, EDGES].reshape(-1, 2)]
    assert (np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) <= size(ends.mean(axis=1))).all()
    assert (
        element_shapes(finer).min() > element_shapes(mesh).min() / 4
    )  # longest-edge bisection does not decay


def test_only_the_surroundings_of_the_near_elements_are_split(mesh):
    finer = refine(mesh, lambda points: np.full(len(points), 2.0), mesh.centroids[:, 2] > 35)
    assert_same_body(finer, mesh)
    assert finer.nodes[len(mesh.nodes) :, 2].min() > 0


def test_a_mesh_that_is_fine_enough_is_returned_itself(mesh):
    assert refine(mesh, lambda points: np.full(len(points), 50.0)) is mesh
    assert refine(mesh, size, np.zeros(len(mesh.labels), bool)) is mesh


def test_any_choice_of_elements_subdivides_conformingly():
    lattice = cubic_lattice(np.zeros(3), np.full(3, 4.0), 1.0).compacted()
    chosen = np.random.default_rng(0).random(len(lattice.labels)) < 0.01
    assert_same_body(subdivide(lattice, chosen).as_mesh(), lattice.as_mesh())


def test_refinement_stops_at_the_limit_and_at_a_senseless_size(mesh, monkeypatch):
    monkeypatch.setattr(limits, "NODES", 3_000)
    with pytest.raises(InputError, match="limit is 3,000"):
        refine(mesh, lambda points: np.full(len(points), 0.01))
    with pytest.raises(InputError, match="positive"):
        refine(mesh, lambda points: np.zeros(len(points)))
