"""The answers of the commands on recordings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from femstim.report.answers import answers
from femstim.report.answers.phrases import MOST_NAMED, amount, counted, joined, span

if TYPE_CHECKING:
    from femstim.jobs.outcome import Outcome
    from femstim.jobs.signals.bci.calibrate import Calibration
    from femstim.jobs.signals.bci.learning import Learning
    from femstim.jobs.signals.bci.online import OnlineResult
    from femstim.jobs.signals.cleaning import Cleaned
    from femstim.jobs.signals.compare import ConditionsCompared, PeopleCompared
    from femstim.jobs.signals.convert import Conversion
    from femstim.jobs.signals.emd import Sifting
    from femstim.jobs.signals.erd import Imagery
    from femstim.jobs.signals.filter import Filtering
    from femstim.jobs.signals.gait import GaitDetection
    from femstim.jobs.signals.ica import Unmixing
    from femstim.jobs.signals.predictors import Predictions
    from femstim.jobs.signals.synchrony import Synchrony
    from femstim.jobs.signals.synthesize import Synthesis
    from femstim.signals.overview import Overview


def _extent(recording: Overview) -> str:
    events = sum(each.count for each in recording.events)
    return (
        f"{counted(len(recording.channels), 'channel')} of {amount(recording.duration, 's')} at "
        f"{recording.rate:g}\u00a0Hz, with {counted(events, 'event') if events else 'no events'}"
    )


@answers
def conversion_answer(topic: Conversion, _: Outcome) -> list[str]:
    found, largest = [f"The recording has {_extent(topic.recording)}."], dict[str, float]()
    for channel in topic.recording.channels:
        if channel.largest_rounding is not None:
            largest[channel.unit] = max(channel.largest_rounding, largest.get(channel.unit, 0.0))
    if changes := [amount(change, unit) for unit, change in largest.items() if change]:
        found.append(f"The largest change of a sample on writing was {joined(changes)}.")
    elif largest:
        found.append("Writing it changed no sample.")
    return found


@answers
def synthesis_answer(topic: Synthesis, _: Outcome) -> list[str]:
    sources = topic.sources
    sites = joined(dict.fromkeys(each.largest_at for each in sources), MOST_NAMED)
    found = [
        f"The synthetic recording has {_extent(topic.recording)}.",
        f"It holds {counted(len(sources), 'source')}, largest at {sites}, where a rhythm has an amplitude of "
        f"{span((each.amplitude for each in sources), 'µV')}.",
    ]
    if sources[0].erd:
        events = joined((each.event for each in sources if each.event), MOST_NAMED)
        found.append(f"An ERD of {sources[0].erd:g}% is planted in the events {events}.")
    return found


def _band_changes(cleaned: Cleaned) -> list[str]:
    changes = [
        f"{each.change:+z.1f}\u00a0dB in {each.band}"
        for each in cleaned.band_power
        if each.change is not None
    ]
    return [f"In the treated channels, the mean power changed by {joined(changes)}."] if changes else []


@answers
def filter_answer(topic: Filtering, _: Outcome) -> list[str]:
    bands = [f"from {amount(each.low)} to {amount(each.high, 'Hz')}" for each in topic.passbands]
    passed = joined(bands, MOST_NAMED) if bands else "no frequency"
    found = [f"Within 3\u00a0dB, the filter passes {passed}.", *_band_changes(topic.cleaned)]
    if topic.families:
        first, *others = (each.family for each in topic.families)
        found.append(
            f"Those figures are of the {first} filter, which the page compares with {joined(others)}."
        )
    return found


@answers
def ica_answer(topic: Unmixing, _: Outcome) -> list[str]:
    count, treated = counted(len(topic.components), "independent component"), []
    for verb, is_removed in (("removed", True), ("filtered", False)):
        named = [
            f"number {each.number} ({amount(each.variance)}% of the variance, largest at {each.largest_at})"
            for each in topic.components
            if each.action != "kept" and (each.action == "removed") == is_removed
        ]
        if named:
            treated.append(f"{joined(named, MOST_NAMED)} {'was' if len(named) == 1 else 'were'} {verb}")
    if not treated:
        return [f"ICA found {count} and none was removed or filtered, so the recording is unchanged."]
    return [f"Of {count}, {', and '.join(treated)}.", *_band_changes(topic.cleaned)]


@answers
def emd_answer(topic: Sifting, _: Outcome) -> list[str]:
    sifted = f"Each treated channel was sifted into {counted(len(topic.modes) - 1, 'mode')} and a trend"
    removed = [
        f"mode {each.number} (about {amount(each.mean_frequency, 'Hz')})" if each.number else "the trend"
        for each in topic.modes
        if each.action == "removed"
    ]
    if not removed:
        return [f"{sifted}, and none was removed, so the recording is unchanged."]
    return [f"{sifted}, and rebuilt without {joined(removed, MOST_NAMED)}.", *_band_changes(topic.cleaned)]


def _against_chance(accuracy: float, chance: Sequence[float]) -> str:
    low, high = chance
    side = "within"
    if not low <= accuracy <= high:
        side = "above" if accuracy > high else "below"
    return f"{accuracy:.1f}%, {side} the range of chance ({low:.1f} to {high:.1f}%)"


@answers
def imagery_answer(topic: Imagery, _: Outcome) -> list[str]:
    detection, found = topic.detection, []
    changes = [each for each in topic.erd if each.channel in topic.channels and math.isfinite(each.change)]
    if changes:
        one = min(changes, key=lambda each: each.change)
        where = f"{one.change:+z.1f}% in the {one.band} band at {one.channel} during {one.event}"
        if math.isfinite(one.low) and math.isfinite(one.high):
            where += f" (95% interval {one.low:.1f} to {one.high:.1f}%)"
        opening = "the largest fall (ERD) is" if one.change < 0 else "none is a fall (ERD), and the least is"
        found.append(f"Of {counted(len(changes), 'change')} of power against rest, {opening} {where}.")
    detector = "With the labels shuffled as a control, the detector" if detection.shuffled else "The detector"
    accuracy = _against_chance(detection.chosen.balanced_accuracy, detection.chance_interval)
    return [
        *found,
        f"{detector} tells task from rest in held-out trials with a balanced accuracy of {accuracy}.",
    ]


@answers
def gait_answer(topic: GaitDetection, _: Outcome) -> list[str]:
    scores = [run.score for run in topic.runs]
    if len(scores) == 1:
        accuracy = _against_chance(scores[0].balanced_accuracy, topic.runs[0].chance_interval)
    else:
        above = sum(run.score.balanced_accuracy > run.chance_interval[1] for run in topic.runs)
        accuracy = f"{span(each.balanced_accuracy for each in scores)}%"
        accuracy += f", above the range of chance in {above} of {len(scores)} runs"
    return [
        f"On data that it was not trained on, the detector has a balanced accuracy of {accuracy}.",
        f"It detects the task in {span(each.true_positive_rate for each in scores)}% of its decisions during "
        f"the task, and in {span(each.false_positive_rate for each in scores)}% of those during rest.",
    ]


@answers
def synchrony_answer(topic: Synchrony, _: Outcome) -> list[str]:
    pairs, parts = topic.pairs, []
    for condition in pairs[0].conditions:
        couplings = [pair.conditions[condition] for pair in pairs]
        if len(pairs) == 1:
            side = "above" if couplings[0].significant else "not above"
            verdict = f"{side} the chance threshold of {amount(couplings[0].threshold)}"
        else:
            verdict = f"above the chance threshold in {sum(each.significant for each in couplings)} of them"
        during = "" if condition == "all" else f" during {condition}"
        parts.append(f"{span(each.coherence for each in couplings)}{during} ({verdict})")
    which = joined(pairs[0].channels) if len(pairs) == 1 else f"the {len(pairs)} pairs of channels"
    band = "From {:g} to {:g}\u00a0Hz".format(*topic.band)
    found = [f"{band}, the coherence of {which} is {joined(parts)}."]
    tests = [test for pair in pairs if (test := pair.against_accuracy) and math.isfinite(test.r)]
    if tests:
        found.append(
            f"Over {len(topic.accuracies)} sessions, the event-related coherence has a correlation with "
            f"accuracy of r = {span(test.r for test in tests)} (p = {span(test.p for test in tests)})."
        )
    return found


@answers
def conditions_answer(topic: ConditionsCompared, _: Outcome) -> list[str]:
    contrasts = [(measure.name, pair) for measure in topic.measures for pair in measure.tukey_kramer]
    name, pair = min(contrasts, key=lambda each: each[1].p)
    side = "lower" if pair.difference < 0 else "higher"
    difference = (
        f"the mean of “{name}” is {amount(abs(pair.difference))} {side} "
        f"in {pair.condition} than in {pair.against} (p = {amount(pair.p)})"
    )
    level = f"at the {100 * topic.alpha:g}% level"
    trimmed = sum(one.trimmed or 0 for measure in topic.measures for one in measure.conditions)
    caveat = [f"Trimming left out {counted(trimmed, 'value')}, which makes p too small."] if trimmed else []
    if len(contrasts) == 1:
        verdict = "significant" if pair.p < topic.alpha else "not significant"
        return [f"The difference is {verdict} {level}: {difference}.", *caveat]
    significant = sum(each.p < topic.alpha for _, each in contrasts)
    corrected = ", corrected within each measure but not across them" if len(topic.measures) > 1 else ""
    return [
        f"Of {len(contrasts)} differences between conditions, {significant or 'none'} "
        f"{'are' if significant > 1 else 'is'} significant {level} (Tukey-Kramer{corrected}).",
        f"In the one with the least p, {difference}.",
        *caveat,
    ]


@answers
def predictors_answer(topic: Predictions, _: Outcome) -> list[str]:
    figures = (f"the {name.replace('_', ' ')} is {span(values)}" for name, values in topic.complete.items())
    found = [f"In {counted(len(topic.recordings), 'recording')}, {joined(figures)}."]
    tests = [
        f"r = {each.r:.2f} (p = {amount(each.p)}) for the {each.predictor.replace('_', ' ')}"
        for each in topic.correlations
        if math.isfinite(each.r)
    ]
    return [*found, f"The correlation with accuracy is {joined(tests)}."] if tests else found


@answers
def people_answer(topic: PeopleCompared, _: Outcome) -> list[str]:
    measure = min(topic.measures, key=lambda each: each.anova.greenhouse_geisser_p)
    anova, pair = measure.anova, min(measure.paired_tests, key=lambda each: each.uncorrected_p)
    verdict = "differs" if anova.greenhouse_geisser_p < topic.alpha else "does not differ significantly"
    among = f"Of {len(topic.measures)} measures, with no correction across them, this one has the least p."
    return [
        f"In {anova.people} people, “{measure.name}” {verdict} between the conditions at the "
        f"{100 * topic.alpha:g}% level (repeated-measures ANOVA, p = {amount(anova.greenhouse_geisser_p)}).",
        f"It is {amount(abs(pair.difference))} {'lower' if pair.difference < 0 else 'higher'} "
        f"in {pair.condition} than in {pair.against} (paired t test, p = {amount(pair.p)}).",
        *([among] if len(topic.measures) > 1 else []),
    ]


@answers
def calibration_answer(topic: Calibration, _: Outcome) -> list[str]:
    score, control = topic.cross_validation, topic.control
    if control is not None:
        chosen = f"The power falls most reliably in {topic.choice} (r² = {control.r_squared:.2f})."
    else:
        chosen = f"The classifier is {topic.choice}, on {joined(topic.candidates, MOST_NAMED)}."
    accuracy = _against_chance(score.balanced_accuracy, score.chance_interval)
    return [chosen, f"In {score.trials} held-out trials, the balanced accuracy is {accuracy}."]


@answers
def online_answer(topic: OnlineResult, _: Outcome) -> list[str]:
    made = (
        f"{counted(len(topic.course[0]), 'decision')} were made"
        if topic.method
        else "the signal was recorded"
    )
    ran = f"For {amount(topic.duration, 's')} {made}, until {topic.ended_because}."
    if (score := topic.score) is None:
        return [ran, f"There were {counted(len(topic.cues), 'cue')}, and no trial has a score."]
    accuracy = _against_chance(score.balanced_accuracy, score.chance_interval)
    if not (score.task_trials and score.rest_trials):
        accuracy = "not known, since all the trials are of one kind"
    return [
        f"Of {counted(score.trials, 'trial')}, {score.hits} were hits. The balanced accuracy is {accuracy}.",
        ran,
    ]


@answers
def learning_answer(topic: Learning, _: Outcome) -> list[str]:
    first, last = topic.sittings[0], topic.sittings[-1]
    runs = counted(sum(len(each.runs) for each in topic.sittings), "run")
    if len(topic.sittings) == 1:
        means = f"Over {runs}, the mean score is {first.mean:.1f}%."
    else:
        means = f"Over {runs}, a sitting's mean score goes from {first.mean:.1f}% to {last.mean:.1f}%."
    if topic.learned is None:
        return [means, f"Learning cannot be tested, because {topic.untested_because}."]
    verdict = (
        "has learned: each of the last two sittings is"
        if topic.learned
        else "has not shown learning: the last two sittings are not both"
    )
    return [means, f"This person {verdict} significantly better than the first."]
