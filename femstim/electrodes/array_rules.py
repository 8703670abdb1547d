"""Where arrays may lie: off the face, ears and neck, off excluded areas, and apart from each other."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from femstim.anatomy.head import Head
from femstim.anatomy.regions import Shape
from femstim.anatomy.restoring import restored_skin
from femstim.arrays import Floats
from femstim.electrodes.arrays import TransducerArray
from femstim.errors import InputError, located, warn

GAP_MM = 10.0  # closer arrays heat the scalp between them (Gentilal et al. 2022)
_NEAR_CUT_MM = 60.0

# In mm on a head whose top lies this far above the ears, as the template's does; in proportion on others.
_HEIGHT = 148.0
_BROW = 30.0  # above the nasion
_NAPE = 20.0  # below the inion
_EAR_BEHIND, _EAR_RADIUS = 12.0, 35.0  # a ball, centred behind the preauricular point


@dataclass(frozen=True, eq=False)
class AllowedSkin:
    """The scalp above a line from the brows, over the temples and around the ears, to the nape."""

    head: Head
    excluded: Mapping[str, Shape] = field(default_factory=dict)  # by the words that name each in a message

    def clearances(self, points: Floats) -> dict[str, Floats]:
        """For each forbidden area, about how many mm points of the skin lie outside it."""
        axes, (nasion, inion, *ears), scale = self._frame
        local, (_, ear_y, ear_z) = points @ axes.T, np.mean(ears, axis=0)
        line = [
            (inion[1], inion[2] - _NAPE * scale),
            (ear_y - _EAR_BEHIND * scale, ear_z),
            (ear_y + 0.7 * (nasion[1] - ear_y), nasion[2] + _BROW * scale),
        ]
        above = local[..., 2] - np.interp(local[..., 1], *np.transpose(line))
        in_front = local[..., 1] > ear_y
        areas = {"the face": np.where(in_front, above, np.inf), "the neck": np.where(in_front, np.inf, above)}
        for side, ear in zip(("left", "right"), ears, strict=True):
            centre = ear - (0, _EAR_BEHIND * scale, 0)
            areas[f"the {side} ear"] = np.linalg.norm(local - centre, axis=-1) - _EAR_RADIUS * scale
        if self._cut is not None:
            near = (
                np.abs(points - np.clip(points, self._cut.mins, self._cut.maxes)).max(axis=-1) < _NEAR_CUT_MM
            )
            areas["the flat cut"] = distances = np.full(near.shape, np.inf)
            distances[near] = self._cut.query(points[near], distance_upper_bound=_NEAR_CUT_MM)[0]
        return areas | {name: -shape.depth(points) for name, shape in self.excluded.items()}

    def clearance(self, points: Floats) -> Floats:
        return np.min(list(self.clearances(points).values()), axis=0)

    def trespass(self, array: TransducerArray) -> str | None:
        """In words, how far the array reaches onto forbidden skin, if it does."""
        areas = self.clearances(array.design.footprint(array.centers(self.head)))
        name = min(areas, key=lambda area: areas[area].min())
        depth = array.design.diameter / 2 - areas[name].min()
        return f"reaches {np.ceil(depth):.0f} mm onto {name}" if depth > 0 else None

    @cached_property
    def _frame(self) -> tuple[Floats, Floats, float]:
        """The head's axes, the landmarks along them, and the head's size beside the template's."""
        axes = self.head.known_axes("keeping arrays off the face, ears and neck")
        assert self.head.landmarks is not None
        landmarks = self.head.landmarks.points @ axes.T
        top = (restored_skin(self.head).surface.centroids @ axes[2]).max()
        return axes, landmarks, float(top - landmarks[2:, 2].mean()) / _HEIGHT

    @cached_property
    def _cut(self) -> KDTree | None:
        skin = self.head.skin
        rim = np.intersect1d(skin.cut.triangles, skin.surface.triangles)
        return KDTree(skin.cut.nodes[rim]) if len(rim) else None


def nearest_approach(first: Floats, second: Floats) -> Floats:
    """The least distance between two sets of points, each (..., n, 3)."""
    squares = [np.sum(points**2, axis=-1) for points in (first, second)]
    apart = squares[0][..., :, None] + squares[1][..., None, :] - 2 * first @ second.swapaxes(-1, -2)
    return np.sqrt(np.maximum(apart.min(axis=(-1, -2)), 0))


def gap_between(head: Head, first: TransducerArray, second: TransducerArray) -> float:
    """In mm from edge to edge; negative where they overlap."""
    footprints = [array.design.footprint(array.centers(head)) for array in (first, second)]
    return float(nearest_approach(*footprints)) - (first.design.diameter + second.design.diameter) / 2


def smallest_gap(head: Head, arrays: Sequence[TransducerArray]) -> float:
    return min(gap_between(head, *pair) for pair in combinations(arrays, 2))


def check_layout(
    head: Head, arrays: Sequence[TransducerArray], exempt: Collection[TransducerArray] = ()
) -> None:
    """Refuse arrays that overlap, or that lie on the face, ears or neck and are not ``exempt`` from that."""
    allowed = AllowedSkin(head)
    for index, array in enumerate(arrays):
        with located(array.origin):
            array.centers(head)
            if array not in exempt and (trespass := allowed.trespass(array)):
                raise InputError(
                    f'the array "{array.name}" does not fit on the allowed skin: it {trespass}.\n'
                    "Move it up or turn it; or, if that is meant, set anywhere = true."
                )
            for other in arrays[:index]:
                gap, both = gap_between(head, array, other), f'the arrays "{other.name}" and "{array.name}"'
                if gap < 0:
                    raise InputError(
                        f"{both} overlap.\nMove or turn one of them, until they are {GAP_MM:g} mm apart."
                    )
                if gap < GAP_MM:
                    warn(f"{both} are {gap:.1f} mm apart. Under {GAP_MM:g} mm, the scalp between them heats.")
