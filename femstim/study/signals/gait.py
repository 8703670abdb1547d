"""``signals gait``: recordings replayed through the thesis's causal detector."""

from pathlib import Path

import numpy as np

from femstim import progress
from femstim.arguments import Names, names
from femstim.arrays import Bools
from femstim.errors import located
from femstim.io.delimited import write_csv
from femstim.io.summary import Summary, new_summary
from femstim.report.page import Section
from femstim.report.signals.erd import gait_table, replay_picture
from femstim.signals import gait
from femstim.signals.detection import chance_interval, score
from femstim.signals.trials import resolve_events
from femstim.study.findings import Findings, records_warnings
from femstim.study.signals.inputs import Several
from femstim.study.signals.runs import read_runs


@records_warnings
def signals_gait(
    recordings: Several,
    *,
    task: Names,
    rest: Names = None,
    channels: Names = gait.CHANNELS,
    laplacian: str | None = None,
    exclude: Names = None,
    rate: float | None = None,
    unit: str | None = None,
) -> Findings:
    """Train on the first recording and replay the others. A single one trains on its first third."""
    task, rest = names(task), names(rest)
    runs = read_runs(recordings, channels, laplacian, exclude, rate, unit)
    replays = []
    with located(", ".join(runs.places)), progress.task("Replaying", len(runs.names)) as advance:
        tasks, rests = resolve_events(runs.recordings, task, rest)
        for recording in runs.recordings:
            replays.append(gait.replay(recording, runs.spatial[runs.chosen], tasks, rests))
            advance(1)
    if len(replays) == 1:
        early = np.arange(len(replays[0].times)) < len(replays[0].times) / 3
        replays = [replays[0].part(early), replays[0].part(~early)]
    with located(runs.places[0]):
        model = gait.train(replays[0])
    results = []
    for name, replay in zip(runs.names[1:] or runs.names, replays[1:], strict=True):
        with located(name):
            gait.check_spells(replay, "to test on")
        results.append((name, replay, model.predict_proba(replay.features)[:, 1]))
    summary = new_summary("Gait detection", {"task": task, "rest": rest, **runs.settings}, runs.files)
    summary["training"] = {"file": runs.names[0], "until_s": float(replays[0].times[-1])}
    summary["runs"] = [{"file": name, **_scores(replay, p > 0.5)} for name, replay, p in results]
    table = gait_table(summary["runs"])

    def sections() -> list[Section]:
        trained = f"Trained on {runs.names[0]}, up to {replays[0].times[-1]:g} s."
        pictures = [replay_picture(name, replay, p, p > 0.5) for name, replay, p in results]
        return [Section("Gait detection", [trained, table, *pictures])]

    def files(folder: Path) -> None:
        rows = (
            (name, time, ("task" if cued else "rest") if known else "", value, int(value > 0.5))
            for name, replay, p in results
            for time, cued, known, value in zip(replay.times, replay.is_task, replay.labelled, p, strict=True)
        )
        write_csv(folder / "decisions.csv", ["file", "time_s", "cued", "probability", "detected"], rows)

    return Findings(summary, [table], sections, runs.files, files)


def _scores(replay: gait.Replay, decisions: Bools) -> Summary:
    chance = chance_interval(replay.count(True), replay.count(False), cross_validated=False)
    return {
        "decisions": int(replay.labelled.sum()),
        **score(replay.is_task[replay.labelled], decisions[replay.labelled]).percentages,
        "chance_interval_percent": [100 * end for end in chance],
    }
