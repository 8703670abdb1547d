"""Where a head and its tissues are, as far as that is known before it is meshed.

Only what is surely wrong is refused here. A case within a few mm of the limit is left to the mesh.
"""

import itertools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from femstim.anatomy.regions import Shape, Sphere
from femstim.anatomy.volume import LabelVolume
from femstim.arrays import Floats, Point
from femstim.electrodes.positions import IMPLANTS, REFUSE_BEYOND_MM
from femstim.errors import InputError

_SAMPLES = 48  # along each axis
_DOUBT_MM = 2.0  # how far a mesh's boundaries may be from those that it was made from


@dataclass(frozen=True, eq=False)
class Extent:
    """A head of which only the bounding box is known."""

    bounds: Floats

    @staticmethod
    def around(points: Floats) -> "Extent":
        return Extent(np.array([points.min(axis=0), points.max(axis=0)]))

    def check(self, shape: Shape, tissues: Collection[str] | None, subject: str, advice: str) -> None:
        """Refuse a shape that is outside the head, or that meets none of these tissues."""
        if not self.meets(shape, None):
            first, last = (", ".join(f"{value:.0f}" for value in corner) for corner in self.bounds)
            raise InputError(
                f"{subject} is outside the head, which lies within ({first}) to ({last}). "
                "Give its place in mm, in the head's own frame."
            )
        if tissues is not None and not self.meets(shape, tissues):
            raise InputError(f"{subject} meets none of these tissues: {', '.join(tissues)}. {advice}")

    def check_near_skin(self, point: Point, subject: str, is_electrode: bool = False) -> None:
        if (distance := self._to_skin(np.asarray(point, float))) > REFUSE_BEYOND_MM + 2 * _DOUBT_MM:
            raise InputError(
                f"{subject} is {distance:.0f} mm or more from the skin, and the most allowed is "
                f"{REFUSE_BEYOND_MM:g}. Positions are in mm, in the head's own frame."
                + (f" {IMPLANTS}" if is_electrode and self.meets(Sphere(point, 0.5), None) else "")
            )

    def meets(self, shape: Shape, tissues: Collection[str] | None) -> bool:
        """False only if the shape surely misses these tissues, or else the whole head."""
        low = np.maximum(shape.bounds[0] - _DOUBT_MM, self.bounds[0])
        high = np.minimum(shape.bounds[1] + _DOUBT_MM, self.bounds[1])
        return bool((low <= high).all()) and self._meets_within(shape, tissues, low, high)

    def _meets_within(self, shape: Shape, tissues: Collection[str] | None, low: Floats, high: Floats) -> bool:
        return True

    def _to_skin(self, point: Floats) -> float:
        """At least."""
        return float(np.linalg.norm(point - np.clip(point, *self.bounds)))


@dataclass(frozen=True, eq=False)
class ShellExtent(Extent):
    radii: Mapping[str, float]

    @staticmethod
    def of(radii: Mapping[str, float]) -> "ShellExtent":
        return ShellExtent(np.outer([-1, 1], [max(radii.values())] * 3), radii)

    def _meets_within(self, shape: Shape, tissues: Collection[str] | None, low: Floats, high: Floats) -> bool:
        points = np.stack(np.meshgrid(*np.linspace(low, high, _SAMPLES).T), axis=-1).reshape(-1, 3)
        step = np.linalg.norm(high - low) / (_SAMPLES - 1)
        reached = np.linalg.norm(points[shape.depth(points) > -step], axis=1)
        ordered = sorted(self.radii.items(), key=lambda shell: shell[1])
        return any(
            ((reached > inner - step) & (reached < outer + step)).any()
            for (_, inner), (tissue, outer) in itertools.pairwise([("", 0.0), *ordered])
            if tissues is None or tissue in tissues
        )

    def _to_skin(self, point: Floats) -> float:
        return abs(float(np.linalg.norm(point)) - max(self.radii.values()))


@dataclass(frozen=True, eq=False)
class VolumeExtent(Extent):
    load: Callable[[], LabelVolume]  # called only if a place is to be checked

    @cached_property
    def volume(self) -> LabelVolume:
        return self.load()

    def _meets_within(self, shape: Shape, tissues: Collection[str] | None, low: Floats, high: Floats) -> bool:
        volume = self.volume
        corners = volume.to_indices(np.array([*itertools.product(*zip(low, high, strict=True))]))
        first = np.maximum(np.floor(corners.min(axis=0)).astype(int), 0)
        last = np.maximum(np.ceil(corners.max(axis=0)).astype(int) + 1, first)
        wanted = np.array([False, *(tissues is None or name in tissues for name in volume.tissues)])
        reach = _DOUBT_MM + np.linalg.norm(volume.spacing) / 2
        slices = volume.labels[tuple(map(slice, first, last))]
        for i in sorted(range(len(slices)), key=lambda i: abs(i - len(slices) / 2)):
            indices = np.insert(np.argwhere(wanted[slices[i]]), 0, i, axis=1) + first
            if len(indices) and shape.depth(volume.to_points(indices)).max() > -reach:
                return True
        return False

    def _to_skin(self, point: Floats) -> float:
        distances = np.linalg.norm(self._beside_air - point, axis=1)
        return float(distances.min()) - max(float(self.volume.spacing.max()) - 1, 0.0)

    @cached_property
    def _beside_air(self) -> Floats:
        sample = self.volume.thinned(1.0)
        solid = np.ascontiguousarray(sample.labels > 0)
        return sample.to_points(np.argwhere(solid & ~scipy.ndimage.binary_erosion(solid)))
