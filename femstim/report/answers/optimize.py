"""The answers of ``optimize``: the chosen currents, pairs, sequence or layout, and what they achieve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from femstim.jobs.simulate import Montage
from femstim.report.answers import answers
from femstim.report.answers.limits import safety_sentence, skin_against_limit, sustainable_currents
from femstim.report.answers.phrases import MOST_NAMED, against, amount, counted, joined, milliamperes, span
from femstim.report.answers.simulate import dose_region, least_field, region_phrase
from femstim.report.tables import field_unit

if TYPE_CHECKING:
    from femstim.jobs.optimize.currents import ChosenCurrents, ChosenPattern
    from femstim.jobs.optimize.layouts import PlannedLayouts
    from femstim.jobs.optimize.pairs import ChosenPairs
    from femstim.jobs.optimize.sequence import PatternsInTurn
    from femstim.jobs.outcome import Outcome
    from femstim.optimize.figures import TargetFigures

_MOST_CURRENTS = 6  # that a sentence lists


@answers
def currents_answer(chosen: ChosenCurrents, outcome: Outcome) -> list[str]:
    return [_currents(chosen.patterns), _achieved(chosen.patterns), safety_sentence(outcome)]


def _currents(patterns: Sequence[ChosenPattern]) -> str:
    first = patterns[0]
    if len(patterns) == 1 and len(first.currents) <= _MOST_CURRENTS:
        falling = sorted(first.currents.items(), key=lambda item: -item[1])
        parts = (f"{'+' if each > 0 else '-'}{milliamperes(abs(each))} at {name}" for name, each in falling)
        return f"The chosen currents are {joined(parts)}."
    total = milliamperes(max(each.total_current for each in patterns))
    active = max(len(each.currents) for each in patterns)
    if len(patterns) == 1:
        return f"The chosen pattern drives {total} in all through {active} electrodes, listed under Currents."
    return (
        f"Each of the {len(patterns)} chosen patterns drives at most {total} through at most {active} "
        "electrodes, listed under Currents."
    )


def _achieved(patterns: Sequence[ChosenPattern]) -> str:
    first = patterns[0]
    unit, size = field_unit(max(each.figures.intensity for each in patterns))
    if first.figures.correlation is not None:
        correlations = span(each.figures.correlation or 0.0 for each in patterns)
        peaks = span((each.figures.mean_along.real / size for each in patterns), unit)
        text = f"The field has a correlation of {correlations} with the map, whose best fit peaks at {peaks}"
    else:
        aims = [target for each in patterns for target in each.figures.targets]
        if len(aims) <= MOST_NAMED:
            means = joined(f"{amount(aim.mean_along.real / size, unit)} {_aim(aim)}" for aim in aims)
        else:
            means = f"{span((aim.mean_along.real / size for aim in aims), unit)} along the wanted directions"
            means += f" in {joined(dict.fromkeys(region_phrase(aim.region) for aim in aims), MOST_NAMED)}"
        text = f"The mean field is {means}"
        if outside := [each.figures.outside_rms / size for each in patterns if each.figures.outside_rms]:
            text += f", with an RMS of {span(outside, unit)} in the rest of the brain"
    remarks = ["peak amplitudes"] if first.alternating else []
    if len(first.models) > 1:
        remarks.append(f"in the study's own model, which is one of {len(first.models)}")
    return f"{text} ({', '.join(remarks)})." if remarks else f"{text}."


def _aim(target: TargetFigures) -> str:
    return f"along {_way(target.direction)} in {region_phrase(target.region)}"


def _way(direction: str | tuple[float, ...]) -> str:
    if direction == "normal":
        return "the cortex's inward normal"
    if direction == "any":
        return "the chosen direction"
    return direction if isinstance(direction, str) else "[{:g}, {:g}, {:g}]".format(*direction)


@answers
def pairs_answer(chosen: ChosenPairs, outcome: Outcome) -> list[str]:
    (found,), montage = chosen.patterns, outcome.topic(Montage)
    assert montage is not None
    unit, size = field_unit(found.verified.mean_envelope)
    pairs = (f"{source} to {sink} at {milliamperes(found.currents[source])}" for source, sink in found.pairs)
    envelope = "largest envelope" if found.direction == "any" else f"envelope along {_way(found.direction)}"
    return [
        f"The best pairs that the search found are {joined(pairs)} (peak).",
        f"The {envelope} averages {amount(found.verified.mean_envelope / size, unit)} in "
        f"{region_phrase(montage.shown[0])}, and in the rest of the brain the largest one has an RMS of "
        f"{amount(found.verified.outside_rms / size, unit)}.",
        safety_sentence(outcome),
    ]


@answers
def sequence_answer(topic: PatternsInTurn, outcome: Outcome) -> list[str]:
    own, axes = topic.sequence.coverage, topic.sequence.axes
    unit, size = field_unit(own.strongest)
    peak = " of peak amplitudes" if topic.patterns[0].alternating else ""
    return [
        f"With {counted(len(topic.patterns), 'pattern')} in turn, the mean field in "
        f"{region_phrase(topic.sequence.target)} is {amount(own.weakest / size, unit)} along its weakest "
        f"direction, as an RMS{peak} over the sequence.",
        f"That is {against(own.weakest / size, axes.weakest / size)} with the strongest patterns along the "
        f"three axes, for a third of the time each ({amount(axes.weakest / size, unit)}).",
        safety_sentence(outcome),
    ]


@answers
def layouts_answer(plan: PlannedLayouts, _: Outcome) -> list[str]:
    best, heating = plan.best, plan.best.heating
    dose = (
        f"best layout found gives a mean local minimum power density of {amount(best.worth, 'mW/cm³')} "
        f"in {dose_region(best.dose)}"
    )
    usual = next((layout for layout in plan.layouts if layout.name == "conventional"), None)
    if usual is None:
        rival = "The conventional layout does not fit here, so there is no gain to state."
    else:
        rival = f"That power density is {against(best.worth, usual.worth)} the conventional layout gives"
        rival += " at its own sustainable currents" if heating else ""
        rival += f" ({amount(usual.worth, 'mW/cm³')})"
        rival += "." if usual.allowed else ", though that one breaks a rule of the search."
    if heating is None:
        return [f"The {dose}, and a mean local minimum field of {least_field(best.dose)}.", rival]
    return [
        f"At currents that keep the skin within {heating.limit:g}\u00a0°C, the {dose}.",
        rival,
        f"The best layout sustains {sustainable_currents(heating, 'pair')}; at the full "
        f"{milliamperes(max(heating.current.values()))}, the skin settles at up to "
        f"{skin_against_limit(heating)}.",
    ]
