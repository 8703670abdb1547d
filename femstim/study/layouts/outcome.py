"""Verified layouts as a part of a result: the summary's ``layouts``, the report and the studies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from femstim.electrodes.placement import Contact
from femstim.errors import warn
from femstim.fields.field import Field
from femstim.io.summary import Summary, plain
from femstim.optimize.layouts.planner import LayoutPlanner
from femstim.optimize.layouts.room import SHIFT_MM
from femstim.report.field import magnitude_map
from femstim.report.layouts import layouts_picture, layouts_table, places_table
from femstim.report.maps import Map, centre_of
from femstim.report.page import Block, Section
from femstim.study.dose import HEADLINE, export_dose, least_field
from femstim.study.layouts.figures import array_places, write_dose_tables
from femstim.study.old_dose_pictures import dose_slices, heating_picture, histogram_picture
from femstim.study.old_dose_tables import (
    explanation,
    figures_table,
    heating_table,
    intensity_table,
    power_table,
)
from femstim.study.result import Part
from femstim.study.schema import Study

_NEARLY_PARALLEL = 45.0  # degrees


@dataclass(frozen=True, eq=False)
class Entry:
    study: Study
    dose: Summary
    contacts: Sequence[Contact]
    gap: float  # mm between its two closest arrays
    breach: str | None  # a rule of the search that it does not keep, as the conventional layout may not
    fields: Mapping[str, Field]  # empty for the alternatives

    @property
    def power_density(self) -> float:
        return self.dose["mean_min_power_density_mW_per_cm3"]


def layouts_part(planner: LayoutPlanner, entries: Mapping[str, Entry], search: Summary) -> Part:
    head, baseline, best = planner.head, entries.get("conventional"), entries["best"]
    places = array_places(head, [c for entry in entries.values() for c in entry.contacts], planner.room.scalp)
    layouts = {
        name: plain(
            {
                "name": name,
                **{key: entry.dose[key] for key in HEADLINE},
                "gain": baseline and entry.power_density / baseline.power_density - 1,
                "study": f"layout-{name}.toml",
                "allowed": entry.breach is None,
                "gap_mm": entry.gap,
                "arrays": places[4 * index : 4 * index + 4],
                "dose": entry.dose,
            }
        )
        for index, (name, entry) in enumerate(entries.items())
    }
    _warn(baseline, best)
    overview = layouts_table(list(layouts.values()))
    tapes = {name: places_table(f"Places: {name}", layout["arrays"]) for name, layout in layouts.items()}
    drawn = {name: entry for name, entry in entries.items() if entry.fields}
    target = best.dose["target"]

    def sections() -> list[Section]:
        disclaimer, meaning = explanation(best.dose)
        contacts = {name: entry.contacts for name, entry in entries.items()}
        views = layouts_picture(planner.room.skin, contacts, centre_of(head, head.region(target)))
        side_by_side = [
            figures_table(
                f"In {region}", {n: e.dose["regions"][region] for n, e in entries.items()}, best.dose
            )
            for region in best.dose["regions"]
        ]
        least = {name: Map(_first(e.fields).head, least_field(e.fields)) for name, e in drawn.items()}
        pairs = {f"best, pair {name}": magnitude_map(field) for name, field in best.fields.items()}
        pictures = [
            histogram_picture({name: entry.dose for name, entry in entries.items()}),
            dose_slices(least, best.dose),
            dose_slices(pairs, best.dose, "|E|"),
        ]
        channels = [
            table(f"{title}: {name}", entry.dose)
            for table, title in ((intensity_table, "Field of each pair"), (power_table, "Power"))
            for name, entry in drawn.items()
        ]
        heating: list[Block] = [
            heating_picture(head, {name: (entry.contacts, entry.dose) for name, entry in drawn.items()}),
            *(heating_table(f"Under each disc (mW): {name}", entry.dose) for name, entry in entries.items()),
        ]
        return [
            Section("Layouts", [disclaimer, overview, views]),
            Section(
                "Where the arrays go", [tapes[name] for name in sorted(tapes, key="conventional".__eq__)]
            ),
            Section("Dose", [meaning, *pictures, *side_by_side, *channels]),
            Section("Power in the scalp", heating),
            Section("The search", [_method(planner, search)]),
        ]

    def files(stage: Path, folder: Path, kinds: Sequence[str]) -> None:
        for name, entry in entries.items():
            study = entry.study.changed(title=f"{entry.study.name}: {name} layout")
            (stage / layouts[name]["study"]).write_text(study.text(folder), encoding="utf-8")
            if entry.fields:
                export_dose(entry.fields, entry.dose, kinds, stage, f"layout-{name}")
                for field in entry.fields.values():
                    field.release()
            elif "csv" in kinds:
                write_dose_tables(entry.dose, stage, f"layout-{name}")

    summary = {"layouts": list(layouts.values()), "search": search}
    return Part(summary, [overview, tapes["best"]], sections, files)


def _first(fields: Mapping[str, Field]) -> Field:
    return next(iter(fields.values()))


def _warn(baseline: Entry | None, best: Entry) -> None:
    if baseline is not None and baseline.breach:
        warn(f"the conventional layout is given only for comparison: {baseline.breach}.")
    angle = best.dose["regions"][best.dose["region"]]["angle_deg"]
    if angle < _NEARLY_PARALLEL:
        warn(
            f"the best layout's two fields are only {angle:.0f}° apart in the target, which its dose does "
            "not show. To cover more directions, set min_pair_angle = 60 in [optimize]."
        )


def _method(planner: LayoutPlanner, search: Summary) -> str:
    errors = [each["screened_mW_per_cm3"] / each["verified_mW_per_cm3"] - 1 for each in search["verified"]]
    return (
        f"The arrays have {planner.room.design}, and stay {planner.room.gap:g} mm apart. With the seed "
        f"{search['seed']}, {search['screened']:,} layouts were screened by reciprocity for the highest mean "
        f"local minimum power density, and {len(errors)} were solved in full; there, the screen was off by "
        f"{min(errors):+.0%} to {max(errors):+.0%}. Every other figure here is from a full solve. In an "
        f"alternative, each array is centred at least {SHIFT_MM:g} mm from every array of the other layouts "
        "that were found. The search does not prove that no better layout exists."
    )
