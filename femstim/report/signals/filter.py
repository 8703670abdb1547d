"""A filter's passbands and response."""

from collections.abc import Mapping

import numpy as np

from femstim.jobs.signals.filter import FamilyResult, Filtering
from femstim.report.charts import chart, picture
from femstim.report.page import Picture, Section, Table
from femstim.report.signals.charts import WIDTH, spectra_picture, traces_picture, version_colours
from femstim.report.signals.cleaning import band_table, cleaning_sections
from femstim.report.topics import sections, tables
from femstim.signals.filters import Filter


@tables.register
def filter_tables(topic: Filtering) -> list[Table]:
    if topic.families:
        return family_tables(topic.families, topic.cleaned.power_unit)
    rows = [(band.low, band.high) for band in topic.passbands]
    return [Table("Passed within 3 dB", ("From (Hz)", "To (Hz)"), rows), band_table(topic.cleaned)]


def family_tables(families: list[FamilyResult], unit: str) -> list[Table]:
    passed = [
        (one.family, band.low, band.high, one.settling_time) for one in families for band in one.passbands
    ]
    note = f"The recording that is saved went through the {families[0].family} filter."
    changes = [
        (band.band, band.before, *(one.band_power[row].change for one in families))
        for row, band in enumerate(families[0].band_power)
    ]
    columns = ("Band", f"Before ({unit})", *(one.family for one in families))
    return [
        Table("Passed within 3 dB", ("Family", "From (Hz)", "To (Hz)", "Settles in (s)"), passed, note),
        Table("Change of power in dB, averaged over the channels that were treated", columns, changes),
    ]


@sections.register
def filter_sections(topic: Filtering) -> list[Section]:
    passed, power = filter_tables(topic)
    if not topic.families:
        return cleaning_sections(topic.cleaned, passed, [response_picture({"": topic.design})])
    first, each = topic.cleaned, {one.family: one.cleaned for one in topic.families}
    excerpts = {"before": first.excerpts[0]} | {name: one.excerpts[1] for name, one in each.items()}
    spectra = {"before": first.spectra[0]} | {name: one.spectra[1] for name, one in each.items()}
    pictures = [traces_picture(excerpts, first.start), spectra_picture(spectra, first.unit)]
    responses = response_picture({one.family: one.design for one in topic.families})
    return [Section("Before and after", [*pictures, power]), Section(passed.title, [passed, responses])]


def response_picture(designs: Mapping[str, Filter]) -> Picture:
    first = next(iter(designs.values()))
    frequencies, colours = np.linspace(0, first.rate / 2, 8193), version_colours(len(designs) + 1)[1:]
    gains = np.array([design.gain_db(frequencies) for design in designs.values()])
    passed = frequencies[(gains >= gains.max(axis=1, keepdims=True) - 6.1).any(axis=0)]
    with chart(WIDTH, 3.4) as figure:
        whole, passband = figure.subplots(1, 2, width_ratios=(3, 2))
        for axes, depth in ((whole, 120), (passband, 6.5)):
            for name, gain, colour in zip(designs, gains, colours, strict=True):
                axes.plot(frequencies, gain, color=colour, label=name)
            axes.set(xlabel="Frequency (Hz)", ylabel="Gain (dB)", ylim=(-depth, depth / 20))
            axes.grid(alpha=0.3)
        whole.set(xlim=(0, first.rate / 2), title="Response")
        passband.set(xlim=(0.8 * passed[0], min(1.1 * passed[-1] + 0.1, first.rate / 2)), title="Passband")
        if len(designs) > 1:
            figure.legend(handles=whole.lines, loc="outside upper right", ncols=len(designs))
        how = "forward and backward, which shifts nothing in time" if first.zero_phase else "forward only"
        return picture(figure, f"The gain of the filter as it was applied: {how}.")
