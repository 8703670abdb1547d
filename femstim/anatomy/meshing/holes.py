"""Holes in the skull that a label volume has: where their rims are, and nodes exactly on them."""

import numpy as np
import scipy

from femstim.anatomy.meshing.cut import Level, crossings
from femstim.anatomy.meshing.draft import Draft
from femstim.anatomy.meshing.layers import barrier_of
from femstim.anatomy.meshing.polish import Interfaces
from femstim.anatomy.volume import LabelVolume
from femstim.arrays import Bools, Floats

_ON_RIM = 0.15  # a node within this share of an edge from the rim counts as lying on it


def rim_points(volume: LabelVolume, layers: list[list[str]]) -> Floats:
    """The middles of the voxels' faces at which the layers on either side of the barrier meet beside it."""
    if not (barrier := barrier_of(layers)):
        return np.empty((0, 3))
    own = layers.index(barrier)
    outer = volume.within([tissue for layer in layers[:own] for tissue in layer])
    inner = volume.within([tissue for layer in layers[own + 1 :] for tissue in layer])
    beside = scipy.ndimage.maximum_filter(volume.within(barrier), 3)
    found = []
    for axis, step in enumerate(np.eye(3)):
        here, there = (slice(None),) * axis + (slice(-1),), (slice(None),) * axis + (slice(1, None),)
        meeting = (outer[here] & inner[there]) | (inner[here] & outer[there])
        found.append(np.argwhere(meeting & (beside[here] | beside[there])) + step / 2)
    return volume.to_points(np.concatenate(found))


def absent_nodes(draft: Draft, label: int, absence: Level) -> Bools:
    """The nodes between the elements with this label and the others, at which ``absence`` is positive."""
    active = draft.labels == label
    absent = draft.nodes_of(active) & draft.nodes_of(~active)
    absent[absent] = absence(draft.nodes[absent]) > 0
    return absent


def split_at_rims(draft: Draft, label: int, absence: Level, absent: Bools) -> tuple[Draft, Bools]:
    """Split the edges that leave the `absent_nodes` along that surface, where ``absence`` is zero.

    Returns the new draft, and which of its nodes are in a hole or on its rim.
    """
    nearby = draft.touching(absent)
    if not nearby.any():
        return draft, absent
    part = draft.select(nearby)
    faces = Interfaces.of(part)
    sides = faces.triangles[(faces.lower >= 0) & ((faces.higher == label) | (faces.lower == label))]
    key = np.array([len(absent), 1], np.int64)
    ends = part.edges[0]
    edges = np.flatnonzero(absent[ends[:, 0]] != absent[ends[:, 1]])
    edges = edges[np.isin(ends[edges] @ key, np.sort(sides[:, [[0, 1], [1, 2], [2, 0]]], axis=2) @ key)]
    inside, outside = np.where(absent[ends[edges, 0]], ends[edges].T, ends[edges].T[::-1])
    shares = crossings(absence, draft.nodes[inside], draft.nodes[outside], np.ones(len(edges), np.int8))
    absent = absent.copy()
    absent[outside[shares > 1 - _ON_RIM]] = True
    left = np.flatnonzero((shares > _ON_RIM) & ~absent[outside])
    left = left[np.argsort(np.abs(shares[left] - 0.5), kind="stable")]
    a, b = draft.nodes[inside[left]], draft.nodes[outside[left]]
    part = part.split(ends[edges[left]], a + shares[left, None] * (b - a))
    return draft.select(~nearby).joined(part), np.append(absent, np.ones(len(left), bool))
