from dataclasses import replace

import meshio
import nibabel
import numpy as np
import pytest

from femstim.anatomy.meshing import labels as label_mesher
from femstim.electrodes.caps import cap
from femstim.errors import FemstimWarning, InputError
from femstim.fields.leadfield import lead_field
from femstim.io.mesh_files import save_mesh
from femstim.io.msh import write_msh
from femstim.io.vtu import write_vtu
from femstim.study.head import ModelKeys, load_head

SHELLS = {"shells": {"brain": 78, "skull": 86, "scalp": 92}, "mesh_size": 14}
LABELS = {1: "scalp", 2: "skull", 3: "Grey"}
CENTRE = np.array([10.0, -20, 30])
LANDMARKS = {"nasion": [0, 92, 0], "inion": [0, -92, 0], "lpa": [-92, 0, 0], "rpa": [92, 0, 0]}


def build(head, folder=None, **tables):
    return ModelKeys.parse({"head": head, **tables}, folder).build_head()


def egg(axes=np.diag([3.0, 3, 3])):  # noqa: B008
    """A head that no flip or permutation maps onto itself, sampled along the given voxel axes."""
    shape = np.round(168 / np.linalg.norm(axes, axis=0)).astype(int)
    affine = nibabel.affines.from_matvec(axes, CENTRE - axes @ (shape - 1) / 2)
    points = nibabel.affines.apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1)) - CENTRE
    outer, inner = (np.linalg.norm((points - shift) / [1, 1.15, 0.9], axis=-1) for shift in (0, [4, 3, 2]))
    return nibabel.Nifti1Image((outer < 70).astype(np.uint8) + (outer < 60) + (inner < 46), affine)


def regional_field(head):
    leads = lead_field(head, cap([CENTRE + np.array([-50, 0, 45]), CENTRE + np.array([30, 70, 10])]))
    return leads.mean_field("gray") @ [1, -1]


def test_a_head_stored_flipped_permuted_or_as_mgz_gives_the_same_field(tmp_path):
    image = egg()
    turned = image.as_reoriented([[2, -1], [0, 1], [1, -1]])
    nibabel.save(image, tmp_path / "a.nii.gz")
    nibabel.save(nibabel.MGHImage(turned.get_fdata(dtype=np.float32), turned.affine), tmp_path / "b.mgz")
    first, second = (
        load_head(tmp_path / name, labels=LABELS, mesh_size=10) for name in ("a.nii.gz", "b.mgz")
    )
    assert regional_field(second) == pytest.approx(regional_field(first), rel=1e-5)  # the same mesh
    assert second.grid.affine == pytest.approx(turned.affine)


def test_oblique_voxels_and_metres_put_the_head_in_the_same_place(tmp_path):
    image = egg(np.linalg.qr(np.arange(9.0).reshape(3, 3) ** 2)[0] * [2, 3, 4])
    nibabel.save(
        nibabel.Nifti1Image(image.dataobj, np.diag([1e-3] * 3 + [1]) @ image.affine), tmp_path / "a.nii"
    )
    with pytest.raises(InputError, match='metres: in \\[head\\], set units = "m"'):
        load_head(tmp_path / "a.nii", labels=LABELS)
    mesh = load_head(tmp_path / "a.nii", labels=LABELS, units="m", mesh_size=10).mesh
    centre = np.average(mesh.centroids, axis=0, weights=mesh.volumes * mesh.within(["gray"]))
    assert centre == pytest.approx(CENTRE + np.array([4, 3, 2]), abs=0.5)  # a fraction of a voxel


@pytest.mark.parametrize(("name", "write"), [("a.msh", write_msh), ("a.vtu", write_vtu)])
def test_a_written_mesh_loads_again_with_its_tissue_names(tmp_path, name, write):
    mesh = load_head(**SHELLS, lesions=[{"name": "Cyst <é>", "center": [0, 0, 40], "radius": 15}]).mesh
    write(tmp_path / name, mesh)
    again = load_head(tmp_path / name).mesh
    assert np.array_equal(again.nodes[again.tetrahedra], mesh.nodes[mesh.tetrahedra])
    assert np.array_equal(np.array(again.tissues)[again.labels], np.array(mesh.tissues)[mesh.labels])


