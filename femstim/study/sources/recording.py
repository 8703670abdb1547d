"""A study's recording: its usable channels, and their samples cut into trials."""

from dataclasses import replace

import numpy as np

from femstim import progress
from femstim.arrays import Floats, Ints
from femstim.electrodes.electrode import Electrode
from femstim.errors import InputError, located, warn
from femstim.io.responses import Responses, read_responses
from femstim.io.summary import Summary
from femstim.signals.channels import VOLTS
from femstim.signals.filters import design_filter
from femstim.signals.recording import Recording
from femstim.sources.evoked import (
    Evoked,
    check_channels,
    check_values,
)
from femstim.study.schema import Study
from femstim.study.sources.channels import electrodes_for
from femstim.study.sources.keys import RecordingKeys

_WINDOW, _BASELINE = (0.0, 0.5), (-0.2, 0.0)  # s around an event


def read_evoked(study: Study, keys: RecordingKeys) -> tuple[list[Electrode], Evoked, Summary, str]:
    with progress.task("Reading the recording"):
        responses = read_responses(keys.file, keys.rate, keys.unit)
    whole = responses.recording
    with located("exclude"):
        left_out = {whole.channels[whole.index(name)] for name in keys.exclude} | set(responses.unusable)
    channels = [name for name in whole.channels if name not in left_out]
    check_channels(len(channels))
    electrodes, placing = electrodes_for(study, channels, responses.cap, keys)
    recording = whole.pick(channels).in_one_unit()
    if recording.units[0] not in VOLTS:
        raise InputError(f'{keys.file.name} is in no known unit of voltage. Give it, as in unit = "uV".')
    flat = [name for name, row in zip(channels, recording.samples, strict=True) if not np.ptp(row)]
    if len(flat) > 1:
        raise InputError(f"the channels {', '.join(flat[:12])} are flat. Exclude all but the reference.")
    if flat:
        warn(f"The channel {flat[0]} is flat, and is taken as the reference. If it is dead, exclude it.")
    evoked, baseline = _cut(replace(responses, recording=recording), keys)
    plural = "s" * (evoked.trials > 1)
    unused = [name for name in whole.channels if name in left_out]
    record = {"simulated": False, "file": keys.file, "left_out": unused, "baseline_s": baseline}
    sentence = (
        f"{keys.file.name} gives {len(channels)} channels and {evoked.trials} trial{plural}, "
        f"from {evoked.times[0]:g} to {evoked.times[-1]:g} s. {placing}"
    )
    return electrodes, evoked, record, sentence + f" Left out: {', '.join(unused[:30])}." * bool(unused)


def _cut(responses: Responses, keys: RecordingKeys) -> tuple[Evoked, tuple[float, float] | None]:
    recording, span = responses.recording, responses.span
    samples, rate = recording.samples * VOLTS[recording.units[0]], recording.rate
    if keys.band is not None:
        with located("band"):
            pieces = samples.reshape(len(samples), len(recording.events) if span else 1, -1)
            design_filter(rate, band=keys.band)(pieces, pieces)
    onsets = _onsets(responses, keys)
    if span is not None:
        window = keys.window or (max(span[0], 0.0) if span[1] > 0 else span[0], span[1])
        baseline = keys.baseline or ((span[0], 0.0) if span[0] < -2 / rate < span[1] - 4 / rate else None)
    elif keys.event:
        window, baseline = keys.window or _WINDOW, keys.baseline or _BASELINE
    else:
        span = (0.0, recording.duration - 1 / rate)
        window, baseline = keys.window or span, keys.baseline
        samples -= samples.mean(axis=1, keepdims=True) * (baseline is None)

    def steps(key: str, seconds: tuple[float, float]) -> Ints:
        first, last = (round(time * rate) for time in seconds)
        low, high = span or (-recording.duration, recording.duration)
        if first < round(low * rate) or last > round(high * rate) + 1 or last - first < 2:
            raise InputError(
                f"{key}: from {seconds[0]:g} to {seconds[1]:g} s must hold three samples or more, and lie "
                f"within the data, from {low:g} to {high:g} s. Times are in seconds."
            )
        return np.arange(first, min(last, round(high * rate)) + 1)

    during, before = steps("window", window), steps("baseline", baseline or window)
    origins = np.round(onsets * rate).astype(int)
    whole = (origins + min(during[0], before[0]) >= 0) & (
        origins + max(during[-1], before[-1]) < samples.shape[1]
    )
    if not whole.any():
        raise InputError("no event has its whole window and baseline within the recording. Shorten them.")
    if not whole.all():
        warn(f"{(~whole).sum()} of {len(whole)} events are too near the recording's ends, and are left out.")
    check_values(int(whole.sum()) * len(samples) * (len(during) + len(before)))
    trials, quiet = (samples[:, origins[whole, None] + part].swapaxes(0, 1) for part in (during, before))
    return Evoked.pooled(during / rate, trials, quiet if baseline else None), baseline


def _onsets(responses: Responses, keys: RecordingKeys) -> Floats:
    recording: Recording = responses.recording
    if keys.event:
        with located("event"):
            return np.array([event.onset for event in recording.events_named(keys.event)])
    names = list(dict.fromkeys(event.name for event in recording.events))
    if responses.span is None:
        if names and keys.window is None:
            warn(
                "The whole recording is taken as one trial. To average a response, name its event under "
                f"[sources.recording]: {', '.join(names[:12])}."
            )
        return np.zeros(1)
    if len(names) > 1:
        raise InputError(f'the file holds {", ".join(names[:12])}. Choose with event = "{names[0]}".')
    return np.array([event.onset for event in recording.events])
