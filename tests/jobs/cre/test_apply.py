import sys

import numpy as np
import pytest
from pytest import approx
from scipy import signal
from sklearn.metrics import normalized_mutual_info_score

from femstim import cre_apply
from femstim.cre.geometry import named_ring_electrode
from femstim.errors import FemstimWarning, InputError
from femstim.io.recordings import read_recording, write_recording
from femstim.signals.recording import Recording

RATE = 250
T_LEAD = named_ring_electrode("t-lead")


def saved(path, samples, units=None):
    names = ("middle", "outer", "ecg")[: len(samples)]
    write_recording(Recording(np.array(samples), RATE, names, units or ("µV",) * len(samples)), path)
    return path


@pytest.fixture
def noise():
    first, second = np.random.default_rng(0).normal(size=(2, 25 * RATE))
    return np.array([first, 2 * first + 3 * second])


@pytest.mark.parametrize("suffix", [".csv", ".edf"])
def test_a_paraboloid_gives_its_laplacian_without_hum_or_drift(tmp_path, monkeypatch, suffix):
    times = np.arange(20 * RATE) / RATE
    laplacian = np.sin(2 * np.pi * 10 * times)
    mean_squares = np.array([(a * a + b * b) / 2 for a, b in T_LEAD.surfaces_mm])
    volts = np.outer(mean_squares[1:] - mean_squares[0], laplacian / 4) + 5 + np.sin(2 * np.pi * 60 * times)
    path = saved(tmp_path / f"rings{suffix}", volts * [[1], [1e-3]], ("µV", "mV"))
    for module in ("edfio", "sklearn", "pywt"):  # the signals extra
        monkeypatch.setitem(sys.modules, module, None)
    cre_apply(path, electrode="t-lead", coefficients=(6, -1)).write(tmp_path / "out")
    written = read_recording(tmp_path / "out" / "laplacian.csv")
    assert written.channels == ("optimal", "customary", "small bipolar", "large bipolar", "given")
    assert set(written.units) == {"µV/mm2"}
    middle = slice(5 * RATE, 15 * RATE)
    assert np.abs(written.samples[:, middle] - laplacian[middle]).max() < 1e-3  # EDF keeps 16 bits


def test_synchrony_agrees_with_scikit_learn_and_scipy(tmp_path, noise):
    summary = cre_apply(
        saved(tmp_path / "a.csv", noise), coefficients=[(6, -1), "16,-1"], no_filter=True
    ).summary
    assert (summary["segments"], summary["bins"], len(summary["pairs"])) == (2, 28, 6)  # ⌈2 ∛2500⌉
    pair = summary["pairs"][0]
    x, y = (np.array([[6, -1], [16, -1]]) @ noise[:, :5000]).reshape(2, 2, -1)
    a, b = ([np.digitize(part, np.histogram_bin_edges(part, 28)[1:-1]) for part in both] for both in (x, y))
    names = {"minimum": "min", "maximum": "max", "arithmetic": "arithmetic", "geometric": "geometric"}
    for ours, theirs in names.items():
        scores = [
            normalized_mutual_info_score(*bins, average_method=theirs) for bins in zip(a, b, strict=True)
        ]
        expected = {"mean": np.mean(scores), "std": np.std(scores, ddof=1)}
        assert pair["normalized_mutual_information"][ours] == approx(expected, rel=1e-9)
    assert pair["cross_correlation"]["zero_lag"]["mean"] == approx(np.corrcoef(x, y).diagonal(2).mean())
    assert pair["coherence"]["alpha"]["mean"] == approx(
        signal.coherence(x, y, nperseg=RATE)[1][:, 8:14].mean()
    )


def test_channels_must_match_the_rings(tmp_path, noise):
    path = saved(tmp_path / "a.csv", [*noise, noise[0]])
    with pytest.raises(
        InputError, match=r"a\.csv: the channels \(middle, outer, ecg\) do not match the rings"
    ):
        cre_apply(path, electrode="t-lead")
    assert cre_apply(path, electrode="t-lead", channels=["Middle", "OUTER"]).summary["settings"][
        "channels"
    ] == [
        "middle",
        "outer",
    ]


def test_flat_segments_are_left_out_with_a_warning(tmp_path, noise):
    noise[1, :2500] = 0
    with pytest.warns(FemstimWarning, match="1 of 2 segments are left out, because outer is flat"):
        assert cre_apply(saved(tmp_path / "a.csv", noise), electrode="t-lead").summary["segments"] == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"segment": 30}, "recording's 25 s"),
        ({"band": (1, 200)}, "Nyquist"),
        ({"format": "x"}, "csv, edf"),
    ],
)
def test_settings_that_do_not_suit_the_recording_are_refused(tmp_path, noise, options, message):
    with pytest.raises(InputError, match=message):
        cre_apply(saved(tmp_path / "a.csv", noise), electrode="t-lead", **options)
