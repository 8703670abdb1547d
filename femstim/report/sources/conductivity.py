"""The table and chart of an estimate of the skull's ratio."""

from femstim.jobs.sources.conductivity import Estimated
from femstim.jobs.sources.data import SimulatedData
from femstim.report.page import Bullets, Cell, Section, Table
from femstim.report.sources.setup import data_sentences
from femstim.report.tables import position_text
from femstim.report.topics import sections, tables


@tables.register
def estimate_tables(topic: Estimated) -> list[Table]:
    estimate, (least, most) = topic.estimate, topic.tried
    low, high = estimate.interval
    columns = ["Estimate", f"{100 * estimate.confidence:g}% from", "to", "Explained"]
    row: list[Cell] = [estimate.ratio, low or f"under {least:g}", high or f"over {most:g}"]
    row.append(f"{estimate.goodness:.2%}")
    if truth := _true_ratio(topic):
        columns.append("True")
        row.append(truth)
    note = "With the dipoles' known positions."
    if estimate.position == "fitted":
        note = f"With one dipole, fitted at {position_text(estimate.positions[0])} mm."
    note += " The interval counts noise and visible misfit. Errors that mimic the ratio can exceed it."
    return [Table("Brain-to-skull ratio", columns, [row], note)]


@sections.register
def estimate_sections(topic: Estimated) -> list[Section]:
    from femstim.report.sources.charts import profile_picture

    profile = profile_picture(topic.estimate, _true_ratio(topic))
    return [Section("Estimate", [*estimate_tables(topic), profile, Bullets(data_sentences(topic.data))])]


def _true_ratio(topic: Estimated) -> float | None:
    return topic.data.origin.ratio if isinstance(topic.data.origin, SimulatedData) else None
