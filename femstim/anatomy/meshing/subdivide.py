"""Red-green subdivision: elements into eight, and their neighbours into two or four to stay conforming."""

import numpy as np

from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.kernels.edges import EDGES, complete_patterns
from femstim.arrays import Bools, Ints

# Points 0 to 3 are an element's corners, and 4 + k is the middle of edge k. A pattern has bit k set if
# edge k is halved.
_POINTS = np.vstack([np.eye(4, 3), np.eye(4, 3)[EDGES].mean(axis=1)])
_ALL = 0b111111


def _middle(a: int, b: int) -> int:
    return 4 + EDGES.tolist().index(sorted((a, b)))


def _oriented(pieces: list[list[int]]) -> Ints:
    def sign(corners: list[int]) -> bool:
        return bool(np.linalg.det(_POINTS[corners[1:]] - _POINTS[corners[0]]) > 0)

    return np.array([p if sign(p) == sign([0, 1, 2, 3]) else [p[1], p[0], *p[2:]] for p in pieces])


def _green_pieces() -> dict[int, Ints]:
    pieces = {0: [[0, 1, 2, 3]]}
    for edge, ((a, b), (c, d)) in enumerate(zip(EDGES.tolist(), EDGES[::-1].tolist(), strict=True)):
        pieces[1 << edge] = [[end, 4 + edge, c, d] for end in (a, b)]
        pieces[1 << edge | 1 << 5 - edge] = [[p, 4 + edge, q, 9 - edge] for p in (a, b) for q in (c, d)]
    for apex in range(4):
        a, b, c = (corner for corner in range(4) if corner != apex)
        ab, bc, ca = _middle(a, b), _middle(b, c), _middle(c, a)
        pattern = sum(1 << point - 4 for point in (ab, bc, ca))
        pieces[pattern] = [[a, ab, ca, apex], [b, bc, ab, apex], [c, ca, bc, apex], [ab, bc, ca, apex]]
    return {pattern: _oriented(listed) for pattern, listed in pieces.items()}


def _red_pieces(diagonal: int) -> Ints:
    """Four corners, and the octahedron between them in four around the given diagonal."""
    tips = [[a, *(_middle(a, b) for b in range(4) if b != a)] for a in range(4)]
    p, q = (edge for edge in range(3) if edge != diagonal)
    core = [[4 + diagonal, 9 - diagonal, r, s] for r in (4 + p, 9 - p) for s in (4 + q, 9 - q)]
    return _oriented(tips + core)


# Patterns _ALL, _ALL + 1 and _ALL + 2 stand for the three diagonals.
_PIECES = _green_pieces() | {_ALL + diagonal: _red_pieces(diagonal) for diagonal in range(3)}
_COMPLETED = np.array(
    [min((p for p in _PIECES if p & pattern == pattern), key=int.bit_count) for pattern in range(64)]
)


def subdivide(draft: Draft, chosen: Bools) -> Draft:
    """Halve every edge of the chosen elements. A body-centred cubic lattice becomes one of half the size."""
    ends, numbers = draft.edges
    halved = np.zeros(len(ends), bool)
    halved[numbers[chosen]] = True
    patterns = complete_patterns(numbers, halved, _COMPLETED)

    nodes = np.concatenate([draft.nodes, draft.nodes[ends[halved]].mean(axis=1)])
    middles = len(draft.nodes) - 1 + np.cumsum(halved, dtype=np.int32)
    points = np.hstack([draft.tetrahedra, middles[numbers]])
    red = np.flatnonzero(patterns == _ALL)
    diagonals = [((nodes[points[red, 4 + k]] - nodes[points[red, 9 - k]]) ** 2).sum(axis=1) for k in range(3)]
    patterns[red] += np.argmin(diagonals, axis=0).astype(np.uint8)

    tetrahedra, labels = [], []
    for pattern, pieces in _PIECES.items():
        rows = np.flatnonzero(patterns == pattern)
        tetrahedra.append(points[rows][:, pieces].reshape(-1, 4))
        labels.append(np.repeat(draft.labels[rows], len(pieces)))
    return Draft(nodes, np.concatenate(tetrahedra), np.concatenate(labels))
