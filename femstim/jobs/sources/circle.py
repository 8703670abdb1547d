"""``femstim sources circle``: a bell-shaped source in two layers, forward and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from femstim.io.delimited import write_csv
from femstim.jobs.outcome import Destination, Heading, Outcome, Topic
from femstim.records import plain
from femstim.sources.circle import Circle, RoundTrip, round_trip
from femstim.study.sources.keys import CircleKeys


@dataclass(frozen=True, eq=False)
class CircleRun(Topic):
    circle: RoundTrip

    def write_files(self, to: Destination) -> None:
        columns = plain(self.circle.curves)
        write_csv(to.stage / "circle.csv", list(columns), zip(*columns.values(), strict=True))


def sources_circle(**settings: Any) -> Outcome:
    """A bell-shaped source in a two-layer circle: its scalp potential, and its recovery from noisy data.

    The keywords are ``brain_radius`` and ``head_radius`` in mm; ``brain_conductivity`` and
    ``outer_conductivity`` in S/m; the bell's ``center`` and ``width`` in degrees and its ``amplitude`` in
    mA/m²; the numbers of Fourier ``terms`` and of ``electrodes``, or the ``step`` between those in degrees;
    and the ``noise``, as its RMS over the signal's, with its ``seed``.

    >>> import femstim as fs
    >>> fs.sources_circle(noise=0).summary["circle"]["recovered_center_deg"]
    45.0
    """
    keys = CircleKeys.parse(settings)
    circle = Circle((keys.brain_radius, keys.head_radius), (keys.brain_conductivity, keys.outer_conductivity))
    center, width, height = np.radians(keys.center), np.radians(keys.width), keys.amplitude * 1e-3
    trip = round_trip(circle, center, width, height, keys.terms, keys.points, keys.noise, keys.seed)
    return Outcome(
        Heading.of("Two-layer circle", keys.as_used() | {"electrodes": keys.points}), (CircleRun(trip),)
    )
