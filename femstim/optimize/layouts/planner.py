"""From a head and a target to the few layouts that are worth a full solve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import filterfalse, islice

import numpy as np

from femstim.anatomy.head import Head
from femstim.anatomy.regions import Selection
from femstim.arrays import Floats
from femstim.electrodes.array_rules import AllowedSkin, smallest_gap
from femstim.electrodes.arrays import ArrayDesign, TransducerArray, rotation_along
from femstim.electrodes.positions import locate
from femstim.errors import InputError
from femstim.optimize.layouts.heat_screen import HeatScreen
from femstim.optimize.layouts.room import Placements, Room
from femstim.optimize.layouts.scalp import Scalp
from femstim.optimize.layouts.screening import Screen, build_screen
from femstim.optimize.layouts.search import search

Layout = tuple[TransducerArray, ...]  # the first two are one pair, and the last two the other

_ANGLE_SLACK = 3.0  # degrees by which the screen may be off


@dataclass(frozen=True, eq=False)
class LayoutPlanner:
    room: Room
    screen: Screen

    @classmethod
    def build(
        cls, skin: AllowedSkin, target: Selection, design: ArrayDesign, gap: float, frequency: float
    ) -> "LayoutPlanner":
        """Arrays that cannot be placed are refused before anything is solved."""
        room, rng = Room(Scalp.of(skin.head), skin, design, gap), np.random.default_rng(0)
        arrays = room.random_arrays(rng)
        if room.random_layouts(arrays, 1, rng) is None:
            area = room.scalp.areas[skin.clearance(room.scalp.points) > 0].sum() / 100
            what = f"four arrays of {design}, {gap:g} mm apart" if len(arrays) else f"an array of {design}"
            raise InputError(
                f"the arrays do not fit on the allowed skin: its {area:.0f} cm² have no place for {what}.\n"
                + ("Forbid less of it, or use" if skin.excluded else "Use")
                + " smaller arrays or a smaller gap."
            )
        return cls(room, build_screen(skin.head, target, room.scalp, room.for_discs, design, frequency))

    @property
    def head(self) -> Head:
        return self.room.skin.head

    def shortlist(
        self,
        count: int,
        rng: np.random.Generator,
        min_angle: float = 0.0,
        unlike: Sequence[Layout] = (),
        heat: HeatScreen | None = None,
    ) -> tuple[Iterator[Layout], int]:
        """Up to ``count`` layouts that keep the rules, best first, and the number that were screened."""
        room = replace(self.room, taken=[locate(self.head, a.at) for layout in unlike for a in layout])
        ranking = search(self.screen, room, min_angle + _ANGLE_SLACK if min_angle else 0.0, rng, heat)
        if ranking is None:
            return iter(()), 0
        layouts = (self.layout_of(ranking.layouts[index]) for index in range(len(ranking.layouts)))
        return islice(filterfalse(self.breach, layouts), count), ranking.screened

    def layout_of(self, placed: Placements) -> Layout:
        """Rounded as a study is written. Pair A runs more from left to right, and B from front to back."""
        right, front, _ = self.head.known_axes("naming the arrays")
        spans = placed.centers[1::2] - placed.centers[::2]
        sideways = np.abs(spans @ right) / np.linalg.norm(spans, axis=1)
        arrays = []
        for channel, pair, way in zip("AB", np.argsort(-sideways), (right, -front), strict=True):
            ends = sorted((2 * pair, 2 * pair + 1), key=lambda index: placed.centers[index] @ way)
            for number, index in enumerate(ends, start=1):
                at = tuple(placed.centers[index].round(1).tolist())
                rotation = rotation_along(self.head, locate(self.head, at), placed.headings[index])
                name = f"{channel}{number}"
                arrays.append(TransducerArray(name, at, round(rotation, 1), self.room.design, channel))
        return tuple(arrays)

    def breach(self, layout: Layout) -> str | None:
        """In words, a rule that a layout breaks on the mesh's own skin, if it breaks any."""
        try:
            for array in layout:
                if trespass := self.room.skin.trespass(array):
                    return f'its array "{array.name}" {trespass}'
        except InputError as error:
            return str(error)
        gap = smallest_gap(self.head, layout)
        return f"two of its arrays are only {gap:.1f} mm apart" if gap < self.room.gap else None

    def screened_dose(self, layout: Layout) -> float:
        """The screen's estimate of the mean local minimum power density, in W/m³ for one ampere."""
        return float(self.screen.rate(self.discs_of(layout)[None])[0][0])

    def discs_of(self, layout: Layout) -> Floats:
        return np.array([array.centers(self.head) for array in layout])
