"""A montage's temperature: its tables and pictures."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from femstim.arrays import Floats
from femstim.electrodes.placement import Contact
from femstim.fields.heating_figures import TemperatureOverTime
from femstim.jobs.heating import HeatingFigures, MontageHeating
from femstim.report.arrays import SIDES
from femstim.report.dose_tables import figures_table
from femstim.report.maps import Map, Panel, Scale, drawn_together, panel_grid
from femstim.report.page import Block, Cell, Note, Picture, Section, Table, format_cell
from femstim.report.slices import slice_picture
from femstim.report.surfaces import coloured_skin, flat_panel, rims, surface_panels
from femstim.report.tables import position_text
from femstim.report.topics import sections, tables

CAVEAT = Note(
    "The sustainable current is a thermal limit only, and not a safe current: nerves and skin set lower "
    "limits for direct current and at low frequencies. Thermal values are from the literature, those of "
    "the electrodes are assumed, and perfusion does not rise with warmth here."
)
_COLOURS = "YlOrRd"
_RIM, _GOVERNING_RIM = (60, 60, 60), (0, 90, 255)


@tables.register
def montage_heating_tables(topic: MontageHeating) -> list[Table]:
    heating = topic.heating
    found = [currents_table("Sustainable current", heating), electrodes_table("Skin temperature", heating)]
    found += [_tissues_table(heating), *([_probes_table(heating)] if heating.probes else [])]
    if heating.over_time is not None:
        found.append(_over_time_table(heating, heating.over_time))
    if (dose := heating.sustainable_dose) is not None:
        found.append(figures_table("Dose at the sustainable currents", dose.regions, dose))
    return found


@sections.register
def montage_heating_sections(topic: MontageHeating) -> list[Section]:
    heating = topic.heating
    currents, *others = montage_heating_tables(topic)
    states = (False, True) if heating.sustainable_dose else (False,)
    skins = [partial(skin_picture, {"": heating}, sustainable) for sustainable in states]
    blocks: list[Block] = [currents, CAVEAT, *drawn_together(*skins, partial(_slices, heating))]
    if heating.over_time is not None:
        blocks.append(_over_time_picture(heating, heating.over_time))
    return [Section("Temperature", [*blocks, *others, _balance_table(heating), values_table(heating)])]


def degrees(value: float) -> str:
    return f"{value:.2f}"


def currents_table(title: str, heating: HeatingFigures) -> Table:
    rows: list[list[Cell]] = [
        [name or "1", 1e3 * heating.current[name], 1e3 * current]
        for name, current in heating.sustainable_current.items()
    ]
    note = (
        f"At the study's currents, the skin under the electrodes settles at up to "
        f"{heating.max_temperature:.2f} °C, from {heating.max_resting_temperature:.2f} °C at rest. "
        f"At the sustainable currents, {governor(heating)}."
    )
    return Table(title, ["Channel", "In the study (mA)", "Sustainable (mA)"], rows, note)


def currents_text(heating: HeatingFigures) -> str:
    return " and ".join(format_cell(1e3 * current) for current in heating.sustainable_current.values())


def side_by_side_table(heatings: Mapping[str, HeatingFigures]) -> Table:
    rows: list[list[Cell]] = []
    for label, heating in heatings.items():
        dose = heating.sustainable_dose.headline.mean_min_power_density if heating.sustainable_dose else None
        rows.append([label, degrees(heating.max_temperature), currents_text(heating), dose])
    columns = ["Montage", "Hottest skin (°C)", "Sustainable (mA)", "Sustainable power density (mW/cm³)"]
    return Table(
        "Heating", columns, rows, "In the steady state. The sustainable current is a thermal limit only."
    )


def governor(heating: HeatingFigures) -> str:
    if not heating.governing:
        return f"it stays below {heating.limit:g} °C"
    return f"it reaches {heating.limit:g} °C under {' and '.join(heating.governing)}"


def electrodes_table(title: str, heating: HeatingFigures) -> Table:
    """A row for each electrode, or for the hottest of each array at the sustainable currents."""
    rows: list[list[Cell]] = []
    for wire in dict.fromkeys(each.wire or each.name for each in heating.electrodes):
        own = [each for each in heating.electrodes if (each.wire or each.name) == wire]
        hottest = max(own, key=lambda each: each.sustainable_temperature)
        values = (hottest.resting_temperature, hottest.temperature, hottest.sustainable_temperature)
        rows.append([hottest.name, *map(degrees, values)])
    columns = ["Under", "At rest (°C)", "Study's currents (°C)", "Sustainable currents (°C)"]
    note = "The hottest skin under each electrode, in the steady state."
    if len(rows) < len(heating.electrodes):
        note += " Of an array, only the disc that is hottest at the sustainable currents is listed."
    return Table(title, columns, rows, note)


def _tissues_table(heating: HeatingFigures) -> Table:
    rows: list[list[Cell]] = [
        [
            name,
            *map(degrees, (each.mean_temperature, each.max_temperature)),
            each.max_rise,
            degrees(each.max_sustainable_temperature),
        ]
        for name, each in heating.tissues.items()
    ]
    columns = ["Tissue", "Mean (°C)", "Hottest (°C)", "Largest rise (K)", "Hottest, sustainable (°C)"]
    return Table("Temperature in the tissues", columns, rows, "The first three are at the study's currents.")


def _probes_table(heating: HeatingFigures) -> Table:
    rows: list[list[Cell]] = [
        [position_text(probe.position), degrees(probe.resting_temperature), degrees(probe.temperature)]
        for probe in heating.probes
    ]
    return Table("Temperature at the probes", ["Position (mm)", "At rest (°C)", "Steady (°C)"], rows)


def _over_time_table(heating: HeatingFigures, course: TemperatureOverTime) -> Table:
    rows: list[list[Cell]] = []
    for index in range(0, len(course.time), (len(course.time) - 1) // 4):
        brain = None if course.max_brain_temperature is None else degrees(course.max_brain_temperature[index])
        rows.append([float(course.time[index]) / 60, degrees(course.max_temperature[index]), brain])
    note = f"At the study's currents, the skin stays below {heating.limit:g} °C for all of this time."
    if course.time_to_limit is not None:
        note = f"At the study's currents, the skin is at the limit after {course.time_to_limit:.0f} s."
    return Table(
        "Temperature over time", ["Time (min)", "Hottest skin (°C)", "Hottest brain (°C)"], rows, note
    )


def _balance_table(heating: HeatingFigures) -> Table:
    balance = heating.balance
    rows: list[list[Cell]] = [
        ["In: metabolism", balance.metabolism],
        ["In: Joule heat in the tissues", balance.joule_in_tissues],
        ["In: Joule heat in the gel", balance.joule_in_gel],
        ["Out: with the blood", balance.to_blood],
        ["Out: to the air", balance.to_air],
    ]
    note = f"At the study's currents. In and out differ by {100 * balance.mismatch:.4f}%."
    return Table("Heat balance", ["Heat", "Power (W)"], rows, note)


def values_table(heating: HeatingFigures) -> Table:
    model = heating.model
    rows: list[list[Cell]] = [
        [name, each.thermal_conductivity, round(each.perfusion), round(each.metabolism)]
        for name, each in {**model.tissues, "(gel)": model.gel}.items()
    ]
    note = (
        f"Pennes's equation, with blood at {model.blood:g} °C and air at {model.ambient:g} °C. Bare skin "
        f"loses {model.transfer:g} W/m²/K, and an electrode's back {model.electrode_transfer:g}."
    )
    columns = ["Tissue", "Conductivity (W/m/K)", "Perfusion (W/m³/K)", "Metabolism (W/m³)"]
    return Table("Thermal values", columns, rows, note)


def skin_picture(heatings: Mapping[str, HeatingFigures], sustainable: bool) -> Picture:
    """A row of views for each. A rise that is too small to see beside the resting skin is shown alone."""
    first = next(iter(heatings.values()))
    as_rise = not sustainable and first.max_temperature - first.max_resting_temperature < 1
    values, on_skin = {}, []
    for name, heating in heatings.items():
        warming = heating.sustained.warming
        values[name] = heating.sustained.temperature if sustainable else warming.temperature
        values[name] = values[name] - warming.resting if as_rise else values[name]
        on_skin.append(values[name][warming.bioheat.system.head.skin.surface.triangles].ravel())
    low, high = float(np.percentile(on_skin[0], 2)), max(float(each.max()) for each in on_skin)
    scale = Scale("Skin temperature (°C)", low, max(high, low + 0.01), 1.0, _COLOURS, "min")
    if as_rise:
        scale = Scale("Rise of the skin's temperature (K)", 0.0, high or 1.0, 1.0, _COLOURS, "neither")
    rows = {name: _skin_views(heating, values[name], scale) for name, heating in heatings.items()}
    currents = "sustainable" if sustainable else "study's"
    caption = (
        f"The steady state at the {currents} currents. Electrodes are "
        "outlined. A named one with a blue rim governs: it is at the limit at the sustainable currents."
    )
    return panel_grid(rows, scale, caption)


def _skin_views(heating: HeatingFigures, values: Floats, scale: Scale) -> list[Panel]:
    bioheat = heating.sustained.warming.bioheat
    head, contacts = bioheat.system.head, bioheat.covered.contacts
    governing = [contact for contact in contacts if contact.name in heating.governing]
    others = [contact for contact in contacts if contact not in governing]
    layers = [coloured_skin(head, scale.rgb(values[: len(head.mesh.nodes)]))]
    layers += [rims(*each) for each in ((others, 0.5, _RIM), (governing, 1.6, _GOVERNING_RIM)) if each[0]]
    panels = surface_panels(head, layers, SIDES, governing)
    if panels is None:
        return [flat_panel(head, contacts, scale.rgb(_under(heating, values)))]
    return panels


def _under(heating: HeatingFigures, values: Floats) -> Floats:
    covered = heating.sustained.warming.bioheat.covered
    return covered.highest(covered.trace @ values)


def _slices(heating: HeatingFigures) -> Picture:
    warming = heating.sustained.warming
    head, rise = warming.bioheat.system.head, warming.temperature - warming.resting
    hottest: Contact = warming.bioheat.covered.contacts[_under(heating, rise).argmax()]
    means = np.add.reduce([rise.take(corner) for corner in head.mesh.tetrahedra.T]) / 4
    scale = Scale("Rise (K)", 0.0, float(means.max()) or 1.0, 1.0, "inferno", "neither")
    through = hottest.position - 4 * hottest.chart.frame[2]
    caption = f"The steady rise at the study's currents, in slices just under {hottest.name}."
    return slice_picture({"": Map(head, means, everywhere=True)}, scale, through, caption)


def _over_time_picture(heating: HeatingFigures, course: TemperatureOverTime) -> Picture:
    from femstim.report.charts import chart, picture

    curves = {"Hottest skin under an electrode": course.max_temperature}
    if course.max_brain_temperature is not None:
        curves |= {"Hottest brain": course.max_brain_temperature}
    curves |= {f"Probe {number}": row for number, row in enumerate(course.probe_temperature[:4], start=1)}
    as_rise = np.ptp(course.max_temperature) < 1
    with chart(8.0, 3.6) as figure:
        axes = figure.add_subplot(xlabel="Time (min)", ylabel="Rise (K)" if as_rise else "Temperature (°C)")
        for name, curve in curves.items():
            axes.plot(course.time / 60, curve - curve[0] if as_rise else curve, label=name)
        if not as_rise:
            axes.axhline(heating.limit, color="0.4", linestyle="--", linewidth=1, label="Limit")
        figure.legend(loc="outside right upper")
        return picture(figure, "From rest, with the study's currents switched on at time zero.")
