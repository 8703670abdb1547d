"""Thin sheets in label volumes, each against a closed form."""

import numpy as np
import pytest
from pytest import approx

from femstim.anatomy.head import Head
from femstim.anatomy.meshing.labels import mesh_labels
from femstim.electrodes.electrode import Electrode
from femstim.electrodes.shapes import Disc
from femstim.fem.closed_forms import shell_field
from femstim.fem.space import Space
from femstim.fem.system import System
from femstim.fields.drive import Drive, drive_fields
from femstim.fields.metrics import region_metrics
from femstim.solver.cg import Solver
from tests.anatomy.meshing.phantoms import assert_sound, phantom, shells, tilted_sheet, within

pytestmark = pytest.mark.filterwarnings("error::femstim.errors.FemstimWarning")

VOXELS = [(1, 1, 1), (1, 1, 1.5)]
HALF_WIDTH = 21


def power(head, potentials, held):
    """In W, with these nodes held at their potentials."""
    matrix, free = Space(head.mesh).stiffness(head.admittivity()), ~held
    potentials = potentials.copy()
    potentials[free] = (
        Solver(matrix[free][:, free]).solve(-matrix[free][:, held] @ potentials[held]).values[:, 0]
    )
    return potentials @ matrix @ potentials


def slab(tissues, voxels, seed, mesh_size=3.5):
    """A block with a sheet of 2 to 4 mm: its head, its sheet, and the three conductivities."""
    volume, sheet = tilted_sheet(tissues, voxels, seed, HALF_WIDTH)
    head = Head(mesh_labels(volume, mesh_size))
    if "plastic" in tissues:
        head = head.with_conductivity(plastic=1e-6)
    assert_sound(head.mesh)
    return head, sheet, np.array([head.material(tissue).conductivity for tissue in tissues])


def volumes_in_block(sheet):
    """Of the parts below, in and above the sheet, in mm³."""
    points = np.random.default_rng(0).uniform(-HALF_WIDTH, HALF_WIDTH, (400_000, 3))
    parts = np.digitize(sheet.height(points), [-sheet.thickness / 2, sheet.thickness / 2])
    return np.bincount(parts) / len(points) * (2 * HALF_WIDTH) ** 3


BARRIERS = [
    ("scalp", "skull", "scalp"),
    ("csf", "skull", "csf"),
    ("fat", "skull", "muscle"),
    ("gray", "skull", "gray"),
    ("scalp", "plastic", "scalp"),
    ("gray", "plastic", "gray"),
    ("gray", "plastic", "csf"),
    ("scalp", "plastic", "skull"),
]


@pytest.mark.parametrize("voxels", VOXELS)
@pytest.mark.parametrize(("seed", "tissues"), list(enumerate(BARRIERS)))
def test_a_tilted_barrier_has_the_resistance_of_its_thickness(tissues, voxels, seed):
    head, sheet, sigma = slab(tissues, voxels, seed)
    heights, half = sheet.height(head.mesh.nodes), sheet.thickness / 2
    across = np.minimum(heights + half, 0) / sigma[0] + np.maximum(heights - half, 0) / sigma[2]
    across += np.clip(heights + half, 0, 2 * half) / sigma[1]  # a uniform current of 1,000 A/m²
    held = np.zeros(len(heights), bool)
    held[head.mesh.boundary().triangles] = True
    exact = 1e-3 * (volumes_in_block(sheet) / sigma).sum()
    assert power(head, across, held & (np.abs(heights) > half + 4)) == approx(exact, rel=0.05)


@pytest.mark.parametrize("voxels", VOXELS)
@pytest.mark.parametrize(
    ("seed", "tissues"),
    [(20, ("gray", "csf", "gray")), (21, ("gray", "csf", "white")), (22, ("skull", "csf", "skull"))],
)
def test_a_tilted_channel_carries_the_current_of_its_section(tissues, voxels, seed):
    head, sheet, sigma = slab(tissues, voxels, seed)
    along = np.cross(sheet.normal, [0.3, 0.5, 0.8])
    held = np.zeros(len(head.mesh.nodes), bool)
    held[head.mesh.boundary().triangles] = True
    volumes = volumes_in_block(sheet)
    found = 1e3 * power(head, head.mesh.nodes @ along / np.linalg.norm(along), held)
    assert found - volumes[::2] @ sigma[::2] == approx(volumes[1] * sigma[1], rel=0.05)


@pytest.mark.parametrize("mesh_size", [3.5, 7])
@pytest.mark.parametrize("seed", range(30, 38))
def test_no_node_lies_on_both_faces_of_a_plate(seed, mesh_size):
    head, sheet, _ = slab(("scalp", "plastic", "scalp"), VOXELS[seed % 2], seed, mesh_size)
    mesh, above = head.mesh, sheet.height(head.mesh.centroids) > 0
    sides = (mesh.tetrahedra[mesh.within(["scalp"]) & side] for side in (above, ~above))
    assert not len(np.intersect1d(*sides))


def field_between_poles(volume, radius, shape=None, mesh_size=3.5):
    head = Head(mesh_labels(volume, mesh_size), space="sphere").with_region("under", (0, 0, 26), 8, ["gray"])
    poles = [Electrode("top", (0, 0, radius), shape), Electrode("bottom", (0, 0, -radius), shape)]
    return drive_fields(System.build(head, poles), [Drive({"top": 1e-3, "bottom": -1e-3})])[0]


@pytest.mark.parametrize("voxels", VOXELS)
def test_two_millimetres_of_bone_between_muscles_follow_the_series_solution(voxels):
    radii, tissues = (
        (48, 45, 42, 39, 37, 34, 32),
        ("scalp", "fat", "muscle", "skull", "muscle", "csf", "gray"),
    )
    volume = phantom([(name, within(r)) for name, r in zip(tissues, radii, strict=True)], voxels, 51)
    field = field_between_poles(volume, 48)
    points = np.random.default_rng(0).uniform(-16, 16, (200, 3))
    sigma = [field.head.material(name).conductivity for name in tissues]
    exact = shell_field(
        radii[::-1], sigma[::-1], np.array([[0, 0, 48.0], [0, 0, -48]]), (1e-3, -1e-3), points
    )
    assert np.linalg.norm(field.at(points).vectors - exact) < 0.05 * np.linalg.norm(exact)


def test_bone_that_thins_under_the_electrode_shields_as_it_does_in_a_mesh_twice_as_fine():
    def beneath(points):  # takes the skull from 6 mm to 2 mm
        radius = np.linalg.norm(points, axis=-1)
        return (radius > 33) & (radius < 33 + np.clip(20 * (points[..., 2] / 39 - 0.6), 0, 4))

    layers = shells({"scalp": 48, "fat": 45, "muscle": 42, "skull": 39, "csf": 33, "gray": 31})
    volume = phantom([*layers, ("muscle", beneath)], (1, 1, 1.5), 51)
    usual, fine = (field_between_poles(volume, 48, Disc(20), size) for size in (3.5, 1.75))
    means = [region_metrics(field, ["under"])["under"].magnitude.mean for field in (usual, fine)]
    assert means[0] == approx(means[1], rel=0.05)
