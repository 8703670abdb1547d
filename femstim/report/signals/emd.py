"""Empirical modes, with their spectra."""

import numpy as np

from femstim.jobs.signals.emd import Sifting
from femstim.report.charts import chart, picture
from femstim.report.page import Picture, Section, Table
from femstim.report.signals.charts import AFTER, BEFORE, WIDTH
from femstim.report.signals.cleaning import band_table, cleaning_sections
from femstim.report.topics import sections, tables
from femstim.signals.overview import EXCERPT_SECONDS
from femstim.signals.spectra import channel_spectra


@tables.register
def mode_tables(topic: Sifting) -> list[Table]:
    columns = ("Mode", "Mean frequency (Hz)", "Variance (%)", "Action")
    rows = [(mode.number, mode.mean_frequency, mode.variance, mode.action) for mode in topic.modes]
    note = "Medians over the channels. Mode 0 is the trend that the other modes leave."
    return [Table("Modes", columns, rows, note), band_table(topic.cleaned)]


@sections.register
def mode_sections(topic: Sifting) -> list[Section]:
    pictures = [mode_picture(topic, row) for row in topic.shown]
    return cleaning_sections(topic.cleaned, mode_tables(topic)[0], pictures)


def mode_picture(topic: Sifting, row: int) -> Picture:
    modes, start, rate = topic.shown[row], topic.cleaned.start, topic.cleaned.recording.rate
    shown = slice(round(start * rate), round((start + EXCERPT_SECONDS) * rate))
    spectra, channel = channel_spectra(modes, rate), topic.cleaned.recording.channels[row]
    with chart(WIDTH, 0.8 + 0.65 * len(modes)) as figure:
        grid = figure.subplots(len(modes), 2, width_ratios=(5, 2), sharex="col")
        for mode, (trace, spectrum) in zip(topic.modes, grid, strict=True):
            colour, values = AFTER if mode.action == "kept" else BEFORE, modes[mode.number, shown]
            trace.plot(start + np.arange(len(values)) / rate, values, color=colour, lw=0.7)
            trace.set(ylabel=str(mode.number), xmargin=0)
            spectrum.semilogx(spectra.frequencies[1:], spectra.density[mode.number, 1:], color=colour, lw=0.8)
            spectrum.set_yticks([])
        trace.set_xlabel("Time (s)")
        spectrum.set_xlabel("Frequency (Hz)")
        name = f"{channel.name} in {channel.unit}" if channel.unit else channel.name
        return picture(figure, f"The modes of {name}, with their power spectra. Grey ones are removed.")
