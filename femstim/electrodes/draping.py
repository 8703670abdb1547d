"""Laying a grid on the skin like a net: every strand keeps its length, and the meshes shear to fit.

The two middle strands run straight along the skin. Each other knot lies one pitch from its two inner
neighbours (a Chebyshev net).
"""

import math
from collections.abc import Callable
from itertools import pairwise, product

import numpy as np

from femstim.arrays import Floats

# Takes (n, 3) points to the nearest ones on the skin, and to the outward unit normals there.
Projection = Callable[[Floats], tuple[Floats, Floats]]
_Knot = tuple[Floats, Floats]
_Place = tuple[float, float]  # mm along the net's rows and columns


def drape(
    project: Projection, centers: Floats, headings: Floats, across: Floats, upward: Floats, rounds: int = 8
) -> Floats:
    """(n, rows, columns, 3): the knots of n nets, whose rows set out from ``centers`` along ``headings``.

    ``across`` and ``upward`` are the mm from the centre to each column and row, alike on both sides. A net
    that finds no skin to lie on, at an ear or at the neck's cut, is NaN.
    """
    middle = project(centers)
    right = unit(_tangential(headings, middle[1]))
    up = np.cross(middle[1], right)
    knots: dict[_Place, _Knot] = {(0.0, 0.0): middle}
    misfits = [np.zeros((1, len(centers)))]
    # The four strands, and then the four quarters, are laid together, since a call costs more than a point.
    strands = [([(x, 0.0) for x in _outward(across, sign)], sign * right) for sign in (1, -1)] + [
        ([(0.0, y) for y in _outward(upward, sign)], sign * up) for sign in (1, -1)
    ]
    while strands := [(places, ahead) for places, ahead in strands if len(places) > 1]:
        last = _gathered(knots, [places[0] for places, _ in strands])
        lengths = np.array([[math.dist(*places[:2])] for places, _ in strands])
        new = _straight_on(project, last, np.array([ahead for _, ahead in strands]), lengths, rounds)
        misfits.append(_arc(last, new) / lengths - 1)
        knots |= {places[1]: (new[0][k], new[1][k]) for k, (places, _) in enumerate(strands)}
        onward = unit(_tangential(new[0] - last[0], new[1]))
        strands = [(places[1:], ahead) for (places, _), ahead in zip(strands, onward, strict=True)]
    for (x0, x), (y0, y) in product(pairwise(_outward(across, 1)), pairwise(_outward(upward, 1))):
        inner, beside, below = (_gathered(knots, _mirrored(*at)) for at in ((x0, y0), (x0, y), (x, y0)))
        ties = ((beside, x - x0), (below, y - y0))
        new = _tied(project, beside[0] + below[0] - inner[0], ties, rounds)
        misfits += [_arc(neighbour, new) / length - 1 for neighbour, length in ties]
        knots |= {place: (new[0][k], new[1][k]) for k, place in enumerate(_mirrored(x, y))}
    misfit = np.abs(np.concatenate(misfits)).max(axis=0)
    net = np.array([[knots[x, y][0] for x in across] for y in upward]).transpose(2, 0, 1, 3)
    return np.where(misfit[:, None, None, None] < 0.05, net, np.nan)


def unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.sqrt(_dot(vectors, vectors)), 1e-12)


def _outward(offsets: Floats, sign: int) -> list[float]:
    return [0.0, *sorted((float(each) for each in offsets if sign * each > 0), key=abs)]


def _mirrored(x: float, y: float) -> list[_Place]:
    return [(x, y), (x, -y), (-x, y), (-x, -y)]


def _gathered(knots: dict[_Place, _Knot], places: list[_Place]) -> _Knot:
    return np.array([knots[place][0] for place in places]), np.array([knots[place][1] for place in places])


def _projected(project: Projection, points: Floats) -> _Knot:
    on_skin, normals = project(points.reshape(-1, 3))
    return on_skin.reshape(points.shape), normals.reshape(points.shape)


def _tangential(vectors: Floats, normals: Floats) -> Floats:
    return vectors - normals * _dot(vectors, normals)


def _arc(first: _Knot, second: _Knot) -> Floats:
    """The length of the circular arc between two knots that turns as their normals do along it."""
    chord = second[0] - first[0]
    length = np.maximum(np.sqrt(_dot(chord, chord)), 1e-9)
    sine = np.minimum(np.abs(_dot(second[1] - first[1], chord)) / (2 * length) + 1e-12, 1)
    return (length * np.arcsin(sine) / sine)[..., 0]


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...x,...x->...", first, second)[..., None]


def _straight_on(project: Projection, start: _Knot, heading: Floats, length: Floats, rounds: int) -> _Knot:
    sideways = np.cross(start[1], heading)
    knot = _projected(project, start[0] + length[..., None] * heading)
    for _ in range(rounds):
        stretch = np.minimum(length / _arc(start, knot), 2.0)
        knot = _projected(project, start[0] + stretch[..., None] * _tangential(knot[0] - start[0], sideways))
    return knot


def _tied(project: Projection, guess: Floats, ties: tuple[tuple[_Knot, float], ...], rounds: int) -> _Knot:
    knot = _projected(project, guess)
    for _ in range(rounds):
        pulls = (
            unit(_tangential(knot[0] - neighbour[0], knot[1])) * (length - _arc(neighbour, knot))[..., None]
            for neighbour, length in ties
        )
        knot = _projected(project, knot[0] + sum(pulls))
    return knot
