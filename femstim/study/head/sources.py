"""Which kind of head the keys name, and the kinds that need no reader of their own."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from femstim.anatomy import template
from femstim.anatomy.head import Grid
from femstim.anatomy.landmarks import sphere_landmarks
from femstim.anatomy.meshing import labels as label_mesher
from femstim.anatomy.meshing import shells as shell_mesher
from femstim.errors import InputError
from femstim.io import leadfields, segmentations
from femstim.io.bem import is_fif
from femstim.io.labels import read_probabilities
from femstim.io.segmentations import is_segment_folder
from femstim.io.volumes import is_volume
from femstim.study.head.extent import Extent, ShellExtent, VolumeExtent
from femstim.study.head.files import bem_source, file_source, open_head_volume, surface_source, volume_source
from femstim.study.head.keys import HeadKeys
from femstim.study.head.source import Source, Unmeshed
from femstim.study.head.subjects import (
    is_on_its_scans_grid,
    scan_source,
    segment_folder_source,
    simnibs_source,
)

_TEMPLATE_ASSUMPTION = (
    "The head is the ICBM-152 2009a brain (Fonov et al. 2009) in the fsaverage scalp. Its skull is "
    "synthetic, with no eyes, sinuses or foramina."
)


def source_of(keys: HeadKeys) -> Source:
    if keys.template is not None:
        return _template(keys)
    if keys.mri is not None:
        return scan_source(keys.mri, keys)
    if keys.shells is not None:
        return _shells(keys.shells, keys.mesh_size or shell_mesher.DEFAULT_MESH_SIZE)
    if keys.surfaces is not None:
        return surface_source(keys.surfaces, keys)
    if keys.probabilities is not None:
        maps = {tissue: open_head_volume(path, keys) for tissue, path in keys.probabilities.items()}
        source = volume_source(next(iter(maps.values())), partial(read_probabilities, maps), keys)
        return replace(source, name="probability maps", files=tuple(keys.probabilities.values()))
    assert keys.file is not None
    if keys.file.suffix.lower() in leadfields.SUFFIXES:
        return _stored(keys.file, keys)
    if is_fif(keys.file):
        return bem_source(keys.file, keys)
    if is_segment_folder(keys.file):
        return segment_folder_source(keys.file, keys.file / segmentations.LABELS, keys)
    if is_volume(keys.file) and is_segment_folder(keys.file.parent) and is_on_its_scans_grid(keys.file, keys):
        return segment_folder_source(keys.file.parent, keys.file, keys)
    return (
        simnibs_source(keys.file, keys)
        if keys.file.is_dir()
        else file_source(keys.file, keys.label_tissues, keys)
    )


@cache
def _template_corners() -> list[list[int]]:
    return template.recipe("icbm152")["grid"]


def _template(keys: HeadKeys) -> Source:
    size = keys.mesh_size or label_mesher.DEFAULT_MESH_SIZE
    low, high = bounds = np.array(_template_corners())
    affine = np.eye(4)
    affine[:3, 3] = low
    grid = Grid(tuple((high - low + 1).tolist()), affine)

    extent = VolumeExtent(bounds, template.template_volume)
    return Source(
        "icbm152",
        partial(Unmeshed, template.TISSUES, extent, partial(template.template_mesh, size)),
        mesh_size=size,
        known={"space": "mni", "grid": grid, "assumptions": (_TEMPLATE_ASSUMPTION,)},
        segmentation=template.template_volume,
    )


def _shells(radii: Mapping[str, float], size: float) -> Source:
    outer = max(radii.values())
    if outer < 1:
        raise InputError(f"shells: the largest radius is {outer:g} mm, which looks like metres. Give mm.")
    return Source(
        "concentric shells",
        partial(
            Unmeshed, tuple(radii), ShellExtent.of(radii), partial(shell_mesher.mesh_shells, radii, size)
        ),
        mesh_size=size,
        known={"space": "sphere", "landmarks": sphere_landmarks(outer)},
    )


def _stored(path: Path, keys: HeadKeys) -> Source:
    """The head of a lead field, on which its electrodes' names serve as sites."""
    leads = leadfields.load_lead_field(path)
    head = leads.head
    conflicts = {key: getattr(keys, key) is not None for key in ("labels", "units", "mesh_size")}
    conflicts["properties"] = keys.properties not in (None, head.properties or "resistive")
    if head.landmarks is not None:  # its electrodes were placed in that frame
        given = keys.landmarks.landmarks if keys.landmarks else head.landmarks
        conflicts["landmarks"] = not np.allclose(given.points, head.landmarks.points, atol=0.01)
        conflicts["space"] = keys.space not in (None, head.space)
    for key, conflicting in conflicts.items():
        if conflicting:
            raise InputError(f"{path.name} is a lead field, which has its own {key}. Remove that key.")
    known = {part.name: getattr(head, part.name) for part in fields(head) if part.name != "mesh"}
    placed = {contact.name: contact.position for contact in leads.system.contacts}
    known["sites"] = placed | {name: point for name, point in head.sites.items() if name not in placed}
    read = partial(Unmeshed, head.mesh.tissues, Extent.around(head.mesh.nodes), lambda: head.mesh)
    return Source(path.name, read, (path,), known=known, stored=leads)
