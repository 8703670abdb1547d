"""The answer of ``compare``: which montage leads, in what, and by how much."""

from __future__ import annotations

from collections.abc import Mapping

from femstim.anatomy.tissues import folded
from femstim.fields.dose_figures import DoseFigures
from femstim.jobs.compare import Comparison
from femstim.jobs.dose import MontageDose
from femstim.jobs.heating import MontageHeating
from femstim.jobs.outcome import Outcome
from femstim.jobs.simulate import Montage
from femstim.report.answers import answers
from femstim.report.answers.limits import exceeds_limits, simultaneous
from femstim.report.answers.phrases import MOST_NAMED, against, amount, joined, milliamperes, span
from femstim.report.answers.simulate import Received, dose_region, received, region_phrase, targets
from femstim.report.tables import field_unit


@answers
def comparison_answer(comparison: Comparison, _: Outcome) -> list[str]:
    """Its caveat is never the sentence that is left out."""
    studies = {f"“{label}”": study for label, study in comparison.labelled.items()}
    found, caveat = _by_dose(studies) or _by_field(studies), _caveat(studies)
    return [*found[:2], caveat] if caveat else found[:3]


def _ranking(values: Mapping[str, float], figure: str, unit: str) -> str:
    first, second, *others = sorted(values, key=lambda label: -values[label])
    best = amount(values[first], unit)
    level = [label for label in values if amount(values[label], unit) == best]
    if len(level) == len(values):
        return f"the montages give the same {figure}, {best}"
    if len(level) > 1:
        return f"{joined(level, MOST_NAMED)} share the highest {figure}, {best}"
    highest, rival = ("highest", f"the runner-up, {second}") if others else ("higher", second)
    return (
        f"{first} gives the {highest} {figure}: {best}, which is {against(values[first], values[second])} "
        f"{rival} ({amount(values[second], unit)})"
    )


def _by_dose(studies: Mapping[str, Outcome]) -> list[str]:
    """Nothing, unless every study has a dose, and all in one region."""
    doses, sustainable = {}, {}
    for label, study in studies.items():
        if topic := study.topic(MontageDose):
            doses[label] = topic.dose
        if (heated := study.topic(MontageHeating)) and heated.heating.sustainable_dose:
            sustainable[label] = heated.heating.sustainable_dose
    regions = {dose_region(dose) for dose in doses.values()}
    if len(doses) < len(studies) or len(regions) > 1:
        return []

    def ranking(among: Mapping[str, DoseFigures]) -> str:
        powers = {label: dose.headline.mean_min_power_density for label, dose in among.items()}
        return _ranking(powers, "mean local minimum power density", "mW/cm³")

    found = [f"In {regions.pop()}, {ranking(doses)}."]
    if len(sustainable) == len(studies):
        found.append(f"At the currents that the skin's temperature allows, {ranking(sustainable)}.")
    return found


def _by_field(studies: Mapping[str, Outcome]) -> list[str]:
    fields, wanted = {}, []
    for label, study in studies.items():
        montage = study.topic(Montage)
        assert montage is not None
        fields[label] = received(montage, study)
        wanted += targets(montage)
    first = next(iter(fields.values()))
    shared = [name for name in first.turns[0] if all(name in each.turns[0] for each in fields.values())]
    if not shared:
        return ["The montages' heads have no region in common, so they are not ranked."]
    own = set(map(folded, wanted))
    regions = [name for name in shared if folded(name) in own] or shared[:1]
    unit, size = field_unit(max(max(each.means(shared[0])) for each in fields.values()))
    if any(each.quantity != first.quantity or len(each.turns) > 1 for each in fields.values()):
        return [_unranked(fields, regions[0], unit, size)]
    found = []
    for region in regions:
        means = {label: each.means(region)[0] / size for label, each in fields.items()}
        found.append(f"In {region_phrase(region)}, {_ranking(means, f'mean {first.quantity}', unit)}.")
    return [*found, *_most_focal(fields, shared)]


def _unranked(fields: Mapping[str, Received], region: str, unit: str, size: float) -> str:
    parts = []
    for label, each in fields.items():
        means = span((mean / size for mean in each.means(region)), unit)
        turns = f" on {len(each.turns)} channels in turn" if len(each.turns) > 1 else ""
        parts.append(f"{label} gives a mean {each.quantity} of {means}{turns}")
    return (
        "The montages have no one figure in common, so they are not ranked: "
        f"in {region_phrase(region)}, {joined(parts, MOST_NAMED)}."
    )


def _most_focal(fields: Mapping[str, Received], shared: list[str]) -> list[str]:
    """In the region whose focality the table of the comparison shows."""
    cortex = next((name for name in ("gray", "brain") if name in shared), None)
    if cortex is None:
        return []
    volumes = {label: each.turns[0][cortex].focality_50 / 1000 for label, each in fields.items()}
    first, *others = sorted(volumes, key=lambda label: volumes[label])
    if amount(volumes[first]) == amount(volumes[others[0]]):
        return []
    return [
        f"{first} is the {'most' if len(others) > 1 else 'more'} focal: {amount(volumes[first], 'cm³')} of "
        f"{'the gray matter' if cortex == 'gray' else 'the brain'} get over half of its peak (the 99.9th "
        f"percentile), against {span((volumes[label] for label in others), 'cm³')}."
    ]


def _caveat(studies: Mapping[str, Outcome]) -> str:
    totals = [
        max(sum(field.total_current for field in fields) for fields in simultaneous(study))
        for study in studies.values()
    ]
    least, most = milliamperes(min(totals)), milliamperes(max(totals))
    parts = [f"The total currents differ, from {least} to {most}"] if least != most else []
    if over := [label for label, study in studies.items() if exceeds_limits(study)]:
        verb = "exceeds" if len(over) == 1 else "exceed"
        parts.append(f"{joined(over, MOST_NAMED)} {verb} a usual limit of tDCS and tACS")
    return f"{', and '.join(parts)}." if parts else ""
