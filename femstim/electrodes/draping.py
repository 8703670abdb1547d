"""Laying a grid on the skin like a net: every strand keeps its length, and the meshes shear to fit.

The two middle strands run straight along the skin. Each other knot lies one pitch from its two inner
neighbours (a Chebyshev net).
"""

from collections.abc import Callable
from itertools import pairwise, product

import numpy as np

from femstim.arrays import Floats

# Takes (n, 3) points to the nearest ones on the skin, and to the outward unit normals there.
Projection = Callable[[Floats], tuple[Floats, Floats]]
_Knot = tuple[Floats, Floats]


def drape(
    project: Projection, centers: Floats, headings: Floats, across: Floats, upward: Floats, rounds: int = 8
) -> Floats:
    """(n, rows, columns, 3): the knots of n nets, whose rows set out from ``centers`` along ``headings``.

    ``across`` and ``upward`` are the mm from the centre to each column and row. A net that finds no
    skin to lie on, at an ear or at the neck's cut, is NaN.
    """
    middle = project(centers)
    right = unit(_tangential(headings, middle[1]))
    up = np.cross(middle[1], right)
    knots: dict[tuple[float, float], _Knot] = {(0.0, 0.0): middle}
    misfit = np.zeros(len(centers))
    for axis, (offsets, heading) in enumerate(((across, right), (upward, up))):
        for sign in (1, -1):
            last, ahead = middle, sign * heading
            for inner, outer in _steps(offsets, sign):
                knot = _straight_on(project, last, ahead, abs(outer - inner), rounds)
                misfit = np.maximum(misfit, np.abs(_arc(last, knot) / abs(outer - inner) - 1))
                last, ahead = knot, unit(_tangential(knot[0] - last[0], knot[1]))
                knots[(0.0, outer) if axis else (outer, 0.0)] = knot
    for sign_x, sign_y in product((1, -1), repeat=2):
        for (x0, x), (y0, y) in product(_steps(across, sign_x), _steps(upward, sign_y)):
            ties = ((knots[x0, y], abs(x - x0)), (knots[x, y0], abs(y - y0)))
            knots[x, y] = _tied(project, knots[x0, y][0] + knots[x, y0][0] - knots[x0, y0][0], ties, rounds)
            for neighbour, length in ties:
                misfit = np.maximum(misfit, np.abs(_arc(neighbour, knots[x, y]) / length - 1))
    net = np.array([[knots[x, y][0] for x in across] for y in upward]).transpose(2, 0, 1, 3)
    return np.where(misfit[:, None, None, None] < 0.05, net, np.nan)


def unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.sqrt(_dot(vectors, vectors)), 1e-12)


def _steps(offsets: Floats, sign: int) -> list[tuple[float, float]]:
    return list(pairwise([0.0, *sorted((float(each) for each in offsets if sign * each > 0), key=abs)]))


def _tangential(vectors: Floats, normals: Floats) -> Floats:
    return vectors - normals * _dot(vectors, normals)


def _arc(first: _Knot, second: _Knot) -> Floats:
    """The length of the circular arc between two knots that turns as their normals do along it."""
    chord = second[0] - first[0]
    length = np.maximum(np.sqrt(_dot(chord, chord)), 1e-9)
    sine = np.minimum(np.abs(_dot(second[1] - first[1], chord)) / (2 * length) + 1e-12, 1)
    return (length * np.arcsin(sine) / sine)[:, 0]


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...x,...x->...", first, second)[..., None]


def _straight_on(project: Projection, start: _Knot, heading: Floats, length: float, rounds: int) -> _Knot:
    sideways = np.cross(start[1], heading)
    knot = project(start[0] + length * heading)
    for _ in range(rounds):
        stretch = np.minimum(length / _arc(start, knot), 2.0)
        knot = project(start[0] + stretch[:, None] * _tangential(knot[0] - start[0], sideways))
    return knot


def _tied(project: Projection, guess: Floats, ties: tuple[tuple[_Knot, float], ...], rounds: int) -> _Knot:
    knot = project(guess)
    for _ in range(rounds):
        pulls = (
            unit(_tangential(knot[0] - neighbour[0], knot[1])) * (length - _arc(neighbour, knot))[:, None]
            for neighbour, length in ties
        )
        knot = project(knot[0] + sum(pulls))
    return knot
