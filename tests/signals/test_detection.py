import numpy as np
import pytest
from pytest import approx
from scipy import stats

from femstim.errors import FemstimWarning, InputError
from femstim.signals.detection import (
    LDA,
    balanced_accuracy,
    chance_interval,
    detect,
    held_out_folds,
    shuffled,
)
from femstim.signals.erd import measure_trials, power_change, r_squared, trial_ers
from femstim.signals.features import ENERGY, FISHER, WELCH, feature_sets
from femstim.signals.recording import Event, Recording
from femstim.signals.synthesis import Recipe, synthesize
from femstim.signals.trials import find_windows


@pytest.fixture(scope="module")
def planted():
    """C3 loses half its power in T1 and C4 in T2, under mains and noise."""
    recipe = {"duration": 130, "rate": 160, "rhythms": (10, 20), "linewidth": 1, "erd": 50, "noise": 2}
    runs = [synthesize(10 * np.eye(2), ["C3", "C4"], Recipe(**recipe, seed=n)).recording for n in range(3)]
    return measure_trials(runs, find_windows(runs, ["T1", "T2"], ["T0"]), np.eye(2), [0, 1])


@pytest.mark.parametrize("rhythm", ["mu", "beta"])
def test_a_planted_erd_is_recovered_in_depth_and_on_its_own_side(planted, rhythm):
    # Three standard errors of 22 trials, whose power varies by 7% as the phase wanders and beats with noise.
    assert power_change(planted, "T1", rhythm).percent == approx([-50, 0], abs=5)
    assert power_change(planted, "T2", rhythm).percent == approx([0, -50], abs=5)
    during, before = ((planted.times > low) & (planted.times < low + 1) for low in (1, -1.5))
    course = planted.courses["T1", rhythm][0]
    assert (course[during].mean(), course[before].mean()) == approx((-50, 0), abs=5)
    in_t1 = planted.of("T1")[planted.windows.is_task]
    assert trial_ers(planted, rhythm)[in_t1, 0].mean() == approx(np.log(0.5), abs=0.08)


def test_r_squared_is_pearsons_and_peaks_at_a_rhythm(planted):
    found, used = r_squared(planted, "T1"), ~planted.of("T2")
    expected = stats.pearsonr(
        planted.windows.is_task[used].astype(float), planted.spectrum.density[used, 0, 9]
    )
    assert found[0, 9] == approx(expected.statistic**2)
    assert planted.spectrum.frequencies[found[0].argmax()] in (10, 20) and found[1].max() < found[0].max() / 3


def test_a_planted_erd_is_detected_and_shuffled_labels_are_not(planted):
    windows = planted.windows
    features = feature_sets(planted.samples, planted.rate, wavelets=())
    found = detect(features, windows.is_task, windows.trial, windows.run)
    assert balanced_accuracy(windows.is_task, found.chosen) >= 0.9
    assert balanced_accuracy(windows.is_task, found.decisions[ENERGY, LDA]) >= 0.9
    labels = shuffled(windows.is_task, windows.run, seed=0)
    control = detect(features, labels, windows.trial, windows.run)
    assert balanced_accuracy(labels, control.chosen) == approx(0.5, abs=0.2)  # 3 SE of 90 windows


def test_held_out_labels_cannot_change_their_own_decisions():
    random = np.random.default_rng(0)
    noise = random.normal(size=(60, 2, 22))
    labels, trial, fold = np.arange(60) % 2 == 1, np.arange(60) // 2, np.arange(60) // 20
    first, second = (
        detect({FISHER: noise, WELCH: noise}, these, trial, fold) for these in (labels, labels ^ (fold == 0))
    )
    assert first.choices[0] == second.choices[0]
    assert all((first.decisions[key] == second.decisions[key])[:20].all() for key in first.decisions)
    assert (first.decisions[FISHER, LDA] != second.decisions[FISHER, LDA])[20:].any()


def test_folds_never_split_a_trial(planted):
    trial = planted.windows.trial[planted.windows.run == 0]
    fold = held_out_folds(np.zeros_like(trial), trial)
    assert set(np.bincount(trial)) == {2} and set(fold) == set(range(5))
    assert len(set(zip(trial, fold, strict=True))) == len(set(trial))


@pytest.mark.parametrize("rate", [160, 250, 512])
def test_wavelet_levels_four_and_three_hold_mu_and_beta_at_any_rate(rate):
    tones = np.sin(2 * np.pi * np.outer([11, 22, 60], np.arange(2 * rate) / rate))
    features = feature_sets(tones[:, None], rate, ["db6"])
    mu, beta, mains = np.exp(features[ENERGY][:, 0])
    assert mu[0] > 10 * mu[1] and beta[1] > 5 * beta[0] and mains.max() < mu[0] / 50
    assert features[WELCH].shape[-1] == 23  # as in Quiroga et al.


def test_guesses_fall_inside_the_chance_interval():
    random = np.random.default_rng(0)
    for tasks, rests in [(45, 45), (15, 60)]:
        low, high = chance_interval(tasks, rests, cross_validated=False)
        guesses = (random.binomial(tasks, 0.5, 9999) / tasks + random.binomial(rests, 0.5, 9999) / rests) / 2
        assert 0.94 < np.mean((low - 1e-9 <= guesses) & (guesses <= high + 1e-9)) < 0.98  # it is discrete


def test_the_chance_interval_allows_for_the_spread_that_cross_validation_adds():
    random, fold = np.random.default_rng(0), np.arange(90) // 30
    noise, labels = random.normal(size=(4000, 90, 20)), np.arange(90) % 2 * 2 - 1
    means = np.array([(noise * (labels * (fold != part))[:, None]).sum(axis=1) for part in range(3)])
    scores = (np.einsum("swf,wsf->sw", noise, means[fold]) * labels > 0).mean(axis=1)  # nearest class mean
    assert scores.var() == approx((1 + 2 / np.pi) / (4 * 90), rel=0.1)  # 4 SE of a variance from 4,000
    low, high = chance_interval(45, 45, cross_validated=True)
    assert np.mean((low <= scores) & (scores <= high)) == approx(0.95, abs=0.02)


def markers(*events):
    return Recording(np.zeros((1, 2000)), 100, ("C3",), ("µV",), tuple(Event(at, 0, n) for at, n in events))


def test_without_rest_events_rest_is_the_mirror_image_before_the_cue():
    with pytest.warns(FemstimWarning, match="2 of 6 windows"):
        windows = find_windows([markers((1, "go"), (10, "go"), (19, "go"))], ["GO"], [])
    assert windows.start.tolist() == [1.5, 7.5, 10.5, 16.5]
    assert (windows.is_task.tolist(), windows.trial.tolist()) == ([True, False, True, False], [0, 1, 1, 2])


def test_a_window_never_reaches_into_the_next_event():
    with pytest.warns(FemstimWarning, match="1 of 4 windows"):
        windows = find_windows([markers((0, "rest"), (2, "go"), (6, "rest"), (10, "go"))], ["go"], ["rest"])
    assert windows.cue.tolist() == [2, 6, 10]
    with pytest.raises(InputError, match="too few trials: there are 2 windows of task and 1 of rest"):
        windows.require(10)