def test_an_m2m_folder_brings_its_convention_its_positions_and_its_grid(tmp_path):
    folder = tmp_path / "m2m_ernie"
    (folder / "eeg_positions").mkdir(parents=True)
    mesh = load_head(**SHELLS).mesh
    write_msh(folder / "ernie.msh", mesh, {"v": np.zeros(len(mesh.nodes))})  # with data it has no names
    image = egg()
    nibabel.save(
        nibabel.Nifti1Image(np.uint8([0, 5, 7, 2])[image.dataobj], image.affine),
        folder / "final_tissues.nii.gz",
    )
    rows = [
        f"Fiducial,{x},{y},{z},{n}"
        for n, (x, y, z) in zip(("Nz", "Iz", "LPA", "RPA"), LANDMARKS.values(), strict=True)
    ]
    (folder / "eeg_positions" / "EEG10-10_UI_Jurak_2007.csv").write_text(
        "\n".join(["Electrode,9,0,91,Cz", *rows])
    )
    keys = ModelKeys.parse({"head": {"file": folder}})
    head = keys.build_head()
    assert head.mesh.tissues == ("gray", "skull", "scalp") and len(head.mesh.nodes) == len(mesh.nodes)
    assert head.sites["Cz"].tolist() == [9, 0, 91] and head.grid.shape == image.shape
    assert keys.has_frame and len(keys.input_files()) == 3


def test_nested_surfaces_in_metres_enclose_their_volumes(tmp_path):
    mesh = load_head(**SHELLS).mesh
    for count, tissue in enumerate(mesh.tissues, start=1):
        triangles = mesh.boundary(mesh.labels < count).triangles[:, :: (-1) ** count]
        meshio.write(tmp_path / f"{tissue}.off", meshio.Mesh(mesh.nodes / 1000, [("triangle", triangles)]))
    keys = {"surfaces": {tissue: f"{tissue}.off" for tissue in mesh.tissues}, "mesh_size": 14}
    with pytest.raises(InputError, match="metres"):
        build(keys, tmp_path)
    head = build(keys | {"units": "m"}, tmp_path)
    assert head.region("skull").volume == pytest.approx(4 / 3 * np.pi * (86**3 - 78**3), rel=0.01)


def test_a_lesion_with_a_core_is_one_region_of_two_tissues(tmp_path):
    lesion = {"name": "Tumour", "center": [0, 0, 30], "radii": [24, 12, 12], "rotation": [0, 0, 90]}
    head = build(SHELLS | {"lesions": [lesion | {"core": {"radius": 8}}]})
    whole, shell, core = (head.region(name) for name in ("tumor", "tumor_shell", "tumor_core"))
    # Facets of a third of the radius lose about 3% of a sphere.
    assert (whole.volume, core.volume) == pytest.approx(4 / 3 * np.pi * np.array([24 * 144, 512]), rel=0.04)
    assert shell.volume == pytest.approx(whole.volume - core.volume)
    assert np.ptp(head.mesh.centroids[whole.elements], axis=0).argmax() == 1
    assert head.lesions == ("tumor", "tumor_core")


def test_masks_and_atlases_give_lesions_and_regions_in_their_own_place(tmp_path):
    atlas = np.zeros((30, 20, 20), np.int16)
    atlas[:10, :10, :10], atlas[20:, 10:, 10:] = 17, 53
    nibabel.save(nibabel.Nifti1Image(atlas, np.diag([-2.0, 2, 2, 1])), tmp_path / "atlas.nii.gz")
    lesions = [{"name": "tumor", "mask": "atlas.nii.gz", "label": 17}]
    head = build(
        SHELLS | {"lesions": lesions}, tmp_path, regions={"far": {"mask": "atlas.nii.gz", "label": [53]}}
    )
    for name, centre in (("tumor", [-9, 9, 9]), ("far", [-49, 29, 29])):
        region = head.region(name)
        assert region.volume == pytest.approx(8000, rel=0.06)  # a cube's edges are rounded off
        assert np.average(head.mesh.centroids[region.elements], 0, region.volumes) == pytest.approx(
            centre, abs=2
        )


def test_an_opening_replaces_a_cylinder_of_bone():
    head = build(SHELLS | {"openings": [{"center": [0, 0, 92], "diameter": 20}]})
    assert head.region("csf").volume == pytest.approx(np.pi * 100 * 8, rel=0.06)  # the skull is faceted
    assert head.lesions == () and "opening of 20 mm" in head.assumptions[-1]


