"""The answer of ``sweep``: how many cases ran, and how far the field moves among them and their subjects."""

from __future__ import annotations

from typing import TYPE_CHECKING

from femstim.jobs.group import Groups
from femstim.report.answers import answers
from femstim.report.answers.phrases import amount, counted, span

if TYPE_CHECKING:
    from femstim.jobs.cases import Case
    from femstim.jobs.outcome import Outcome
    from femstim.jobs.sweep import Sweep

_LONGEST_SETTINGS = 60  # characters. A case with more is known by its number alone


@answers
def sweep_answer(sweep: Sweep, outcome: Outcome) -> list[str]:
    done = [case for case in sweep.cases if case.summary is not None]
    count = f"{len(done):,} of {counted(len(sweep.cases), 'case')} finished"
    if sweep.failed:
        count += f" and {len(sweep.failed):,} failed"
    if warned := sum(bool(case.warnings) for case in done):
        count += f"; summary.json lists the warnings of {counted(warned, 'case')}"
    found = [f"{count}.", *_range(sweep)]
    groups = outcome.topic(Groups)
    return [*found, groups_sentence(groups)] if groups else found


def _range(sweep: Sweep) -> list[str]:
    means = [(case.brain_mean, case) for case in sweep.cases if case.brain_mean is not None]
    if not means:
        return []
    (low, weakest), (high, strongest) = (end(means, key=lambda each: each[0]) for end in (min, max))
    figure = "The mean field in the brain (a case's first field, if it has several)"
    if amount(low) == amount(high):
        return [f"{figure} is {amount(high, 'V/m')} in every case that has one."]
    return [
        f"{figure} runs from {amount(low, 'V/m')} in {_named(weakest)} to {amount(high, 'V/m')} in "
        f"{_named(strongest)}."
    ]


def _named(case: Case) -> str:
    keys = list(case.settings)
    settings = ", ".join(f"{key} = {cell}" for key, cell in zip(keys, case.cells(keys)[1:], strict=True))
    if 0 < len(settings) <= _LONGEST_SETTINGS:
        return f"case {case.number} ({settings})"
    return f"case {case.number}"


def groups_sentence(topic: Groups) -> str:
    """It is the whole answer of the groups' own page."""
    brains = []
    for group in topic.groups:
        brains += [each for each in group.regions if each.item.endswith("regions/brain")][:1]
    if not brains:
        return "No group has two subjects with a mean field in the brain, so there is none to average."
    means, spreads = span((each.mean for each in brains), "V/m"), span((each.sd for each in brains), "V/m")
    if len(topic.groups) == 1:
        among = f"Across {brains[0].subjects} subjects"
    else:
        among = f"Across the subjects of a group, in {len(brains)} of the {len(topic.groups)} groups"
    return f"{among}, the mean field in the brain averages {means}, with a standard deviation of {spreads}."
