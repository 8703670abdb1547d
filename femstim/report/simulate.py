"""A montage's field: its tables, its electrodes on the head, and its pictures."""

from femstim.jobs.simulate import Montage, SolvedChannel
from femstim.report.field import field_sections
from femstim.report.page import Section, Table
from femstim.report.tables import field_tables
from femstim.report.topics import sections, tables


@tables.register
def montage_tables(montage: Montage) -> list[Table]:
    return [
        table for label, each in _labelled(montage).items() for table in field_tables(each.figures, label)
    ]


@sections.register
def montage_sections(montage: Montage) -> list[Section]:
    fields = {label: each.field for label, each in _labelled(montage).items()}
    return [Section("Figures", montage_tables(montage)), *field_sections(fields, montage.shown)]


def _labelled(montage: Montage) -> dict[str, SolvedChannel]:
    return {"" if montage.only else f"Channel {channel.name}": channel for channel in montage.solved}
