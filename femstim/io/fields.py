"""A field in the files that other programs open."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np

from femstim.anatomy.cortex import pial_surface
from femstim.anatomy.fsaverage import CortexSamples
from femstim.anatomy.head import Head
from femstim.anatomy.mni import mni_view
from femstim.anatomy.raster import elements_on, grid_around
from femstim.arrays import Floats, Ints, Phasors
from femstim.errors import InputError, suggest, warn
from femstim.fields.field import Field
from femstim.fields.figures import FieldFigures
from femstim.fields.phasors import peak_magnitude
from femstim.io.atomic import staged_folder
from femstim.io.columns import write_columns
from femstim.io.delimited import write_records
from femstim.io.mni import MNI_KINDS, MNI_SCALARS, write_in_mni, write_on_fsaverage
from femstim.io.msh import write_msh
from femstim.io.surfaces import GiftiSpace, write_gifti, write_gifti_values
from femstim.io.volumes import write_nifti
from femstim.io.vtu import write_cells, write_vtu
from femstim.progress import task

KINDS = ("vtu", "msh", "nifti", "cortex", "csv", *MNI_KINDS)


def save_field(
    field: Field, folder: str | os.PathLike[str], files: Iterable[str] = ("vtu",), name: str = "field"
) -> None:
    """Write a field into a folder, whole or not at all.

    ``files`` are any of "vtu", "msh", "nifti", "cortex", "csv", "mni" and "fsaverage", and their names
    start with ``name``.

    >>> import tempfile, femstim as fs
    >>> head = fs.load_head(shells={"brain": 80, "scalp": 92}, mesh_size=15)
    >>> leads = fs.lead_field(head, fs.cap(["C3", "C4"]))
    >>> field = leads.field({"C3": "1 mA", "C4": "-1 mA"})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fs.save_field(field, folder, ["vtu", "msh"])
    ...     sorted(os.listdir(folder))
    ['field.msh', 'field.vtu']
    """
    kinds = [files] if isinstance(files, str) else list(files)
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f'"{kind}" is not a kind of file. {suggest(kind, KINDS)}')
    with staged_folder(Path(folder)) as stage:
        export_field(field, kinds, stage, name)


def export_field(field: Field, kinds: Iterable[str], folder: Path, stem: str = "field") -> None:
    """Write files whose names start with ``stem``. Other kinds than `KINDS`, like "report", are skipped."""
    writers = {"vtu": _vtu, "msh": _msh, "nifti": _nifti, "cortex": _cortex, "csv": _csv}
    writers |= {"mni": _mni, "fsaverage": _fsaverage, MNI_SCALARS: _mni_magnitude}
    for kind in dict.fromkeys(kinds):
        if kind in writers:
            with task(f"Writing the {kind} files"):
                writers[kind](field, folder / stem)


def write_figures(figures: FieldFigures, folder: Path, stem: str) -> None:
    """A field's electrodes, regions and probes, each as a CSV file."""
    regions = [({"region": name}, metrics) for name, metrics in figures.regions.items()]
    for kind, records in (
        ("electrodes", figures.electrodes),
        ("regions", regions),
        ("probes", figures.probes),
    ):
        write_records(folder / f"{stem}_{kind}.csv", records, figures.alternating)


def export_values(
    head: Head, values: Mapping[str, Floats], kinds: Iterable[str], folder: Path, stem: str
) -> None:
    """As `export_field`, for real numbers that are given for each element, such as a dose or an envelope."""
    base, wanted = folder / stem, set(kinds)
    if "vtu" in wanted:
        write_vtu(_named(base, ".vtu"), head.mesh, element_data=values)
    if "msh" in wanted:
        write_msh(_named(base, ".msh"), head.mesh, element_data=values)
    if "nifti" in wanted:
        _write_volumes(head, base, {name: (array, name) for name, array in values.items()})
    if "cortex" in wanted:
        _write_cortex(
            head, base, lambda elements, _: {name: array[elements] for name, array in values.items()}
        )
    if "csv" in wanted:
        _write_table(head, base, values)
    if wanted & {"mni", MNI_SCALARS}:
        write_in_mni(head, base, {name: (array, name) for name, array in values.items()})
    if "fsaverage" in wanted:
        write_on_fsaverage(head, base, lambda at: {name: at.mean(array) for name, array in values.items()})


def export_node_values(
    head: Head, values: Mapping[str, Floats], kinds: Iterable[str], folder: Path, stem: str
) -> None:
    """As `export_values`, for functions at the nodes. Files that have no nodes get each element's mean."""
    base, wanted, mesh = folder / stem, set(kinds) - {"report"}, head.mesh
    at_nodes = {name: array[: len(mesh.nodes)] for name, array in values.items()}
    if "vtu" in wanted:
        write_vtu(_named(base, ".vtu"), mesh, at_nodes)
    if "msh" in wanted:
        write_msh(_named(base, ".msh"), mesh, at_nodes)
    if others := wanted - {"vtu", "msh"}:
        means = {name: array[mesh.tetrahedra].mean(axis=1) for name, array in at_nodes.items()}
        export_values(head, means, others, folder, stem)


