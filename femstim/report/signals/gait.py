"""The decisions of the gait detector."""

import numpy as np

from femstim.jobs.signals.gait import GaitDetection, ReplayedRun
from femstim.report.charts import chart, picture
from femstim.report.page import Picture, Section, Table
from femstim.report.signals.charts import AFTER, WIDTH
from femstim.report.signals.erd import SCORE_COLUMNS, score_cells
from femstim.report.topics import sections, tables
from femstim.signals.gait import STEP


@tables.register
def gait_tables(topic: GaitDetection) -> list[Table]:
    rows = [
        (run.file, run.decisions, *score_cells(run.score), "{:.0f} to {:.0f}".format(*run.chance_interval))
        for run in topic.runs
    ]
    note = "Successive decisions are not independent, so the chance interval counts whole tasks and rests."
    return [Table("Gait detection", ("Replayed", "Decisions", *SCORE_COLUMNS, "Chance (%)"), rows, note)]


@sections.register
def gait_sections(topic: GaitDetection) -> list[Section]:
    trained = f"Trained on {topic.training.file}, up to {topic.training.until:g} s."
    return [Section("Gait detection", [trained, *gait_tables(topic), *map(replay_picture, topic.runs)])]


def replay_picture(run: ReplayedRun) -> Picture:
    replay, decisions = run.replay, run.detected
    times = replay.times - STEP / 2
    with chart(WIDTH, 2.6) as figure:
        axes = figure.subplots()
        axes.fill_between(times, replay.is_task, step="mid", color="#f5dfa6", label="task cued")
        axes.plot(replay.times, run.probability, color=AFTER, lw=0.8, label="probability of the task")
        axes.plot(replay.times[decisions], np.full(decisions.sum(), 1.08), "k|", label="detected")
        axes.set(xlabel="Time (s)", ylabel="Probability", xmargin=0, ylim=(0, 1.15))
        figure.legend(loc="outside upper center", ncols=3)
        return picture(figure, f"{run.file}, replayed with a decision every {STEP:g} s.")
