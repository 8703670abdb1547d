import tracemalloc

import numpy as np
import pytest
from pytest import approx

from femstim.errors import InputError
from femstim.signals.filters import FAMILIES, design_filter

RATE = 250


def measured_db(design, frequencies):
    """The gain that sinusoids really get, well away from both ends."""
    tones = np.sin(2 * np.pi * np.outer(frequencies, np.arange(30 * RATE) / RATE))
    middle = slice(15 * RATE, 25 * RATE)
    return 20 * np.log10(design(tones)[:, middle].std(1) / tones[:, middle].std(1))


@pytest.mark.parametrize("zero_phase", [True, False])
def test_a_butterworth_filter_follows_its_closed_form(zero_phase):
    frequencies = np.array([5.0, 20, 30, 45, 60])
    ratio = np.tan(np.pi * frequencies / RATE) / np.tan(np.pi * 30 / RATE)
    expected = -10 * np.log10(1 + ratio**8) * (2 if zero_phase else 1)
    design = design_filter(RATE, lowpass=30, zero_phase=zero_phase)
    assert measured_db(design, frequencies) == approx(expected, abs=1e-6)  # whole cycles: rounding alone
    assert design.gain_db(frequencies) == approx(expected, abs=1e-6)


@pytest.mark.parametrize("zero_phase", [True, False])
@pytest.mark.parametrize("family", ["chebyshev1", "elliptic"])
def test_the_passband_ripples_by_the_stated_amount(family, zero_phase):
    design = design_filter(RATE, band=(8, 30), family=family, ripple=0.5, zero_phase=zero_phase)
    gains = measured_db(design, np.arange(8, 30.5, 0.5))
    assert gains.min() == approx(-0.5, abs=1e-4) and gains.max() < 1e-4


@pytest.mark.parametrize("zero_phase", [True, False])
@pytest.mark.parametrize(("family", "stop"), [("chebyshev2", 30), ("elliptic", 45)])
def test_the_stopband_is_down_by_the_stated_amount(family, stop, zero_phase):
    design = design_filter(RATE, lowpass=30, family=family, order=6, attenuation=60, zero_phase=zero_phase)
    assert measured_db(design, np.arange(stop, 125)).max() == approx(
        -60, abs=0.01
    )  # peaks between 1 Hz steps


@pytest.mark.parametrize("family", FAMILIES)
def test_zero_phase_leaves_a_pulse_symmetric_about_its_place(family):
    pulse = np.eye(1, 4001, 2000)[0]
    response = design_filter(RATE, band=(8, 30), family=family)(pulse)
    assert response == approx(response[::-1], abs=1e-9)


def test_notches_remove_mains_and_spare_the_rhythms():
    rhythm, mains, harmonic = measured_db(design_filter(RATE, notch=[50, 100]), [10, 50, 100])
    assert rhythm > -0.01 and max(mains, harmonic) < -100


def test_filtering_in_place_needs_only_a_few_channels_of_memory():
    samples = np.random.default_rng(0).normal(size=(64, 20_000))
    design = design_filter(RATE, band=(8, 30))
    tracemalloc.start()
    design(samples, out=samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < samples.nbytes / 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (8, 130)}, "Nyquist frequency, 125 Hz"),
        ({"notch": [125]}, "Nyquist"),
        ({"band": (30, 8)}, "low to high"),
        ({"highpass": float("nan")}, "above zero"),
        ({"lowpass": 8, "highpass": 30}, r"bandstop=\(8, 30\)"),
        ({"lowpass": 8, "family": "eliptic"}, 'Did you mean "elliptic"'),
        ({}, "no filter"),
    ],
)
def test_an_impossible_filter_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        design_filter(RATE, **options)
