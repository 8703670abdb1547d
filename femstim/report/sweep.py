"""A sweep's cases as a table."""

from femstim.jobs.sweep import Sweep
from femstim.report.page import Section, Table
from femstim.report.topics import sections, tables

_MOST_SHOWN = 60


@tables.register
def sweep_tables(sweep: Sweep) -> list[Table]:
    """The first cases, and then those that failed."""
    columns = sweep.columns
    shown = [case for case in sweep.cases if case.number <= _MOST_SHOWN or case.error is not None]
    rows = [
        [*case.cells(columns), case.brain_mean, case.error or "done"] for case in shown[: 2 * _MOST_SHOWN]
    ]
    note = f"{len(sweep.cases):,} cases, of which {len(sweep.failed):,} failed. sweep.csv has every figure."
    return [Table("Cases", ["Case", *columns, "Mean |E| in the brain (V/m)", "Outcome"], rows, note)]


@sections.register
def sweep_sections(sweep: Sweep) -> list[Section]:
    return [Section("Cases", sweep_tables(sweep))]
