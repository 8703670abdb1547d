"""The source model: how the gradient at a dipole is read from the finite-element potentials.

An element's own gradient is a few percent off, and jumps from one element to the next. So it is fitted,
with weights that fade with distance, and only within the medium that holds the dipole, since the normal
component jumps at a tissue boundary. The fit moves continuously with the dipole.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from femstim.anatomy.head import Head
from femstim.anatomy.mesh import Surface
from femstim.anatomy.triangles import nearest_on
from femstim.arrays import Bools, Floats, Ints
from femstim.errors import InputError
from femstim.fem.space import MM, Space

ON_SURFACE_MM = 0.5  # a point on the true, curved surface may lie just outside the flat faces
_NODES = 128  # half as many give as good a gain, but rough derivatives near the skull
_ELEMENTS = 32
_FOLDED = 1.6  # surface over that of a ball of the same volume: 1.2 for a skull's inside, over 4 for cortex
_BATCH = 500


@dataclass(frozen=True, eq=False)
class _Medium:
    """Tissues of one conductivity."""

    space: Space
    elements: Ints
    compact: bool

    @cached_property
    def sites(self) -> Ints:
        if not self.compact:
            return self.elements
        return np.flatnonzero(np.bincount(self.space.mesh.tetrahedra[self.elements].ravel()))

    @cached_property
    def tree(self) -> KDTree:
        mesh = self.space.mesh
        return KDTree((mesh.nodes if self.compact else mesh.centroids)[self.sites], balanced_tree=False)

    def gradient(self, points: Floats, anchors: Ints) -> sparse.csr_array:
        if self.compact:
            return self._harmonic(points)
        return -self.space.field_at(anchors, points) if self.space.order > 1 else self._linear(points)

    def _near(self, points: Floats, count: int) -> tuple[Ints, Floats, Floats]:
        """The nearest sites, their offsets as shares of the reach, and that reach in mm."""
        distances, found = self.tree.query(points, np.arange(min(count + 1, self.tree.n)) + 1)
        reach = distances[:, -1] if self.tree.n > count else 2 * distances[:, -1] + 1
        found = found[:, :count]
        return self.sites[found], (self.tree.data[found] - points[:, None]) / reach[:, None, None], reach

    def _harmonic(self, points: Floats) -> sparse.csr_array:
        """In a uniform medium ∇²V = 0, so the 16 harmonic polynomials up to degree 3 describe V nearby."""
        nodes, offsets, reach = self._near(points, _NODES)
        x, y, z = offsets.transpose(2, 0, 1)
        xx, yy, zz = x * x, y * y, z * z
        low = [np.ones_like(x), x, y, z, x * y, x * z, y * z, xx - yy, 2 * zz - xx - yy]
        high = [x * y * z, z * (xx - yy), x * (xx - 3 * yy), y * (3 * xx - yy), z * (2 * zz - 3 * (xx + yy))]
        terms = np.stack([*low, *high, x * (4 * zz - xx - yy), y * (4 * zz - xx - yy)], axis=1)
        weighted = terms * (1 - xx - yy - zz)[:, None] ** 2
        normal = weighted @ terms.transpose(0, 2, 1) + np.diag([0] + [1e-10] * 3 + [1e-4] * 12)
        slopes = np.linalg.inv(normal)[:, 1:4] @ weighted / (reach[:, None, None] * MM)
        return _rows(slopes.reshape(3 * len(points), -1), np.repeat(nodes, 3, axis=0), self.space.size)

    def _linear(self, points: Floats) -> sparse.csr_array:
        """Nodes would span a sulcus, so the elements' own gradients are fitted, by volume."""
        elements, offsets, _ = self._near(points, _ELEMENTS)
        shares = self.space.mesh.volumes[elements] * (1 + 1e-6 - np.sum(offsets**2, axis=2)) ** 2
        shares /= shares.sum(axis=1, keepdims=True)
        centres = shares[:, None] @ offsets
        offsets = offsets - centres
        # Across a thin sheet the slope is unknown, and is damped instead of being extrapolated.
        spread = (shares[:, None] * offsets.transpose(0, 2, 1)) @ offsets + 0.005 * np.eye(3)
        weights = shares * (1 - (offsets @ np.linalg.solve(spread, centres.transpose(0, 2, 1)))[..., 0])
        used, columns = np.unique(elements, return_inverse=True)
        patches = _rows(weights, columns.reshape(elements.shape), len(used))
        return sparse.kron(patches, -sparse.eye_array(3), format="csr") @ self.space.field_at(used)


