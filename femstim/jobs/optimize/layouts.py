"""The method "arrays", run for a study: screen many layouts, solve the best in full, and keep the winners."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import numpy as np

from femstim import progress
from femstim.anatomy.margin import with_margin
from femstim.background import background
from femstim.electrodes.array_rules import smallest_gap
from femstim.electrodes.arrays import array_of
from femstim.electrodes.placement import Contact
from femstim.errors import located, warn
from femstim.fields.dose_figures import MW_PER_CM3, DoseFigures, HeadlineDose
from femstim.fields.field import Field
from femstim.jobs.dose import dose_of, write_dose
from femstim.jobs.heating import HeatingFigures, heating_of, warm_in_turn, warn_of_hidden_heat, write_heating
from femstim.jobs.model import Model, build_model
from femstim.jobs.outcome import Destination, Outcome, Topic
from femstim.jobs.simulate import solve_channels
from femstim.optimize.layouts.heat_screen import HeatScreen, thinness_of
from femstim.optimize.layouts.places import ArrayPlace, array_places
from femstim.optimize.layouts.planner import Layout, LayoutPlanner
from femstim.optimize.layouts.room import Room
from femstim.optimize.layouts.verification import DUTIES, HeatLimit, LayoutSearch, ScreenCheck, SolvedLayout
from femstim.records import BULK, INLINE, OPTIONAL, UNLISTED, Quantity, without_bulk
from femstim.study.channels import channels_of
from femstim.study.optimize.keys import OptimizeKeys
from femstim.study.optimize.layouts import (
    allowed_skin,
    check_plan,
    check_reaches_brain,
    dose_keys,
    heating_keys,
    layout_study,
    pair_current,
)
from femstim.study.schema import Study

_NEARLY_PARALLEL = 45.0  # degrees


@dataclass(frozen=True, eq=False, kw_only=True)
class PlannedLayout:
    """Its name, its gain and its arrays' places are filled in once all the layouts are known."""

    name: str = ""
    headline: Annotated[HeadlineDose, INLINE]
    gain: float | None = None  # of its power density, over the conventional layout's
    # With [heating]: at the currents that the skin can bear.
    sustainable_power_density: Annotated[float | None, Quantity("mW/cm³", optional=True, headline=True)] = (
        None
    )
    sustainable_gain: Annotated[float | None, OPTIONAL] = None
    gap: Annotated[float, Quantity("mm")]  # between its two closest arrays
    arrays: Sequence[ArrayPlace] = ()
    dose: DoseFigures
    heating: Annotated[HeatingFigures | None, OPTIONAL] = None
    breach: Annotated[str | None, UNLISTED]  # a rule of the search that it does not keep
    montage: Annotated[Study, BULK]
    contacts: Annotated[Sequence[Contact], BULK]
    fields: Annotated[Mapping[str, Field], BULK]  # empty for the alternatives

    @property
    def study(self) -> Annotated[str, Quantity()]:
        return f"layout-{self.name}.toml"

    @property
    def allowed(self) -> Annotated[bool, Quantity()]:
        return self.breach is None

    @property
    def worth(self) -> float:
        return self.sustainable_power_density or self.headline.mean_min_power_density

    def without_fields(self) -> "PlannedLayout":
        return replace(self, fields={}, heating=without_bulk(self.heating))


@dataclass(frozen=True)
class SearchFigures:
    seed: int
    screened: int
    verified: list[ScreenCheck]


@dataclass(frozen=True, eq=False)
class PlannedLayouts(Topic):
    layouts: list[PlannedLayout]  # the conventional one if it fits, the best, and the alternatives
    search: SearchFigures
    room: Annotated[Room, BULK]
    without_heat: Annotated[PlannedLayout | None, OPTIONAL] = None  # the first choice of a search without it

    @property
    def all_layouts(self) -> list[PlannedLayout]:
        return [*self.layouts, *([self.without_heat] if self.without_heat else [])]

    @property
    def best(self) -> PlannedLayout:
        return next(layout for layout in self.layouts if layout.name == "best")

    def write_files(self, to: Destination) -> None:
        for layout in self.all_layouts:
            study = layout.montage.changed(title=f"{layout.montage.name}: {layout.name} layout")
            (to.stage / layout.study).write_text(study.text(to.final), encoding="utf-8")
            write_dose(layout.dose, layout.fields, to, f"layout-{layout.name}")
            if layout.heating is not None and layout.fields:
                write_heating(layout.heating, to, f"layout-{layout.name}_temperature")
            for field in layout.fields.values():
                field.release()


