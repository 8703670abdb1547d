import nibabel
import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from femstim.anatomy.meshing.labels import mesh_labels
from femstim.anatomy.quality import element_shapes, tissue_volumes
from femstim.anatomy.volume import LabelVolume
from femstim.errors import FemstimWarning, InputError
from tests.anatomy.meshing.phantoms import (
    RADII,
    assert_sound,
    ball,
    contact_area,
    phantom,
    shells,
    tissue_at,
    within,
)

INSIDE = ["csf", "gray", "white"]


@pytest.fixture(scope="module")
def volume():
    return phantom(shells())


@pytest.fixture(scope="module")
def mesh(volume):
    return mesh_labels(volume, 3.5)


def test_each_tissue_keeps_its_volume(volume, mesh):
    assert_sound(mesh)
    # 1% of the thinnest shell is 0.02 mm; flat facets alone would take 0.04 mm.
    assert tissue_volumes(mesh) == approx(volume.tissue_volumes, rel=0.01)


def test_boundaries_are_smooth_and_in_place(mesh):
    for depth, radius in enumerate(RADII.values()):
        surface = mesh.boundary(mesh.within(list(RADII)[depth:]))
        assert np.abs(np.linalg.norm(surface.centroids, axis=1) - radius).max() < 0.5  # half a voxel
        assert surface.areas.sum() == approx(4 * np.pi * radius**2, rel=0.01)  # voxel faces give 50% more


def test_the_skin_has_no_terraces(mesh):
    skin = mesh.boundary()
    tilt = np.degrees(
        np.arccos((skin.normals * skin.centroids).sum(1) / np.linalg.norm(skin.centroids, axis=1))
    )
    assert np.percentile(tilt, 99) < 5.6  # the arc that one 3.5 mm facet spans on this sphere


def test_there_are_no_slivers(mesh):
    assert element_shapes(mesh).min() > 0.1


def test_the_mesh_does_not_depend_on_how_the_volume_is_stored():
    volume = phantom([*shells(), ("csf", within(6, (9, 4, -3)))], axes=(1, 1.25, 2))
    labels = np.pad(volume.labels, ((3, 0), (0, 5), (0, 0)))[::-1].transpose(2, 0, 1)
    affine = volume.affine @ [[0, -1, 0, labels.shape[1] - 4], [0, 0, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]]
    one, other = mesh_labels(volume, 5), mesh_labels(LabelVolume(labels, affine, volume.tissues), 5)
    assert np.array_equal(one.tetrahedra, other.tetrahedra) and np.array_equal(one.labels, other.labels)
    assert one.nodes == approx(other.nodes, abs=1e-6)


@pytest.mark.parametrize(
    "axes", [(0.5, 0.5, 0.5), (1, 1, 2), Rotation.from_rotvec([0.3, -0.5, 0.4]).as_matrix() * [-1, 0.8, 1.3]]
)
def test_any_voxels_give_the_same_head(mesh, axes):
    other = mesh_labels(phantom(shells(), axes), 3.5)
    assert_sound(other)
    assert tissue_volumes(other) == approx(tissue_volumes(mesh), rel=0.03)  # voxel counts differ by up to 2%
    assert np.average(other.centroids, axis=0, weights=other.volumes) == approx(0, abs=0.02)


@pytest.mark.filterwarnings("ignore:The mesh has", "error:The mesh lacks")
@pytest.mark.parametrize("mesh_size", [3.5, 9])
@pytest.mark.parametrize("sheet", ["skull", "air", "my_bone"])
def test_a_barrier_one_voxel_thick_does_not_leak(mesh_size, sheet):
    def strut(points):  # holds the brain of the head whose barrier is air
        return within(31)(points) & ~within(30)(points) & (points[..., 2] < -20)

    parts = [*shells({"scalp": 36, sheet: 31, "csf": 30, "gray": 25}), ("skull", strut)]
    mesh = mesh_labels(phantom(parts), mesh_size)
    assert "gray" in mesh.tissues
    assert contact_area(mesh, ["scalp"], INSIDE) == approx(0, abs=1e-6)


def test_tissues_of_unknown_names_are_layered_by_depth():
    def neck(points):
        return points[..., 2] < 0

    parts = [("skin", neck), *shells({"skin": 26, "bone": 22, "fluid": 21, "cortex": 17})]
    mesh = mesh_labels(phantom(parts), 5)
    assert contact_area(mesh, ["skin"], ["fluid", "cortex"]) == approx(0, abs=1e-6)


@pytest.mark.parametrize(("filling", "diameter"), [("csf", 6), ("scalp", 16)])
def test_a_hole_in_the_skull_keeps_its_diameter(filling, diameter):
    def hole(points):
        drilled = (np.hypot(points[..., 0], points[..., 1]) < diameter / 2) & (points[..., 2] > 0)
        return drilled & within(25)(points) & ~within(20)(points)

    parts = [*shells({"scalp": 29, "skull": 25, "csf": 20}), (filling, hole)]
    mesh = mesh_labels(phantom(parts, half_width=31), 3.5)
    assert_sound(mesh)
    found = 2 * np.sqrt(contact_area(mesh, ["scalp"], ["csf"]) / np.pi)
    assert found == approx(diameter, abs=1)  # half a voxel on each side


