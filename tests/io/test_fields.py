import csv
from dataclasses import replace

import meshio
import nibabel
import numpy as np
import pytest

from femstim.anatomy.head import Grid
from femstim.anatomy.meshing.gmsh_session import gmsh_session
from femstim.electrodes.caps import cap
from femstim.fem.system import System
from femstim.fields.field import Field
from femstim.io.fields import export_values, save_field
from femstim.study.head import load_head

AFFINE = np.array([[0, -4, 0.3, 99], [5, 0, 0, -98], [0, 0.4, -3, 90], [0, 0, 0, 1.0]])
UNIFORM = np.array([1.0, -2, 3])
BEND = np.array([0.02, 0.03, -0.01])


def exact(points):
    """E in V/m of the potential below, which second-order elements hold exactly."""
    return UNIFORM + BEND * points


def made_up_field(head, factor=1.0):
    system = System.build(head, cap(["Cz", "Oz"]), order=2)
    points = system.space.embedding @ head.mesh.nodes
    potentials = -1e-3 * (points @ UNIFORM + points**2 @ BEND / 2)
    return Field(system, factor * potentials, np.zeros(2), frozenset(system.terminals))


@pytest.fixture(scope="module")
def head():
    lesions = [{"name": '=cyst, "5%"', "center": [0, 0, 0], "radius": 20}]
    head = load_head(shells={"gray": 78, "skull": 86, "scalp": 92}, mesh_size=14, lesions=lesions)
    return replace(head.with_conductivity(**{'=cyst, "5%"': 1.0}), grid=Grid((40, 50, 60), AFFINE))


@pytest.fixture(scope="module")
def folder(head, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    save_field(made_up_field(head), folder, ["vtu", "msh", "nifti", "cortex", "csv"])
    return folder


def test_nifti_has_each_elements_field_at_its_voxels_on_the_inputs_grid(head, folder):
    vectors, magnitude = (nibabel.load(folder / f"field_{name}.nii.gz") for name in ("E", "magnE"))
    assert vectors.shape == (40, 50, 60, 3) and vectors.affine == pytest.approx(AFFINE)
    elements, _ = head.mesh.locate(
        nibabel.affines.apply_affine(AFFINE, np.indices((40, 50, 60)).reshape(3, -1).T)
    )
    expected = exact(head.mesh.centroids[elements]) * (elements >= 0)[:, None]
    np.testing.assert_allclose(vectors.get_fdata().reshape(-1, 3), expected, atol=1e-5)  # single precision
    np.testing.assert_allclose(magnitude.get_fdata().ravel(), np.linalg.norm(expected, axis=1), atol=1e-5)


def test_gmsh_finds_the_field_in_place_under_simnibs_names_and_tags(head, folder):
    with gmsh_session(10) as (_, gmsh):
        gmsh.merge(str(folder / "field.msh"))
        tags = gmsh.view.getTags()
        views = {gmsh.option.getString(f"View[{gmsh.view.getIndex(tag)}].Name"): tag for tag in tags}
        groups = set(gmsh.model.getPhysicalGroups())
        point = head.mesh.centroids[np.flatnonzero(head.mesh.within(["gray"]))[7]]
        probed = {name: gmsh.view.probe(tag, *point, dim=3)[0] for name, tag in views.items()}
        for tag in tags:
            gmsh.view.remove(tag)
    assert list(views) == ["v", "E", "magnE", "J", "magnJ"]
    assert groups == {(3, tag) for tag in (2, 4, 5, 51)}
    assert probed["E"] == pytest.approx(exact(point)) and probed["J"] == pytest.approx(0.275 * exact(point))


def test_meshio_reads_the_msh_too(head, folder):
    np.testing.assert_allclose(
        meshio.read(folder / "field.msh").cell_data["E"][0], exact(head.mesh.centroids)
    )


def test_vtk_and_meshio_read_the_vtu_alike(folder):
    import pyvista

    grid, stored = pyvista.read(folder / "field.vtu"), meshio.read(folder / "field.vtu")
    np.testing.assert_allclose(grid["field_V_per_m"], exact(grid.cell_centers().points), atol=1e-5)
    assert np.array_equal(grid["potential_V"], stored.point_data["potential_V"])
    assert grid.field_data["tissue:skull"] == [4]


def test_the_normal_component_is_positive_into_the_cortex(folder):
    vertices, _ = nibabel.load(folder / "field_cortex.surf.gii").agg_data()
    values = {a.meta["Name"]: a.data for a in nibabel.load(folder / "field_cortex.func.gii").darrays}
    assert np.linalg.norm(vertices, axis=1) == pytest.approx(78, abs=1)
    inward = -np.sum(exact(vertices) * vertices, axis=1) / 78
    # The elements' centres are about 3 mm under the vertices, where this field differs by 0.1 V/m.
    assert np.abs(values["normal_V_per_m"] - inward).mean() < 0.1 < 1 < np.abs(inward).mean()


def test_csv_has_a_row_for_each_element_and_names_stay_text(head, folder):
    with (folder / "field.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(head.mesh.labels)
    assert {row["tissue"] for row in rows} == {"gray", "skull", "scalp", '\'=cyst, "5%"'}
    points = np.array([[float(row[f"{axis}_mm"]) for axis in "xyz"] for row in rows])
    vectors = [[float(row[f"field_{axis}_V_per_m"]) for axis in "xyz"] for row in rows]
    np.testing.assert_allclose(vectors, exact(points), atol=1e-4)  # six digits


def test_a_complex_field_has_imaginary_siblings(head, tmp_path):
    save_field(made_up_field(head, 3 + 4j), tmp_path, ["vtu", "nifti"])
    data = {name: values[0] for name, values in meshio.read(tmp_path / "field.vtu").cell_data.items()}
    expected = exact(head.mesh.centroids)
    np.testing.assert_allclose(data["field_imag_V_per_m"], 4 * expected, atol=1e-4)
    np.testing.assert_allclose(data["magnitude_V_per_m"], 5 * np.linalg.norm(expected, axis=1), atol=1e-4)
    assert (tmp_path / "field_E_imag.nii.gz").exists()


def test_a_head_with_no_grid_gets_one_of_a_millimetre_around_it(head, tmp_path):
    export_values(replace(head, grid=None), {"one": np.ones(len(head.mesh.labels))}, ["nifti"], tmp_path, "a")
    image = nibabel.load(tmp_path / "a_one.nii.gz")
    assert image.header.get_zooms() == (1, 1, 1)
    assert image.get_fdata().sum() == pytest.approx(head.mesh.volumes.sum(), rel=1e-3)  # counting voxels
