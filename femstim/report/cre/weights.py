"""The weights of a ring electrode. It loads no library, so that the command answers at once."""

from collections.abc import Sequence

from femstim.cre.geometry import RingElectrode, span_text
from femstim.jobs.cre.weights import ErrorTerm, WeightFigures
from femstim.report.page import Section, Table
from femstim.report.topics import sections, tables

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST_FRACTION = 60
_AVERAGING = {
    "area": "averaged by area",
    "steps": "averaged over whole-step circles",
    "thin": "taken as thin circles around a point",
}


@tables.register
def weights_tables(topic: WeightFigures) -> list[Table]:
    electrode, unit, rows = topic.electrode.geometry, topic.length_unit, []
    for index, (ring, exact) in enumerate(zip(electrode.rings, topic.exact, strict=True)):
        numbers = f"{topic.weights[index]:.7g}", f"{topic.ratio[index]:.5g}"
        fraction = exact if len(exact) <= _LONGEST_FRACTION else "(long: see --json)"
        rows.append((f"{index + 1} − disc", span_text(ring), *numbers, fraction))
    notes = [describe_electrode(electrode), f"The weighted sum is {_series(topic.leading_error, unit)}."]
    if len(rows) > 1 and max(map(len, topic.whole_numbers)) <= 7:
        notes.append(f"In whole numbers: {', '.join(topic.whole_numbers)}.")
    customary = topic.customary
    if customary and customary.leading_error != topic.leading_error:
        ratio = ", ".join(f"{number:.5g}" for number in customary.ratio)
        notes.append(f"The customary ratio ({ratio}) would give {_series(customary.leading_error, unit)}.")
    columns = ("Ring", f"Radii ({unit})", f"Weight (per {unit}²)", "Ratio", "Exact")
    return [Table("Weights", columns, rows, "\n".join(notes))]


@sections.register
def weights_sections(topic: WeightFigures) -> list[Section]:
    return [Section("Weights", weights_tables(topic))]


def describe_electrode(electrode: RingElectrode) -> str:
    size = "" if electrode.unit_mm is None else f", {electrode.diameter_mm:g} mm across"
    caveat = " They are assumed, not confirmed with the maker: measure yours." if electrode.assumed else ""
    return f"Radii {electrode}{size}, {_AVERAGING[electrode.model]}.{caveat}"


def ratio_text(weights: Sequence[float]) -> str:
    """The weights scaled so that the outermost one in use has a size of 1."""
    outermost = abs(next(weight for weight in reversed(weights) if weight))
    return ", ".join(f"{weight / outermost:.4g}" for weight in weights)


def _series(error: ErrorTerm, unit: str) -> str:
    """Such as ``Δv − 4.573 step⁴ Δ³v + …``."""
    order, coefficient = error.order, error.coefficient
    length, power = (str(number).translate(_SUPERSCRIPTS) for number in (order - 2, order // 2))
    sign = "−" if coefficient < 0 else "+"
    return f"Δv {sign} {abs(coefficient):.4g} {unit}{length} Δ{power}v + … (an error of order {order})"
