"""Listing the edges of tetrahedra, and splitting them."""

import numpy as np

from femstim.arrays import Bools, Floats, Ints
from femstim.solver.kernels.jit import inner_kernel, kernel

# A tetrahedron's edges, as pairs of corners. Edge k is opposite edge 5 − k.
EDGES = np.array([[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]])
_UNSPLIT = np.iinfo(np.int32).max


@kernel()
def touching(tetrahedra: Ints, nodes: Bools) -> Bools:
    found = np.empty(len(tetrahedra), np.bool_)
    for t in range(len(tetrahedra)):
        a, b, c, d = tetrahedra[t, 0], tetrahedra[t, 1], tetrahedra[t, 2], tetrahedra[t, 3]
        found[t] = nodes[a] | nodes[b] | nodes[c] | nodes[d]
    return found


@inner_kernel
def mark_corners(tetrahedra: Ints, chosen: Bools, nodes: Bools) -> None:
    """Mark the chosen elements' nodes; or their edges, if ``tetrahedra`` has the numbers of those."""
    for t in range(len(tetrahedra)):
        if chosen[t]:
            for corner in range(tetrahedra.shape[1]):
                nodes[tetrahedra[t, corner]] = True


@kernel()
def edge_lengths(nodes: Floats, ends: Ints) -> Floats:
    lengths = np.empty(len(ends))
    for edge in range(len(ends)):
        square = 0.0
        for axis in range(3):
            square += (nodes[ends[edge, 1], axis] - nodes[ends[edge, 0], axis]) ** 2
        lengths[edge] = np.sqrt(square)
    return lengths


@inner_kernel
def mark_longest(numbers: Ints, lengths: Floats, marked: Bools) -> None:
    """Mark more edges, until each element that has a marked edge has its longest one marked."""
    changed = True
    while changed:
        changed = False
        for t in range(len(numbers)):
            found = False
            for edge in range(6):
                found |= marked[numbers[t, edge]]
            if found:
                longest = numbers[t, 0]
                for edge in range(1, 6):
                    longest = numbers[t, edge] if lengths[numbers[t, edge]] > lengths[longest] else longest
                changed |= not marked[longest]
                marked[longest] = True


@kernel()
def list_edges(tetrahedra: Ints, start: Ints, around: Ints, chosen: Bools, ends: Ints) -> int:
    """Fill ``ends`` with the chosen elements' edges, once each and the lower node first; count them."""
    seen_from = np.full(len(start) - 1, -1, np.int32)
    count = 0
    for node in range(len(start) - 1):
        for slot in range(start[node], start[node + 1]):
            if chosen[around[slot]]:
                for corner in range(4):
                    other = tetrahedra[around[slot], corner]
                    if other > node and seen_from[other] != node:
                        seen_from[other] = node
                        ends[count, 0], ends[count, 1] = node, other
                        count += 1
    return count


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
def split_elements(
    tetrahedra: Ints, labels: Ints, ends: Ints, start: Ints, at_node: Ints, pieces: Ints, piece_labels: Ints
) -> int:
    """Divide the elements at the edges ``ends``, in that order, and count the pieces.

    ``start`` and ``at_node`` are the incidence of those edges. Edge k gets the k-th node after the old ones.
    The pieces are stored only if there is room for them.
    """
    old, count = len(start) - 1, 0
    corners, pending = np.empty((7, 4), np.int32), np.empty((7, 6), np.int32)  # a stack
    busy = start[1:] > start[:-1]
    for t in range(len(tetrahedra)):
        a, b, c, d = tetrahedra[t, 0], tetrahedra[t, 1], tetrahedra[t, 2], tetrahedra[t, 3]
        if busy[a] + busy[b] + busy[c] + busy[d] < 2:
            if count < len(pieces):
                pieces[count, 0], pieces[count, 1], pieces[count, 2], pieces[count, 3] = a, b, c, d
                piece_labels[count] = labels[t]
            count += 1
            continue
        corners[0, 0], corners[0, 1], corners[0, 2], corners[0, 3] = a, b, c, d
        for edge in range(6):
            a, b = corners[0, EDGES[edge, 0]], corners[0, EDGES[edge, 1]]
            pending[0, edge] = _UNSPLIT
            for slot in range(start[a], start[a + 1] if busy[b] else 0):
                if ends[at_node[slot], 0] + ends[at_node[slot], 1] == a + b:
                    pending[0, edge] = at_node[slot]
        top = 0
        while top >= 0:
            first = 0
            for edge in range(1, 6):
                if pending[top, edge] < pending[top, first]:
                    first = edge
            if pending[top, first] == _UNSPLIT:
                if count < len(pieces):
                    for corner in range(4):
                        pieces[count, corner] = corners[top, corner]
                    piece_labels[count] = labels[t]
                count, top = count + 1, top - 1
                continue
            node = old + pending[top, first]
            for half in (1, 0):  # each has the new node in place of one end
                replaced = EDGES[first, half]
                for corner in range(4):
                    corners[top + half, corner] = node if corner == replaced else corners[top, corner]
                for edge in range(6):
                    gone = EDGES[edge, 0] == replaced or EDGES[edge, 1] == replaced
                    pending[top + half, edge] = _UNSPLIT if gone else pending[top, edge]
            top += 1
    return count


@kernel()
def complete_patterns(numbers: Ints, halved: Bools, completed: Ints) -> Ints:
    """Halve more edges until each element's pattern, with bit k for edge k, is its own ``completed`` one."""
    patterns = np.zeros(len(numbers), np.uint8)
    changed = True
    while changed:
        changed = False
        for t in range(len(numbers)):
            pattern = 0
            for edge in range(6):
                pattern |= halved[numbers[t, edge]] << edge
            patterns[t] = completed[pattern]
            if patterns[t] != pattern:
                changed = True
                for edge in range(6):
                    halved[numbers[t, edge]] = patterns[t] >> edge & 1
    return patterns
