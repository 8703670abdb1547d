"""Laplacian signals, and how alike they are."""

from femstim.cre.signals import OverSegments
from femstim.jobs.cre.apply import LaplacianSignals
from femstim.report.charts import chart, picture
from femstim.report.cre.charts import colour
from femstim.report.cre.weights import describe_electrode
from femstim.report.page import Note, Picture, Section, Table
from femstim.report.topics import sections, tables
from femstim.signals.recording import Recording

_SIMULATED = "These signals were simulated through the planar model. They are no one's EEG."
_EXCERPT = 2.0  # s


@tables.register
def signal_tables(topic: LaplacianSignals) -> list[Table]:
    used, filters = topic.used, []
    if used.band is not None:
        filters.append("{:g} to {:g} Hz".format(*used.band))
    if used.notch is not None:
        filters.append(f"a notch at {used.notch:g} Hz")
    note = (
        f"Ring minus disc, from the innermost ring out: {', '.join(used.channels)}. "
        f"Filters: {' and '.join(filters) or 'none'}."
    )
    if topic.electrode is not None:
        note += f"\n{describe_electrode(topic.electrode)}"
    if topic.simulated:
        note += f"\n{_SIMULATED}"
    unit = topic.estimates[0].unit.replace("mm2", "mm²") or "as recorded"
    rows = [(one.name, ", ".join(f"{w:.4g}" for w in one.weights), one.rms) for one in topic.estimates]
    return [Table("Estimates", ("Estimate", "Weights", f"RMS ({unit})"), rows, note), *pair_tables(topic)]


@sections.register
def signal_sections(topic: LaplacianSignals) -> list[Section]:
    estimates, *synchrony = signal_tables(topic)
    caveat = [Note(_SIMULATED)] if topic.simulated else []
    signals = Section("Signals", [*caveat, signal_chart(topic.signals), estimates])
    return [signals, Section("Synchrony", synchrony)]


def pair_tables(topic: LaplacianSignals) -> list[Table]:
    if not topic.pairs:
        return []

    def table(title: str, measures: list[dict[str, OverSegments]], note: str = "") -> Table:
        columns = ("Pair", *(name.replace("_", " ").capitalize() for name in measures[0]))
        rows = [
            (" / ".join(pair.estimates), *map(_spread, own.values()))
            for pair, own in zip(topic.pairs, measures, strict=True)
        ]
        return Table(title, columns, rows, note)

    over = f"Mean ± standard deviation over {topic.segments} segments of {topic.used.segment:g} s"
    shared = [pair.normalized_mutual_information for pair in topic.pairs]
    return [
        table("Normalized mutual information", shared, f"{over}, with {topic.bins} bins."),
        table("Cross-correlation", [pair.cross_correlation for pair in topic.pairs]),
        table("Coherence", [pair.coherence for pair in topic.pairs]),
    ]


def signal_chart(signals: Recording) -> Picture:
    start = max(signals.duration / 2 - _EXCERPT / 2, 0)
    part = slice(round(start * signals.rate), round((start + _EXCERPT) * signals.rate))
    times = signals.times[part]
    with chart(7, 1 + 1.0 * len(signals.channels)) as figure:
        panels = figure.subplots(len(signals.channels), sharex=True, sharey=True, squeeze=False)[:, 0]
        for index, (axes, name) in enumerate(zip(panels, signals.channels, strict=True)):
            axes.plot(times, signals.samples[index, part], color=colour(index), linewidth=0.8)
            axes.set_title(name, loc="left")
        panels[-1].set_xlabel("Time (s)")
        figure.supylabel(signals.units[0].replace("mm2", "mm²") or "As recorded", fontsize=10)
        return picture(figure, "The middle of the recording, on one scale.")


def _spread(value: OverSegments) -> str:
    return f"{value.mean:.3f}" if value.std is None else f"{value.mean:.3f}±{value.std:.3f}"
