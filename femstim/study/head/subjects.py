"""Heads that come with landmarks and a warp: from a scan, from ``segment``, or from SimNIBS."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from femstim.anatomy.head import Grid
from femstim.anatomy.landmarks import Landmarks
from femstim.anatomy.meshing import labels as label_mesher
from femstim.anatomy.meshing.rehearsal import mesh_head
from femstim.errors import InputError
from femstim.io import segmentations
from femstim.io.caps import read_cap
from femstim.io.labels import CONVENTIONS
from femstim.io.m2m import find_subject
from femstim.io.scans import open_scan
from femstim.io.text import check_file
from femstim.io.volumes import open_volume
from femstim.io.warps import read_warp
from femstim.mri.images import corners
from femstim.mri.segmentation import Segmentation
from femstim.study.cache import SEGMENTING_CODE, code_version
from femstim.study.head import scans
from femstim.study.head.extent import Extent, VolumeExtent
from femstim.study.head.files import file_source
from femstim.study.head.keys import HeadKeys
from femstim.study.head.source import Source, Unmeshed


def scan_source(path: Path, keys: HeadKeys) -> Source:
    """Nothing but the headers is read until the head is needed."""
    files = [open_scan(each, keys.affine) for each in (path, keys.t2) if each is not None]
    size = keys.mesh_size or label_mesher.DEFAULT_MESH_SIZE
    lesions = cache(partial(scans.lesions_in_scan, keys))

    def segmented() -> Segmentation:
        return scans.cached_segmentation(files, lesions())

    def read() -> Unmeshed:
        volume = segmented().volume
        extent = VolumeExtent(
            Extent.around(corners(Grid(volume.labels.shape, volume.affine))).bounds, lambda: volume
        )
        return Unmeshed(tuple(volume.tissue_volumes), extent, partial(mesh_head, volume, size))

    def load_known() -> dict[str, Any]:
        found = segmented()
        return {
            "landmarks": found.landmarks,
            "warp": found.warp,
            "assumptions": found.assumptions,
            "doubts": scans.doubt_warnings(path.name, found.doubts),
        }

    return Source(
        path.name,
        read,
        tuple(file.path for file in files),
        size,
        {"grid": Grid(files[0].shape, files[0].affine)},
        lambda: segmented().volume,
        load_known=load_known,
        recipe=lambda: [code_version(SEGMENTING_CODE), scans.recipe_of(files, lesions())],
    )


def segment_folder_source(path: Path, labels: Path, keys: HeadKeys) -> Source:
    """``labels`` are the folder's own, or an edited copy beside them."""
    folder = segmentations.read_segment_folder(path)
    source = file_source(labels, keys.label_tissues or CONVENTIONS["simnibs"], keys)
    if not is_on_its_scans_grid(labels, keys):
        raise InputError(
            f"{labels}: it is no longer on the grid of {segmentations.SCAN}, so the landmarks and the warp "
            "may not fit it. Save the edited labels without moving or resampling them."
        )
    edited = ("Its labels were edited afterwards.",) if folder.is_edited(labels) else ()
    known = {
        "landmarks": folder.landmarks,
        "assumptions": folder.assumptions + edited,
        "doubts": folder.doubts,
    }
    return replace(
        source,
        name=path.resolve().name,
        files=(labels, path / segmentations.SUMMARY, *(file for file in folder.warp if file.is_file())),
        known={**source.known, **known},
        load_warp=partial(read_warp, *folder.warp),
    )


def is_on_its_scans_grid(labels: Path, keys: HeadKeys) -> bool:
    """Whether labels in a folder from ``segment`` have the voxels of the scan there, if that was kept."""
    scan = labels.with_name(segmentations.SCAN)
    if not scan.is_file():
        return labels.name == segmentations.LABELS
    check_file(labels)
    given, own = open_volume(labels, keys.affine), open_volume(scan)
    return bool(np.allclose(given.bounds, own.bounds, atol=0.1))


def simnibs_source(folder: Path, keys: HeadKeys) -> Source:
    """SimNIBS's own mesh, unless a mesh size asks for a new one from the segmentation."""
    subject = find_subject(folder)
    labels = keys.label_tissues or CONVENTIONS["simnibs"]
    path = subject.mesh or subject.segmentation
    if keys.mesh_size and subject.segmentation:
        path = subject.segmentation
    assert path is not None
    source = file_source(path, labels, keys)
    if subject.segmentation is not None:
        voxels = file_source(subject.segmentation, labels, keys)
        source = replace(source, known=voxels.known, segmentation=voxels.segmentation)
    caps = [read_cap(path) for path in (subject.cap, subject.fiducials) if path is not None]
    # One in angles or in another space is no part of the head: a study places it, by naming it as its cap.
    caps = [cap for cap in caps if not cap.angles and cap.frame.space in (None, "subject")]
    points = {name: cap.frame.converted(point) for cap in caps for name, point in cap.fiducials.items()}
    known = {
        **source.known,
        "sites": {name: cap.frame.converted(point) for cap in caps for name, point in cap.sites.items()},
        "landmarks": Landmarks(**points) if len(points) == 4 else None,
    }
    files = tuple(dict.fromkeys((path, *subject.files)))
    load_warp = partial(read_warp, *subject.warp) if subject.warp else None
    return replace(source, name=folder.resolve().name, files=files, known=known, load_warp=load_warp)