@dataclass(frozen=True, eq=False)
class SourceModel:
    """Where dipoles may lie: in the brain, and in the CSF too where that has the brain's conductivity."""

    head: Head
    space: Space

    @cached_property
    def inside(self) -> Bools:
        return self._medium_of >= 0

    @cached_property
    def unknowns(self) -> Ints:
        """Those whose potentials a dipole can read."""
        return np.flatnonzero(np.bincount(self.space.dofs[self.inside].ravel()))

    def nearest(self, points: Floats) -> tuple[Floats, Ints]:
        """The nearest points of the brain, and their elements, which `gradient` takes as anchors."""
        points = np.array(points, dtype=float).reshape(-1, 3)
        elements, _ = self.head.mesh.locate(points)
        if len(outside := np.flatnonzero((elements < 0) | ~self.inside[elements])):
            surface, tree = self._surface
            found = nearest_on(surface, tree, points[outside])
            points[outside], elements[outside] = found.points, surface.elements[found.triangles]
        return points, elements

    def anchors(self, points: Floats) -> Ints:
        """The points' elements. A point outside the brain is refused."""
        moved, elements = self.nearest(points)
        distances = np.linalg.norm(moved - points, axis=1)
        if (outside := distances > ON_SURFACE_MM).any():
            mesh, index = self.head.mesh, outside.argmax()
            nearest = "[{:.1f}, {:.1f}, {:.1f}]".format(*moved[index])
            element = mesh.locate(points[index])[0][0]
            place = "outside the head" if element < 0 else f"in the {mesh.tissues[mesh.labels[element]]}"
            raise InputError(
                "the dipole at [{:g}, {:g}, {:g}] ".format(*points[index])
                + f"is {place}, {distances[index]:.1f} mm outside the brain. The nearest point of the brain "
                + f"is {nearest}. Positions are in mm, in the head's frame."
            )
        return elements

    def gradient(self, points: Floats, anchors: Ints) -> sparse.csr_array:
        """(3P, unknowns): takes potentials to ∇V in V/m, each point reading the medium of its anchor."""
        blocks, order = [], []
        for number, medium in enumerate(self._media):
            own = np.flatnonzero(self._medium_of[anchors] == number)
            order.append(own)
            for first in range(0, len(own), _BATCH):
                some = own[first : first + _BATCH]
                blocks.append(medium.gradient(points[some], anchors[some]))
        rows = 3 * np.argsort(np.concatenate(order))[:, None] + np.arange(3)
        whole = sparse.vstack(blocks, format="csr")[rows.ravel()]
        columns = self._column_of[whole.indices]
        return sparse.csr_array((whole.data, columns, whole.indptr), (rows.size, len(self.unknowns)))

    @cached_property
    def _column_of(self) -> Ints:
        columns = np.zeros(self.space.size, np.int32)
        columns[self.unknowns] = np.arange(len(self.unknowns))
        return columns

    @cached_property
    def _media(self) -> list[_Medium]:
        head, mesh = self.head, self.head.mesh
        groups: dict[float | str, list[str]] = {}
        for tissue in (*brain_tissues(head), *({"csf"} & set(mesh.tissues))):
            kind = tissue if tissue in head.anisotropy else head.material(tissue).conductivity
            if tissue != "csf" or kind in groups:
                groups.setdefault(kind, []).append(tissue)
        media = []
        for kind, tissues in groups.items():
            inside = mesh.within(tissues)
            if len(elements := np.flatnonzero(inside)):
                ball = np.cbrt(36 * np.pi * mesh.volumes[elements].sum() ** 2)
                smooth = not isinstance(kind, str) and mesh.boundary(inside).areas.sum() < _FOLDED * ball
                media.append(_Medium(self.space, elements, bool(smooth and len(elements) > 16 * _NODES)))
        return media

    @cached_property
    def _medium_of(self) -> Ints:
        numbers = np.full(len(self.head.mesh.labels), -1, np.int8)
        for number, medium in enumerate(self._media):
            numbers[medium.elements] = number
        return numbers

    @cached_property
    def _surface(self) -> tuple[Surface, KDTree]:
        surface = self.head.mesh.boundary(self.inside)
        return surface, KDTree(surface.centroids)


def brain_tissues(head: Head) -> tuple[str, ...]:
    if not head.brain_tissues:
        raise InputError(
            f"sources lie in the brain, and this head has only {', '.join(head.mesh.tissues)}. "
            'In [head], name a tissue "brain" or "gray".'
        )
    return head.brain_tissues


def _rows(values: Floats, columns: Ints, width: int) -> sparse.csr_array:
    pointers = np.arange(0, columns.size + 1, columns.shape[1])
    return sparse.csr_array((values.ravel(), columns.ravel(), pointers), shape=(len(values), width))