def test_brain_sets_gray_and_white_unless_they_are_given():
    shells = {"shells": {"white": 60, "grey": 78, "scalp": 92}, "mesh_size": 20}
    head = build(shells, conductivity={"White": 0.1, "brain": {"radial": 0.8, "tangential": 0.1}})
    assert head.material("white").conductivity == 0.1 and list(head.anisotropy) == ["gray"]
    assert np.linalg.eigvalsh(head.admittivity().tensors[0]) == pytest.approx([0.1, 0.1, 0.8])


def test_the_summary_has_the_mesh_size_that_was_used():
    used = ModelKeys.parse({"head": {"template": "ICBM152"}}).as_used()
    assert used["head"]["mesh_size"] == label_mesher.DEFAULT_MESH_SIZE


TEMPLATE = {"template": "icbm152", "mesh_size": 3.01}
NECK = {"center": [0, -40, -120], "radius": 5}


@pytest.fixture
def no_meshing(monkeypatch):
    for mesher in ("femstim.anatomy.template.template_mesh", "femstim.anatomy.meshing.shells.mesh_shells"):
        monkeypatch.setattr(mesher, lambda *arguments: pytest.fail("it was meshed"))


@pytest.mark.parametrize(
    ("head", "tables", "message"),
    [
        ({}, {}, "exactly one of"),
        (TEMPLATE | SHELLS, {}, "this has template and shells"),
        ({"template": "icbm125"}, {}, 'Did you mean "icbm152"'),
        (TEMPLATE | {"units": "m"}, {}, "units goes with file"),
        ({"file": "a.nii", "labels": {"1-3": "gray", "3": "csf"}}, {}, "label 3 is given twice"),
        ({"file": "missing.nii"}, {}, "no such file"),
        ({"shells": {"brain": 0.078, "scalp": 0.092}}, {}, "metres"),
        (TEMPLATE, {"conductivity": {"skul": 0.01}}, 'conductivity, skul: .*Did you mean "skull"'),
        (TEMPLATE, {"conductivity": {"skull": 0}}, "conductivity.skull: must be greater than zero"),
        (TEMPLATE, {"conductivity": {"skull": {"radial": 1}}}, "radial and tangential"),
        (
            TEMPLATE,
            {"conductivity": {"white": {"tensor": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}}},
            "every direction",
        ),
        (TEMPLATE, {"regions": {"a": {"center": [0, 0, 0]}}}, "regions.a: give center with radius"),
        (
            TEMPLATE,
            {"regions": {"a": {"center": [900, 0, 0], "radius": 5}}},
            "regions.a: the region is empty",
        ),
        (TEMPLATE, {"regions": {"a": {"tissues": ["bone"]}}}, 'regions.a: this head has no tissue "bone"'),
        (
            TEMPLATE | {"lesions": [{"name": "cyst", "center": [0, 0, 0], "radius": 5}]},
            {},
            'conductivity for "cyst"',
        ),
        (
            TEMPLATE | {"lesions": [{"name": "tumor", "center": [80, 80, 80], "radius": 5}]},
            {},
            r"head.lesions\[1\]: .* outside the head",
        ),
        (TEMPLATE | {"lesions": [{"name": "tumor", **NECK}]}, {}, "meets none of these tissues: white"),
        (TEMPLATE, {"regions": {"a": {**NECK, "tissues": ["brain"]}}}, "regions.a: the region is empty"),
        (
            SHELLS | {"mesh_size": 3.01},
            {"regions": {"a": {"center": [0, 0, 60], "radius": 9, "tissues": ["skull"]}}},
            "regions.a: the region is empty",
        ),
        (TEMPLATE | {"openings": [{"center": NECK["center"], "diameter": 9}]}, {}, "there is no bone"),
        (TEMPLATE | {"landmarks": LANDMARKS | {"nasion": [0, 140, 0]}}, {}, "the nasion is .* from the skin"),
        ({"file": "a.nii", "labels": {"gray": 2}}, {}, 'Write  2 = "gray"'),
    ],
)
def test_bad_input_is_refused_before_any_meshing(no_meshing, head, tables, message):
    with pytest.raises(InputError, match=message):
        build(head, **tables)


def test_landmarks_that_are_swapped_or_off_the_skin_are_refused():
    low = {name: np.multiply(point, 0.9) - [0, 0, 40] for name, point in LANDMARKS.items()}
    assert load_head(**SHELLS, landmarks=low).landmarks.axes == pytest.approx(np.eye(3))
    with pytest.raises(InputError, match="swapped"):
        load_head(**SHELLS, landmarks=low | {"lpa": low["rpa"], "rpa": low["lpa"]})
    with pytest.raises(InputError, match=r"the nasion is 38 mm .*from the skin"):
        load_head(**SHELLS, landmarks=LANDMARKS | {"nasion": [0, 130, 0]})


