"""The tables of a field, made from its summary."""

import numpy as np

from femstim.fields.phasors import peak_magnitude
from femstim.io.summary import Summary
from femstim.report.page import Cell, Table

_MOST_PROBES = 40


def field_unit(typical: float) -> tuple[str, float]:
    """The unit that people use for a field of this size in the brain, and how many V/m it is."""
    return ("V/cm", 100.0) if typical >= 20 else ("V/m", 1.0)


def position_text(point: list[float]) -> str:
    return ", ".join(f"{round(value, 1) + 0.0:.1f}" for value in point)


def field_tables(summary: Summary, label: str = "") -> list[Table]:
    prefix, peak = f"{label}: " if label else "", ", peak" if summary["frequency_Hz"] else ""
    tables = [
        electrode_table(f"{prefix}Electrodes{peak and ' (peak amplitudes)'}", summary),
        region_table(f"{prefix}Field |E|{peak and ' (peak)'}", summary["regions"]),
    ]
    return tables + (
        [_probe_table(f"{prefix}Probes{peak and ' (peak)'}", summary)] if summary["probes"] else []
    )


def electrode_table(title: str, summary: Summary) -> Table:
    electrodes = summary["electrodes"]
    phased = any(e.get("current_imag_A") or e.get("voltage_imag_V") for e in electrodes)
    columns = ["Electrode", "Position (mm)", "Current (mA)", *["Phase (°)"] * phased]
    if shaped := any(electrode["area_mm2"] for electrode in electrodes):
        columns += [
            "Voltage (V)",
            *["Phase (°)"] * phased,
            "Area (mm²)",
            "Mean J (mA/cm²)",
            "Peak J (mA/cm²)",
        ]
    rows = []
    for each in electrodes:
        row: list[Cell] = [each["name"], position_text(each["position_mm"])]
        row += _amplitude(_complex(each, "current", "A"), 1e3, phased)
        if shaped:
            row += [*_amplitude(_complex(each, "voltage", "V"), 1, phased), each["area_mm2"]]
            row += [_scaled(each[f"{kind}_current_density_A_per_m2"], 0.1) for kind in ("mean", "peak")]
        rows.append(row)
    return Table(title, columns, rows, "Current into the head is positive." + " J is on the skin." * shaped)


def region_table(title: str, regions: Summary) -> Table:
    unit, size = field_unit(regions.get("brain", next(iter(regions.values())))["mean_V_per_m"])
    columns = {
        "Volume (cm³)": ("volume_mm3", 1e-3),
        f"Mean ({unit})": ("mean_V_per_m", 1 / size),
        f"95% ({unit})": ("p95_V_per_m", 1 / size),
        f"99% ({unit})": ("p99_V_per_m", 1 / size),
        f"99.9% ({unit})": ("p99_9_V_per_m", 1 / size),
        "Focality 50 (cm³)": ("focality_50_mm3", 1e-3),
        "Focality 75 (cm³)": ("focality_75_mm3", 1e-3),
        "Mean J (A/m²)": ("mean_current_density_A_per_m2", 1.0),
        f"Mean |normal| ({unit})": ("mean_abs_normal_V_per_m", 1 / size),
    }
    used = {name: entry for name, entry in columns.items() if any(r.get(entry[0]) for r in regions.values())}
    rows = [
        [name, *(_scaled(each.get(key), by) for key, by in used.values())] for name, each in regions.items()
    ]
    note = "By volume. Focality is the volume above 50% and 75% of the region's 99.9th percentile."
    return Table(title, ["Region", *used], rows, note)


def _probe_table(title: str, summary: Summary) -> Table:
    rows: list[list[Cell]] = []
    for probe in summary["probes"][:_MOST_PROBES]:
        vector = np.array(probe["field_V_per_m"]) + 1j * np.array(probe.get("field_imag_V_per_m", 0))
        figures = (probe["potential_V"], float(peak_magnitude(vector)), *probe["field_V_per_m"])
        rows.append([position_text(probe["position_mm"]), *figures])
    notes = ["The potential and the components are real parts."] * bool(summary["frequency_Hz"])
    notes += [f"The summary has all {len(summary['probes']):,}."] * (len(summary["probes"]) > _MOST_PROBES)
    columns = ("Position (mm)", "Potential (V)", "|E| (V/m)", "Ex (V/m)", "Ey (V/m)", "Ez (V/m)")
    return Table(title, columns, rows, " ".join(notes))


def _complex(keys: Summary, name: str, unit: str) -> complex | None:
    real = keys[f"{name}_{unit}"]
    return None if real is None else complex(real, keys.get(f"{name}_imag_{unit}", 0))


def _amplitude(value: complex | None, factor: float, phased: bool) -> list[Cell]:
    if value is None:
        return [None] * (1 + phased)
    return (
        [abs(value) * factor, round(float(np.angle(value, deg=True)), 1)] if phased else [value.real * factor]
    )


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor
