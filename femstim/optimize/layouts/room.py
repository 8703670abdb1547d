"""Where arrays may go, for many at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from femstim.arrays import Bools, Floats
from femstim.electrodes.array_rules import AllowedSkin
from femstim.electrodes.arrays import ArrayDesign
from femstim.electrodes.draping import unit
from femstim.optimize.layouts.kernels import keep_apart
from femstim.optimize.layouts.scalp import Scalp

SHIFT_MM = 20.0  # every array of an alternative layout is centred this far from all arrays of the others

_SLACK_MM = 0.5  # for the difference between the cloud of points and the mesh's own skin
_PLACEMENTS = 4000
_POOL = 250  # of those, among which one random layout is chosen
_ATTEMPTS = 400


@dataclass(frozen=True, eq=False)
class Placements:
    """Arrays on the scalp. The leading axes are (n,) for single arrays, and (n, 4) for layouts."""

    centers: Floats  # (..., 3)
    headings: Floats  # (..., 3) along the rows
    discs: Floats  # (..., discs, 3)

    def __len__(self) -> int:
        return len(self.centers)

    def __getitem__(self, index: Any) -> "Placements":
        return Placements(*(part[index] for part in vars(self).values()))

    def joined(self, other: "Placements") -> "Placements":
        return Placements(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    def put(self, index: Any, other: "Placements") -> None:
        for part, new in zip(vars(self).values(), vars(other).values(), strict=True):
            part[index] = new


@dataclass(frozen=True, eq=False)
class Room:
    """Where arrays of one design may go."""

    scalp: Scalp
    skin: AllowedSkin
    design: ArrayDesign
    gap: float  # mm between arrays
    taken: Sequence[Floats] = ()  # the centres of the arrays of other layouts

    @cached_property
    def for_discs(self) -> Bools:
        """The points of the scalp on which a disc may be centred."""
        return self.skin.clearance(self.scalp.points) >= self.design.diameter / 2

    def place(self, centers: Floats, headings: Floats) -> tuple[Placements, Bools]:
        """Draped arrays, and which of them lie on allowed skin."""
        centers, normals = self.scalp.project(self.scalp.project(centers)[0])
        headings = unit(np.cross(np.cross(normals, headings), normals))
        discs = self.design.draped(self.scalp.project, centers, headings, rounds=2)
        fits = np.isfinite(discs.sum(axis=(1, 2)))
        if self.taken:
            fits &= cdist(centers, self.taken).min(axis=1) >= SHIFT_MM + _SLACK_MM
        clearance = self.skin.clearance(self.design.footprint(discs[fits])).min(axis=1)
        fits[fits] = clearance >= self.design.diameter / 2 + _SLACK_MM
        return Placements(centers, headings, discs), fits

    def apart(self, discs: Floats, others: Floats) -> Bools:
        """Whether each of n arrays keeps the gap from all of its (n, k, discs, 3) others."""
        own, around = self.design.footprint(discs), self.design.footprint(others)
        around = np.broadcast_to(around, (len(own), *around.shape[1:])).reshape(
            -1, np.prod(around.shape[1:3]), 3
        )
        keeps = np.empty(len(own), bool)
        keep_apart(own, np.array(around), self.design.diameter + self.gap + _SLACK_MM, keeps)
        return keeps

    def keep_gap(self, layouts: Placements) -> Bools:
        keeps = np.ones(len(layouts), bool)
        for first in range(3):
            keeps[keeps] = self.apart(layouts.discs[keeps, first], layouts.discs[keeps, first + 1 :])
        return keeps

    def random_arrays(self, rng: np.random.Generator) -> Placements:
        """Those of many random placements that fit, which may be none."""
        points = self.scalp.points[self.for_discs] if self.for_discs.any() else self.scalp.points
        arrays, fits = self.place(rng.choice(points, _PLACEMENTS), rng.normal(size=(_PLACEMENTS, 3)))
        return arrays[fits]

    def random_layouts(self, arrays: Placements, count: int, rng: np.random.Generator) -> Placements | None:
        """Up to ``count`` layouts of these arrays that keep the gap, or None if none is found."""
        if not len(arrays):
            return None
        found: list[list[int]] = []
        for _ in range(_ATTEMPTS):
            free = rng.permutation(len(arrays))[:_POOL]
            chosen: list[int] = []
            while len(free) and len(chosen) < 4:
                chosen.append(int(free[0]))
                close = np.linalg.norm(arrays.centers[free] - arrays.centers[free[0]], axis=1) < self._reach
                others = free[close]
                close[close] = ~self.apart(arrays.discs[others], arrays.discs[None, free[:1]])
                free = free[~close]
            if len(chosen) == 4:
                found.append(chosen)
            if len(found) == count:
                break
        return arrays[rng.permuted(np.array(found), axis=1)] if found else None

    @property
    def _reach(self) -> float:
        """Arrays whose centres are farther apart than this cannot be too close."""
        sides = np.multiply(self.design.pitch, (self.design.columns - 1, self.design.rows - 1))
        return 1.1 * float(np.hypot(*sides)) + self.design.diameter + self.gap + _SLACK_MM
