"""Heads from volumes, meshes and surfaces."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from femstim.anatomy.head import Grid
from femstim.anatomy.meshing import labels as label_mesher
from femstim.anatomy.meshing.clean import clean_mesh
from femstim.anatomy.meshing.rehearsal import mesh_head
from femstim.anatomy.tissues import AIR
from femstim.anatomy.volume import LabelVolume
from femstim.errors import InputError, located, warn
from femstim.io import meshes
from femstim.io.labels import read_labels
from femstim.io.lengths import millimetres_per_unit
from femstim.io.surfaces import is_surface, read_surfaces
from femstim.io.text import check_file
from femstim.io.volumes import VolumeFile, is_volume, open_volume
from femstim.progress import task
from femstim.study.head.bem import bem_model
from femstim.study.head.extent import Extent, VolumeExtent
from femstim.study.head.keys import HeadKeys
from femstim.study.head.source import Source, Unmeshed
from femstim.units import LENGTH

_SMALLEST_VOLUME_MM = 3.0


def file_source(path: Path, labels: Mapping[int, str] | None, keys: HeadKeys) -> Source:
    check_file(path)
    if is_volume(path):
        file = open_head_volume(path, keys)
        return volume_source(file, partial(read_labels, file, labels), keys)
    if is_surface(path):
        raise InputError(
            f'{path}: this is a surface. Give it as  surfaces = {{ scalp = "{path.name}", ... }}'
        )
    if path.suffix.lower() not in meshes.FORMATS:
        raise InputError(
            f"{path}: a head is a label volume (.nii, .nii.gz, .mgz, .hdr), a mesh "
            f"({', '.join(meshes.FORMATS)}), MNE's -bem.fif, a lead field (.h5) or a SimNIBS m2m folder. "
            "Convert it to one of these."
        )

    def read() -> Unmeshed:
        with task("Reading the mesh"):
            found = meshes.read_mesh(path, labels)
        with located(path):
            used = found.nodes[np.bincount(found.tetrahedra.ravel(), minlength=len(found.nodes)) > 0]
            scale = millimetres_per_unit(float(np.ptp(used, axis=0).max()), keys.units)
        clean = partial(clean_mesh, scale * found.nodes, found.tetrahedra, found.labels, found.tissues)
        return Unmeshed(
            tuple(name for name in found.tissues if name != AIR), Extent.around(scale * used), clean
        )

    if keys.mesh_size is not None:
        warn(f"{path.name} is a mesh already, so mesh_size has no effect.")
    return Source(path.name, read, (path,))


def open_head_volume(path: Path, keys: HeadKeys) -> VolumeFile:
    file = open_volume(path, keys.affine, LENGTH.units[keys.units] if keys.units else None)
    with located(path):
        extent = float(np.ptp(file.bounds, axis=0).max())
        # Volumes in cm are unheard of, and small ones of phantoms and animals are not.
        small = "mm" if _SMALLEST_VOLUME_MM < extent < 50 else None
        if small and keys.units is None:
            warn(f'{path.name} is only {extent:.3g} mm across. If that is right, set units = "mm".')
        millimetres_per_unit(extent / LENGTH.units[keys.units or "mm"], keys.units or small)
    return file


def volume_source(file: VolumeFile, load: Callable[[], LabelVolume], keys: HeadKeys) -> Source:
    size = keys.mesh_size or label_mesher.DEFAULT_MESH_SIZE

    def read() -> Unmeshed:
        with task("Reading the segmentation"):
            volume = load()
        extent = VolumeExtent(file.bounds, lambda: volume)
        return Unmeshed(tuple(volume.tissue_volumes), extent, partial(mesh_head, volume, size))

    return Source(file.path.name, read, (file.path,), size, {"grid": Grid(file.shape, file.affine)}, load)


def surface_source(paths: Mapping[str, Path], keys: HeadKeys) -> Source:
    from femstim.anatomy.meshing import surfaces as mesher

    size = keys.mesh_size or mesher.DEFAULT_MESH_SIZE

    def read() -> Unmeshed:
        found = read_surfaces(paths)
        extents = {tissue: float(np.ptp(vertices, axis=0).max()) for tissue, (vertices, _) in found.items()}
        largest = max(extents, key=extents.__getitem__)
        with located(paths[largest]):
            scale = millimetres_per_unit(extents[largest], keys.units)
        for tissue, extent in extents.items():
            if extent < extents[largest] / 200:
                raise InputError(
                    f"{paths[tissue]}: it is tiny beside {paths[largest].name}. Use one unit for all."
                )
        scaled = {tissue: (scale * vertices, triangles) for tissue, (vertices, triangles) in found.items()}
        return Unmeshed(
            tuple(paths), Extent.around(scaled[largest][0]), partial(mesher.mesh_surfaces, scaled, size)
        )

    for path in paths.values():
        check_file(path)
    return Source("nested surfaces", read, tuple(paths.values()), size)


def bem_source(path: Path, keys: HeadKeys) -> Source:
    from femstim.anatomy.meshing import surfaces as mesher

    size, model = keys.mesh_size or mesher.DEFAULT_MESH_SIZE, bem_model(path, keys)
    extent = Extent.around(model.surfaces["scalp"][0])
    read = partial(
        Unmeshed, tuple(model.surfaces), extent, partial(mesher.mesh_surfaces, model.surfaces, size)
    )
    return Source(path.name, read, model.files, size, model.known)
