"""Layouts of arrays: on the head, by tape measure, and side by side."""

from collections.abc import Callable, Sequence

import numpy as np

from femstim.fields.dose import least_field
from femstim.jobs.optimize.layouts import PlannedLayout, PlannedLayouts
from femstim.optimize.layouts.room import SHIFT_MM
from femstim.optimize.layouts.verification import ScreenCheck
from femstim.report.arrays import head_views, places_table
from femstim.report.dose_pictures import dose_slices, heating_picture, histogram_picture
from femstim.report.dose_tables import (
    explanation,
    figures_table,
    heating_table,
    intensity_table,
    parts_table,
    power_table,
    unit_of,
)
from femstim.report.field import magnitude_map
from femstim.report.heating import (
    CAVEAT,
    currents_table,
    currents_text,
    degrees,
    electrodes_table,
    skin_picture,
    values_table,
)
from femstim.report.lesions import part_sections
from femstim.report.maps import Map, centre_of, drawn_together, panel_grid
from femstim.report.page import Block, Cell, Section, Table
from femstim.report.topics import sections, tables

_PAIRS = np.array([(0, 114, 178), (230, 140, 0)])


@tables.register
def plan_tables(plan: PlannedLayouts) -> list[Table]:
    parts = (
        [parts_table({layout.name: layout.dose for layout in plan.layouts})] if plan.best.dose.parts else []
    )
    return [*_overviews(plan), places_table("Places: best", plan.best.arrays), *parts]


@sections.register
def plan_sections(plan: PlannedLayouts) -> list[Section]:
    layouts, drawn = plan.layouts, [layout for layout in plan.layouts if layout.fields]
    disclaimer, meaning = explanation(plan.best.dose)
    conventional_last = sorted(layouts, key=lambda layout: layout.name == "conventional")
    places = [places_table(f"Places: {layout.name}", layout.arrays) for layout in conventional_last]
    discs = {each.name: (each.contacts, each.dose) for each in drawn}
    drawings: list[Callable[[], list[Block]]] = [
        lambda: [_views(plan)],
        lambda: _dose_blocks(plan, drawn),
        lambda: _temperature_blocks(plan),
        lambda: [heating_picture(plan.room.skin.head, discs)],
    ]
    views, dose, temperature, power = drawn_together(*drawings)
    power += [heating_table(f"Under each disc (mW): {each.name}", each.dose) for each in layouts]
    return [
        Section("Layouts", [disclaimer, *_overviews(plan), *views]),
        Section("Where the arrays go", places),
        *part_sections(plan.room.skin.head, {layout.name: layout.dose for layout in layouts}),
        Section("Dose", [meaning, *dose]),
        Section("Temperature", temperature),
        Section("Power in the scalp", power),
        Section("The search", [_method(plan)]),
    ]


def _overviews(plan: PlannedLayouts) -> list[Table]:
    overview = _overview(plan.all_layouts)
    return [overview] if plan.best.heating is None else [_under_the_limit(plan.all_layouts), overview]


def _under_the_limit(layouts: Sequence[PlannedLayout]) -> Table:
    """Ranked by the sustainable dose, beside the rank at the full current."""
    at_full = sorted(layouts, key=lambda layout: -layout.headline.mean_min_power_density)
    rows: list[list[Cell]] = []
    for rank, layout in enumerate(sorted(layouts, key=lambda layout: -layout.worth), start=1):
        heating, gain = layout.heating, layout.sustainable_gain
        assert heating is not None
        currents = currents_text(heating)
        rows.append(
            [layout.name, rank, layout.worth, None if gain is None else f"{100 * gain:+z.1f}", currents]
        )
        rows[-1] += [at_full.index(layout) + 1, degrees(heating.max_temperature)]
    assert heating is not None
    columns = ["Layout", "Rank", "Power density (mW/cm³)", "Gain (%)", "Pairs A and B (mA)"]
    note = (
        f"At the currents that keep the skin under every disc within {heating.limit:g} °C. The last two "
        f"columns are at the full {1e3 * max(heating.current.values()):g} mA, as is the next table. "
        '"without-heat" is the first choice of a search that knows nothing of temperature.'
    )
    return Table("Layouts at their sustainable currents", [*columns, "Rank at full", "Skin (°C)"], rows, note)


