"""A head's surfaces and voxels, and the elements from which they take their colours."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from femstim.anatomy import tissues
from femstim.anatomy.cortex import tissue_surface
from femstim.anatomy.cranium import cranium_box
from femstim.anatomy.head import Head
from femstim.anatomy.mesh import Arrays, Mesh, Surface
from femstim.anatomy.regions import Selection
from femstim.anatomy.triangles import joined
from femstim.arrays import Floats, Ints
from femstim.electrodes.sites import site_position, site_set
from femstim.errors import InputError
from femstim.jobs.live import records
from femstim.jobs.live.records import Area, Scenery, Triangles

_VOXELS_ALONG = 120  # the longest side, which on a head makes them about 2 mm


@dataclass(frozen=True, eq=False)
class Sampling:
    """Refining a mesh keeps its elements' numbers, so one of these serves every montage on a head."""

    scenery: Scenery
    elements: Ints  # all that are shown, ascending
    voxel_rows: Ints  # for each coloured voxel, its element's place among them
    to_cortex: sparse.csr_array  # from their values to each point's mean over its faces
    skin_nodes: Ints

    def values(self, measure: Callable[[Ints], Floats], mesh: Mesh) -> Floats:
        """In the shown elements. One that ``mesh`` has divided gets the mean of its pieces."""
        values = measure(self.elements)
        if mesh.origin is not None and len(rows := np.flatnonzero(mesh.origin.is_split[self.elements])):
            owners, pieces = mesh.origin.pieces_of(self.elements[rows])
            found = measure(pieces)
            volumes = mesh.volumes[pieces] * ~np.isnan(found)
            with np.errstate(invalid="ignore"):
                values[rows] = np.bincount(owners, volumes * np.nan_to_num(found)) / np.bincount(
                    owners, volumes
                )
        return values

    def area(self, mesh: Mesh, selection: Selection) -> Area:
        inside = np.zeros(len(mesh.labels), bool)
        inside[selection.elements] = True
        centroids, weights = mesh.centroids_of(selection.elements), selection.volumes
        center = np.average(centroids, axis=0, weights=weights)
        spread = np.average(((centroids - center) ** 2).sum(axis=1), weights=weights)
        voxels = np.flatnonzero(inside[self.elements][self.voxel_rows]).astype(np.uint32)
        return Area(center, float(np.sqrt(5 / 3 * spread)), voxels)


_last: dict[str, Sampling] = {}


def sampling_of(head: Head) -> Sampling:
    head = replace(head, mesh=head.mesh.unrefined)
    frame = (head.name, head.space, head.lesions, repr(head.landmarks), repr(dict(head.sites)))
    key = f"{_checksum(head.mesh):x}-{zlib.crc32(repr(frame).encode()):x}"
    if key not in _last:
        _last.clear()
        _last[key] = _sampled(head, key)
    return _last[key]


@lru_cache(maxsize=1)
def _checksum(mesh: Mesh) -> int:
    return zlib.crc32(mesh.labels.data, zlib.crc32(mesh.nodes.data))


def _sampled(head: Head, key: str) -> Sampling:
    mesh = head.mesh
    coloured = (*head.brain_tissues, *head.lesions) if head.brain_tissues else mesh.tissues
    surface = tissue_surface(mesh, coloured)
    axes = np.eye(3) if head.axes is None else head.axes
    first, step, holders = _voxels(head, axes)
    kinds = np.array([*(_kind(name, coloured) for name in mesh.tissues), records.OUTSIDE], np.uint8)
    voxels = kinds[np.where(holders < 0, -1, mesh.labels[holders])]
    in_voxels = holders[voxels == records.COLOURED]
    shown = np.zeros(len(mesh.labels), bool)
    shown[in_voxels] = shown[surface.elements] = True
    rows = np.cumsum(shown, dtype=np.int32) - 1

    cortex, _ = _compact(surface)
    skin, skin_nodes = _compact(joined([head.skin.surface, head.skin.cut]))
    points, areas = cortex.corners.ravel(), np.repeat(surface.areas, 3)
    shares = areas / np.bincount(points, areas)[points]
    shape = (len(cortex.points), int(rows[-1]) + 1)
    to_cortex = sparse.csr_array((shares, (points, np.repeat(rows[surface.elements], 3))), shape)
    scenery = Scenery(
        key, head.name, axes, head.axes is not None, skin, cortex, first, step, voxels, _sites(head)
    )
    return Sampling(scenery, np.flatnonzero(shown), rows[in_voxels], to_cortex, skin_nodes)


def _voxels(head: Head, axes: Floats) -> tuple[Floats, float, Ints]:
    """The first one's place along the axes, their size, and the element at the centre of each."""
    centre, halves = cranium_box(head)
    step = float(f"{2.06 * halves.max() / _VOXELS_ALONG:.1g}")
    first = np.floor((axes @ centre - 1.03 * halves) / step) * step
    shape = np.ceil(2.06 * halves / step).astype(int) + 2

    def located() -> Arrays:
        points = (first + step * np.indices(shape).reshape(3, -1).T) @ axes
        return {"elements": head.mesh.locate(points)[0].astype(np.int32).reshape(shape)}

    recipe = [axes.tolist(), first.tolist(), step, shape.tolist()]
    return first, step, head.mesh.kept("voxels", recipe, located)["elements"]


def _kind(tissue: str, coloured: tuple[str, ...]) -> int:
    if tissue in coloured:
        return records.COLOURED
    if tissue in tissues.BONE:
        return records.BONE
    return records.FLUID if tissue == "csf" else records.SOFT


def _compact(surface: Surface) -> tuple[Triangles, Ints]:
    """With only the nodes that it uses, and their numbers in the mesh."""
    used = np.zeros(len(surface.nodes), bool)
    used[surface.triangles] = True
    corners = (np.cumsum(used) - 1).astype(np.uint32)[surface.triangles]
    return Triangles(surface.nodes[used].astype(np.float32), corners), np.flatnonzero(used)


def _sites(head: Head) -> dict[str, list[float]]:
    """Its own cap, or else those of the 10-10 system that it has room for."""
    names = head.sites or (() if head.axes is None else site_set("10-10-64") or ())
    near = {}
    for name in names:
        try:
            near[name] = site_position(head, name)
        except InputError:
            continue
    if not near:
        return {}
    on_skin = head.skin.nearest(np.array(list(near.values()))).points
    return dict(zip(near, on_skin.tolist(), strict=True))
