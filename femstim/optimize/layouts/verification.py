"""The screen's best layouts, solved in full, and the winners among them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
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
from femstim.optimize.layouts.heat_screen import HeatSample, HeatScreen
from femstim.optimize.layouts.planner import Layout, LayoutPlanner
from femstim.optimize.sustainable import Sustained
from femstim.records import Quantity

DUTIES = (0.5, 0.5)  # of the two pairs
_SOLVED_FOR_THE_BEST = 3  # and one for each alternative


@dataclass(frozen=True, eq=False)
class SolvedLayout:
    layout: Layout
    fields: Mapping[str, Field]
    power_density: float  # W/m³: the mean local minimum, over the target and its margin
    angle: float  # degrees between the pairs' fields there
    sustained: Sustained | None = None
    sustainable_power_density: float | None = None  # at the sustainable currents

    @property
    def worth(self) -> float:
        return (
            self.power_density if self.sustainable_power_density is None else self.sustainable_power_density
        )


@dataclass(frozen=True)
class ScreenCheck:
    """One layout's mean local minimum power density."""

    screened: Annotated[float, Quantity("mW/cm³")]
    verified: Annotated[float, Quantity("mW/cm³")]
    # At the sustainable currents, for a layout that the screen chose for that.
    screened_sustainable: Annotated[float | None, Quantity("mW/cm³", optional=True)] = None
    verified_sustainable: Annotated[float | None, Quantity("mW/cm³", optional=True)] = None


@dataclass(eq=False)
class HeatLimit:
    """What a search under a limit of temperature needs. Its screen learns from every full solve."""

    limit: float  # °C
    sustain: Callable[[Sequence[Field]], Sustained]
    unfitted: HeatScreen
    samples: list[HeatSample] = field(default_factory=list)

    def screen(self) -> HeatScreen:
        return self.unfitted.fitted(self.samples)


@dataclass(eq=False)
class LayoutSearch:
    """One search, with a count of what was screened and a list of what was solved."""

    planner: LayoutPlanner
    pair_fields: Callable[[Layout], Mapping[str, Field]]  # a full solve
    current: float  # A that it drives through each pair, peak
    target: str
    margin: float  # mm
    min_angle: float  # degrees
    heat: HeatLimit | None = None
    screened: int = 0
    checks: list[ScreenCheck] = field(default_factory=list)

    def solve(self, layout: Layout, chosen_by: HeatScreen | None = None) -> SolvedLayout:
        fields = self.pair_fields(layout)
        pairs = list(fields.values())
        (dose,) = doses(pairs, DUTIES, [with_margin(pairs[0].head, self.target, self.margin)])
        power, angle = float(dose.mean(dose.min_power_density)), float(dose.mean(dose.angle))
        estimate = self.planner.screened_dose(layout) * self.current**2
        solved = SolvedLayout(layout, fields, power, angle)
        check = ScreenCheck(estimate / MW_PER_CM3, power / MW_PER_CM3)
        if self.heat is not None:
            found, discs = self.heat.sustain(pairs), self.planner.discs_of(layout)
            power = float(dose.mean((dose.power_densities * found.powers[:, None]).min(axis=0)))
            solved = replace(solved, sustained=found, sustainable_power_density=power)
            self.heat.samples.append(HeatSample.of(discs, found, self.heat.limit, self.current))
            if chosen_by is not None:
                estimate = float(chosen_by.rate(discs[None])[0][0]) / MW_PER_CM3
                check = replace(check, screened_sustainable=estimate, verified_sustainable=power / MW_PER_CM3)
        for pair in pairs:
            pair.release()
        self.checks.append(check)
        return solved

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

    def without_heat(self, rng: np.random.Generator) -> SolvedLayout | None:
        """The first choice of a screen that knows nothing of heat."""
        return next(self._verified(rng, (), None), None)

    def best(
        self, rng: np.random.Generator, unlike: Sequence[Layout], rivals: Sequence[SolvedLayout]
    ) -> SolvedLayout | None:
        """The best, by a full solve, of the screen's shortlist and those ``rivals`` that keep the rules."""
        heat = self.heat.screen() if self.heat and self.heat.samples else None
        count = 1 if unlike else _SOLVED_FOR_THE_BEST - (heat is not None)
        allowed = (r for r in rivals if r.angle >= self.min_angle and not self.planner.breach(r.layout))
        found = islice(self._verified(rng, unlike, heat), count)
        return max(chain(allowed, found), key=lambda solved: solved.worth, default=None)

    def _verified(
        self, rng: np.random.Generator, unlike: Sequence[Layout], heat: HeatScreen | None
    ) -> Iterator[SolvedLayout]:
        """Those of a shortlist that keep the least angle. Each is solved only when it is asked for."""
        shortlist, screened = self.planner.shortlist(_SOLVED_FOR_THE_BEST, rng, self.min_angle, unlike, heat)
        self.screened += screened
        for layout in shortlist:
            try:
                with progress.task("Verifying a layout"):
                    solved = self.solve(layout, heat)
            except InputError as error:  # a fold or a hole in the skin, too small for the search to see
                warn(f"a promising layout could not be laid on the skin, and was passed over: {error}")
                continue
            if solved.angle >= self.min_angle:
                yield solved
            del solved  # frees its mesh before the next one is made

    def distinct(
        self, count: int, rng: np.random.Generator, rivals: Sequence[SolvedLayout]
    ) -> Iterator[SolvedLayout]:
        """Up to ``count``, each the best that is unlike those before it. A rival may be the first."""
        found: list[Layout] = []
        while len(found) < count and (solved := self.best(rng, found, () if found else rivals)):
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