def _temperature_blocks(plan: PlannedLayouts) -> list[Block]:
    drawn = {layout.name: layout.heating for layout in plan.layouts if layout.fields and layout.heating}
    if plan.best.heating is None:
        return []
    blocks: list[Block] = [CAVEAT, skin_picture(drawn, sustainable=True)]
    for name, heating in drawn.items():
        blocks.append(currents_table(f"Sustainable current: {name}", heating))
        blocks.append(electrodes_table(f"Skin temperature: {name}", heating))
    return [*blocks, values_table(plan.best.heating)]


def _overview(layouts: Sequence[PlannedLayout]) -> Table:
    first = layouts[0].dose
    unit, size = unit_of(first)
    columns = ["Layout", "Power density (mW/cm³)", "Gain (%)", f"Field ({unit}, peak)"]
    columns += [
        f"Above {first.threshold / size:g} {unit} (%)",
        "Angle (°)",
        "Anisotropy",
        "Hottest disc (mW)",
    ]
    rows = [
        (
            layout.name,
            layout.headline.mean_min_power_density,
            None if layout.gain is None else f"{100 * layout.gain:+z.1f}",
            layout.headline.mean_min_field / size,
            100 * layout.dose.main.share_above_threshold,
            layout.dose.main.angle,
            layout.dose.main.fractional_anisotropy,
            1e3 * max(disc.scalp for disc in layout.dose.discs),
        )
        for layout in layouts
    ]
    note = (
        f"Power density and field are local minima, as means over {first.region}, each from a full solve. "
        "The angle is between the two pairs' fields. The hottest disc has most power in the scalp."
    )
    return Table("Layouts", columns, rows, note)


def _views(plan: PlannedLayouts) -> Block:
    allowed, rows = plan.room.skin, {}
    assert plan.best.dose.target is not None
    target = centre_of(allowed.head, allowed.head.region(plan.best.dose.target))
    for layout in plan.layouts:
        channels = [contact.electrode.channel for contact in layout.contacts]
        colours = _PAIRS[[0 if channel == channels[0] else 1 for channel in channels]]
        rows[layout.name] = head_views(allowed.head, layout.contacts, colours, allowed, target)
    caption = (
        "Arrays of one colour are a pair, and 1 marks each array's first disc. Grey skin is not allowed. "
        "The red cross is the target's centre, seen through the head."
    )
    return panel_grid(rows, None, caption)


def _dose_blocks(plan: PlannedLayouts, drawn: Sequence[PlannedLayout]) -> list[Block]:
    dose, least = plan.best.dose, {}
    for layout in drawn:
        fields = list(layout.fields.values())
        least[layout.name] = Map(fields[0].head, least_field(fields))
    pairs = {f"best, pair {name}": magnitude_map(field) for name, field in plan.best.fields.items()}
    blocks: list[Block] = [
        histogram_picture({layout.name: layout.dose for layout in plan.layouts}),
        dose_slices(least, dose),
        dose_slices(pairs, dose, "|E|"),
    ]
    for region in dose.regions:
        columns = {layout.name: layout.dose.regions[region] for layout in plan.layouts}
        blocks.append(figures_table(f"In {region}", columns, dose))
    blocks += [intensity_table(f"Field of each pair: {layout.name}", layout.dose) for layout in drawn]
    return blocks + [power_table(f"Power: {layout.name}", layout.dose) for layout in drawn]


def _method(plan: PlannedLayouts) -> str:
    room, search = plan.room, plan.search
    errors = [check.screened / check.verified - 1 for check in search.verified]
    return (
        f"The arrays have {room.design}, and stay {room.gap:g} mm apart. With the seed {search.seed}, "
        f"{search.screened:,} layouts were screened by reciprocity for the highest mean local minimum power "
        f"density, and {len(errors)} were solved in full; there, the screen was off by "
        f"{min(errors):+z.0%} to {max(errors):+z.0%}. Every other figure here is from a full solve. In an "
        f"alternative, each array is centred at least {SHIFT_MM:g} mm from every array of the other layouts "
        f"that were found. {_heat_method(search.verified)}"
        "The search does not prove that no better layout exists."
    )


def _heat_method(checks: Sequence[ScreenCheck]) -> str:
    pairs = [(check.screened_sustainable, check.verified_sustainable) for check in checks]
    errors = [screened / verified - 1 for screened, verified in pairs if screened and verified]
    if not errors:
        return ""
    return (
        "The first search ignored heat. The others rated the dose at the sustainable currents, with a model "
        f"fitted to the layouts solved before, which was off by {min(errors):+z.0%} to {max(errors):+z.0%}. "
    )
