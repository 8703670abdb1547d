"""Tables and pictures of ERD and of its detection."""

import numpy as np

from femstim.jobs.signals.erd import DetectionFigures, Imagery
from femstim.report.charts import chart, picture
from femstim.report.page import Picture, Section, Table
from femstim.report.signals.charts import WIDTH, map_points, scalp_map
from femstim.report.topics import sections, tables
from femstim.signals.detection import CLASSIFIERS, Score
from femstim.signals.erd import RHYTHMS, Trials, power_change, r_squared
from femstim.signals.splits import SplitScores

SCORE_COLUMNS = ("Accuracy (%)", "Balanced (%)", "True positives (%)", "False positives (%)")
_SYMBOLS = {"mu": "μ", "beta": "β"}


@tables.register
def imagery_tables(topic: Imagery) -> list[Table]:
    rows = []
    for one in topic.erd:
        if one.channel in topic.channels:
            interval = f"{one.low:.1f}\u00a0to\u00a0{one.high:.1f}".replace("nan", "–")
            rows.append((one.event, one.channel, one.band, one.change, interval))
    columns = ("Task", "Channel", "Band", "Change (%)", "95% interval")
    changes = Table("Power against rest", columns, rows, "A negative change is ERD, and a positive one ERS.")
    splits = [splits_table(topic.random_splits, topic.channels)] if topic.random_splits else []
    return [changes, detectors_table(topic.detection), choice_table(topic.detection), *splits]


@sections.register
def imagery_sections(topic: Imagery) -> list[Section]:
    changes, *scores = imagery_tables(topic)
    return [
        Section(
            "ERD and ERS",
            [changes, course_picture(topic.trials), *change_pictures(topic.trials), *map_pictures(topic)],
        ),
        Section("r² spectra", r_squared_pictures(topic.trials)),
        Section("Detection", [accuracy_picture(topic.detection), *scores]),
    ]


def score_cells(score: Score) -> tuple[float, float, float, float]:
    return score.accuracy, score.balanced_accuracy, score.true_positive_rate, score.false_positive_rate


def detectors_table(detection: DetectionFigures) -> Table:
    cells: dict[str, dict[str, str]] = {}
    for one in detection.detectors:
        _, balanced, hits, alarms = score_cells(one.score)
        cells.setdefault(one.features, {})[one.classifier] = f"{balanced:.1f} ({hits:.0f}, {alarms:.0f})"
    low, high = detection.chance_interval
    return Table(
        "Balanced accuracy (true, false positive rate) on held-out trials, %",
        ["Features", *CLASSIFIERS],
        [[name, *(row.get(kind) for kind in CLASSIFIERS)] for name, row in cells.items()],
        f"Chance gives {low:.1f} to {high:.1f}% (95% interval). The best of many cells overstates the "
        "accuracy, so report a detector that you chose beforehand, or the one below.",
    )


def choice_table(detection: DetectionFigures) -> Table:
    title = "The detector chosen on the training trials" + (", LABELS SHUFFLED" if detection.shuffled else "")
    choices = "; ".join(f"{choice.features} with {choice.classifier}" for choice in detection.choices)
    note = (
        f"{detection.task_windows} windows of task and {detection.rest_windows} of rest, held out "
        f"{detection.held_out}. The folds chose: {choices}."
    )
    return Table(title, SCORE_COLUMNS, [score_cells(detection.chosen)], note)


def splits_table(splits: list[SplitScores], channels: list[str]) -> Table:
    rows = []
    for one in splits:
        chosen = ", ".join(
            f"{name} {hertz:.3g}" for name, hertz in zip(channels, one.frequencies, strict=True)
        )
        sizes = f"{one.training_windows}, {one.test_windows}"
        rows.append((one.event, chosen, sizes, one.accuracy, one.standard_deviation, one.held_out_accuracy))
    columns = ("Task", "Frequencies (Hz)", "Trained, tested on", "Accuracy (%)", "SD", "Held out (%)")
    note = (
        "As in Angulo-Sherman's thesis, the frequencies are chosen on all the windows, which overstates the "
        "accuracy. In the last column, each split chooses them on its training windows."
    )
    return Table(
        f"Fisher's features with LDA, over {len(splits[0].by_split)} random splits", columns, rows, note
    )


def change_pictures(trials: Trials) -> list[Picture]:
    if (maps := trials.maps) is None:
        return []
    with chart(WIDTH, 0.8 + 1.9 * len(trials.chosen)) as figure:
        grid = figure.subplots(len(trials.chosen), len(maps.percent), sharex=True, sharey=True, squeeze=False)
        for column, (task, percent) in zip(grid.T, maps.percent.items(), strict=True):
            for axes, row, values in zip(column, trials.chosen, percent, strict=True):
                style = {"cmap": "RdBu_r", "vmin": -100, "vmax": 100, "rasterized": True}
                mesh = axes.pcolormesh(maps.times, maps.frequencies, values.T, **style)
                axes.axvline(0, color="black", lw=0.6)
                axes.set_title(f"{task}, {trials.channels[row]}")
            column[-1].set_xlabel("Time from the cue (s)")
        for axes in grid[:, 0]:
            axes.set_ylabel("Frequency (Hz)")
        figure.colorbar(mesh, ax=grid, label="Change from rest (%)", shrink=0.8, extend="max")
        caption = (
            "Each trial against its own rest, averaged over the trials. Blue is ERD and red is ERS. "
            "A mean of such ratios leans toward red where nothing changes."
        )
        return [picture(figure, caption)]


