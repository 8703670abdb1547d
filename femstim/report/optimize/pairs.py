"""The two pairs that were chosen for temporal interference."""

from femstim.jobs.optimize.pairs import ChosenPairs
from femstim.report.optimize.patterns import VERIFIED
from femstim.report.page import Cell, Section, Table
from femstim.report.tables import field_unit
from femstim.report.topics import sections, tables


@tables.register
def pairs_tables(chosen: ChosenPairs) -> list[Table]:
    (found,) = chosen.patterns
    unit, size = field_unit(found.verified.mean_envelope)
    columns = ["Field", "First pair", "Peak (mA)", "Second pair", "Peak (mA)", "Ratio"]
    pairs: list[Cell] = []
    for source, sink in found.pairs:
        pairs += [f"{source} to {sink}", 1e3 * found.currents[source]]
    rows = [
        (kind, *pairs, found.current_ratio, envelope.mean_envelope / size, envelope.outside_rms / size)
        for kind, envelope in (("predicted", found.predicted), ("verified", found.verified))
    ]
    along = "largest envelope" if found.direction == "any" else f"envelope along {found.name}"
    note = (
        f"The mean of the {along} in the target, and the RMS of the largest one in the rest of the brain. "
        f"{VERIFIED} Heuristic: {found.heuristic}."
    )
    return [Table("Pairs", [*columns, f"Target ({unit})", f"Outside ({unit})"], rows, note)]


@sections.register
def pairs_sections(chosen: ChosenPairs) -> list[Section]:
    return [Section("Pairs", pairs_tables(chosen))]
