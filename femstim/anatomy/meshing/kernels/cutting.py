"""Moving nodes onto a surface without spoiling their elements."""

import numpy as np

from femstim.anatomy.meshing.kernels.shapes import worst_around
from femstim.arrays import Bools, Floats, Ints
from femstim.solver.kernels.jit import inner_kernel, kernel


@inner_kernel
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


@kernel()
def opposed(normals: Floats, start: Ints, at_node: Ints, cosine: float) -> Bools:
    """Which nodes have two edges whose normals have a product below ``cosine``."""
    found = np.zeros(len(start) - 1, np.bool_)
    for node in range(len(found)):
        for slot in range(start[node], start[node + 1]):
            for earlier in range(start[node], slot):
                a, b = at_node[slot], at_node[earlier]
                product = normals[a, 0] * normals[b, 0] + normals[a, 1] * normals[b, 1]
                found[node] |= product + normals[a, 2] * normals[b, 2] < cosine
    return found
