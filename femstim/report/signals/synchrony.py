"""The synchrony of pairs of channels."""

from femstim.jobs.signals.synchrony import Synchrony
from femstim.report.charts import chart, picture
from femstim.report.page import Picture, Section, Table
from femstim.report.signals.charts import AFTER, WIDTH
from femstim.report.topics import sections, tables

_MOST_PAIRS = 12


@tables.register
def synchrony_tables(topic: Synchrony) -> list[Table]:
    rows, changes = [], []
    for pair in topic.pairs:
        name = " – ".join(pair.channels)
        for during, one in pair.conditions.items():
            above, shared = "yes" if one.significant else "no", one.normalized_mutual_information.arithmetic
            rows.append((name, during, one.coherence, one.threshold, above, one.zero_lag_correlation, shared))
        if pair.event_related_coherence is not None:
            changes.append((name, pair.event_related_coherence))
    measures = Table(
        "Synchrony, with coherence from {:g} to {:g} Hz".format(*topic.band),
        ["Pair", "During", "Coherence", "Threshold", "Above it", "Correlation", "Mutual information"],
        rows,
        f"Uncoupled signals pass the threshold with probability {topic.alpha:g}, each pair by itself. "
        "Correlation and normalized mutual information are means over the segments, at all frequencies.",
    )
    if not changes:
        return [measures]
    found = [measures, Table("Event-related coherence", ["Pair", "Task − rest"], changes)]
    tests = [
        (" – ".join(pair.channels), test.r, test.p) for pair in topic.pairs if (test := pair.against_accuracy)
    ]
    if tests:
        note = f"Over {len(topic.accuracies)} sessions. Each p holds for one pair by itself."
        found.append(
            Table("Event-related coherence against accuracy", ["Pair", "Pearson's r", "p"], tests, note)
        )
    return found


@sections.register
def synchrony_sections(topic: Synchrony) -> list[Section]:
    sessions = [sessions_picture(topic)] if topic.accuracies else []
    return [Section("Coherence", [coherence_picture(topic), *synchrony_tables(topic), *sessions])]


def sessions_picture(topic: Synchrony) -> Picture:
    shown = topic.pairs[:10]  # as many as there are colours
    with chart(WIDTH, 3.4) as figure:
        axes = figure.subplots()
        for pair in shown:
            assert pair.against_accuracy is not None
            changes = pair.against_accuracy.event_related_coherence
            axes.plot(changes, topic.accuracies, "o", label=" – ".join(pair.channels))
        axes.set(xlabel="Event-related coherence", ylabel="Accuracy (%)")
        figure.legend(loc="outside right upper")
        which = f"the first {len(shown)} pairs" if len(shown) < len(topic.pairs) else "each pair"
        return picture(figure, f"A point for each session and {which}.")


def coherence_picture(topic: Synchrony) -> Picture:
    shown = topic.pairs[:_MOST_PAIRS]
    across, down = min(len(shown), 2), (len(shown) + 1) // 2
    with chart(WIDTH, 0.9 + 2.3 * down) as figure:
        for index, pair in enumerate(shown):
            axes = figure.add_subplot(down, across, index + 1)
            axes.axvspan(*topic.band, color="#eef1f6")
            for (name, found), colour in zip(topic.found.items(), (AFTER, "#d97a00"), strict=False):
                frequencies = found.pooled.frequencies
                axes.plot(frequencies, found.pooled.values[index], color=colour, label=name)
                axes.plot(frequencies, found.thresholds.spectrum[index], ":", c=colour, label="its threshold")
            axes.set(xlim=(1, min(max(45, 1.2 * topic.band[1]), frequencies[-1])), ylim=(0, 1))
            axes.set(title=" – ".join(pair.channels), xlabel="Frequency (Hz)", ylabel="Coherence")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
        which = f"the first {len(shown)} pairs" if len(shown) < len(topic.pairs) else "each pair"
        caption = f"Magnitude-squared coherence of {which}. The shaded band is the one in the table."
        return picture(figure, caption)
