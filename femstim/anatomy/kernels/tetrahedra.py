"""Geometry and connectivity of tetrahedral meshes."""

import numpy as np

from femstim.arrays import Bools, Floats, Ints
from femstim.solver.kernels.jit import kernel
from femstim.solver.threads import over_rows

# Face k is opposite corner k, and faces outward on a positively oriented tetrahedron.
FACES = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])


@kernel(inline="always")
def shape_gradients(nodes: Floats, corners: Ints, out: Floats) -> float:
    """Fill ``out`` (4, 3) with the barycentric coordinates' gradients, and return the signed volume."""
    p, q, r, s = corners[0], corners[1], corners[2], corners[3]
    ax, ay, az = nodes[q, 0] - nodes[p, 0], nodes[q, 1] - nodes[p, 1], nodes[q, 2] - nodes[p, 2]
    bx, by, bz = nodes[r, 0] - nodes[p, 0], nodes[r, 1] - nodes[p, 1], nodes[r, 2] - nodes[p, 2]
    cx, cy, cz = nodes[s, 0] - nodes[p, 0], nodes[s, 1] - nodes[p, 1], nodes[s, 2] - nodes[p, 2]
    out[1, 0], out[1, 1], out[1, 2] = by * cz - bz * cy, bz * cx - bx * cz, bx * cy - by * cx
    out[2, 0], out[2, 1], out[2, 2] = cy * az - cz * ay, cz * ax - cx * az, cx * ay - cy * ax
    out[3, 0], out[3, 1], out[3, 2] = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
    determinant = ax * out[1, 0] + ay * out[1, 1] + az * out[1, 2]
    inverse = 1.0 / determinant
    for axis in range(3):
        out[1, axis] *= inverse
        out[2, axis] *= inverse
        out[3, axis] *= inverse
        out[0, axis] = -out[1, axis] - out[2, axis] - out[3, axis]
    return determinant / 6.0


@kernel()
def signed_volumes(nodes: Floats, tetrahedra: Ints) -> Floats:
    volumes = np.empty(len(tetrahedra))
    scratch = np.empty((4, 3))
    for element in range(len(tetrahedra)):
        volumes[element] = shape_gradients(nodes, tetrahedra[element], scratch)
    return volumes


@kernel()
def centroids(nodes: Floats, tetrahedra: Ints) -> Floats:
    centres = np.zeros((len(tetrahedra), 3))
    for element in range(len(tetrahedra)):
        for corner in range(4):
            for axis in range(3):
                centres[element, axis] += 0.25 * nodes[tetrahedra[element, corner], axis]
    return centres


@kernel()
def meeting_box(nodes: Floats, tetrahedra: Ints, bounds: Floats) -> Bools:
    """Whether each element's bounding box meets the box between these two corners."""
    beyond = np.zeros(len(nodes), np.uint8)  # a bit for each of the box's sides that a node lies beyond
    for node in range(len(nodes)):
        for axis in range(3):
            below, above = nodes[node, axis] < bounds[0, axis], nodes[node, axis] > bounds[1, axis]
            beyond[node] |= (below + 8 * above) << axis
    meets = np.empty(len(tetrahedra), np.bool_)
    for t in range(len(tetrahedra)):
        a, b, c, d = tetrahedra[t, 0], tetrahedra[t, 1], tetrahedra[t, 2], tetrahedra[t, 3]
        meets[t] = (beyond[a] & beyond[b] & beyond[c] & beyond[d]) == 0
    return meets


@kernel()
def incidence(cells: Ints, count: int) -> tuple[Ints, Ints]:
    """The cells around each of ``count`` nodes: those of node n are ``around[start[n]:start[n + 1]]``."""
    start = np.zeros(count + 2, np.int64)
    for cell in range(cells.shape[0]):
        for corner in range(cells.shape[1]):
            start[cells[cell, corner] + 2] += 1
    for node in range(count):
        start[node + 2] += start[node + 1]
    around = np.empty(cells.size, np.int32)
    for cell in range(cells.shape[0]):
        for corner in range(cells.shape[1]):
            slot = cells[cell, corner] + 1
            around[start[slot]] = cell
            start[slot] += 1
    return start[:-1], around


def face_neighbours(tetrahedra: Ints, start: Ints, around: Ints) -> Ints:
    """(T, 4): the element across each face, or −1."""
    neighbours = np.full(tetrahedra.shape, -1, np.int32)
    over_rows(
        lambda first, last: _pair_faces(tetrahedra, start, around, first, last, neighbours), len(start) - 1
    )
    return neighbours


