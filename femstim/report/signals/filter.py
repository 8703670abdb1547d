"""A filter's passbands and response."""

import numpy as np

from femstim.jobs.signals.filter import Filtering
from femstim.report.charts import chart, picture
from femstim.report.page import Picture, Section, Table
from femstim.report.signals.charts import AFTER, WIDTH
from femstim.report.signals.cleaning import band_table, cleaning_sections
from femstim.report.topics import sections, tables
from femstim.signals.filters import Filter


@tables.register
def filter_tables(topic: Filtering) -> list[Table]:
    rows = [(band.low, band.high) for band in topic.passbands]
    return [Table("Passed within 3 dB", ("From (Hz)", "To (Hz)"), rows), band_table(topic.cleaned)]


@sections.register
def filter_sections(topic: Filtering) -> list[Section]:
    return cleaning_sections(topic.cleaned, filter_tables(topic)[0], [response_picture(topic.design)])


def response_picture(design: Filter) -> Picture:
    frequencies = np.linspace(0, design.rate / 2, 8193)
    with chart(WIDTH, 3.4) as figure:
        whole, passband = figure.subplots(1, 2, width_ratios=(3, 2))
        gains = design.gain_db(frequencies)
        passed = frequencies[gains >= gains.max() - 6.1]
        for axes, depth in ((whole, 120), (passband, 6.5)):
            axes.plot(frequencies, gains, color=AFTER)
            axes.set(xlabel="Frequency (Hz)", ylabel="Gain (dB)", ylim=(-depth, depth / 20))
            axes.grid(alpha=0.3)
        whole.set(xlim=(0, design.rate / 2), title="Response")
        passband.set(xlim=(0.8 * passed[0], min(1.1 * passed[-1] + 0.1, design.rate / 2)), title="Passband")
        how = "forward and backward, which shifts nothing in time" if design.zero_phase else "forward only"
        return picture(figure, f"The gain of the filter as it was applied: {how}.")
