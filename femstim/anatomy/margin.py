"""A region grown by a margin of brain."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from femstim.anatomy import tissues
from femstim.anatomy.head import Head
from femstim.anatomy.pathology import is_resection
from femstim.anatomy.regions import Region, Selection, Shape, kept_selection, select
from femstim.arrays import Floats

_SPACING_MM = 0.4  # of the points that stand for a region's surface


@dataclass(frozen=True, eq=False)
class _Grown:
    shape: Shape
    margin: float

    @property
    def bounds(self) -> Floats:
        return self.shape.bounds + np.array([[-self.margin], [self.margin]])

    def depth(self, points: Floats) -> Floats:
        return self.shape.depth(points) + self.margin


@dataclass(frozen=True, eq=False)
class _Sheet:
    """A surface, known by points on it, as a shape of no thickness."""

    points: KDTree
    reach: float  # mm beyond which distances need not be exact

    @property
    def bounds(self) -> Floats:
        return np.array([self.points.mins, self.points.maxes])

    def depth(self, points: Floats) -> Floats:
        return -np.minimum(self.points.query(points, distance_upper_bound=self.reach)[0], self.reach)


def with_margin(head: Head, name: str, margin: float) -> Selection:
    """The region, and the brain and lesions within ``margin`` mm of it.

    CSF, resection cavities and bone are left out: they hold no tumour cells, and their fields are unlike
    the brain's.
    """
    name = tissues.match(name, head.region_names, "region")
    if not margin:
        return head.region(name)
    recipe = [name, head.regions.get(name, Region()).fingerprint, margin, head.lesions]
    return kept_selection(head.mesh, recipe, lambda mesh: _grown(replace(head, mesh=mesh), name, margin))


def _grown(head: Head, name: str, margin: float) -> Selection:
    mesh, own, region = head.mesh, head.region(name), head.regions.get(name, Region())
    solid = [lesion for lesion in head.lesions if not is_resection(lesion)]
    around = (*head.brain_tissues, *solid) or mesh.tissues
    shape = region.shape
    if shape is None or not set(around) <= set(region.tissues or around):
        shape = _outline(head, own, margin)
    grown = select(mesh, Region(_Grown(shape, margin), around))
    volumes = np.zeros(len(mesh.labels))
    volumes[grown.elements] = grown.volumes
    volumes[own.elements] = np.maximum(volumes[own.elements], own.volumes)
    elements = np.flatnonzero(volumes)
    return Selection(elements, volumes[elements])


def reaches_brain(head: Head, name: str, reach: float) -> bool:
    """Whether brain lies within ``reach`` mm of the region, or borders on the lesions that it lies in."""
    mesh = head.mesh
    brain, passable = (np.append(mesh.within(part), False) for part in (head.brain_tissues, head.lesions))
    front = with_margin(head, name, reach).elements
    while len(front) and not brain[front].any():
        passable[front] = False
        beside = np.unique(mesh.neighbours[front])
        front = beside[brain[beside] | passable[beside]]
    return len(front) > 0


def _outline(head: Head, selection: Selection, margin: float) -> _Sheet:
    shares = selection.volumes / head.mesh.volumes[selection.elements]
    surface = head.mesh.part(selection.elements[shares >= shares.max() / 2])[0].boundary()
    steps = int(np.clip(np.sqrt(200_000 / len(surface.triangles)), 2, 4))
    weights = np.array([(i, j, steps - i - j) for i in range(steps + 1) for j in range(steps + 1 - i)])
    points = (weights / steps @ surface.nodes[surface.triangles]).reshape(-1, 3)
    cells = np.rint(points / _SPACING_MM).astype(np.int64) @ [1, 2**20, 2**40]
    points = points[np.unique(cells, return_index=True)[1]]
    # A tree that is left unbalanced answers several times faster for points that lie on a surface.
    return _Sheet(KDTree(points, balanced_tree=False, compact_nodes=False), margin + 20.0)