def test_a_head_far_from_mni_space_cannot_claim_it(tmp_path):
    image = egg()
    nibabel.save(image, tmp_path / "near.nii")
    nibabel.save(nibabel.Nifti1Image(image.dataobj, np.diag([3, 3, 3, 1])), tmp_path / "far.nii")
    with pytest.warns(FemstimWarning, match="MNI"):
        load_head(tmp_path / "near.nii", labels=LABELS, mesh_size=10, space="mni")
    with pytest.raises(InputError, match="not in MNI space"):
        load_head(tmp_path / "far.nii", labels=LABELS, mesh_size=20, space="mni")


def test_electrodes_in_a_simnibs_result_are_kept_with_a_warning(tmp_path):
    mesh = load_head(**SHELLS).mesh
    write_msh(tmp_path / "a.msh", replace(mesh, tissues=("gray", "scalp", "saline")))
    with pytest.warns(FemstimWarning, match="electrodes meshed into it"):
        assert "saline" in load_head(tmp_path / "a.msh", labels="simnibs").mesh.tissues


@pytest.mark.parametrize("head", [TEMPLATE, SHELLS | {"mesh_size": 3.01}])
@pytest.mark.parametrize("point", [(0, 0, 0), (80, 80, 80)])
def test_a_point_far_from_the_skin_is_refused_before_any_meshing(no_meshing, head, point):
    with pytest.raises(InputError, match=r"electrodes\[2\]: .* from the skin"):
        ModelKeys.parse({"head": head}).build_head(near_skin={"electrodes[2]": point})


def test_what_only_grazes_its_tissue_is_not_refused(tmp_path):
    nibabel.save(egg(), tmp_path / "a.nii")
    top = CENTRE + np.array([4, 3, 2 + 0.9 * 46])  # of the gray matter
    regions = {"a": {"center": (top + np.array([0, 0, 8])).tolist(), "radius": 10, "tissues": ["gray"]}}
    keys = {"head": {"file": "a.nii", "labels": LABELS, "mesh_size": 10}, "regions": regions}
    head = ModelKeys.parse(keys, tmp_path).build_head(near_skin={"a": CENTRE + np.array([70 + 24, 0, 0])})
    assert head.region("a").volume > 0


def test_tissues_in_the_wrong_order_are_told():
    def shells(*inward):
        return load_head(shells=dict(zip(inward, (92, 80, 68, 56), strict=False)), mesh_size=25)

    with pytest.raises(InputError, match='"brain" on its outside'):
        shells("brain", "skull", "scalp")
    with pytest.warns(FemstimWarning, match='"white" lies outside "gray"'):
        shells("scalp", "skull", "white", "gray")
    with pytest.warns(FemstimWarning, match='"csf" lies outside "skull"'):
        shells("scalp", "csf", "skull", "brain")
    with pytest.warns(FemstimWarning, match="air in ROAST"):
        shells("scalp", "eyes")


def test_probability_maps_give_the_head_of_their_labels(tmp_path):
    image = egg()
    nibabel.save(image, tmp_path / "a.nii")
    maps = {tissue: tmp_path / f"c{label}.nii" for label, tissue in LABELS.items()}
    for label, path in enumerate(maps.values(), start=1):
        nibabel.save(nibabel.Nifti1Image(np.where(image.dataobj == label, 0.9, 0.04), image.affine), path)
    labelled = load_head(tmp_path / "a.nii", labels=LABELS, mesh_size=10)
    assert np.array_equal(load_head(probabilities=maps, mesh_size=10).mesh.nodes, labelled.mesh.nodes)


def test_a_folder_that_merely_holds_a_mesh_is_not_taken_for_a_simnibs_subject(tmp_path):
    write_msh(tmp_path / "a.msh", load_head(**SHELLS).mesh)
    with pytest.raises(InputError, match="not a SimNIBS subject"):
        load_head(tmp_path)


def test_one_heads_landmarks_serve_another(tmp_path):
    first = load_head(shells={"brain": 80, "scalp": 92}, mesh_size=15)
    save_mesh(first, tmp_path / "head.vtu")
    assert load_head(tmp_path / "head.vtu").landmarks is None
    second = load_head(tmp_path / "head.vtu", landmarks=first.landmarks)
    assert second.landmarks.points.tolist() == first.landmarks.points.tolist()
