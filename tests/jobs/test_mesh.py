from pathlib import Path

import nibabel
import numpy as np
import pytest

from femstim.report.mesh_slices import _borders, _cut
from femstim.study.head import load_head
from tests.anatomy.meshing.phantoms import folded_channels


def test_the_command_sets_volumes_beside_the_segmentations_and_its_mesh_is_a_head_again(femstim):
    radius = np.linalg.norm(np.indices((50, 50, 50)) - 24.5, axis=0) * 3
    labels = (radius < 70).astype(np.uint8) + (radius < 50)
    nibabel.save(nibabel.Nifti1Image(labels, np.diag([3, 3, 3, 1])), "tête 1.nii.gz")
    study = '[head]\nfile = "tête 1.nii.gz"\nmesh_size = 10\nlabels = { 1 = "scalp", 2 = "<b>gland" }'
    Path("a.toml").write_text(study, encoding="utf-8")
    summary = femstim("mesh", "a.toml", "-o", "out/head.vtu", "--json").json
    gland = summary["tissues"]["<b>gland"]
    assert gland["segmentation_volume_mm3"] == pytest.approx(27 * (labels == 2).sum())
    assert gland["volume_mm3"] == pytest.approx(4 / 3 * np.pi * 50**3, rel=0.02)  # facets of 10 mm
    page = Path("out/head_mesh.html").read_text(encoding="utf-8")
    assert page.count("<img") == 3 and "<b>gland" not in page

    Path("b.toml").write_text('[head]\nfile = "out/head.vtu"')
    assert femstim("mesh", "b.toml", "--json").json["tissues"]["<b>gland"]["volume_mm3"] == pytest.approx(
        gland["volume_mm3"]
    )
    for output, cause in (("out/head.vtu", "never overwritten"), ("head.stl", ".vtu")):
        outcome = femstim("mesh", "b.toml", "-o", output)
        assert outcome.status == 2 and cause in outcome.err


def test_a_slice_of_shells_has_the_area_and_the_borders_of_its_circles():
    mesh = load_head(shells={"brain": 78, "skull": 86, "scalp": 92}, mesh_size=14).mesh
    flat, heights = mesh.nodes[:, :2], mesh.nodes[:, 2] - 30
    polygons, elements = _cut(flat, heights, mesh.tetrahedra)
    x, y = polygons.T
    area = np.abs((x * np.roll(y, 1, axis=0) - y * np.roll(x, 1, axis=0)).sum(axis=0)).sum() / 2
    length = np.linalg.norm(np.diff(_borders(mesh, elements, flat, heights), axis=1), axis=2).sum()
    radii = np.sqrt(np.array([78, 86, 92]) ** 2 - 30**2)
    assert (area, length) == pytest.approx(
        (np.pi * radii[2] ** 2, 2 * np.pi * radii.sum()), rel=0.005
    )  # facets


def test_the_command_lists_and_pictures_a_sheet_that_the_mesh_lacks(femstim):
    volume = folded_channels()
    nibabel.save(nibabel.Nifti1Image(volume.labels, volume.affine), "folds.nii.gz")
    Path("a.toml").write_text(
        '[head]\nfile = "folds.nii.gz"\nmesh_size = 14\nlabels = { 1 = "gray", 2 = "csf" }'
    )
    summary = femstim("mesh", "a.toml", "-o", "head.vtu", "--json").json
    largest = summary["lost_sheets"][0]
    assert (largest["tissue"], largest["kind"]) == ("csf", "channel") and largest["mesh_size_mm"] < 14
    assert volume.labels[*volume.to_indices(np.array(largest["center_mm"])).round().astype(int)] == 2
    assert any("thin channel" in warning for warning in summary["warnings"])
    page = Path("head_mesh.html").read_text(encoding="utf-8")
    assert "Thin sheets that the mesh lacks" in page and "Place 1" in page


def test_an_opening_is_not_taken_for_lost_bone(femstim):
    opening = "[[head.openings]]\ncenter = [-65, -12, 64]\ndiameter = 50"
    Path("a.toml").write_text(f'[head]\ntemplate = "icbm152"\nmesh_size = 8\n{opening}')
    assert femstim("mesh", "a.toml", "--json").json["lost_sheets"] == []
