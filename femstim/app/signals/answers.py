"""What the worker is asked and what it answers: plain values, which the server holds without the engine."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femstim.app.signals.steps import SignalChain, SignalStep

XY = list[list[float]]  # the points of a curve


@dataclass(frozen=True)
class RecordingFacts:
    channels: tuple[str, ...]
    rate: float
    duration: float
    events: int
    sets: dict[str, tuple[str, ...]]  # the named sets of channels that it has
    is_emotiv: bool  # it has EMOTIV's 14 channels, and others that are no EEG
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class StepFindings:
    start: float  # s, of the excerpt
    duration: float
    channels: tuple[str, ...]  # those that were treated
    converged: bool
    responses: dict[str, XY]  # dB against Hz, by family of filter
    warnings: tuple[tuple[str, ...], ...]  # of each step


@dataclass(frozen=True)
class MeasuredCircle:
    """Curves against degrees: the sources in mA/m², and the potentials in µV."""

    curves: dict[str, XY]
    series_error: float  # %
    recovery_error: float
    recovered_center: float


@dataclass(frozen=True)
class TraceRequest:
    chain: SignalChain
    steps: tuple[SignalStep, ...]  # whose results are drawn over the chain's: one, or one for each family
    start: float
    seconds: float
    rows: tuple[int, int]  # of the channels that are in sight: the first, and the one after the last
    spectrum_of: str | None


@dataclass(frozen=True, eq=False)
class TracePane:
    layers: list[np.ndarray]  # each is an `TraceEnvelope`'s values
    values: dict[str, Any]  # what traces.js needs to place and scale them
    rows: list[dict[str, Any]]  # each one's name, or its number and figures
    spectra: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))


@dataclass(frozen=True, eq=False)
class TracePicture:
    panes: dict[str, TracePane]  # "channels", and perhaps "parts": the components or modes
    spectra: list[XY]  # of one channel in each layer: dB against Hz
    unit: str  # of that channel
