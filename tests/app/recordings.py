"""Recordings with something planted in them, and the commands that the app shows."""

import shlex
from unittest import mock

import numpy as np

from femstim.signals.recording import Recording
from femstim.signals.synthesis import CIRCLE, Recipe, focus_gain, synthesize

MARKUP = "<img src=x>"


def with_blinks(seconds=20):
    """Blinks of 150 µV and the mains over a focus, and the focus alone."""
    return synthesize(focus_gain(), CIRCLE, Recipe(duration=seconds, blinks=150))


def with_spike(seconds, rate, at):
    """A slow wave in two channels. In the first, the sample at ``at`` seconds stands far above it."""
    samples = np.tile(10 * np.sin(np.arange(seconds * rate) * 2 * np.pi * 7 / rate), (2, 1))
    samples[0, round(at * rate)] = 20
    return Recording(samples, rate, (MARKUP, "Cz"), "uV")


def repeat(commands, femstim):
    """Run each line as a shell would, but for drawing its report, which is slow."""
    for line in commands.splitlines():
        program, *words = shlex.split(line)
        with mock.patch("femstim.api.result.outcome_page", return_value=""):
            ran = femstim(*words)
        assert (program, ran.status) == ("femstim", 0), ran.err
