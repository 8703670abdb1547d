"""The options that follow Angulo-Sherman's thesis, each against a value worked out from its equations."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import femstim as fs
from femstim.errors import InputError
from femstim.jobs.signals.erd import signals_erd
from femstim.jobs.signals.inputs import open_runs
from femstim.signals import detection
from femstim.signals.erd import Bands, measure_trials, trial_ers
from femstim.signals.events import Event
from femstim.signals.gait import CHANNELS as NINE
from femstim.signals.splits import random_splits
from femstim.signals.trials import find_windows

RATE = 128
ENOBIO = (
    "P7 P4 CZ PZ P3 P8 O1 O2 C2 F8 C4 F4 FP2 FZ C3 F3 FP1 C1 F7 OZ PO4 FC6 FC2 AF4 CP6 CP2 CP1 CP5 FC1 FC5"
)


@pytest.fixture
def without_detectors(monkeypatch):
    """Training them takes seconds, and other tests do."""

    def guess(features, is_task, trial, fold):
        return detection.Detection(is_task, fold, {("a", "LDA"): is_task}, (("a", "LDA"),) * (fold.max() + 1))

    monkeypatch.setattr(detection, "detect", guess)


def session(tones, trials=12):
    """Tasks of 5 s, each with 4 s of rest after it. ``tones`` has the amplitudes in both, by frequency."""
    times = np.arange(9 * trials * RATE) / RATE
    events = [Event(9 * n + at, length, name) for n in range(trials) for at, length, name in CUES]
    waves = [np.where(times % 9 < 5, *sizes) * np.sin(2 * np.pi * f * times) for f, sizes in tones.items()]
    return fs.Recording([sum(waves)], RATE, ["C3"], "uV", events)


CUES = ((0, 5, "T1"), (5, 4, "T0"))
THESIS = {
    "task": "T1",
    "rest": "T0",
    "rest_after": True,
    "window": (2, 4),
    "laplacian": "none",
    "wavelets": [],
}


def measured(recording, bands=None, with_maps=False):
    windows = find_windows([recording], ["T1"], ["T0"], (1.5, 3.5), rest_after=True)
    rows = range(len(recording.channels))
    return measure_trials([recording], windows, np.eye(len(rows)), list(rows), bands, with_maps)


def neighbours(channels, chosen):
    noise = np.random.default_rng(0).normal(size=(len(channels), 9))
    runs = open_runs(fs.Recording(noise, RATE, channels, "uV"), chosen, "diagonal", None, None, None)
    weights = (zip(channels, runs.spatial[row], strict=True) for row in runs.chosen)
    return [{name: weight for name, weight in row if weight} for row in weights]


def test_the_diagonal_laplacian_takes_the_neighbours_of_section_5_3_8():
    expected = {"C3": "FC1 CP1 FC5 CP5", "CZ": "FC1 CP1 FC2 CP2", "C4": "FC2 CP2 FC6 CP6"}
    assert neighbours(ENOBIO.split(), list(expected)) == [
        {site: 1, **dict.fromkeys(around.split(), -0.25)} for site, around in expected.items()
    ]


def test_among_its_nine_channels_c3_keeps_two_neighbours_and_gains_no_other():
    with pytest.warns(fs.FemstimWarning, match=r"fewer than four .* C3 \(FC1, CP1\)"):
        assert neighbours(NINE, "C3") == [{"C3": 1, "FC1": -0.5, "CP1": -0.5}]
    with pytest.raises(InputError, match="no diagonal neighbour of C3"):
        neighbours(["C3", "Cz", "C4", "F3", "P3"], "C3")


def test_the_ers_of_each_trial_is_that_of_equations_5_2_and_5_3():
    recording = session({9: (1, 2), 13: (3, 1), 20: (1, 2)})
    trials = measured(recording, Bands((2, 60), 4, rhythms={"mu": (9, 12), "beta": (13, 30)}))
    # A Hamming window puts (0.23 / 0.54)² of a tone's own bin into each of the two beside it.
    side = (0.23 / 0.54) ** 2
    mu = np.log((1 * (1 + side) + 9 * side) / 4) - np.log((4 * (1 + side) + 1 * side) / 4)
    beta = np.log((9 * (1 + side) + 1 * (1 + 2 * side)) / 18) - np.log((1 + side + 4 * (1 + 2 * side)) / 18)
    assert trial_ers(trials, "mu") == approx(np.full((12, 1), mu), abs=2e-3)  # the filter's slow ringing
    assert trial_ers(trials, "beta") == approx(np.full((12, 1), beta), abs=2e-3)
    assert abs(trial_ers(measured(recording), "mu").mean() - mu) > 0.5


def test_the_band_pass_is_a_fourth_order_butterworth_from_5_to_45_hz_with_a_notch():
    frequencies = np.array([3.0, 5, 20, 45, 55])
    warped, (low, high) = np.tan(np.pi * frequencies / 500), np.tan(np.pi * np.array([5, 45]) / 500)
    one_pass = -10 * np.log10((1 + (low / warped) ** 8) * (1 + (warped / high) ** 8))
    assert Bands((5, 45), 4).band_pass(500).gain_db(frequencies) == approx(2 * one_pass, abs=1e-6)
    assert Bands((5, 45), 4, [50]).band_pass(500).gain_db([50])[0] < -100


def test_a_trial_is_rejected_whole_by_its_size_or_its_number(without_detectors):
    recording = session({10: (10, 20)}, trials=13)
    recording.samples[0, round(25.5 * RATE) : round(26.5 * RATE)] *= 10  # in the third rest
    with pytest.warns(fs.FemstimWarning, match="1 of 13 trials pass 100 µV"):
        topic = signals_erd(recording, channels="C3", reject="0.1 mV", drop=7, **THESIS).topics[0]
    assert topic.rejected_trials == [3, 7]
    kept = [9 * n + at for n in range(13) if n not in (2, 6) for at in (0, 5)]
    assert topic.trials.windows.cue.tolist() == kept
    assert topic.erd[0].change == approx(100 * (10**2 / 20**2 - 1), abs=0.5)
    with pytest.raises(InputError, match="no trial of run 1 is left"), pytest.warns(fs.FemstimWarning):
        signals_erd(recording, channels="C3", reject=1, **THESIS)


def test_random_splits_train_on_60_and_test_on_30_with_the_frequencies_of_equation_5_1():
    quiet = session({12: (0, 0.25)}, trials=45)
    noise = np.random.default_rng(0).normal(size=(3, quiet.samples.shape[1]))
    trials = measured(fs.Recording(quiet.samples + noise, RATE, ["C3", "Cz", "C4"], "uV", quiet.events))
    labels, power = trials.windows.is_task, trials.spectrum.between(8, 30).density
    found = random_splits(trials, "T1", labels, 100, seed=4)
    task, rest = power[labels], power[~labels]
    best = ((task.mean(0) - rest.mean(0)) ** 2 / (task.var(0) + rest.var(0))).argmax(axis=1)
    assert found.frequencies.tolist() == (8 + best).tolist() == [12, 12, 12]
    assert (found.training_windows, found.test_windows, len(found.by_split)) == (60, 30, 100)
    random, values = np.random.default_rng(4), power[:, range(3), best]
    for accuracy in found.by_split[:10, 0]:
        test, train = np.split(random.permutation(90), [30])
        model = LinearDiscriminantAnalysis().fit(values[train], labels[train])
        beyond_priors = model.decision_function(values[test]) - np.log(model.priors_[1] / model.priors_[0])
        assert accuracy == approx(100 * np.mean((beyond_priors > 0) == labels[test]))
    chance = random_splits(trials, "T1", random.permutation(labels), 100, seed=4)
    assert chance.accuracy > chance.held_out_accuracy + 3  # choosing on all the windows finds chance's best


def test_trimming_leaves_out_what_lies_beyond_1_96_deviations(tmp_path):
    sham, tdcs = [-1, 1] * 4 + [4], [-1, 1] * 4 + [3]  # the last of each lies 2.13 and 1.89 deviations out
    rows = [f"{name},{value}" for name, values in (("sham", sham), ("tDCS", tdcs)) for value in values]
    (tmp_path / "a.csv").write_text("\n".join(["condition,ers", *rows]))
    conditions = fs.signals_compare(tmp_path / "a.csv", trim=True).summary["measures"][0]["conditions"]
    assert [(one["trimmed"], one["mean"]) for one in conditions] == [(1, 0), (0, approx(3 / 9))]


@pytest.mark.parametrize(
    ("protocol", "cues", "options"),
    [
        ("before", {"T1": (5, 5), "T0": (4, 4.5)}, {}),
        (
            "between",
            {"Stimulation": (16, 16), "T1": (5, 5), "T0": (8, 8.5)},
            {"skip": "Stimulation", "rest_delay": 4},
        ),
    ],
)
def test_both_cue_protocols_give_the_planted_erd(protocol, cues, options, without_detectors):
    recipe = {"duration": 300, "rate": RATE, "rhythms": 10, "erd": 50, "noise": 0, "mains_amplitude": 0}
    recording = fs.signals_synthesize(protocol=protocol, **recipe).recording.pick("T8")
    assert [event.name for event in recording.events[: 2 * len(cues)]] == [*cues] * 2
    assert all(cues[event.name][0] <= event.duration <= cues[event.name][1] for event in recording.events)
    topic = signals_erd(recording, channels="T8", **THESIS, **options).topics[0]
    windows = topic.trials.windows
    assert (windows.start - windows.cue)[:2] == approx([2, 2 + options.get("rest_delay", 0)])
    assert windows.trial[:4].tolist() == [0, 0, 1, 1] and windows.is_task[0]
    assert trial_ers(topic.trials, "mu") == approx(np.log(0.5), abs=0.02)
    before_the_cue = topic.trials.courses["T1", "mu"][0, : 2 * RATE - 1]
    assert np.isnan(before_the_cue).all() == (protocol == "between")


def test_the_map_is_the_mean_of_each_trials_change_from_its_own_rest():
    recording = session({10: (1, 2), 24: (3, 2)})
    times = recording.times
    recording.samples[0, (times % 18 >= 5) & (times % 18 < 9)] *= (
        2  # every other rest has four times the power
    )
    maps = measured(recording, with_maps=True).maps
    assert np.diff(maps.times) == approx(0.02)
    in_task = maps.percent["T1"][0, (maps.times > 1.5) & (maps.times < 3.5)]
    for frequency, task in ((10, 1), (24, 3)):
        expected = np.mean([100 * (task**2 - rest**2) / rest**2 for rest in (2, 4)])
        assert in_task[:, maps.frequencies == frequency] == approx(expected, abs=0.5)


def test_coherence_is_correlated_with_accuracy_over_sessions():
    random, events, accuracies = (
        np.random.default_rng(0),
        session({1: (0, 0)}, trials=4).events,
        [55, 70, 72, 90],
    )
    in_task = np.arange(36 * RATE) / RATE % 9 < 5
    blank = fs.Recording(np.zeros((2, len(in_task))), RATE, ["C3", "P3"], "uV", events)
    sessions = [
        replace(
            blank,
            samples=random.normal(size=(2, len(in_task))) + size * in_task * random.normal(size=len(in_task)),
        )
        for size in (0, 1, 2, 30)
    ]
    outcome = fs.signals_synchrony(
        sessions, task="T1", rest="T0", channels="C3,P3", surrogates=100, accuracies=accuracies
    )
    found = outcome.summary["pairs"][0]["against_accuracy"]
    changes = np.array(found["event_related_coherence"])
    # Equation 4.1 by hand, from each window's three Hann segments
    cuts = [
        [sessions[2].samples[:, int((event.onset + at) * RATE) :][:, :RATE] for at in (0.5, 1, 1.5)]
        for event in events
    ]
    centred = np.array(cuts) - np.mean(cuts, axis=-1, keepdims=True)
    x, y = np.moveaxis(np.fft.rfft(centred * np.hanning(RATE + 1)[:-1])[..., 8:14], 2, 0)
    squared = abs((x * y.conj()).sum(1)) ** 2 / ((abs(x) ** 2).sum(1) * (abs(y) ** 2).sum(1))
    assert changes[2] == approx(squared[::2].mean() - squared[1::2].mean())
    assert found["r"] == approx(np.corrcoef(changes, accuracies)[0, 1]) and found["r"] > 0.8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (5, 70)}, "`band`: 70 Hz is not below the Nyquist frequency"),
        ({"band": (10, 45)}, r"mu=\(8, 13\) must .* lie within band=\(10, 45\)"),
        ({"splits": 1}, "splits=1 must be a whole number from 2"),
        ({"drop": 13}, "there is no trial 13. They run from 1 to 12"),
        ({"skip": "T0"}, '"T0" is a cue'),
        ({"rest": None}, "`rest_after` needs the events of `rest`"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        signals_erd(session({10: (1, 2)}), channels="C3", **THESIS | options)
