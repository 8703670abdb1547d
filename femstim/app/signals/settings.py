"""Each screen's settings: their defaults, the values that they take, and the steps that they come to."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from femstim.app.controls import NumberRange
from femstim.app.signals.answers import RecordingFacts
from femstim.app.signals.steps import SignalStep
from femstim.app.wording import Refusal

Settings = Mapping[str, Any]

SIGNAL_SCREENS = ("convert", "filter", "ica", "ica_lowpass", "emd", "synthetic")
FAMILIES = ("butterworth", "chebyshev1", "chebyshev2", "elliptic")
LEVELS = {"ripple": ("chebyshev1", "elliptic"), "attenuation": ("chebyshev2", "elliptic")}
EDGES = {"lowpass": ("high",), "highpass": ("low",), "band": ("low", "high"), "bandstop": ("from", "to")}
NONLINEARITIES = ("pow3", "tanh", "gauss", "skew")
CHOICES = {
    "shape": tuple(EDGES),
    "algorithm": ("deflation", "parallel"),
    "nonlinearity": NONLINEARITIES,
    "fine_tune": ("none", *NONLINEARITIES),
    "envelope": ("cubic", "linear"),
}
OF_ONE_RECORDING: Settings = {"start": 0.0, "duration": None, "channels": ()}

_FASTICA = {
    **{"algorithm": "deflation", "components": None, "nonlinearity": "tanh", "fine_tune": "none"},
    **{"tanh_constant": 1.0, "gauss_constant": 1.0, "stabilize": True, "step": 1.0},
    **{"tolerance": 1e-4, "iterations": 1000, "fine_iterations": 100, "seed": 0},
}
_CIRCLE = {
    **{"terms": 30, "angle_step": 3.0, "center": 45.0, "width": 12.0, "error": 5.0, "seed": 0},
    **{"brain_radius": 80.0, "head_radius": 92.0, "brain_conductivity": 0.33, "outer_conductivity": 0.1},
}
DEFAULTS: dict[str, Settings] = {
    "convert": OF_ONE_RECORDING,
    "filter": {
        **OF_ONE_RECORDING,
        **{"shape": "band", "low": 1.0, "high": 40.0, "from": 58.0, "to": 62.0},
        **{"families": FAMILIES[:1], "order": 4, "ripple": 1.0, "attenuation": 40.0},
    },
    "ica": {**OF_ONE_RECORDING, **_FASTICA, "cutoff": 30.0},
    "emd": {**OF_ONE_RECORDING, "modes": 8, "siftings": 100, "threshold": 0.2, "envelope": "cubic"},
    "synthetic": {**_CIRCLE, "seconds": 30.0, "rate": 250.0, "noise": 1.0, "blinks": 0.0},
}

_FREQUENCIES = ("low", "high", "from", "to", "cutoff")
_SPANS = {
    "order": NumberRange(1, 24, whole=True),
    "ripple": NumberRange(0.001, 20),
    "attenuation": NumberRange(3, 300),
    "tanh_constant": NumberRange(0.1, 10),
    "gauss_constant": NumberRange(0.1, 10),
    "step": NumberRange(0.001, 1),
    "tolerance": NumberRange(1e-14, 0.1),
    "iterations": NumberRange(1, 100_000, whole=True),
    "fine_iterations": NumberRange(1, 100_000, whole=True),
    "seed": NumberRange(0, 999_999, whole=True),
    "modes": NumberRange(1, 30, whole=True),
    "siftings": NumberRange(1, 500, whole=True),
    "threshold": NumberRange(1e-9, 1, optional=True),
    "terms": NumberRange(1, 300, whole=True),
    "angle_step": NumberRange(0.1, 120),
    "center": NumberRange(-180, 180),
    "width": NumberRange(1, 180),
    "error": NumberRange(0, 100),
    "brain_radius": NumberRange(0.1, 1000),
    "head_radius": NumberRange(0.1, 1000),
    "brain_conductivity": NumberRange(1e-5, 100),
    "outer_conductivity": NumberRange(1e-5, 100),
    "seconds": NumberRange(1, 3600),
    "rate": NumberRange(128, 2048),  # the mains, at 60 Hz, must lie below half of it
    "noise": NumberRange(0, 1000),
    "blinks": NumberRange(0, 1000),
}


def owner_of(screen: str) -> str:
    """The two screens of ICA have one set of settings, and so the same components."""
    return "ica" if screen == "ica_lowpass" else screen


def read_number(name: str, text: str, settings: Settings, facts: RecordingFacts | None) -> float | None:
    """What was typed for a setting. If the recording is why it will not do, the refusal says so."""
    if name in _SPANS:
        return _SPANS[name].read(text)
    assert facts is not None
    if name == "components":
        return NumberRange(2, max(len(facts.channels), 2), whole=True, optional=True).read(text)
    value = None
    with suppress(Refusal):
        value = NumberRange(0, math.inf).read(text)
    if name in _FREQUENCIES:
        _check_frequency(value or 0, facts)
        return NumberRange(0.001, facts.rate / 2).read(text)
    if value is not None:
        _check_excerpt({**settings, name: value}, facts)
    if name == "start":
        return NumberRange(0, facts.duration, optional=True).read(text) or 0.0
    return NumberRange(2 / facts.rate, facts.duration, optional=True).read(text)


def _check_frequency(frequency: float, facts: RecordingFacts) -> None:
    if frequency >= facts.rate / 2:
        raise Refusal("signals.nyquist", frequency=f"{frequency:g}", half=f"{facts.rate / 2:g}")


def _check_excerpt(settings: Settings, facts: RecordingFacts) -> None:
    start, duration, length = settings["start"], settings["duration"], f"{facts.duration:.9g}"
    if start > facts.duration - 2 / facts.rate:
        raise Refusal("signals.late_start", start=f"{start:g}", length=length)
    if duration is not None and start + duration > facts.duration + 0.25 / facts.rate:
        most = f"{facts.duration - start:.9g}"
        raise Refusal("signals.past_the_end", end=f"{start + duration:g}", length=length, most=most)


def steps_of(screen: str, settings: Settings, facts: RecordingFacts) -> tuple[SignalStep, ...]:
    """One step, or for filters one for each family."""
    channels = settings["channels"] or (facts.channels[:1] if screen == "emd" else ())
    for name in channels:
        if "," in name or name != name.strip():
            raise Refusal("signals.comma", name=name)
    shared = {"start": settings["start"] or None, "duration": settings["duration"], "channels": channels}
    if screen == "convert":
        return (SignalStep.of("convert", **shared),)
    if screen == "filter":
        return tuple(step.having(**shared) for step in _filters(settings, facts))
    if screen == "emd":
        own = {name: settings[name] for name in ("modes", "siftings", "threshold", "envelope")}
        return (SignalStep.of("emd", **shared, **own),)
    if screen == "ica_lowpass":
        _check_frequency(settings["cutoff"], facts)
    return (SignalStep.of("ica", **shared, **_fastica(settings)),)


def _filters(settings: Settings, facts: RecordingFacts) -> list[SignalStep]:
    edges = tuple(settings[name] for name in EDGES[settings["shape"]])
    _check_frequency(max(edges), facts)
    if len(edges) == 2 and edges[0] >= edges[1]:
        raise Refusal("signals.falling_band", low=f"{edges[0]:g}", high=f"{edges[1]:g}")
    shape = {settings["shape"]: edges if len(edges) == 2 else edges[0], "order": settings["order"]}
    steps = []
    for family in settings["families"]:
        levels = {name: settings[name] for name, having in LEVELS.items() if family in having}
        steps.append(SignalStep.of("filter", **shape, family=family, **levels))
    return steps


def _fastica(settings: Settings) -> Settings:
    """Without what has no effect, so that the command stays short."""
    options = {name: settings[name] for name in _FASTICA}
    if options["fine_tune"] == "none":
        options |= {"fine_tune": None, "fine_iterations": None}
    neutral = {"tanh_constant": 1, "gauss_constant": 1, "step": 1, "seed": 0}
    return {name: value for name, value in options.items() if value != neutral.get(name)}


def circle_step(settings: Settings) -> SignalStep:
    terms, brain = settings["terms"], settings["brain_radius"]
    if round(360 / settings["angle_step"]) <= 2 * terms:
        most = math.floor(36000 / (2 * terms + 1)) / 100
        raise Refusal("signals.coarse_step", terms=terms, most=f"{most:g}")
    if not 1.001 * brain <= settings["head_radius"] <= 3 * brain:
        raise Refusal("signals.radii", low=f"{brain:g}", high=f"{3 * brain:g}")
    options = {name: settings[name] for name in _CIRCLE if name not in ("angle_step", "error")}
    return SignalStep.of("circle", **options, step=settings["angle_step"], noise=settings["error"] / 100)


def synthesis_step(settings: Settings) -> SignalStep:
    options = {name: settings[name] for name in ("rate", "noise", "blinks", "seed")}
    return SignalStep.of("synthesize", duration=settings["seconds"], **options)