def _vtu(field: Field, base: Path) -> None:
    element_data = {
        "magnitude_V_per_m": field.magnitude,
        **_parts("field{}_V_per_m", field.vectors),
        **_parts("current_density{}_A_per_m2", field.current_density),
    }
    write_vtu(_named(base, ".vtu"), field.head.mesh, _parts("potential{}_V", field.potentials), element_data)


def _msh(field: Field, base: Path) -> None:
    density = field.current_density
    element_data = {
        **_parts("E{}", field.vectors),
        "magnE": field.magnitude,
        **_parts("J{}", density),
        "magnJ": peak_magnitude(density),
    }
    write_msh(_named(base, ".msh"), field.head.mesh, _parts("v{}", field.potentials), element_data)


def _nifti(field: Field, base: Path) -> None:
    vectors = {
        name: (part, f"{name} in V/m, along world x, y, z")
        for name, part in _parts("E{}", field.vectors).items()
    }
    _write_volumes(field.head, base, {"magnE": (field.magnitude, "|E| in V/m"), **vectors})


def _mni_magnitude(field: Field, base: Path) -> None:
    write_in_mni(field.head, base, {"magnE": (field.magnitude, "|E| in V/m")})


def _mni(field: Field, base: Path) -> None:
    _mni_magnitude(field, base)
    vectors = mni_view(field.head).directions(field.vectors)
    vectors = vectors * (field.magnitude / np.maximum(peak_magnitude(vectors), 1e-300))[:, None]
    parts = _parts("E{}", vectors).items()
    write_in_mni(
        field.head, base, {name: (part, f"{name} in V/m, along MNI x, y, z") for name, part in parts}
    )


def _fsaverage(field: Field, base: Path) -> None:
    def sampled(at: CortexSamples) -> dict[str, Floats]:
        normal = _parts("normal{}_V_per_m", at.normal(field.vectors))
        return {"magnitude_V_per_m": at.mean(field.magnitude), **normal}

    write_on_fsaverage(field.head, base, sampled)


def _cortex(field: Field, base: Path) -> None:
    def on_faces(elements: Ints, inward: Floats) -> dict[str, Floats]:
        normal = np.einsum("fx,fx->f", field.vectors[elements], inward)
        return {"magnitude_V_per_m": field.magnitude[elements], **_parts("normal{}_V_per_m", normal)}

    _write_cortex(field.head, base, on_faces)


def _csv(field: Field, base: Path) -> None:
    columns = {"magnitude_V_per_m": field.magnitude}
    for axis, values in zip("xyz", field.vectors.T, strict=True):
        columns |= _parts(f"field_{axis}{{}}_V_per_m", values)
    _write_table(field.head, base, columns)


def _write_volumes(head: Head, base: Path, volumes: Mapping[str, tuple[Floats, str]]) -> None:
    grid = head.grid or grid_around(head.mesh)
    elements = elements_on(head.mesh, grid)
    for name, (values, description) in volumes.items():
        write_nifti(
            _named(base, f"_{name}.nii.gz"), values, elements, grid.affine, description, head.space == "mni"
        )


def _write_cortex(head: Head, base: Path, on_faces: Callable[[Ints, Floats], Mapping[str, Floats]]) -> None:
    """Each vertex has the mean, by area, of the brain's elements under the faces around it."""
    if not head.brain_tissues:
        warn("This head has no gray, white or brain tissue, so no cortex is written.")
        return
    surface = pial_surface(head)
    used, corners = np.unique(surface.triangles, return_inverse=True)
    areas, corners = np.repeat(surface.areas, 3), corners.ravel()
    values = {
        name: np.bincount(corners, areas * np.repeat(array, 3)) / np.bincount(corners, areas)
        for name, array in on_faces(surface.elements, -surface.normals).items()
    }
    vertices, triangles = surface.nodes[used], corners.reshape(-1, 3)
    write_cells(_named(base, "_cortex.vtu"), vertices, triangles, values, {}, {})
    own_frame: GiftiSpace = "aligned" if head.grid is None else "scanner"
    write_gifti(
        _named(base, "_cortex.surf.gii"), vertices, triangles, "mni" if head.space == "mni" else own_frame
    )
    write_gifti_values(_named(base, "_cortex.func.gii"), values)


def _write_table(head: Head, base: Path, columns: Mapping[str, Floats]) -> None:
    mesh = head.mesh
    places = dict(zip(("x_mm", "y_mm", "z_mm"), mesh.centroids.T, strict=True))
    write_columns(
        _named(base, ".csv"),
        ("tissue", mesh.tissues, mesh.labels),
        {**places, "volume_mm3": mesh.volumes, **columns},
    )


def _parts(name: str, values: Phasors) -> dict[str, Floats]:
    """The real part under the plain name and, if there is one, the imaginary part under its sibling."""
    parts = {name.format(""): values.real}
    return parts | {name.format("_imag"): values.imag} if np.iscomplexobj(values) else parts


def _named(base: Path, ending: str) -> Path:
    return base.with_name(base.name + ending)
