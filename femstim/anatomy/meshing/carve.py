"""Carve a shape out of an existing mesh, by refining around its surface and cutting along it."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from femstim.anatomy.mesh import Mesh, Surface
from femstim.anatomy.meshing.clean import as_named_mesh
from femstim.anatomy.meshing.cut import PINNED, cut, sides_of
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.lesion_sizes import GROWTH
from femstim.anatomy.meshing.patch import Patch
from femstim.anatomy.meshing.polish import Interfaces, smooth
from femstim.anatomy.meshing.refine import bisected
from femstim.anatomy.regions import Mask, Shape
from femstim.arrays import Bools, Floats

_SLACK = 0.1
_SWEEPS = 4


@dataclass(frozen=True, eq=False)
class Carving:
    """A patch cut along a shape, and its elements that are inside the shape and may be replaced."""

    draft: Draft
    inside: Bools
    patch: Patch
    tissues: tuple[str, ...]

    @property
    def volume(self) -> float:
        return float(self.draft.select(self.inside).as_mesh().volumes.sum())

    def filled_with(self, tissue: str) -> Mesh:
        names = list(dict.fromkeys((*self.tissues, tissue)))
        labels = np.where(self.inside, names.index(tissue), self.draft.labels)
        return as_named_mesh(
            self.patch.put_back(Draft(self.draft.nodes, self.draft.tetrahedra, labels)), names
        )


def carve(mesh: Mesh, shape: Shape, tissues: Collection[str], size: float) -> Carving | None:
    """Cut these tissues along the shape, with edges of up to ``size`` mm there. None if they never meet.

    No other tissue changes its shape or its volume.
    """
    near = np.zeros(len(mesh.labels), bool)
    near[mesh.overlapping(shape.bounds + np.array([[-size], [size]]))] = True
    near &= mesh.within(tissues)
    if not near.any():
        return None
    patch = Patch.around(mesh, near)
    fine, _ = bisected(patch, lambda p: size + GROWTH * np.abs(shape.depth(p)), near[patch.elements])
    active = np.array([tissue in tissues for tissue in mesh.tissues])[fine.labels]
    pinned = _pinned(fine, patch)

    def cut_beyond(offset: float) -> tuple[Draft, Bools]:
        def level(points: Floats) -> Floats:
            return shape.depth(points) + offset

        return cut(fine, level, active, PINNED * pinned, sides_of(fine, level, active), _SLACK)

    draft, inside = cut_beyond(0.0)
    if not inside.any():
        return None
    # Flat facets lie inside a convex surface. A second cut, out by their mean depth, restores the volume.
    surface, made = _faces(draft, inside, np.isin(draft.labels, fine.labels[active]))
    if (
        isinstance(shape, Mask) and made.all()
    ):  # whose volume is its voxels', a little more than its surface holds
        voxels = np.count_nonzero(shape.voxels) * abs(np.linalg.det(shape.affine[:3, :3]))
        offset = (voxels - draft.select(inside).as_mesh().volumes.sum()) / surface.areas.sum()
    else:
        offset = _mean_depth(surface.select(made), shape) if made.any() else 0.0
    draft, inside = cut_beyond(float(np.clip(offset, -size / 4, size / 4)))
    if not inside.any():
        return None
    smooth(
        draft, Interfaces.of(replace(draft, labels=inside.astype(np.int16))), _pinned(draft, patch), _SWEEPS
    )
    return Carving(draft, inside, patch, mesh.tissues)


def _pinned(draft: Draft, patch: Patch) -> Bools:
    pinned = draft.on_interfaces()
    pinned[draft.as_mesh().boundary().triangles] = True
    pinned[patch.rim] = True
    return pinned


def _faces(draft: Draft, inside: Bools, active: Bools) -> tuple[Surface, Bools]:
    """The boundary of what is inside, and which of its faces the cut made."""
    geometry = draft.as_mesh()
    beyond = geometry.neighbours[inside]
    beyond = beyond[~np.append(inside, False)[beyond]]
    return geometry.boundary(inside), np.append(active, False)[beyond]


def _mean_depth(surface: Surface, shape: Shape) -> float:
    """By the mid-side rule, which is exact for quadratics."""
    corners = surface.nodes[surface.triangles]
    middles = (corners + np.roll(corners, 1, axis=1)) / 2
    return float(
        np.average(shape.depth(middles.reshape(-1, 3)).reshape(-1, 3).mean(axis=1), weights=surface.areas)
    )
