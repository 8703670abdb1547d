"""Lengths, volumes and the shapes of elements."""

import numpy as np

from femstim.arrays import Floats, Ints
from femstim.solver.kernels.jit import inner_kernel, kernel


@kernel(inline="always")
def corner_of(tetrahedra: Ints, t: int, node: int) -> int:
    """Which of the element's corners the node is. A sum, since a search would branch unpredictably."""
    return (tetrahedra[t, 1] == node) + 2 * (tetrahedra[t, 2] == node) + 3 * (tetrahedra[t, 3] == node)


@kernel(inline="always")
def squared_length(nodes: Floats, a: int, b: int) -> float:
    return (
        (nodes[a, 0] - nodes[b, 0]) ** 2 + (nodes[a, 1] - nodes[b, 1]) ** 2 + (nodes[a, 2] - nodes[b, 2]) ** 2
    )


@kernel(inline="always")
def volume(nodes: Floats, p: int, q: int, r: int, s: int) -> float:
    ax, ay, az = nodes[q, 0] - nodes[p, 0], nodes[q, 1] - nodes[p, 1], nodes[q, 2] - nodes[p, 2]
    bx, by, bz = nodes[r, 0] - nodes[p, 0], nodes[r, 1] - nodes[p, 1], nodes[r, 2] - nodes[p, 2]
    cx, cy, cz = nodes[s, 0] - nodes[p, 0], nodes[s, 1] - nodes[p, 1], nodes[s, 2] - nodes[p, 2]
    return (ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)) / 6


@inner_kernel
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


@inner_kernel
def worst_around(nodes: Floats, tetrahedra: Ints, start: Ints, around: Ints, node: int) -> float:
    worst = 1.0
    for slot in range(start[node], start[node + 1]):
        t = around[slot]
        quality = shape_quality(nodes, tetrahedra[t, 0], tetrahedra[t, 1], tetrahedra[t, 2], tetrahedra[t, 3])
        worst = min(worst, quality)
    return worst


@kernel()
def qualities(nodes: Floats, tetrahedra: Ints) -> Floats:
    values = np.empty(len(tetrahedra))
    for t in range(len(tetrahedra)):
        values[t] = shape_quality(
            nodes, tetrahedra[t, 0], tetrahedra[t, 1], tetrahedra[t, 2], tetrahedra[t, 3]
        )
    return values
