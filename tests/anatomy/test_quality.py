import numpy as np
from pytest import approx

from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.lattice import cubic_lattice
from femstim.anatomy.quality import mesh_quality


def single(*corners):
    return mesh_quality(Mesh(np.array(corners), np.array([[0, 1, 2, 3]]), np.zeros(1), ("brain",)))


def test_a_regular_tetrahedron_has_shape_one():
    quality = single([1, 1, 1], [1, -1, -1], [-1, -1, 1], [-1, 1, -1])
    assert quality.min_shape == approx(1)
    assert [quality.min_dihedral, quality.max_dihedral] == approx([np.degrees(np.arccos(1 / 3))] * 2)


def test_a_sliver_is_told_by_its_shape_and_not_by_its_edges():
    quality = single([1, 0, 0], [-1, 0, 0], [0, 1, -0.01], [0, -1, -0.01])
    assert quality.sliver_share == 1 and quality.max_dihedral > 178 and quality.min_edge > 1.4


def test_the_lattice_has_angles_of_60_and_90_degrees():
    quality = mesh_quality(cubic_lattice(np.zeros(3), np.ones(3), 2.0).as_mesh())
    assert [quality.min_dihedral, quality.max_dihedral] == approx([60, 90])
    assert [quality.min_edge, quality.max_edge] == approx([np.sqrt(3), 2])
    assert quality.min_shape == approx(0.93, abs=0.001)
