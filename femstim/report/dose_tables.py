"""The tables of a dose."""

import cmath
import math
from collections.abc import Mapping

from femstim.fields.dose_figures import DoseFigures, RegionDose
from femstim.report.page import Block, Cell, Note, Table
from femstim.report.tables import field_unit

RESEARCH_ONLY = Note(
    "femstim is research software and not a medical device. Do not use it to plan a patient's treatment."
)

_PART_WORDS = {"tumor_shell": "living tumour", "tumor_core": "necrosis", "cavity": "resected"}


def unit_of(dose: DoseFigures) -> tuple[str, float]:
    """The unit for its fields, and how many V/m that is."""
    return field_unit(max(each.mean for each in dose.main.channels))


def peak_word(dose: DoseFigures) -> str:
    return ", peak" if dose.amplitudes == "peak" else ""


def explanation(dose: DoseFigures) -> list[Block]:
    text = (
        "At each point, the local minimum field is the |E| of the weakest channel, and the local minimum "
        "power density is the least of the channels' while they are on. The dose density is that times the "
        f"share of the day in use, here {dose.usage:.0%}. Anisotropy is 0 where the channels' fields are "
        "equal and square to each other, and 1 where they lie along one line."
    )
    if dose.amplitudes == "peak":
        text += (
            " Fields and currents are peak amplitudes (RMS is about 0.71 of that), and powers are means "
            "over a cycle: ½σ|E|². In TTFields therapy of glioblastoma, survival was longer where the "
            "means over the tumour and 3 mm around it exceeded 1.06 V/cm and a dose density of "
            "0.77 mW/cm³ (Ballo et al. 2019, with their own head models)."
        )
    return [RESEARCH_ONLY, text]


def dose_tables(dose: DoseFigures) -> list[Table]:
    found = [figures_table("Dose", dose.regions, dose), intensity_table("Field of each channel", dose)]
    if any(channel.delivered_power is not None for channel in dose.channels):
        found.append(power_table("Power", dose))
    if dose.discs:
        found.append(heating_table("Power in the scalp under each disc (mW)", dose))
    return found


def figures_table(title: str, columns: Mapping[str, RegionDose], dose: DoseFigures) -> Table:
    """A column for the figures of each region or layout."""
    cells = [_region_cells(region, dose) for region in columns.values()]
    rows: list[list[Cell]] = [[name, *(column[name] for column in cells)] for name in cells[0]]
    note = "Means by volume."
    if dose.target and dose.margin:
        note += (
            f" The margin is the brain within {dose.margin:g} mm of the target, be it healthy or diseased."
        )
    return Table(title, ["Figure", *columns], rows, note)


def _region_cells(region: RegionDose, dose: DoseFigures) -> dict[str, float]:
    (unit, size), peak = unit_of(dose), peak_word(dose)
    cells = {
        "Volume (cm³)": region.volume / 1000,
        f"Local minimum field ({unit}{peak})": region.mean_min_field / size,
        f"Volume where it is above {dose.threshold / size:g} {unit} (%)": 100 * region.share_above_threshold,
        "Local minimum power density (mW/cm³)": region.mean_min_power_density,
        "Dose density (mW/cm³)": region.mean_dose_density,
        "Power density over all channels (mW/cm³)": region.mean_average_power_density,
    }
    if len(dose.channels) > 1:
        for number, value in enumerate(region.singular_values.tolist(), start=1):
            cells[f"Singular value {number} ({unit}{peak})"] = value / size
        cells |= {
            "Fractional anisotropy": region.fractional_anisotropy,
            "Angle between fields (°)": region.angle,
        }
    return cells


def parts_table(doses: Mapping[str, DoseFigures]) -> Table:
    """A row for each part of the lesions, and for each layout if there are several."""
    first = next(iter(doses.values()))
    (unit, size), several = unit_of(first), len(doses) > 1
    columns = ["Part", *(["Layout"] if several else []), "Volume (cm³)", f"Field ({unit}{peak_word(first)})"]
    columns += [f"Above {first.threshold / size:g} {unit} (%)", "Power density (mW/cm³)"]
    rows: list[list[Cell]] = []
    for name in first.parts or ():
        for layout, dose in doses.items():
            part = (dose.parts or {})[name]
            label = f"{name} ({_PART_WORDS[name]})" if name in _PART_WORDS else name
            figures = [
                part.mean_min_field / size,
                100 * part.share_above_threshold,
                part.mean_min_power_density,
            ]
            rows.append([label, *([layout] if several else []), part.volume / 1000, *figures])
    note = "Field and power density are local minima, as means by volume."
    return Table("Dose in the parts of the lesion", columns, rows, note)


def intensity_table(title: str, dose: DoseFigures) -> Table:
    (unit, size), peak = unit_of(dose), peak_word(dose)
    columns = [
        "Region",
        "Channel",
        f"Mean ({unit}{peak})",
        f"Median ({unit}{peak})",
        f"Above {dose.threshold / size:g} {unit} (%)",
        "Power density (mW/cm³)",
    ]
    rows: list[list[Cell]] = [
        [
            region,
            each.name,
            each.mean / size,
            each.median / size,
            100 * each.share_above_threshold,
            each.mean_power_density,
        ]
        for region, figures in dose.regions.items()
        for each in figures.channels
    ]
    return Table(title, columns, rows, "While the channel is on.")


def power_table(title: str, dose: DoseFigures) -> Table:
    rows: list[list[Cell]] = []
    for each in dose.channels:
        size = angle = None
        if each.impedance is not None:
            size = abs(each.impedance)
            angle = math.degrees(cmath.phase(each.impedance)) if each.alternating else 0.0
        powers = (each.delivered_power, each.tissue_power, each.contact_power)
        rows.append([each.name, each.duty, 1e3 * each.current, size, angle, *powers])
    columns = ["Channel", "Duty", f"Current (mA{peak_word(dose)})", "Impedance (Ω)", "Phase (°)"]
    columns += ["Delivered (W)", "In tissue (W)", "In gel (W)"]
    return Table(title, columns, rows, "Means over a cycle, while the channel is on.")


def heating_table(title: str, dose: DoseFigures) -> Table:
    """A row for each array, or for each electrode that is in none."""
    wires: dict[str, list[Cell]] = {}
    for disc in dose.discs:
        wires.setdefault(disc.wire or disc.name, []).append(1e3 * disc.scalp)
    most = max(map(len, wires.values()))
    rows: list[list[Cell]] = [
        [name, *powers] + [None] * (most - len(powers)) for name, powers in wires.items()
    ]
    note = (
        "Means over a round of all channels. Discs are numbered as one reads, seen from outside. "
        "For temperatures, add [heating] to the study."
    )
    return Table(title, ["Array", *(f"Disc {number + 1}" for number in range(most))], rows, note)
