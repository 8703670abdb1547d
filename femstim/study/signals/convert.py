"""``signals convert``: a recording in another format, read back to measure what that format rounded."""

from pathlib import Path

import numpy as np

from femstim.io.recordings import read_recording
from femstim.io.summary import Summary, new_summary, plain
from femstim.report.page import Section
from femstim.report.signals.charts import excerpt, mean_spectrum, spectra_picture, traces_picture
from femstim.report.signals.cleaning import channel_table, recording_tables
from femstim.signals.channels import VOLTS
from femstim.study.findings import Findings, records_warnings
from femstim.study.signals.inputs import RecordingLike, describe, open_recording
from femstim.study.signals.outputs import RecordingFindings


@records_warnings
def signals_convert(
    recording: RecordingLike, *, rate: float | None = None, unit: str | None = None
) -> Findings:
    """The recording as it was read. Writing it adds each channel's ``largest_rounding`` to the summary."""
    source = open_recording(recording, rate, unit)
    read = source.recording
    described = plain(describe(read))
    summary = new_summary(f"{source.name}, converted", {"rate_Hz": rate, "unit": unit}, source.files)
    tables = [*recording_tables(described), channel_table(described["channels"])]

    def written(file: Path) -> Summary:
        back = read_recording(file, unit=None if any(read.units) else "none")
        for row, channel in enumerate(described["channels"]):
            factor = VOLTS.get(back.units[row], 1) / VOLTS.get(read.units[row], 1)
            channel["largest_rounding"] = float(np.abs(back.samples[row] * factor - read.samples[row]).max())
        tables[-1] = channel_table(described["channels"])
        return {"recording": described}

    def sections() -> list[Section]:
        spectrum, common = mean_spectrum(read)
        pictures = [traces_picture({"": excerpt(read)}), spectra_picture({"": spectrum}, common)]
        return [Section("Recording", [*tables[:-1], *pictures, tables[-1]])]

    summary["recording"] = described
    return RecordingFindings(summary, tables, sections, source.files, recording=read, written=written)