def course_picture(trials: Trials) -> Picture:
    windows = trials.windows
    opens = windows.opens
    with chart(WIDTH, 1 + 1.8 * len(trials.chosen)) as figure:
        grid = figure.subplots(len(trials.chosen), len(RHYTHMS), sharex=True, sharey=True, squeeze=False)
        for index, row in enumerate(trials.chosen):
            for axes, (rhythm, (low, high)) in zip(grid[index], trials.rhythms.items(), strict=True):
                axes.axvspan(opens, opens + windows.seconds, color="#eef1f6")
                axes.axhline(0, color="black", lw=0.6)
                for task in trials.tasks:
                    axes.plot(trials.times, trials.courses[task, rhythm][index], label=task)
                title = f"{trials.channels[row]}  {_SYMBOLS[rhythm]}, {low:g} to {high:g} Hz"
                axes.set(title=title, xmargin=0)
            grid[index, 0].set_ylabel("Change from rest (%)")
        for axes in grid[-1]:
            axes.set_xlabel("Time from the cue (s)")
        figure.legend(grid[0, 0].lines[1:], trials.tasks, loc="outside upper center", ncols=6)
        return picture(figure, "Band power, averaged over the trials. The shaded window is the one measured.")


def map_pictures(topic: Imagery) -> list[Picture]:
    trials = topic.trials
    points = map_points(trials.channels, topic.scalp)
    if not (rows := list(points)):
        return []
    panels = [(task, rhythm) for task in trials.tasks for rhythm in RHYTHMS]
    changes = {panel: power_change(trials, *panel).percent for panel in panels}
    limit = float(np.clip(np.nanmax(np.abs([change[rows] for change in changes.values()])), 1, 100))
    lines = len(trials.tasks)
    with chart(5.6, 0.3 + 2.2 * lines) as figure:
        for index, ((task, rhythm), change) in enumerate(changes.items(), 1):
            axes = figure.add_subplot(lines, len(RHYTHMS), index)
            image = scalp_map(axes, change, points, limit)
            axes.set_title(f"{task}, {_SYMBOLS[rhythm]}")
        figure.colorbar(image, ax=figure.axes, label="Change from rest (%)", shrink=0.8, extend="max")
        return [picture(figure, "Seen from above, nose up, on one scale. Blue is ERD and red is ERS.")]


def r_squared_pictures(trials: Trials) -> list[Picture]:
    values, frequencies = [r_squared(trials, task) for task in trials.tasks], trials.spectrum.frequencies
    top, pictures = float(np.max(values)), []
    for task, r2 in zip(trials.tasks, values, strict=True):
        with chart(WIDTH, max(3.2, 0.9 + 0.095 * len(r2))) as figure:
            curves, sheet = figure.subplots(1, 2)
            lines = curves.plot(frequencies, r2[list(trials.chosen)].T)
            curves.legend(lines, [trials.channels[row] for row in trials.chosen])
            title = f"{task} against rest"
            curves.set(xlabel="Frequency (Hz)", ylabel="r²", ylim=(0, 1.05 * top), title=title)
            mesh = sheet.pcolormesh(frequencies, np.arange(len(r2)), r2, vmin=0, vmax=top, cmap="magma_r")
            sheet.set_yticks(np.arange(len(r2)), trials.channels, size=7)
            sheet.set(xlabel="Frequency (Hz)", ylim=(len(r2) - 0.5, -0.5))
            figure.colorbar(mesh, label="r²")
            pictures.append(picture(figure, f"The share of the power's variance that {title} explains."))
    return pictures


def accuracy_picture(detection: DetectionFigures) -> Picture:
    names = list(dict.fromkeys(entry.features for entry in detection.detectors))
    with chart(WIDTH, 3.8) as figure:
        axes = figure.subplots()
        axes.axhspan(*detection.chance_interval, color="#e6e9ef", label="chance (95%)")
        for shift, marker, kind in zip((-0.15, 0, 0.15), "os^", CLASSIFIERS, strict=True):
            entries = [entry for entry in detection.detectors if entry.classifier == kind]
            places = [names.index(entry.features) + shift for entry in entries]
            axes.plot(places, [entry.score.balanced_accuracy for entry in entries], marker, label=kind)
        axes.set_xticks(range(len(names)), names, rotation=40, ha="right")
        axes.set(ylabel="Balanced accuracy (%)", ylim=(0, 103))
        figure.legend(loc="outside upper center", ncols=4, columnspacing=1)
        return picture(figure, "Each set of features with each classifier, on held-out trials.")
