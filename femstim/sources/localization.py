"""Where evoked data come from: the beamformer's peaks, and one dipole at each chosen time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim import progress
from femstim.arrays import Floats
from femstim.errors import warn
from femstim.records import BULK, Quantity
from femstim.sources.beamformer import activity_index, pseudo_index, trace_index
from femstim.sources.dipole import position_bound, rms_distance, search_dipoles
from femstim.sources.evoked import Evoked, Whitening
from femstim.sources.forward import ForwardModel
from femstim.sources.spaces import SourceSpace

_POOR_FIT = 0.7

Miss = Annotated[float | None, Quantity("mm", optional=True)]  # to the nearest true dipole, if any is known


@dataclass(frozen=True, eq=False)
class Peak:
    position: Annotated[Floats, Quantity("mm")]
    index: float
    error: Miss


@dataclass(frozen=True, eq=False)
class FittedDipole:
    position: Annotated[Floats, Quantity("mm")]
    moment: Annotated[Floats, Quantity("nAm")]
    goodness_of_fit: float
    residual_over_noise: float | None
    at_boundary: bool
    bound: Annotated[float, Quantity("mm")]  # Cramér and Rao's, as an RMS distance
    bound_covariance: Annotated[Floats, Quantity("mm²")]
    error: Miss


@dataclass(frozen=True, eq=False)
class Instant:
    time: Annotated[float, Quantity("s")]
    pseudo_index_peak: Peak
    dipole_fit: FittedDipole
    pseudo_index: Annotated[Floats, BULK]  # of each source


@dataclass(frozen=True, eq=False)
class Localization:
    activity_index_peaks: list[Peak]
    instants: list[Instant]
    activity_index: Annotated[Floats, BULK]  # of each source


def localize(
    forward: ForwardModel,
    sources: SourceSpace,
    evoked: Evoked,
    whitening: Whitening,
    samples: list[int],
    normal: bool = False,
    truths: Sequence[Floats] = (),
    by_traces: bool = False,
    known_moment: bool = False,
) -> Localization:
    """At these samples. With ``normal``, the filters know that each source is normal to the cortex."""
    gain = forward.gain(sources)
    with progress.task("Localizing"):
        gain = sources.along_normals(gain) if normal else gain
        activity = trace_index(gain, whitening) if by_traces else activity_index(gain, whitening)
        pseudo = pseudo_index(gain, whitening, evoked.average[:, samples])
        fits = _fitted_dipoles(forward, evoked, whitening, samples, truths, known_moment)

    def peak(values: Floats, source: int) -> Peak:
        return Peak(sources.positions[source], values[source], _miss(sources.positions[source], truths))

    peaks = [peak(activity, source) for source in sources.peaks(activity, max(len(truths), 1))]
    instants = [
        Instant(time, peak(values, int(values.argmax())), fit, values)
        for time, values, fit in zip(evoked.times[samples], pseudo.T, fits, strict=True)
    ]
    return Localization(peaks, instants, activity)


def _fitted_dipoles(
    forward: ForwardModel,
    evoked: Evoked,
    whitening: Whitening,
    samples: list[int],
    truths: Sequence[Floats],
    known_moment: bool,
) -> list[FittedDipole]:
    whitener = whitening.noise * np.sqrt(evoked.trials)
    fits = search_dipoles(forward, whitener, evoked.average[:, samples])
    excess = fits.misfits / (len(whitener) - 6)
    bounds = position_bound(forward, whitener, fits.positions, fits.moments, known_moment)
    if evoked.noise is None:  # then what the dipole leaves unexplained gives the noise's size
        bounds *= excess[:, None, None]
    dipoles = []
    for n, time in enumerate(evoked.times[samples]):
        goodness = fits.goodness[n]
        if goodness < _POOR_FIT:
            warn(f"At {time:g} s a dipole explains only {goodness:.0%} of the data: its place means little.")
        if fits.at_boundary[n]:
            warn(f"At {time:g} s the fitted dipole is held at the brain's surface, and would go further out.")
        dipole = FittedDipole(
            position=fits.positions[n],
            moment=fits.moments[n],
            goodness_of_fit=goodness,
            residual_over_noise=None if evoked.noise is None else np.sqrt(excess[n]),
            at_boundary=fits.at_boundary[n],
            bound=float(rms_distance(bounds[n])),
            bound_covariance=bounds[n],
            error=_miss(fits.positions[n], truths),
        )
        dipoles.append(dipole)
    return dipoles


def _miss(position: Floats, truths: Sequence[Floats]) -> float | None:
    return min((float(np.linalg.norm(position - truth)) for truth in truths), default=None)
