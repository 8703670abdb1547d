"""The field at a point, which is more accurate than that of the element around it."""

import numpy as np
from scipy import sparse

from femstim.anatomy.head import Head
from femstim.anatomy.mesh import Mesh
from femstim.arrays import Floats, Ints
from femstim.errors import InputError
from femstim.fem.space import Space

_ON_SKIN_MM = 1.0  # a point on the true, curved skin lies just outside the flat faces
_BATCH = 4000


def find_elements(head: Head, points: Floats) -> tuple[Ints, Floats]:
    """The element that holds each point, and the points, of which those just off the skin move onto it."""
    points = np.array(points, dtype=float).reshape(-1, 3)
    elements, _ = head.mesh.locate(points)
    if len(outside := np.flatnonzero(elements < 0)):
        nearest = head.skin.nearest(points[outside])
        if (far := nearest.distances > _ON_SKIN_MM).any():
            raise InputError(
                "the point [{:g}, {:g}, {:g}] is outside the head, or in air inside it. "
                "Positions are in mm, in the head's own frame.".format(*points[outside[far][0]])
            )
        elements[outside], points[outside] = head.skin.surface.elements[nearest.triangles], nearest.points
    return elements, points


def point_field(space: Space, elements: Ints, points: Floats) -> sparse.csr_array:
    """(3P, size): takes potentials to E in V/m at points, each in its given element.

    A first-order element's field is constant. So a linear field is fitted, by volume, to the elements of
    the same tissue that touch it (Zienkiewicz and Zhu 1992); no tissue boundary or sulcus is crossed.
    """
    if space.order > 1:
        return space.field_at(elements, points)
    blocks = []
    for first in range(0, len(points), _BATCH):
        patches = _fit(space.mesh, elements[first : first + _BATCH], points[first : first + _BATCH])
        used, columns = np.unique(patches.indices, return_inverse=True)
        weights = sparse.csr_array((patches.data, columns, patches.indptr), (patches.shape[0], len(used)))
        blocks.append(sparse.kron(weights, sparse.eye_array(3), format="csr") @ space.field_at(used))
    return sparse.vstack(blocks, format="csr")


def _fit(mesh: Mesh, elements: Ints, points: Floats) -> sparse.csr_array:
    """(P, T): the weight of each element's field in the fitted field at each point."""
    start, around = mesh.incidence
    at_nodes = sparse.csr_array(
        (np.ones(len(around), np.int8), around, start), (len(start) - 1, len(mesh.labels))
    )
    a, b, c, d = (at_nodes[corner] for corner in mesh.tetrahedra[elements].T)
    touching = (a + b + c + d).tocoo()
    alike = mesh.labels[touching.col] == mesh.labels[elements][touching.row]
    owner, member = touching.row[alike], touching.col[alike]
    pointers = np.searchsorted(owner, np.arange(len(points) + 1))

    volumes, centroids = mesh.volumes[member], mesh.centroids_of(member)
    share = volumes / np.add.reduceat(volumes, pointers[:-1])[owner]
    centres = np.add.reduceat(share[:, None] * centroids, pointers[:-1])
    offsets = centroids - centres[owner]
    spread = np.add.reduceat(share[:, None, None] * offsets[:, :, None] * offsets[:, None, :], pointers[:-1])
    # In a thin sheet the slope across it is unknown, and is damped instead of being extrapolated.
    damping = 0.01 * (np.trace(spread, axis1=1, axis2=2) + np.sum((points - centres) ** 2, axis=1)) + 1e-12
    slopes = np.linalg.solve(spread + damping[:, None, None] * np.eye(3), (points - centres)[:, :, None])[
        ..., 0
    ]
    weights = share * (1 + np.sum(offsets * slopes[owner], axis=1))
    return sparse.csr_array((weights, member, pointers), shape=(len(points), len(mesh.labels)))
