"""The piece of skin under an electrode: the skin's triangles, clipped to its outline.

The outline is carried onto the skin by the map that keeps each point's direction and straight distance
from the centre. That map keeps areas exactly on a plane and on any sphere (it is Lambert's azimuthal
projection); on a head, the outline is then scaled, by a percent or so, until it covers its true area.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from femstim.anatomy.head import Head
from femstim.anatomy.missing import cut_name
from femstim.anatomy.skin import Skin
from femstim.anatomy.triangles import connected_pieces
from femstim.arrays import Floats, Ints
from femstim.electrodes.rubber import CENTRED, Offset
from femstim.electrodes.shapes import Outline
from femstim.errors import InputError, warn

# The four halves of a triangle, as weights of its corners.
_HALVES = np.array([[[2, 0, 0], [1, 1, 0], [1, 0, 1]], [[1, 1, 0], [0, 2, 0], [0, 1, 1]],
                    [[1, 0, 1], [0, 1, 1], [0, 0, 2]], [[1, 1, 0], [0, 1, 1], [1, 0, 1]]]) / 2  # fmt: skip


@dataclass(frozen=True, eq=False)
class Chart:
    """Flat coordinates for the skin around a centre."""

    center: Floats
    frame: Floats  # unit rows: two along the skin, then the outward normal
    scale: float = 1.0

    def flatten(self, points: Floats) -> Floats:
        local = (points - self.center) @ self.frame.T
        distance = np.sqrt(np.einsum("...x,...x->...", local, local))[..., None]
        sideways = np.sqrt(local[..., :1] ** 2 + local[..., 1:2] ** 2)
        direction = np.divide(local[..., :2], sideways, out=np.zeros_like(local[..., :2]), where=sideways > 0)
        direction[..., :1] += sideways == 0
        return direction * (distance / self.scale)


@dataclass(frozen=True, eq=False)
class ContactPatch:
    """Small triangles that tile the contact, each within one face of the mesh."""

    corners: Floats  # (M, 3, 3) mm
    elements: Ints  # (M,) the element behind each

    @property
    def areas(self) -> Floats:
        a, b, c = self.corners.transpose(1, 0, 2)
        return np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2


def lay_outline(head: Head, shape: Outline, chart: Chart) -> tuple[ContactPatch, Chart]:
    """The patch with the outline's true area, and the chart in which it has that outline."""
    skin = head.skin
    faces = _faces_around(skin, chart, 1.2 * shape.reach)
    around = ContactPatch(skin.surface.nodes[skin.surface.triangles[faces]], skin.surface.elements[faces])
    patch = clipped(around, shape, chart)
    flat = chart.flatten(patch.corners)
    (ax, ay), (bx, by) = (flat[:, 1] - flat[:, 0]).T, (flat[:, 2] - flat[:, 0]).T
    missing = 1 - np.sum(ax * by - ay * bx) / 2 / shape.area
    if missing > 0.005 and skin.cuts and len(patch.corners):
        corners = patch.corners.reshape(-1, 3)
        distances = skin.distance_to_cut(corners)
        if distances.min() < 2:
            name = cut_name(head, skin.nearest_cut(corners[distances.argmin()]))
            raise InputError(
                f"the {shape} hangs off the skin: {missing:.0%} of it reaches over {name}. "
                "Move it away from the cut, or make it smaller."
            )
    for _ in range(6 if missing < 0.15 else 0):
        ratio = shape.area / patch.areas.sum()
        if abs(ratio - 1) < 2e-4 or not 0.8 < chart.scale * np.sqrt(ratio) < 1.2:
            break
        chart = replace(chart, scale=chart.scale * float(np.sqrt(ratio)))
        patch = clipped(around, shape, chart)
    if missing >= 0.15 or abs(patch.areas.sum() / shape.area - 1) > 0.01:
        share = f"{missing:.0%} of it has no skin under it" if missing > 0.005 else "the skin is too folded"
        raise InputError(f"the {shape} hangs off the skin: {share}. Move it, or make it smaller.")
    if abs(chart.scale - 1) > 0.06:
        warn(
            "the skin under the {} at [{:.0f}, {:.0f}, {:.0f}] is uneven, so its outline was scaled by "
            "{:.2f} to keep its area.".format(shape, *chart.center, chart.scale)
        )
    return patch, chart


