"""The part of the held signals that is in view. This loads the engine, so the server does not import it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from femstim.app.signals import held
from femstim.app.signals.answers import XY, TracePane, TracePicture, TraceRequest
from femstim.app.signals.held import HeldRecording, HeldSignals
from femstim.app.signals.steps import SignalChain
from femstim.arrays import Floats
from femstim.jobs.signals.emd import Sifting
from femstim.jobs.signals.ica import Unmixing
from femstim.signals.envelopes import peak_levels

_COLUMNS = 1100
_MOST_EVENTS = 150  # in view; more would hide the traces


def points(x: Floats, y: Floats) -> XY:
    """Rounded, since a chart's tooltip shows every digit."""
    decimals = 4 - math.floor(math.log10(np.abs(y).max() or 1))
    return np.column_stack([np.round(x, 4), np.round(y, decimals)]).tolist()


def treated_channels(chain: SignalChain) -> tuple[str, ...]:
    if chain.last.command == "convert":
        return held.result_of(chain).recording.channels
    return tuple(held.separation_of(chain).heading.settings["channels"])


def picture(request: TraceRequest) -> TracePicture:
    chains = [request.chain.then(step) for step in request.steps]
    layers, offset, names = _layers(request.chain, chains)
    recording = layers[0].recording
    rows = [recording.channels.index(name) for name in names]
    units = [recording.units[row] for row in rows]
    channels = _pane(request, layers, offset, rows, [{"name": name} for name in names], units, request.rows)
    times = [(event.onset + offset, event.name) for event in recording.events]
    events = [(time, name) for time, name in times if 0 <= time - request.start <= request.seconds]
    channels.values["events"] = events if len(events) <= _MOST_EVENTS else []
    panes = {"channels": channels}
    if chains and chains[0].last.command in ("ica", "emd"):
        panes["parts"] = _parts(request, chains[0], offset, units[0])
    if request.spectrum_of not in names:
        return TracePicture(panes, [], "")
    row = recording.channels.index(request.spectrum_of)
    spectra = [layer.spectrum(row) for layer in layers]
    curves = [points(*peak_levels(each.frequencies, each.density[0], 1100)) for each in spectra]
    return TracePicture(panes, curves, recording.units[row])


def _layers(
    source: SignalChain, chains: list[SignalChain]
) -> tuple[list[HeldRecording], float, tuple[str, ...]]:
    """The recordings to draw over each other, the time at which they begin, and their channels to show."""
    whole = held.input_after(source)
    if not chains:
        return [whole], 0.0, whole.recording.channels
    span, step = held.span_of(chains[0]), chains[0].last
    layers = [] if step.command == "convert" else [held.excerpt_of(source, span)]
    if step.command in ("convert", "filter") or {"remove", "smooth"} & step.options.keys():
        layers += map(held.result_of, chains)
    return layers, round(span.start * whole.rate) / whole.rate, treated_channels(chains[0])


def _pane(
    request: TraceRequest,
    layers: Sequence[HeldSignals],
    offset: float,
    rows: list[int],
    labels: list[dict[str, Any]],
    units: Sequence[str | None],
    in_sight: tuple[int, int],
) -> TracePane:
    rate = layers[0].rate
    first = math.floor((request.start - offset) * rate)
    stop = first + math.ceil(request.seconds * rate) + 2
    top, bottom = min(in_sight[0], len(rows) - 1), min(in_sight[1], len(rows))
    envelopes = [layer.extremes.envelope(rows[top:bottom], first, stop, _COLUMNS) for layer in layers]
    values = {
        "asked": [request.start, request.seconds],
        "layers": len(layers),
        "rows": [top, bottom],
        "first": offset + envelopes[0].first / rate,
        "interval": envelopes[0].stride / rate,
        "paired": envelopes[0].stride > 1,
        "deviations": layers[0].deviations[rows].tolist(),
        "units": units,
    }
    return TracePane([envelope.values for envelope in envelopes], values, labels)


def _parts(request: TraceRequest, chain: SignalChain, offset: float, unit: str | None) -> TracePane:
    [topic], step = held.separation_of(chain).topics, chain.last
    layers = [held.parts_of(chain.earlier.then(step.unticked))]
    labels: list[dict[str, Any]]
    if isinstance(topic, Sifting):
        labels = [vars(mode) for mode in topic.modes]
        rows = [mode.number for mode in topic.modes]
    else:
        assert isinstance(topic, Unmixing)
        labels = [vars(component) for component in topic.components]
        rows, unit = list(range(len(labels))), None  # components have no scale of their own
        if "smooth" in step.options:
            layers.append(held.parts_of(chain.earlier.then(step.having(remove=None))))
    pane = _pane(request, layers, offset, rows, labels, [unit] * len(rows), (0, len(rows)))
    changed = [number - 1 for number in step.options.get("smooth", ())]
    density = [
        [(layer if row in changed else layers[0]).spectrum(row).density[0] for row in rows]
        for layer in layers
    ]
    frequencies, levels = peak_levels(layers[0].spectrum(0).frequencies, np.array(density), 200)
    values = pane.values | {"frequencies": frequencies.tolist(), "changed": changed}
    return replace(pane, values=values, spectra=levels.astype(np.float32))
