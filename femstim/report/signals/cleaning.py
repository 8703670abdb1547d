"""A cleaned recording beside how it was."""

from collections.abc import Sequence

from femstim.jobs.signals.cleaning import Cleaned
from femstim.report.page import Picture, Section, Table
from femstim.report.signals.charts import spectra_picture, traces_picture


def band_table(cleaned: Cleaned) -> Table:
    unit, rows = cleaned.power_unit, []
    for band in cleaned.band_power:
        change = f"{band.change:+z.2f}" if band.change else band.change
        rows.append((band.band, band.low, band.high, band.before, band.after, change))
    columns = ("Band", "From (Hz)", "To (Hz)", f"Before ({unit})", f"After ({unit})", "Change (dB)")
    return Table("Power, averaged over the channels that were treated", columns, rows)


def cleaning_sections(cleaned: Cleaned, table: Table, pictures: Sequence[Picture]) -> list[Section]:
    """``table`` and ``pictures`` are the method's own."""
    versions = ("before", "after")
    traces = traces_picture(dict(zip(versions, cleaned.excerpts, strict=True)), cleaned.start)
    spectra = spectra_picture(dict(zip(versions, cleaned.spectra, strict=True)), cleaned.unit)
    compared = Section("Before and after", [traces, spectra, band_table(cleaned)])
    return [compared, Section(table.title, [table, *pictures])]