def _faces_around(skin: Skin, chart: Chart, reach: float) -> Ints:
    """Skin near the centre that is joined to it and does not face away, as the back of an ear does."""
    faces = np.array(sorted(skin.tree.query_ball_point(chart.center, reach + skin.longest_edge)))
    under = skin.nearest(chart.center).triangles[0]
    surface = skin.surface
    expected = chart.frame[2]
    if reach > 60:  # under a large electrode, skin curves away like this
        expected = expected + (surface.centroids[faces] - chart.center) / reach
    facing = np.sum(surface.normals[faces] * expected, axis=1) > 0.02
    faces = faces[facing | (faces == under)]
    pieces = connected_pieces(surface.triangles[faces])
    return faces[pieces == pieces[faces == under][0]]


def clipped(whole: ContactPatch, shape: Outline, chart: Chart, offset: Offset = CENTRED) -> ContactPatch:
    """The part that lies within an outline, whose centre is at ``offset`` in the chart."""
    corners, elements = whole.corners, whole.elements
    fine = min(shape.width / 3, shape.reach / 6)  # short enough to follow a curved edge
    done = []
    while len(corners):
        centres = corners.mean(axis=1)
        radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
        depth = shape.depths(chart.flatten(centres) - offset).min(axis=1)
        touching = depth > -1.5 * radii
        split = touching & (depth < 1.5 * radii) & (radii > fine / 2)
        done.append((corners[touching & ~split], elements[touching & ~split]))
        corners, elements = (_HALVES @ corners[split, None]).reshape(-1, 3, 3), np.repeat(elements[split], 4)
    corners, elements = map(np.concatenate, zip(*done, strict=True))
    # Each corner carries its depths, which are then interpolated along with its position.
    corners = np.concatenate([corners, shape.depths(chart.flatten(corners) - offset)], axis=2)
    for edge in range(3, corners.shape[2]):
        corners, elements = _keep_positive(corners, elements, edge)
    patch = ContactPatch(corners[:, :, :3], elements)
    solid = patch.areas > 1e-12
    return ContactPatch(patch.corners[solid], elements[solid])


def rim_of(patch: ContactPatch, depth: Callable[[Floats], Floats], width: float) -> ContactPatch:
    """The part within ``width`` of the edge, where ``depth`` gives the distance of points from that."""
    corners = np.concatenate([patch.corners, width - depth(patch.corners)[..., None]], axis=2)
    corners, elements = _keep_positive(corners, patch.elements, 3)
    return ContactPatch(corners[:, :, :3], elements)


def _keep_positive(corners: Floats, elements: Ints, column: int) -> tuple[Floats, Ints]:
    """Cut triangles along the zero line of one of their corners' values."""
    inside = corners[:, :, column] >= 0
    count = inside.sum(axis=1)
    cut = np.flatnonzero((count == 1) | (count == 2))
    tip = count[cut] == 1
    odd = np.where(tip, inside[cut].argmax(axis=1), inside[cut].argmin(axis=1))
    a, b, c = (corners[cut, (odd + turn) % 3] for turn in range(3))
    ab, ac = (a + (end - a) * (a[:, column] / (a[:, column] - end[:, column]))[:, None] for end in (b, c))
    parts = [
        (corners[count == 3], elements[count == 3]),
        (np.stack([a, ab, ac], axis=1)[tip], elements[cut[tip]]),
        (np.stack([ab, b, c], axis=1)[~tip], elements[cut[~tip]]),
        (np.stack([ab, c, ac], axis=1)[~tip], elements[cut[~tip]]),
    ]
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