@kernel()
def _pair_faces(tetrahedra: Ints, start: Ints, around: Ints, first: int, last: int, neighbours: Ints) -> None:
    """Enter the element across each face whose lowest node is from ``first`` up to ``last``."""
    count = len(start) - 1
    most = 0
    for node in range(first, last):
        most = max(most, 3 * (start[node + 1] - start[node]))
    latest = np.full(count, -1, np.int32)  # by middle node: the last face seen, chained through `earlier`
    seen = np.empty((most, 5), np.int32)  # middle node, highest node, element, face, earlier
    for node in range(first, last):
        faces = 0
        for element in around[start[node] : start[node + 1]]:
            for face in range(4):
                a = tetrahedra[element, FACES[face, 0]]
                b = tetrahedra[element, FACES[face, 1]]
                c = tetrahedra[element, FACES[face, 2]]
                if min(a, b, c) != node:
                    continue
                high = max(a, b, c)
                middle = a + b + c - node - high
                other = latest[middle]
                while other >= 0 and seen[other, 1] != high:
                    other = seen[other, 4]
                if other >= 0:
                    neighbours[element, face] = seen[other, 2]
                    neighbours[seen[other, 2], seen[other, 3]] = element
                else:
                    seen[faces, 0], seen[faces, 1], seen[faces, 2] = middle, high, element
                    seen[faces, 3], seen[faces, 4] = face, latest[middle]
                    latest[middle] = faces
                    faces += 1
        for face in range(faces):
            latest[seen[face, 0]] = -1


@kernel()
def bin_elements(nodes: Floats, tetrahedra: Ints, low: Floats, step: float, shape: Ints) -> tuple[Ints, Ints]:
    """The elements whose bounding boxes meet each cell of a grid, laid out as in `incidence`."""
    start = np.zeros(shape[0] * shape[1] * shape[2] + 2, np.int64)
    inside = np.empty(0, np.int32)
    box = np.empty((2, 3), np.int64)
    for filling in range(2):
        for element in range(len(tetrahedra)):
            for axis in range(3):
                least, most = np.inf, -np.inf
                for corner in range(4):
                    value = nodes[tetrahedra[element, corner], axis]
                    least, most = min(least, value), max(most, value)
                box[0, axis], box[1, axis] = int((least - low[axis]) / step), int((most - low[axis]) / step)
            for i in range(box[0, 0], box[1, 0] + 1):
                for j in range(box[0, 1], box[1, 1] + 1):
                    for k in range(box[0, 2], box[1, 2] + 1):
                        cell = (i * shape[1] + j) * shape[2] + k
                        if filling:
                            inside[start[cell + 1]] = element
                        start[cell + 2 - filling] += 1
        if not filling:
            for cell in range(1, len(start)):
                start[cell] += start[cell - 1]
            inside = np.empty(start[-1], np.int32)
    return start[:-1], inside


@kernel()
def search_bins(
    nodes: Floats, tetrahedra: Ints, start: Ints, inside: Ints, points: Floats, cells: Ints
) -> tuple[Ints, Floats]:
    """The element that holds each point, or −1, and the point's barycentric coordinates in it."""
    found = np.full(len(points), -1, np.int32)
    coordinates = np.zeros((len(points), 4))
    gradients, trial = np.empty((4, 3)), np.empty(4)
    for point in range(len(points)):
        if cells[point] < 0:
            continue
        for entry in range(start[cells[point]], start[cells[point] + 1]):
            element, beside = inside[entry], False
            for axis in range(3):  # most candidates fail this cheaper test
                a, b = nodes[tetrahedra[element, 0], axis], nodes[tetrahedra[element, 1], axis]
                c, d = nodes[tetrahedra[element, 2], axis], nodes[tetrahedra[element, 3], axis]
                if not min(a, b, c, d) - 1e-6 <= points[point, axis] <= max(a, b, c, d) + 1e-6:
                    beside = True
                    break
            if beside:
                continue
            shape_gradients(nodes, tetrahedra[element], gradients)
            least = 1.0
            for corner in range(4):
                value = 1.0 if corner == 0 else 0.0
                for axis in range(3):
                    value += gradients[corner, axis] * (
                        points[point, axis] - nodes[tetrahedra[element, 0], axis]
                    )
                trial[corner] = value
                least = min(least, value)
            if least >= -1e-9:
                found[point] = element
                for corner in range(4):
                    coordinates[point, corner] = trial[corner]
                break
    return found, coordinates
