"""The tables and maps of an EEG forward model."""

import numpy as np

from femstim.jobs.sources.forward import GainMatrix, Topographies
from femstim.report.maps import Map
from femstim.report.page import Cell, Section, Table
from femstim.report.sources.pictures import MOST_MAPS, scalp_maps, source_maps
from femstim.report.sources.setup import dipole_table
from femstim.report.topics import sections, tables

_MICROVOLTS = 10 * 1e6  # of a dipole of 10 nA·m, for each V per nA·m


@tables.register
def potential_tables(topic: Topographies) -> list[Table]:
    if not topic.dipoles:
        return []
    shown = topic.dipoles[:MOST_MAPS]
    rows: list[list[Cell]] = [
        [name, *(1e6 * each.potentials[name] for each in shown)] for name in shown[0].potentials
    ]
    note = "Against the average of the electrodes."
    if len(shown) < len(topic.dipoles):
        note += " The summary has every dipole."
    return [
        dipole_table([each.dipole for each in topic.dipoles]),
        Table("Potentials", ["Electrode", *(f"{each.dipole.name} (µV)" for each in shown)], rows, note),
    ]


@sections.register
def potential_sections(topic: Topographies) -> list[Section]:
    if not topic.dipoles:
        return []
    dipoles, potentials = potential_tables(topic)
    volts = {each.dipole.name: np.array(list(each.potentials.values())) for each in topic.dipoles}
    caption = "The scalp, unrolled and seen from above, against the average reference."
    return [Section("Dipoles", [dipoles, *scalp_maps(topic.system, volts, caption), potentials])]


@tables.register
def gain_tables(topic: GainMatrix) -> list[Table]:
    files, space = topic.sources, topic.sources.figures
    columns = ["Space", "Sources", "Electrodes", "Spacing (mm)", "Median RMS of 10 nA·m (µV)"]
    row = (
        space.space,
        space.count,
        topic.electrodes,
        space.spacing,
        _MICROVOLTS * float(np.median(topic.sensitivity)),
    )
    note = f"With -o, it is written as {files.gain}, and for MNE as {files.mne_forward}."
    return [Table("Gain matrix", columns, [row], note)]


@sections.register
def gain_sections(topic: GainMatrix) -> list[Section]:
    head, positions = topic.forward.head, topic.space.positions
    (values,) = topic.space.on_elements(head, [_MICROVOLTS * topic.sensitivity])
    caption = "The RMS over the electrodes of a dipole of 10 nA·m, in its strongest orientation."
    through = positions.mean(axis=0) + 0.2 * np.ptp(positions, axis=0)
    maps = source_maps(Map(head, values), "Sensitivity (µV)", caption, through)
    return [Section("Source space", [*gain_tables(topic), *maps])]