@pytest.mark.parametrize(("medium", "sheet"), [("saline", "skull"), ("agar", "membrane")])
def test_a_thin_sheet_with_one_tissue_on_both_sides_keeps_them_apart(medium, sheet):
    parts = [*shells({medium: 22, sheet: 17}), (medium, within(15))]
    mesh = mesh_labels(phantom(parts, half_width=24), 4)
    assert_sound(mesh)
    inside, outside = (np.zeros(len(mesh.nodes), bool) for _ in range(2))
    enclosed = np.linalg.norm(mesh.centroids, axis=1) < 16
    inside[mesh.tetrahedra[mesh.within([medium]) & enclosed]] = True
    outside[mesh.tetrahedra[mesh.within([medium]) & ~enclosed]] = True
    assert not (inside & outside).any()
    assert tissue_volumes(mesh)[sheet] == approx(ball(17) - ball(15), rel=0.05)  # a tenth of a voxel


def test_tissues_need_not_be_nested():
    blobs = {
        "eyes": (0, 33, 0),
        "air": (0, -32, 0),
        "blood": (0, 0, 20),
        "muscle": (33, 0, 0),
        "tumor": (5, 0, 0),
    }
    radii = {"scalp": 44, "compact_bone": 27, "spongy_bone": 25, "csf": 20, "gray": 18, "white": 13}
    parts = shells(radii)
    parts.insert(3, ("compact_bone", within(22)))
    volume = phantom(parts + [(tissue, within(6, at)) for tissue, at in blobs.items()], half_width=46)
    mesh = mesh_labels(volume, 3.5)
    assert_sound(mesh)
    assert [tissue_at(mesh, at) for at in blobs.values()] == list(blobs)
    for tissue, amount in tissue_volumes(mesh).items():  # 5% of a blob is a tenth of a voxel in radius
        assert amount == approx(volume.tissue_volumes[tissue], rel=0.05 if tissue in blobs else 0.03)
    assert contact_area(mesh, ["spongy_bone"], ["scalp", "csf"]) < 20  # of 14,000 mm²: only beside the blobs


def test_a_tissue_smaller_than_an_element_is_found():
    volume = phantom([*shells(), ("tumor", within(2.5, (3, 5, 7)))])
    assert tissue_volumes(mesh_labels(volume, 8))["tumor"] == approx(volume.tissue_volumes["tumor"], rel=0.1)


@pytest.mark.parametrize("air_below", [0, 4])
def test_a_cut_through_the_brain_is_exactly_flat(volume, air_below):
    labels = volume.labels[:, :, 30 - air_below :].copy()
    labels[:, :, :air_below] = 0
    affine = volume.affine.copy()
    affine[2, 3] += 30 - air_below
    mesh = mesh_labels(LabelVolume(labels, affine, volume.tissues), 4)
    assert_sound(mesh)
    assert mesh.nodes[:, 2].min() == approx(-10)
    boundary = mesh.boundary()
    cut = boundary.select(np.abs(boundary.centroids[:, 2] + 10) < 1e-9)
    assert cut.areas.sum() == approx(np.pi * (36**2 - 10**2), rel=0.02)  # the last slice is 0.5 mm higher
    assert set(mesh.labels[cut.elements]) == set(range(5))


def test_a_full_volume_is_a_box_with_its_layers():
    labels = np.ones((30, 24, 20), np.uint8)
    labels[:, :, 12:] = 2
    mesh = mesh_labels(LabelVolume(labels, np.eye(4), ("gray", "csf")), 3)
    assert_sound(mesh)
    assert mesh.volumes.sum() == approx(labels.size, rel=1e-9)
    assert tissue_volumes(mesh)["csf"] == approx(30 * 24 * 8, rel=0.005)


def test_the_mesh_is_coarser_in_deep_white_matter_and_far_from_the_brain():
    def neck(points):
        return (np.abs(points[..., :2]).max(axis=-1) < 25) & (points[..., 2] < 20)

    head = [(tissue, within(radius, (0, 0, 22))) for tissue, radius in RADII.items()]
    mesh = mesh_labels(phantom([("scalp", neck), *head], half_width=60), 3)
    fine, coarse = 3**3 / 12, 6**3 / 12  # the lattice's elements
    elements, _ = mesh.locate(np.array([[0, 0, 22], [0, 0, -45], [0, 0, -15]]))
    assert mesh.volumes[elements] == approx([coarse, coarse, fine])


def test_a_loose_piece_is_dropped_with_a_warning():
    parts = [("scalp", within(20, (-15, 0, 0))), ("scalp", within(10, (25, 0, 0)))]
    with pytest.warns(FemstimWarning, match="several pieces"):
        mesh = mesh_labels(phantom(parts), 4)
    assert mesh.nodes[:, 0].max() < 6


def test_a_tissue_that_the_mesh_misses_is_reported(volume):
    labels = volume.labels.copy()
    labels[30:50:4, 30:50:4, 30:50:4] = 6
    with pytest.warns(FemstimWarning, match='0% of the 125 mm³ of "blood"'):
        mesh_labels(LabelVolume(labels, volume.affine, (*volume.tissues, "blood")), 6)


def test_nothing_but_air_is_refused():
    with pytest.raises(InputError, match="nothing but air"):
        mesh_labels(LabelVolume(np.ones((9, 9, 9), np.uint8), np.eye(4), ("air",)), 1)


def test_colin27_keeps_its_volumes_within_three_percent(real_data):
    image = nibabel.load(real_data / "heads" / "colin27_labels.nii.gz")
    tissues = ("scalp", "skull", "csf", "gray", "white", "air")
    volume = LabelVolume(np.asarray(image.dataobj, np.uint8), image.affine, tissues)
    assert tissue_volumes(mesh_labels(volume)) == approx(volume.tissue_volumes, rel=0.03)