def prepare_search(study: Study, keys: OptimizeKeys) -> tuple[Model, LayoutSearch]:
    dose, design = dose_keys(study, keys), keys.array.design()
    check_plan(study, keys)
    model = build_model(study.changed(arrays=None) if study.arrays else study)
    with located("optimize"):
        target = dose.target_in(model.head)
        assert target is not None and study.frequency
        check_reaches_brain(model.head, target)
        skin, selection = allowed_skin(study, keys, model.head), with_margin(model.head, target, dose.margin)
        planner = LayoutPlanner.build(skin, selection, design, keys.gap, study.frequency)

    def pair_fields(layout: Layout) -> dict[str, Field]:
        """By way of the layout's study, so that ``simulate`` gives the same figures."""
        return solve_channels(model, channels_of(layout_study(model.study, keys, model.head, layout)))

    heat = None
    if (heating := heating_keys(study, keys)) is not None:
        assert heating.max_current is not None
        unfitted = HeatScreen(
            planner.screen, thinness_of(model.head, planner.room.scalp), heating.max_current
        )
        heat = HeatLimit(heating.limit, partial(warm_in_turn, heating, dose, duties=DUTIES), unfitted)
    return model, LayoutSearch(
        planner, pair_fields, pair_current(keys), target, dose.margin, keys.min_pair_angle, heat
    )


def plan_arrays(study: Study, keys: OptimizeKeys) -> Outcome:
    model, search = prepare_search(study, keys)
    rng, measure = np.random.default_rng(keys.seed), partial(_measured, model, keys, search.planner)
    first = search.first_round(rng)
    with background() as start:  # each is measured while the next is searched for
        rivals = [start(measure, each) if each else None for each in (first.conventional, first.without_heat)]
        found: list[PlannedLayout] = []
        measuring, layout = start(measure, first.best), first.best.layout
        del first
        for solved in search.alternatives(keys.layouts - 1, rng, layout):
            found, measuring = _ranked([*found, measuring.result()]), start(measure, solved)
            del solved
        with progress.task("Measuring the dose"):
            found = _ranked([*found, measuring.result()])
            baseline, blind = (each.result() if each else None for each in rivals)
    best = found[0]
    if baseline is not None and baseline.breach:
        warn(f"the conventional layout is given only for comparison: {baseline.breach}.")
    if best.dose.main.angle < _NEARLY_PARALLEL:
        warn(
            f"the best layout's two fields are only {best.dose.main.angle:.0f}° apart in the target, which "
            "its dose does not show. To cover more directions, set min_pair_angle = 60 in [optimize]."
        )
    if best.heating is not None:
        warn_of_hidden_heat(best.heating)
    named = {} if baseline is None else {"conventional": baseline}
    named |= {f"alternative-{rank}" if rank else "best": layout for rank, layout in enumerate(found)}
    if blind is not None:
        named["without-heat"] = blind.without_fields()
    layouts = _side_by_side(named, search.planner.room)
    without_heat = None if blind is None else layouts.pop()
    figures = SearchFigures(keys.seed, search.screened, search.checks)
    topic = PlannedLayouts(layouts, figures, search.planner.room, without_heat)
    fields = {f"{each.name}, {pair}": field for each in layouts for pair, field in each.fields.items()}
    return model.outcome([topic], next(iter(best.fields.values())).system, fields)


def _ranked(layouts: Sequence[PlannedLayout]) -> list[PlannedLayout]:
    """Only the best one keeps its fields, which are drawn."""
    best, *others = sorted(layouts, key=lambda layout: -layout.worth)
    return [best, *(layout.without_fields() for layout in others)]


def _measured(
    model: Model, keys: OptimizeKeys, planner: LayoutPlanner, solved: SolvedLayout
) -> PlannedLayout:
    dose = dose_of(dose_keys(model.study, keys), solved.fields, DUTIES)
    heating = sustainable = None
    if solved.sustained is not None:
        assert model.study.heating is not None
        heating = heating_of(model.study.heating, solved.sustained, solved.fields, model.probes)
        sustainable = solved.worth / MW_PER_CM3
    for field in solved.fields.values():
        field.release()
    return PlannedLayout(
        headline=dose.headline,
        sustainable_power_density=sustainable,
        heating=heating,
        gap=smallest_gap(model.head, solved.layout),
        dose=dose,
        breach=planner.breach(solved.layout),
        montage=layout_study(model.study, keys, model.head, solved.layout),
        contacts=next(iter(solved.fields.values())).system.contacts,
        fields=solved.fields,
    )


def _side_by_side(named: Mapping[str, PlannedLayout], room: Room) -> list[PlannedLayout]:
    baseline = named.get("conventional")
    contacts = [contact for layout in named.values() for contact in layout.contacts]
    # The best layout may be the conventional one, whose arrays are then measured only once.
    arrays = dict.fromkeys(array_of(contact.electrode) for contact in contacts)
    places = dict(zip(arrays, array_places(room.skin.head, contacts, room.scalp), strict=True))
    layouts = []
    for name, layout in named.items():
        own = dict.fromkeys(array_of(contact.electrode) for contact in layout.contacts)
        layout = replace(layout, name=name, arrays=[places[array] for array in own])
        if baseline is not None:
            gain = layout.headline.mean_min_power_density / baseline.headline.mean_min_power_density - 1
            sustainable_gain = layout.worth / baseline.worth - 1 if layout.heating else None
            layout = replace(layout, gain=gain, sustainable_gain=sustainable_gain)
        layouts.append(layout)
    return layouts
