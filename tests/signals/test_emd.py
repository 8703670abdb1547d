import numpy as np
import pytest
from PyEMD import EMD
from pytest import approx
from scipy import signal

from femstim.errors import FemstimWarning, InputError
from femstim.signals.emd import ENVELOPES, empirical_modes

VALUES = np.random.default_rng(0).normal(size=600).cumsum()
VALUES = (VALUES - VALUES.mean()) / VALUES.std()


@pytest.mark.parametrize("envelope", ENVELOPES)
def test_a_fixed_number_of_siftings_gives_the_modes_of_pyemd(envelope):
    sifter = EMD(spline_kind=envelope, FIXE=4)
    sifter.emd(VALUES)
    theirs, trend = sifter.get_imfs_and_residue()
    modes = empirical_modes(VALUES, 12, 4, envelope)
    assert modes[: len(theirs) + 1] == approx(np.vstack([trend, theirs]), abs=1e-9)
    assert not modes[len(theirs) + 1 :].any()


def test_linear_envelopes_join_the_extrema_by_straight_lines():
    times = np.arange(len(VALUES))
    upper, lower = (
        np.interp(times, at := signal.argrelmax(sign * VALUES)[0], VALUES[at]) for sign in (1, -1)
    )
    inside, expected = slice(20, -20), VALUES - (upper + lower) / 2  # the ends are mirrored
    assert empirical_modes(VALUES, 1, 1, "linear")[1, inside] == approx(expected[inside])
    assert empirical_modes(VALUES, 1, 1, "cubic")[1, inside] != approx(expected[inside], abs=0.01)


@pytest.mark.parametrize(("threshold", "needed"), [(0.2, 2), (0.003, 5)])
def test_sifting_stops_at_the_first_pass_that_takes_less_than_the_threshold(threshold, needed):
    passes = np.array([VALUES, *(empirical_modes(VALUES, 1, count)[1] for count in range(1, 13))])
    shares = (np.diff(passes, axis=0) ** 2).sum(axis=1) / (passes[:-1] ** 2).sum(axis=1)
    first = 1 + np.flatnonzero(shares < threshold)[0]
    assert first >= needed
    modes = empirical_modes(VALUES, 5, 100, threshold=threshold)
    assert modes[1] == approx(passes[first])
    assert modes.sum(axis=0) == approx(VALUES, abs=1e-12)


def test_a_threshold_that_the_siftings_do_not_reach_is_reported():
    with pytest.warns(FemstimWarning, match="had not reached threshold=1e-09 after 3 siftings"):
        modes = empirical_modes(VALUES, 2, 3, threshold=1e-9)
    assert modes == approx(empirical_modes(VALUES, 2, 3))


def test_bad_options_are_refused():
    with pytest.raises(InputError, match='Did you mean "linear"'):
        empirical_modes(VALUES, envelope="lineal")
    with pytest.raises(InputError, match="above 0 and at most 1"):
        empirical_modes(VALUES, threshold=0)
