"""The tables and maps of localized sources."""

import numpy as np

from femstim.jobs.sources.localize import Localized
from femstim.report.maps import Map
from femstim.report.page import Bullets, Cell, Section, Table
from femstim.report.sources.pictures import response_picture, scalp_maps, source_maps
from femstim.report.sources.setup import data_sentences, dipole_table
from femstim.report.tables import position_text
from femstim.report.topics import sections, tables
from femstim.sources.localization import FittedDipole, Peak

_MOST_DRAWN = 4


@tables.register
def localized_tables(topic: Localized) -> list[Table]:
    def row(label: str, found: Peak | FittedDipole, *figures: Cell) -> list[Cell]:
        cells = [label, position_text(found.position), *figures]
        return [*cells, found.error] if topic.dipoles else cells

    peaks = [row("Neural activity index", peak, peak.index) for peak in topic.found.activity_index_peaks]
    fits = []
    for instant in topic.found.instants:
        peak, fit = instant.pseudo_index_peak, instant.dipole_fit
        peaks.append(row(f"Pseudo index at {instant.time:g} s", peak, peak.index))
        size = float(np.linalg.norm(fit.moment))
        fits.append(row(f"{instant.time:g}", fit, size, f"{fit.goodness_of_fit:.1%}", fit.bound))
    error = ["Error (mm)"] if topic.dipoles else []
    given = " for a known moment" if topic.known_moment else ""
    found = [
        Table(
            "Beamformer",
            ["Map", "Peak (mm)", "Index", *error],
            peaks,
            " ".join(data_sentences(topic.data)[:2]),
        ),
        Table(
            "Dipole fit",
            ["Time (s)", "Position (mm)", "Moment (nA·m)", "Explained", "Bound (mm)", *error],
            fits,
            f"The bound is Cramér and Rao's, as an RMS distance{given}. "
            "It counts noise, not errors of the model.",
        ),
    ]
    return [dipole_table(topic.dipoles), *found] if topic.dipoles else found


@sections.register
def localized_sections(topic: Localized) -> list[Section]:
    head, found, evoked = topic.system.head, topic.found, topic.data.evoked
    drawn, truths = found.instants[:_MOST_DRAWN], [dipole.position for dipole in topic.dipoles]
    activity, *pseudo = topic.space.on_elements(
        head, [found.activity_index, *(i.pseudo_index for i in drawn)]
    )
    caption = "The power that the beamformer passes, over that of noise alone."
    through = found.activity_index_peaks[0].position
    maps = source_maps(Map(head, activity), "Neural activity index", caption, through, {"o": truths})
    for instant, values in zip(drawn, pseudo, strict=True):
        caption = f"The beamformer's output at {instant.time:g} s, over its own standard deviation."
        marks = {"o": truths, "x": [instant.dipole_fit.position]}
        maps += source_maps(
            Map(head, values), "Pseudo index", caption, instant.pseudo_index_peak.position, marks
        )
    average = evoked.average - evoked.average.mean(axis=0)
    volts = {f"{evoked.times[sample]:g} s": average[:, sample] for sample in topic.data.samples}
    data = [
        Bullets(data_sentences(topic.data)),
        response_picture(evoked, [instant.time for instant in found.instants]),
        *scalp_maps(topic.system, volts, "The data on the unrolled scalp, against their average."),
    ]
    return [Section("Figures", localized_tables(topic)), Section("Maps", maps), Section("Data", data)]
