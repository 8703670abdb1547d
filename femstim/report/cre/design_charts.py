"""The pictures of a design for layers of tissue: its face beside its rivals', and the trade-off."""

from typing import Any

from matplotlib.ticker import LogLocator, NullFormatter

from femstim.cre.site_design import T_LEAD, UNIFORM
from femstim.jobs.cre.planar_design import PlanarDesignFigures
from femstim.report.charts import chart, picture
from femstim.report.cre.charts import PLAIN, legend
from femstim.report.cre.drawing import add_metal
from femstim.report.page import Picture

# In the order of the compared electrodes.
_MARKS: list[dict[str, Any]] = [
    {"marker": "*", "color": "C0", "markersize": 13, "zorder": 4},
    {"marker": "D", "color": "C3", "markerfacecolor": "none", "markersize": 10},
    {"marker": "o", "color": "C1"},
    {"marker": "o", "color": "C1", "markerfacecolor": "none"},
    {"marker": "s", "color": "C2"},
    {"marker": "s", "color": "C2", "markerfacecolor": "none"},
]


def faces(topic: PlanarDesignFigures) -> Picture:
    stated, sturdy, *rivals = topic.compared
    titles = {T_LEAD: "t-Lead", UNIFORM: "uniform optimum"}
    shown = {each.name: each for each in (stated, sturdy)}
    shown |= {titles[each.name]: each for each in rivals if each.name in titles}
    reach = 0.53 * topic.used.diameter
    with chart(8, 2.3) as figure:
        for axes, (title, each) in zip(figure.subplots(1, len(shown)), shown.items(), strict=True):
            add_metal(axes, each.figures.geometry)
            axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
            axes.set_title(title, weight="bold" if each.name == topic.design.name else "normal")
            axes.set_axis_off()
        return picture(figure, f"All are {topic.used.diameter:g} mm across. The design's name is in bold.")


def trade_off_chart(topic: PlanarDesignFigures) -> Picture:
    line = {"color": "0.3", "marker": ".", "label": "best designs found"}
    with chart(8, 4.6) as figure:
        left, right = figure.subplots(1, 2)
        designs = [(topic.noise_curve, topic.selectivity_curve, line)]
        for each, mark in zip(topic.compared, _MARKS, strict=True):
            designs.append(
                ([each.figures], [each.figures], {"label": each.name, "linestyle": "none", **mark})
            )
        for by_noise, by_bound, look in designs:
            left.loglog([p.noise_gain for p in by_noise], [100 * p.error for p in by_noise], **look)
            errors = [100 * p.error_with_noise for p in by_bound]
            right.semilogx(errors, [p.pooled_selectivity for p in by_bound], **look)
        if topic.used.max_error is not None:
            right.axvline(
                100 * topic.used.max_error, color="0.6", linewidth=0.8, linestyle="--", label="bound"
            )
        left.set(xlabel="Noise gain (µV/mm² for 1 µV in each difference)", ylabel="Error (%)")
        right.set(xlabel="Error with noise (%)", ylabel="Pooled selectivity")
        for axis in (left.xaxis, left.yaxis, right.xaxis):
            low, high = axis.get_view_interval()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
            axis.set(major_formatter=PLAIN, minor_formatter=NullFormatter())
        legend(figure, right)
        return picture(
            figure,
            "Error against noise, and selectivity against their sum, on the tissue as stated. Each point of "
            "a curve has its own radii and weights.",
        )
