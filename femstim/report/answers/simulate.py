"""The answer of ``simulate``: the field in the study's regions, the dose, the heat and the limits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from femstim.anatomy.pathology import whole_lesions
from femstim.anatomy.tissues import folded
from femstim.fields.dose_figures import DoseFigures
from femstim.fields.metrics import Distribution
from femstim.jobs.combined import Combined, PeakFigures
from femstim.jobs.dose import MontageDose
from femstim.jobs.heating import MontageHeating
from femstim.jobs.interference import Interference
from femstim.jobs.outcome import Outcome
from femstim.jobs.simulate import Montage
from femstim.jobs.uncertainty import Uncertainty
from femstim.report.answers import answers
from femstim.report.answers.limits import has_limits, heating_sentence, safety_sentence
from femstim.report.answers.phrases import MOST_NAMED, amount, joined, milliamperes, span
from femstim.report.dose_tables import unit_of
from femstim.report.tables import field_unit
from femstim.units import FREQUENCY


@dataclass(frozen=True)
class Received:
    """What the head receives from a montage."""

    quantity: str  # "field" or "envelope"
    turns: Sequence[Mapping[str, Distribution]]  # by region: one, or one for each channel that takes turns
    drive: str  # opens a sentence
    remark: str  # closes it

    def means(self, region: str) -> list[float]:
        return [regions[region].mean for regions in self.turns]


@answers
def montage_answer(montage: Montage, outcome: Outcome) -> list[str]:
    dose, heated = outcome.topic(MontageDose), outcome.topic(MontageHeating)
    limits = [heating_sentence(heated.heating)] if heated else []
    if has_limits(outcome) or not heated:
        limits.append(safety_sentence(outcome))
    if dose is None or len(limits) == 2:
        return [_field_sentence(montage, outcome), *limits]
    return [_field_sentence(montage, outcome), _dose_sentence(dose.dose), *limits]


def received(montage: Montage, outcome: Outcome) -> Received:
    """Of interfering channels, the envelope in the direction in which it is largest."""
    alternating = any(channel.figures.alternating for channel in montage.solved)
    peak = " (peak amplitudes)" if alternating else ""
    if interference := outcome.topic(Interference):
        beats = dict.fromkeys(map(FREQUENCY.format, sorted(interference.beat.carriers.beats)))
        drive = f"With the channels beating at {joined(beats, MOST_NAMED)}"
        remark = " (along the direction in which it is largest at each point)"
        return Received("envelope", [interference.beat.largest.regions], drive, remark)
    if together := outcome.topic(Combined):
        total = together.combined
        drive = (
            f"With {len(total.channels)} channels on together and {milliamperes(total.total_current)} in all"
        )
        remark = " (at each point, the largest over time)" if isinstance(total.figures, PeakFigures) else peak
        return Received("field", [total.magnitudes], drive, remark)
    turns = [{name: each.magnitude for name, each in one.figures.regions.items()} for one in montage.solved]
    if len(turns) > 1:
        return Received("field", turns, f"For each of the {len(turns)} channels that take turns", peak)
    (only,) = montage.solved
    drive = f"With {milliamperes(only.total_current)}"
    if alternating:
        drive += f" at {FREQUENCY.format(only.figures.frequency)}"
    return Received("field", turns, drive, peak)


def targets(montage: Montage) -> list[str]:
    """The study's own regions and its lesions, by the names that the head has for them."""
    first = montage.solved[0]
    known = {folded(name): name for name in first.figures.regions}
    wanted = map(folded, (*montage.shown, *whole_lesions(first.field.head.lesions)))
    return list(dict.fromkeys(known[name] for name in wanted if name in known))


def region_phrase(name: str) -> str:
    """
    >>> region_phrase("brain"), region_phrase("left hand")
    ('the brain', '“left hand”')
    """
    return "the brain" if name == "brain" else f"“{name}”"


def _field_sentence(montage: Montage, outcome: Outcome) -> str:
    found, interference = received(montage, outcome), outcome.topic(Interference)
    if interference and (along := interference.beat.along):
        way = "the cortex's normal" if along.direction_vector is None else along.direction
        found = Received(f"envelope along {way}", [along.envelope.regions], found.drive, "")
    measured = found.turns[0]
    names = [name for name in dict.fromkeys((*targets(montage), "brain")) if name in measured]
    names = names or list(measured)
    unit, size = field_unit(max(found.means("brain" if "brain" in measured else names[0])))

    def within(name: str) -> str:
        means = found.means(name)
        interval = _interval(outcome, name, means[0], size) if len(means) == 1 else ""
        return f"{span((mean / size for mean in means), unit)}{interval} in {region_phrase(name)}"

    if len(names) <= MOST_NAMED + 1:
        return f"{found.drive}, the mean {found.quantity} is {joined(map(within, names))}{found.remark}."
    weakest = min(names, key=lambda name: min(found.means(name)))
    strongest = max(names, key=lambda name: max(found.means(name)))
    return (
        f"{found.drive}, the mean {found.quantity} in {len(names)} regions runs from {within(weakest)} "
        f"up to {within(strongest)}{found.remark}."
    )


def _interval(outcome: Outcome, region: str, mean: float, size: float) -> str:
    """Of a region's several means, as of each channel and of their sum, the one with this nominal value."""
    if uncertainty := outcome.topic(Uncertainty):
        for each in uncertainty.intervals.of_means:
            if each.of.is_of_region(region) and each.nominal == mean:
                ends = span((each.low / size, each.high / size))
                return f" ({uncertainty.intervals.interval:.0%} interval {ends})"
    return ""


def dose_region(dose: DoseFigures) -> str:
    if dose.target is None or dose.region == dose.target:
        return region_phrase(dose.region)
    return f"{region_phrase(dose.target)} with its {dose.margin:g}\u00a0mm margin"


def least_field(dose: DoseFigures) -> str:
    unit, size = unit_of(dose)
    peak = " (peak)" if dose.amplitudes == "peak" else ""
    return amount(dose.headline.mean_min_field / size, unit) + peak


def _dose_sentence(dose: DoseFigures) -> str:
    power = amount(dose.headline.mean_min_power_density, "mW/cm³")
    if len(dose.channels) == 1:
        return (
            f"In {dose_region(dose)}, the field averages {least_field(dose)} and the power density {power}."
        )
    return (
        f"In {dose_region(dose)}, the local minimum field, which is the weakest channel's at each point, "
        f"averages {least_field(dose)}, and the local minimum power density {power}."
    )
