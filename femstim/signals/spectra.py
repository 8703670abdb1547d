"""Power spectra of whole recordings and of short windows."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from femstim.arrays import Floats
from femstim.errors import option, warn

_MAINS = (50, 60)
_HUM_OVER_BACKGROUND = 10


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequencies: Floats
    density: Floats  # unit² per Hz, with frequency along the last axis

    def between(self, low: float, high: float) -> "Spectrum":
        """Both ends are included, also where an odd rate moves the bins a little."""
        slack = (self.frequencies[1] - self.frequencies[0]) / 4
        inside = (self.frequencies >= low - slack) & (self.frequencies <= high + slack)
        return Spectrum(self.frequencies[inside], self.density[..., inside])

    def mean(self, low: float, high: float) -> Floats:
        return self.between(low, high).density.mean(axis=-1)


def window_spectrum(windows: Floats, rate: float) -> Spectrum:
    """Welch's method as in Quiroga et al.: Hamming windows of 1 s that overlap by half, so 1 Hz apart."""
    return Spectrum(*signal.welch(windows, rate, "hamming", nperseg=round(rate)))


def channel_spectra(samples: Floats, rate: float) -> Spectrum:
    """Welch's method with Hann windows of 4 s, one row at a time to save memory."""
    length = min(samples.shape[1], max(round(4 * rate), 8))
    # The same as scipy's `welch`, which takes twice as long over many windows.
    rows = [
        signal.spectrogram(row.astype(float), rate, "hann", length, length // 2)[2].mean(-1)
        for row in samples
    ]
    return Spectrum(np.fft.rfftfreq(length, 1 / rate), np.array(rows))


def warn_of_mains(samples: Floats, rate: float, notch: float | None) -> None:
    """Hum that the notch has missed would count as signal, and be common to all the channels."""
    if samples.shape[1] < 4 * rate:
        return
    spectra = channel_spectra(samples, rate)
    power = spectra.density.mean(axis=0)
    for mains in (mains for mains in _MAINS if mains != notch and mains + 4 < rate / 2):
        away = np.abs(spectra.frequencies - mains)
        background = max(np.median(power[away <= 4]), 1e-6 * power.max())
        if power[away <= 0.5].max() > _HUM_OVER_BACKGROUND * background:
            warn(
                f"the signals hold mains hum at {mains} Hz, which counts as signal. "
                f"Use {option('notch', mains)}."
            )
