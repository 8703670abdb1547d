"""The screen's best layouts, solved in full, and the winners among them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np

from femstim import progress
from femstim.anatomy.margin import with_margin
from femstim.electrodes.array_rules import smallest_gap
from femstim.electrodes.arrays import CONVENTIONAL
from femstim.errors import InfeasibleError, InputError, warn
from femstim.fields.dose import doses
from femstim.fields.dose_figures import MW_PER_CM3
from femstim.fields.field import Field
from femstim.optimize.layouts.planner import Layout, LayoutPlanner
from femstim.records import Quantity

DUTIES = (0.5, 0.5)  # of the two pairs
_SOLVED_FOR_THE_BEST = 3  # and one for each alternative


@dataclass(frozen=True, eq=False)
class SolvedLayout:
    layout: Layout
    fields: Mapping[str, Field]
    power_density: float  # W/m³: the mean local minimum, over the target and its margin
    angle: float  # degrees between the pairs' fields there


@dataclass(frozen=True)
class ScreenCheck:
    """One layout's mean local minimum power density."""

    screened: Annotated[float, Quantity("mW/cm³")]
    verified: Annotated[float, Quantity("mW/cm³")]


@dataclass(eq=False)
class LayoutSearch:
    """One search, with a count of what was screened and a list of what was solved."""

    planner: LayoutPlanner
    pair_fields: Callable[[Layout], Mapping[str, Field]]  # a full solve
    current: float  # A that it drives through each pair, peak
    target: str
    margin: float  # mm
    min_angle: float  # degrees
    screened: int = 0
    checks: list[ScreenCheck] = field(default_factory=list)

    def solve(self, layout: Layout) -> SolvedLayout:
        fields = self.pair_fields(layout)
        pairs = list(fields.values())
        (dose,) = doses(pairs, DUTIES, [with_margin(pairs[0].head, self.target, self.margin)])
        power, angle = float(dose.mean(dose.min_power_density)), float(dose.mean(dose.angle))
        for pair in pairs:
            pair.release()
        estimate = self.planner.screened_dose(layout) * self.current**2
        self.checks.append(ScreenCheck(estimate / MW_PER_CM3, power / MW_PER_CM3))
        return SolvedLayout(layout, fields, power, angle)

    def conventional(self) -> SolvedLayout | None:
        """The baseline, wherever it can be laid on the head, even on skin that the search must keep off."""
        layout = tuple(replace(array, design=self.planner.room.design) for array in CONVENTIONAL)
        try:
            if smallest_gap(self.planner.head, layout) < 0:
                raise InputError("its arrays overlap.")
            return self.solve(layout)
        except InputError as error:
            warn(f"the conventional layout cannot be laid on this head, so no gain is given: {error}")
            return None

    def best(
        self, rng: np.random.Generator, unlike: Sequence[Layout], rival: SolvedLayout | None
    ) -> SolvedLayout | None:
        """The best, by a full solve, of the screen's shortlist and the ``rival``."""
        least, winner = self.min_angle, None
        shortlist, screened = self.planner.shortlist(_SOLVED_FOR_THE_BEST, rng, least, unlike)
        self.screened += screened
        if rival is not None and rival.angle >= least and not self.planner.breach(rival.layout):
            winner = rival
        for layout in shortlist:
            try:
                with progress.task("Verifying a layout"):
                    solved = self.solve(layout)
            except InputError as error:  # a fold or a hole in the skin, too small for the search to see
                warn(f"a promising layout could not be laid on the skin, and was passed over: {error}")
                continue
            if solved.angle >= least and (winner is None or solved.power_density > winner.power_density):
                winner = solved
            del solved  # frees its mesh before the next one is made
            if winner and unlike:
                break
        return winner

    def distinct(
        self, count: int, rng: np.random.Generator, rival: SolvedLayout | None
    ) -> Iterator[SolvedLayout]:
        """Up to ``count``, each the best that is unlike those before it. The ``rival`` may be the first."""
        found: list[Layout] = []
        while len(found) < count and (solved := self.best(rng, found, None if found else rival)):
            found.append(solved.layout)
            yield solved
            del solved
        if not found and self.min_angle:
            raise InfeasibleError(
                f"No layout was found whose two fields are {self.min_angle:g}° apart in the target. "
                "Lower min_pair_angle."
            )
        if not found:
            raise InfeasibleError(
                "No layout was found that fits. Forbid less skin, or use smaller arrays or a smaller gap."
            )
        if len(found) < count:
            warn(f"only {len(found)} of the {count} distinct layouts that were asked for could be found.")
