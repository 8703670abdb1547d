"""Better elements on the same nodes, by removing edges."""

import numpy as np

from femstim.anatomy.meshing.kernels.collapsing import GONE
from femstim.anatomy.meshing.kernels.shapes import shape_quality, squared_length, volume
from femstim.arrays import Floats, Ints
from femstim.solver.kernels.jit import inner_kernel, kernel

MOST_AROUND = 7  # elements around an edge that can be removed; twice that, less four, take their place
_GAIN = 1.02
# Each edge's two corners and then the other two, in an order that keeps the element's orientation.
_TURNS = np.array([[0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2], [1, 2, 0, 3], [1, 3, 2, 0], [2, 3, 0, 1]])


@kernel()
def flip(
    nodes: Floats,
    tetrahedra: Ints,
    labels: Ints,
    start: Ints,
    around: Ints,
    chosen: Ints,
    contrasts: Floats,
    tolerance: float,
    longest: float,
    added: Ints,
) -> int:
    """Remove an edge of each chosen element, where that improves the worst of the elements around it.

    Those become `GONE`, and a fan from one node of their ring goes into ``added``, as rows of four corners
    and a label, which are counted. On a boundary between two labels, the fan starts on that boundary, and the
    volume that changes sides, times the labels' contrast, stays within ``tolerance``.
    """
    ring = np.empty((MOST_AROUND, 4), np.int64)
    filled = 0
    for t in chosen:
        for edge in range(6):
            if labels[t] == GONE:
                break
            a, b = np.int64(tetrahedra[t, _TURNS[edge, 0]]), np.int64(tetrahedra[t, _TURNS[edge, 1]])
            count = _ring_around(tetrahedra, labels, start, around, a, b, ring)
            changes = first = second = 0  # where the label changes on the way around
            before = 1.0
            for k in range(count):
                before = min(before, shape_quality(nodes, a, b, ring[k, 0], ring[k, 1]))
                if ring[k, 3] != ring[(k + count - 1) % count, 3]:
                    changes, first, second = changes + 1, second, k
            if changes > 2 or (changes == 2 and not 1 < second - first < count - 1):
                continue  # at a junction, or where one label would lose its only element
            if changes == 2:
                swept = abs(volume(nodes, a, b, ring[first, 0], ring[second, 0]))
                if contrasts[ring[first, 3], ring[second, 3]] * swept > tolerance:
                    continue
            best, best_quality = -1, _GAIN * before
            for apex in range(count):
                if changes == 0 or apex in (first, second):
                    quality = _worst_in_fan(nodes, a, b, ring, count, apex, longest)
                    if quality > best_quality:
                        best, best_quality = apex, quality
            if best < 0:
                continue
            for step in range(1, count - 1):
                k = (best + step) % count
                for side in range(2):
                    added[filled, 0], added[filled, 1] = b if side else a, ring[best, 0]
                    added[filled, 2], added[filled, 3] = ring[k, side], ring[k, 1 - side]
                    added[filled, 4] = ring[k, 3]
                    filled += 1
            for k in range(count):
                labels[ring[k, 2]] = GONE
    return filled


@inner_kernel
def _ring_around(
    tetrahedra: Ints, labels: Ints, start: Ints, around: Ints, a: int, b: int, ring: Ints
) -> int:
    """Count the elements around an edge, or give 0 unless they close around it.

    In turn, each gets a row of ``ring``: its other two corners, its number and its label.
    """
    count = 0
    for slot in range(start[a], start[a + 1]):
        t = around[slot]
        shared = (tetrahedra[t, 0] == b) | (tetrahedra[t, 1] == b)
        shared |= (tetrahedra[t, 2] == b) | (tetrahedra[t, 3] == b)
        if not shared or labels[t] == GONE:
            continue
        if count == MOST_AROUND:
            return 0
        for edge in range(6):
            p, q = tetrahedra[t, _TURNS[edge, 0]], tetrahedra[t, _TURNS[edge, 1]]
            if min(p, q) == min(a, b) and max(p, q) == max(a, b):
                turned = np.int64(p == b)
                ring[count, turned] = tetrahedra[t, _TURNS[edge, 2]]
                ring[count, 1 - turned] = tetrahedra[t, _TURNS[edge, 3]]
        ring[count, 2], ring[count, 3] = t, labels[t]
        count += 1
    for k in range(1, count):
        following = k
        while following < count and ring[following, 0] != ring[k - 1, 1]:
            following += 1
        if following == count:
            return 0
        for column in range(4):
            ring[k, column], ring[following, column] = ring[following, column], ring[k, column]
    return count if count > 2 and ring[count - 1, 1] == ring[0, 0] else 0


@inner_kernel
def _worst_in_fan(nodes: Floats, a: int, b: int, ring: Ints, count: int, apex: int, longest: float) -> float:
    """The worst shape that a fan from this node of the ring would have; −1 if it needs too long an edge."""
    worst, p = 1.0, ring[apex, 0]
    for step in range(1, count - 1):
        q, r = ring[(apex + step) % count, 0], ring[(apex + step) % count, 1]
        if step > 1 and squared_length(nodes, p, q) > longest * longest:
            return -1.0
        worst = min(worst, shape_quality(nodes, a, p, q, r), shape_quality(nodes, b, p, r, q))
    return worst
