from dataclasses import replace

import numpy as np
from pytest import approx

from femstim.signals import gait
from femstim.signals.detection import score
from femstim.signals.filters import design_filter
from femstim.signals.synthesis import Recipe, synthesize


def walk(seed, duration=120):
    recipe = Recipe(duration, 125, (10, 25), linewidth=1, erd=50, task=7, mains=50, seed=seed)
    return synthesize(np.array([[10.0], [4]]), ["Cz", "Pz"], recipe).recording


def replay(run, rests=frozenset({"T0"})):
    return gait.replay(run, np.eye(2), {"T1"}, rests)


def test_no_later_sample_changes_a_decision():
    run = walk(0, 40)
    changed = run.samples.copy()
    changed[:, 25 * 125 :] = 1e6
    first, second = replay(run), replay(replace(run, samples=changed))
    past = first.times <= 25
    assert (first.features[past] == second.features[past]).all()
    assert (first.features[~past][0] != second.features[~past][0]).all()
    assert first.times == approx(np.arange(12, 40.5, 0.5), abs=1 / 125)  # half a second is 62.5 samples


def test_the_stream_gives_what_the_definition_does_on_the_whole_past():
    values = np.random.default_rng(0).normal(size=15 * 250)
    broad = design_filter(250, highpass=1, lowpass=100, order=2, zero_phase=False)(values)
    mu = design_filter(250, band=(8, 13), order=2, zero_phase=False)(broad)
    smooth = np.convolve(mu**2, np.ones(1000) / 1000, "valid")[-2000:]
    residual = smooth - np.polyval(np.polyfit(np.arange(2000), smooth, 1), np.arange(2000))
    last = list(gait.stream_features(np.split(values[None], 30, axis=1), 250))[-1]
    assert last[0] == approx(residual[-125:].mean(), rel=1e-6)


def test_detrending_removes_a_steady_rise_in_power():
    times = np.arange(30 * 200) / 200
    rising = np.sqrt(2 * (10 + times)) * np.sin(2 * np.pi * 10 * times)
    features = list(gait.stream_features(np.split(rising[None], 60, axis=1), 200))
    assert features[22] is None and features[23] is not None
    assert abs(features[-1][0]) < 1e-3  # of a power near 40 that rises by 1 each second


def test_a_planted_erd_is_detected_in_another_run():
    model, test = gait.train(replay(walk(0))), replay(walk(1))
    found = score(test.is_task[test.labelled], model.predict(test.features[test.labelled]))
    assert found.balanced_accuracy > 60  # detrending sees a change for 4 or 5 s of each 7, at any depth


def test_without_rest_events_all_else_is_rest():
    named, implied = replay(walk(0, 60)), replay(walk(0, 60), set())
    assert (named.is_task == implied.is_task).all() and implied.labelled.all()
    assert implied.count(True) == named.count(True) == 4
