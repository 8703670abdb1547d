"""Accuracy over random splits of a session, as in Angulo-Sherman's thesis: Fisher's frequencies, and LDA."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim.arrays import Bools, Floats, Ints
from femstim.errors import InputError, option
from femstim.records import BULK, Quantity
from femstim.signals.detection import FEWEST_TRIALS, fisher_choice
from femstim.signals.erd import Trials

BAND = (8.0, 30.0)  # Hz, in which each channel's frequency is chosen


@dataclass(frozen=True, eq=False)
class SplitScores:
    """Of one task against the rests of its own trials."""

    event: str
    training_windows: int
    test_windows: int
    frequencies: Annotated[Floats, Quantity("Hz")]  # for each channel, chosen on all the windows
    accuracy: Annotated[float, Quantity("%")]  # with those, which have seen the test windows
    standard_deviation: Annotated[float, Quantity("%")]
    held_out_accuracy: Annotated[float, Quantity("%")]  # with frequencies chosen on each training set
    by_split: Annotated[Floats, BULK]  # (splits, 2): both accuracies


def random_splits(trials: Trials, task: str, is_task: Bools, count: int, seed: int) -> SplitScores:
    """Each split tests on a third of the windows. ``is_task`` labels all of them, and may be shuffled."""
    own = np.isin(trials.windows.trial, trials.windows.trial[trials.of(task)])
    spectrum, labels = trials.spectrum.between(*BAND), is_task[own]
    power, tested = spectrum.density[own][:, trials.chosen], round(own.sum() / 3)
    if (fewest := np.bincount(labels, minlength=2).min()) < FEWEST_TRIALS or fewest - tested < 2:
        raise InputError(
            f'too few trials for {option("splits")}: "{task}" has {labels.sum()} windows and '
            f"{(~labels).sum()} of rest. It needs {FEWEST_TRIALS} of each, in about equal numbers."
        )
    on_all, random = fisher_choice(power, labels), np.random.default_rng(seed)
    scores = np.empty((count, 2))
    for row in scores:
        test, train = np.split(random.permutation(len(labels)), [tested])
        for column, choice in enumerate((on_all, fisher_choice(power[train], labels[train]))):
            values = power[:, np.arange(len(choice)), choice]
            row[column] = 100 * np.mean(_discriminant(values, labels, train, test) == labels[test])
    (accuracy, held_out), deviation = scores.mean(axis=0), scores[:, 0].std(ddof=1)
    frequencies = spectrum.frequencies[on_all]
    return SplitScores(task, len(labels) - tested, tested, frequencies, accuracy, deviation, held_out, scores)


def _discriminant(values: Floats, labels: Bools, train: Ints, test: Ints) -> Bools:
    """Fisher's linear discriminant, with no shrinkage and its threshold midway between the two means."""
    task, rest = values[train[labels[train]]], values[train[~labels[train]]]
    centred = np.vstack([task - task.mean(axis=0), rest - rest.mean(axis=0)])
    weights = np.linalg.lstsq(centred.T @ centred, task.mean(axis=0) - rest.mean(axis=0))[0]
    return (values[test] - (task.mean(axis=0) + rest.mean(axis=0)) / 2) @ weights > 0
