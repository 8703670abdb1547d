"""Taking nodes out of a mesh, by merging each into a neighbour.

A node's star is the elements around it, and its ring is their other corners. Each element of the star has a
mask, with a bit for each of its three corners in the ring, so that sets of neighbours are single numbers.
"""

import numpy as np

from femstim.anatomy.kernels.tetrahedra import FACES
from femstim.anatomy.meshing.kernels.shapes import corner_of, shape_quality, squared_length, volume
from femstim.arrays import Bools, Floats, Ints
from femstim.solver.kernels.jit import inner_kernel, kernel

GONE = -1  # the label of an element that is no more
_LARGEST_RING = 62  # so that a mask fits into 64 bits; a node with more neighbours stays
_LARGEST_STAR = 2 * _LARGEST_RING
# The columns of a star's table, after the three corners that face the node.
_ELEMENT, _LABEL, _MASK = 3, 4, 5


@kernel()
def collapse(
    nodes: Floats,
    tetrahedra: Ints,
    labels: Ints,
    start: Ints,
    around: Ints,
    chosen: Ints,
    holds: Ints,
    longest: Floats,
    contrasts: Floats,
    spent: Floats,
    tolerance: float,
    floor: float,
    grown: Bools,
) -> None:
    """Merge each chosen node into the neighbour that leaves the best elements, if any will do.

    The elements must be better than ``floor``, or than the worst before. ``spent`` has the cost of the merges
    that led to each node. A node that has ``grown`` by a merge stays: ``around`` lacks its new elements.
    """
    ring, bits = np.empty(_LARGEST_RING + 3, np.int64), np.zeros(len(nodes), np.uint8)
    star, rims = np.empty((_LARGEST_STAR, 6), np.int64), np.empty((3 * _LARGEST_STAR, 4), np.int64)
    for node in chosen:
        if grown[node] or start[node + 1] - start[node] > _LARGEST_STAR:
            continue
        size, count = _gather(tetrahedra, labels, start, around, node, star, ring, bits)
        if size == 0:
            continue
        eligible, faces = _boundaries(star, size, bits, rims)
        best, best_quality, best_cost = -1, -1.0, 0.0
        for k in range(count):
            target = ring[k]
            if not eligible >> k & 1 or holds[node] & ~holds[target]:
                continue
            cost = 0.0
            for face in range(faces):
                swept = volume(nodes, node, target, rims[face, 0], rims[face, 1])
                cost += contrasts[rims[face, 2], rims[face, 3]] * abs(swept)
            if faces and cost + spent[node] > tolerance:
                continue
            if not _edges_fit(nodes, star, size, ring, count, k, longest[node]):
                continue
            if best_quality < 0:
                best_quality = min(floor, _worst(nodes, star, size, node, np.int64(0), best_quality))
            quality = _worst(nodes, star, size, target, 1 << k, best_quality)
            if quality > best_quality:
                best, best_quality, best_cost = k, quality, cost
        if best < 0:
            continue
        for row in range(size):
            element = star[row, _ELEMENT]
            if star[row, _MASK] >> best & 1:
                labels[element] = GONE
            for corner in range(4):
                if tetrahedra[element, corner] == node:
                    tetrahedra[element, corner] = ring[best]
        grown[ring[best]] = True
        if faces:
            spent[ring[best]] = max(spent[ring[best]], spent[node] + best_cost)


@inner_kernel
def _gather(
    tetrahedra: Ints, labels: Ints, start: Ints, around: Ints, node: int, star: Ints, ring: Ints, bits: Ints
) -> tuple[int, int]:
    """Fill in the node's star and ring, and each neighbour's bit. Count both: 0 if they are too large."""
    size = count = 0
    for slot in range(start[node], start[node + 1]):
        t = around[slot]
        if labels[t] == GONE:
            continue
        if count > _LARGEST_RING - 3:
            return 0, 0
        own = corner_of(tetrahedra, t, node)
        star[size, _ELEMENT], star[size, _LABEL], star[size, _MASK] = t, labels[t], 0
        for k in range(3):
            other = tetrahedra[t, FACES[own, k]]
            if bits[other] >= count or ring[bits[other]] != other:
                bits[other], ring[count] = count, other
                count += 1
            star[size, k] = other
            star[size, _MASK] |= 1 << np.int64(bits[other])
        size += 1
    return size, count


@inner_kernel
def _boundaries(star: Ints, size: int, bits: Ints, rims: Ints) -> tuple[int, int]:
    """The mask of the neighbours that share an element of each of the star's labels with the node.

    Also counts the star's faces between labels, and gives each a row of ``rims``: two nodes and two labels.
    """
    mixed = False
    for one in range(size):
        mixed |= star[one, _LABEL] != star[0, _LABEL]
    eligible, faces = -1, 0
    for one in range(size if mixed else 0):
        alike = 0
        for other in range(size):
            shared = star[one, _MASK] & star[other, _MASK]
            if star[other, _LABEL] == star[one, _LABEL]:
                alike |= star[other, _MASK]
            elif star[other, _LABEL] < star[one, _LABEL] and shared & (shared - 1):  # two corners, so a face
                side = 0
                for k in range(3):
                    if shared >> np.int64(bits[star[one, k]]) & 1:
                        rims[faces, side] = star[one, k]
                        side += 1
                rims[faces, 2], rims[faces, 3] = star[one, _LABEL], star[other, _LABEL]
                faces += 1
        eligible &= alike
    return eligible, faces


@inner_kernel
def _edges_fit(nodes: Floats, star: Ints, size: int, ring: Ints, count: int, k: int, longest: float) -> bool:
    """Whether the edges that neighbour k would gain are short enough."""
    joined = 0
    for row in range(size):
        if star[row, _MASK] >> k & 1:
            joined |= star[row, _MASK]
    for other in range(count):
        if not joined >> other & 1 and squared_length(nodes, ring[k], ring[other]) > longest * longest:
            return False
    return True


@inner_kernel
def _worst(nodes: Floats, star: Ints, size: int, centre: int, vanishing: int, hopeless: float) -> float:
    """The worst shape in the star around this centre, without the ``vanishing`` elements, if not hopeless."""
    worst = 1.0
    for row in range(size):
        if not star[row, _MASK] & vanishing:
            worst = min(worst, shape_quality(nodes, centre, star[row, 0], star[row, 1], star[row, 2]))
            if worst <= hopeless:
                break
    return worst
