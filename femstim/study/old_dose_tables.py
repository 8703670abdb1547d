"""The tables of a dose, made from its summary."""

import math
from collections.abc import Mapping, Sequence

from femstim.io.summary import Summary
from femstim.report.page import Block, Cell, Note, Table
from femstim.report.tables import field_unit

RESEARCH_ONLY = Note(
    "femstim is research software and not a medical device. Do not use it to plan a patient's treatment."
)


def unit_of(dose: Summary) -> tuple[str, float]:
    """The unit for its fields, and how many V/m that is."""
    return field_unit(max(each["mean_V_per_m"] for each in dose["regions"][dose["region"]]["channels"]))


def peak_word(dose: Summary) -> str:
    return ", peak" if dose["amplitudes"] == "peak" else ""


def explanation(dose: Summary) -> list[Block]:
    text = (
        "At each point, the local minimum field is the |E| of the weakest channel, and the local minimum "
        "power density is the least of the channels' while they are on. The dose density is that times the "
        f"share of the day in use, here {dose['usage']:.0%}. Anisotropy is 0 where the channels' fields are "
        "equal and square to each other, and 1 where they lie along one line."
    )
    if dose["amplitudes"] == "peak":
        text += (
            " Fields and currents are peak amplitudes (RMS is about 0.71 of that), and powers are means "
            "over a cycle: ½σ|E|². In TTFields therapy of glioblastoma, survival was longer where the "
            "means over the tumour and 3 mm around it exceeded 1.06 V/cm and a dose density of "
            "0.77 mW/cm³ (Ballo et al. 2019, with their own head models)."
        )
    return [RESEARCH_ONLY, text]


def dose_tables(dose: Summary) -> list[Table]:
    powered = any(channel["delivered_power_W"] is not None for channel in dose["channels"])
    return [
        figures_table("Dose", dose["regions"], dose),
        intensity_table("Field of each channel", dose),
        *([power_table("Power", dose)] if powered else []),
        *([heating_table("Power in the scalp under each disc (mW)", dose)] if dose["discs"] else []),
    ]


def figures_table(title: str, columns: Mapping[str, Summary], dose: Summary) -> Table:
    """A column for the figures of each region or layout."""
    (unit, size), peak = unit_of(dose), peak_word(dose)
    figures = {
        "Volume (cm³)": ("volume_mm3", 1e-3),
        f"Local minimum field ({unit}{peak})": ("mean_min_field_V_per_m", 1 / size),
        f"Volume where it is above {dose['threshold_V_per_m'] / size:g} {unit} (%)": (
            "share_above_threshold",
            100,
        ),
        "Local minimum power density (mW/cm³)": ("mean_min_power_density_mW_per_cm3", 1),
        "Dose density (mW/cm³)": ("mean_dose_density_mW_per_cm3", 1),
        "Power density over all channels (mW/cm³)": ("mean_average_power_density_mW_per_cm3", 1),
    }
    coverage = {
        "Fractional anisotropy": ("fractional_anisotropy", 1),
        "Angle between fields (°)": ("angle_deg", 1),
    }

    def rows(chosen: Mapping[str, tuple[str, float]]) -> list[list[Cell]]:
        return [[name, *(each[key] * by for each in columns.values())] for name, (key, by) in chosen.items()]

    singular = zip(*(each["singular_values_V_per_m"] for each in columns.values()), strict=True)
    directions: list[list[Cell]] = [
        [f"Singular value {number} ({unit}{peak})", *(value / size for value in values)]
        for number, values in enumerate(singular, start=1)
    ]
    note = "Means by volume."
    if dose["target"] and dose["margin_mm"]:
        note += f" The margin is the brain within {dose['margin_mm']:g} mm of the target."
    several = len(dose["channels"]) > 1
    return Table(title, ["Figure", *columns], rows(figures) + (directions + rows(coverage)) * several, note)


def intensity_table(title: str, dose: Summary) -> Table:
    (unit, size), peak = unit_of(dose), peak_word(dose)
    columns = [
        "Region",
        "Channel",
        f"Mean ({unit}{peak})",
        f"Median ({unit}{peak})",
        f"Above {dose['threshold_V_per_m'] / size:g} {unit} (%)",
        "Power density (mW/cm³)",
    ]
    rows = [
        [
            region,
            each["name"],
            each["mean_V_per_m"] / size,
            each["median_V_per_m"] / size,
            100 * each["share_above_threshold"],
            each["mean_power_density_mW_per_cm3"],
        ]
        for region, figures in dose["regions"].items()
        for each in figures["channels"]
    ]
    return Table(title, columns, rows, "While the channel is on.")


def power_table(title: str, dose: Summary) -> Table:
    rows = []
    for each in dose["channels"]:
        size = angle = None
        if each["impedance_ohm"] is not None:
            parts = each.get("impedance_imag_ohm", 0.0), each["impedance_ohm"]
            size, angle = math.hypot(*parts), math.degrees(math.atan2(*parts))
        powers = (each[f"{kind}_power_W"] for kind in ("delivered", "tissue", "contact"))
        rows.append([each["name"], each["duty"], 1e3 * each["current_A"], size, angle, *powers])
    columns = ["Channel", "Duty", f"Current (mA{peak_word(dose)})", "Impedance (Ω)", "Phase (°)"]
    columns += ["Delivered (W)", "In tissue (W)", "In gel (W)"]
    return Table(title, columns, rows, "Means over a cycle, while the channel is on.")


def heating_table(title: str, dose: Summary) -> Table:
    """A row for each array, or for each electrode that is in none."""
    wires: dict[str, list[Cell]] = {}
    for disc in dose["discs"]:
        wires.setdefault(disc["wire"] or disc["name"], []).append(1e3 * disc["scalp_power_W"])
    most = max(map(len, wires.values()))
    rows = [[name, *powers, *[None] * (most - len(powers))] for name, powers in wires.items()]
    note = (
        "Means over a round of all channels. Discs are numbered as one reads, seen from outside. "
        "No temperature is computed."
    )
    return Table(title, ["Array", *(f"Disc {number + 1}" for number in range(most))], rows, note)


def sequence_tables(sequence: Summary, patterns: Sequence[Summary], alternating: bool) -> list[Table]:
    unit, size = field_unit(sequence["strongest_V_per_m"])
    figures = {
        "Weakest direction, RMS over the sequence": "weakest_V_per_m",
        "Strongest direction, RMS over the sequence": "strongest_V_per_m",
        "Every direction gets, from some pattern": "least_peak_V_per_m",
    }
    rows = [[name, sequence[key] / size, sequence["axes"][key] / size] for name, key in figures.items()]
    columns = [f"Mean field in the target ({unit})", "This sequence", "Three axes, a third each"]
    note = "From direct solves." + " The RMS is over the patterns' peak amplitudes." * alternating
    steps = [
        [each["name"], 100 * each["duty"], "{:.2f}, {:.2f}, {:.2f}".format(*each["direction_vector"])]
        for each in patterns
    ]
    return [
        Table("Sequence", ["Pattern", "Duty (%)", "Strongest along (x, y, z)"], steps),
        Table("Coverage of directions", columns, rows, note),
    ]
