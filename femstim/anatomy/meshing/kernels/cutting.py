"""The sequential steps of meshing: numbering edges, and moving nodes without spoiling their elements."""

import numpy as np

from femstim.arrays import Floats, Ints
from femstim.solver.kernels.jit import kernel

# A tetrahedron's edges, as pairs of corners. Edge k is opposite edge 5 − k.
EDGES = np.array([[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]])


@kernel()
def number_edges(tetrahedra: Ints, start: Ints, around: Ints, ends: Ints, numbers: Ints) -> int:
    """Fill ``ends`` with each edge's nodes and ``numbers`` (T, 6) with each element's edges; count them."""
    latest = np.full(len(start) - 1, -1, np.int32)
    count = 0
    for node in range(len(start) - 1):
        first = count
        for slot in range(start[node], start[node + 1]):
            element = around[slot]
            for edge in range(6):
                a, b = tetrahedra[element, EDGES[edge, 0]], tetrahedra[element, EDGES[edge, 1]]
                if min(a, b) == node:
                    other = max(a, b)
                    if latest[other] < first:
                        latest[other] = count
                        ends[count, 0], ends[count, 1] = node, other
                        count += 1
                    numbers[element, edge] = latest[other]
    return count


@kernel()
def shape_quality(nodes: Floats, p: int, q: int, r: int, s: int) -> float:
    """Volume over cubed RMS edge length: 1 for a regular tetrahedron, 0 if flat, negative if inverted."""
    ax, ay, az = nodes[q, 0] - nodes[p, 0], nodes[q, 1] - nodes[p, 1], nodes[q, 2] - nodes[p, 2]
    bx, by, bz = nodes[r, 0] - nodes[p, 0], nodes[r, 1] - nodes[p, 1], nodes[r, 2] - nodes[p, 2]
    cx, cy, cz = nodes[s, 0] - nodes[p, 0], nodes[s, 1] - nodes[p, 1], nodes[s, 2] - nodes[p, 2]
    determinant = ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)
    sx, sy, sz = ax + bx + cx, ay + by + cy, az + bz + cz
    spokes = ax * ax + ay * ay + az * az + bx * bx + by * by + bz * bz + cx * cx + cy * cy + cz * cz
    mean_square = (4 * spokes - sx * sx - sy * sy - sz * sz) / 6
    return np.sqrt(2.0) * determinant / (mean_square * np.sqrt(mean_square))


@kernel()
def worst_around(nodes: Floats, tetrahedra: Ints, start: Ints, around: Ints, node: int) -> float:
    worst = 1.0
    for slot in range(start[node], start[node + 1]):
        t = around[slot]
        quality = shape_quality(nodes, tetrahedra[t, 0], tetrahedra[t, 1], tetrahedra[t, 2], tetrahedra[t, 3])
        worst = min(worst, quality)
    return worst


@kernel()
def snap(
    nodes: Floats,
    tetrahedra: Ints,
    start: Ints,
    around: Ints,
    pairs: Ints,
    targets: Floats,
    sides: Ints,
    floor: float,
) -> None:
    """Move each pair's first node to its target and set its side to 0, if the pair still straddles.

    A move is undone if it leaves an element below ``floor`` in quality and much worse than the worst before.
    """
    for pair in range(len(pairs)):
        node = np.int64(pairs[pair, 0])
        if sides[node] == 0 or sides[pairs[pair, 1]] == 0:
            continue
        before = worst_around(nodes, tetrahedra, start, around, node)
        x, y, z = nodes[node, 0], nodes[node, 1], nodes[node, 2]
        nodes[node, 0], nodes[node, 1], nodes[node, 2] = targets[pair, 0], targets[pair, 1], targets[pair, 2]
        if worst_around(nodes, tetrahedra, start, around, node) >= min(floor, 0.7 * before):
            sides[node] = 0
        else:
            nodes[node, 0], nodes[node, 1], nodes[node, 2] = x, y, z
