"""The answers of the commands on EEG sources."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femstim.report.answers import answers
from femstim.report.answers.phrases import amount, counted, percent, place

if TYPE_CHECKING:
    from femstim.jobs.outcome import Outcome
    from femstim.jobs.sources.circle import CircleRun
    from femstim.jobs.sources.conductivity import Estimated
    from femstim.jobs.sources.data import DataUsed
    from femstim.jobs.sources.experiment import WrongRatios
    from femstim.jobs.sources.forward import Topographies
    from femstim.jobs.sources.localize import Localized
    from femstim.sources.localization import FittedDipole, Peak


@answers
def forward_answer(topic: Topographies, outcome: Outcome) -> list[str]:
    from femstim.jobs.sources.forward import GainMatrix

    found = []
    if topic.dipoles:
        strongest = max(topic.dipoles, key=lambda each: max(map(abs, each.potentials.values())))
        volts = strongest.potentials
        low, high = (end(volts, key=lambda name: volts[name]) for end in (min, max))
        which = "The dipole"
        if len(topic.dipoles) > 1:
            which = (
                f"Of the {len(topic.dipoles)} dipoles, “{strongest.dipole.name}” shows most on the scalp: it"
            )
        found.append(
            f"{which} gives from {amount(1e6 * volts[low], 'µV')} at {low} to "
            f"{amount(1e6 * volts[high], 'µV')} at {high}, against the average of {len(volts)} electrodes."
        )
    if matrix := outcome.topic(GainMatrix):
        median = amount(10 * 1e6 * float(np.median(matrix.sensitivity)), "µV")
        found.append(
            f"The gain matrix takes {counted(matrix.sources.figures.count, 'source')} to {matrix.electrodes} "
            f"electrodes, over which the median source of 10\u00a0nA·m gives an RMS of {median} in its "
            "strongest orientation."
        )
    return found


@answers
def localized_answer(topic: Localized, _: Outcome) -> list[str]:
    instants = topic.found.instants
    instant = max(instants, key=lambda each: each.dipole_fit.goodness_of_fit)
    fit, when = instant.dipole_fit, f"At {instant.time:g}\u00a0s"
    if len(instants) > 1:
        when += f", the best fitted of {len(instants)} times"
    edge = ", but it lies at the boundary of the search" if fit.at_boundary else ""
    return [
        f"{when}, one dipole of {amount(float(np.linalg.norm(fit.moment)), 'nA·m')} at {_found_at(fit)} "
        f"explains {fit.goodness_of_fit:.1%} of the data{edge}.",
        f"The beamformer's map of that time peaks at {_found_at(instant.pseudo_index_peak)}.",
        *_simulated(topic.data),
    ]


def _found_at(found: Peak | FittedDipole) -> str:
    if found.error is None:
        return place(found.position)
    return f"{place(found.position)} ({amount(found.error, 'mm')} from the nearest given dipole)"


def _simulated(data: DataUsed) -> list[str]:
    from femstim.jobs.sources.data import SimulatedData

    if not isinstance(data.origin, SimulatedData):
        return []
    truth = f" with a brain-to-skull ratio of {amount(data.origin.ratio)}" if data.origin.ratio else ""
    if data.origin.own_head:
        return [f"The data were simulated{truth}, on a head of their own."]
    return [f"The data were simulated{truth}, on the mesh that inverts them, which makes errors look small."]


@answers
def estimate_answer(topic: Estimated, outcome: Outcome) -> list[str]:
    from femstim.jobs.sources.experiment import WrongRatios

    estimate, (least, most) = topic.estimate, topic.tried
    low, high = estimate.interval
    start = f"under {least:g}" if low is None else amount(low)
    end = f"over {most:g}" if high is None else amount(high)
    found = [
        f"The brain-to-skull conductivity ratio is estimated at {amount(estimate.ratio)} "
        f"({100 * estimate.confidence:g}% interval: {start} to {end}), by a fit that explains "
        f"{estimate.goodness:.2%} of the data.",
        *_simulated(topic.data),
    ]
    experiment = outcome.topic(WrongRatios)
    return [*found, _wrong_ratios(experiment, whole_cortex=True)] if experiment else found


@answers
def experiment_answer(topic: WrongRatios, _: Outcome) -> list[str]:
    experiment = topic.experiment
    return [
        _wrong_ratios(topic, whole_cortex=True),
        _wrong_ratios(topic, whole_cortex=False),
        f"These are means over {counted(len(topic.dipoles), 'dipole')}, "
        f"{counted(len(experiment.noise), 'noise level')} and {len(experiment.ratios)} ratios from "
        f"{min(experiment.ratios):g} to {max(experiment.ratios):g}.",
    ]


def _wrong_ratios(topic: WrongRatios, whole_cortex: bool) -> str:
    searches = [case.cortex if whole_cortex else case.patch for case in topic.experiment.cases]
    errors = np.mean([search.mean_error for search in searches], axis=0)
    right = np.eye(len(errors), dtype=bool)
    searched = "the whole cortex" if whole_cortex else "a patch or region for each dipole"
    return (
        f"Searching {searched}, the beamformer "
        f"misses by a mean of {amount(errors[right].mean(), 'mm')} with the right brain-to-skull ratio and "
        f"{amount(errors[~right].mean(), 'mm')} with a wrong one."
    )


@answers
def circle_answer(topic: CircleRun, _: Outcome) -> list[str]:
    trip = topic.circle
    return [
        f"The source gives a peak of {amount(1e6 * trip.peak_potential, 'µV')} on the scalp.",
        f"From {len(trip.electrode_angles)} electrodes with {amount(1e6 * trip.noise, 'µV')} of noise, it is "
        f"recovered with its peak at {trip.recovered_center:g}° and an RMS error of "
        f"{percent(trip.recovery_error)} ({percent(trip.unregularized_error)} without regularization).",
    ]
