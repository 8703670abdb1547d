"""Maps of where a ring electrode's estimates are sensitive."""

import numpy as np
from matplotlib.colors import SymLogNorm

from femstim.jobs.cre.planar import PlanarFigures
from femstim.report.charts import chart, picture
from femstim.report.cre.charts import colour, dashes, legend
from femstim.report.page import Picture

_POINTS = 120
_DECADES = 4


def sensitivity_maps(topic: PlanarFigures) -> Picture:
    """A section through the axis for each estimate, for radial and for tangential dipoles."""
    electrode, slab = topic.electrode, topic.lead_field.system.slab
    bottom = min(
        max(2 * topic.source_depth, 1.5 * electrode.diameter_mm, topic.used.fit_depths[1]), slab.depth
    )
    side = min(1.2 * bottom, slab.radius)
    top = min(topic.depths[0], topic.source_depth)
    extent = (-side, side, bottom, top)
    depths = np.linspace(top, bottom, 2 * _POINTS + 1)[1::2]  # the middles of the pixels
    offsets = np.linspace(-side, side, 4 * _POINTS + 1)[1::2]
    recorded = topic.lead_field.at(depths[:, None], offsets)
    maps = {estimate.name: recorded.combined(estimate.weights) for estimate in topic.estimates}
    # The scale is set for the sources; what lies closer to the electrode may run past its ends.
    faint = 10 ** np.floor(np.log10(1e6 * topic.estimates[0].half_sensitivity.peak / 30))
    norm = SymLogNorm(faint, vmin=-faint * 10**_DECADES, vmax=faint * 10**_DECADES, linscale=0.5)
    with chart(7, 0.8 + 1.5 * len(maps)) as figure:
        panels = figure.subplots(len(maps), 2, sharex=True, sharey=True, squeeze=False)
        for row, (name, response) in zip(panels, maps.items(), strict=True):
            directions = {"radial": response.radial, "tangential": response.tangential}
            for axes, (direction, volts) in zip(row, directions.items(), strict=True):
                shown = axes.imshow(1e6 * volts, "RdBu_r", norm, extent=extent, interpolation="nearest")
                axes.hlines(slab.tops, -side, side, color="0.2", linewidth=0.5)
                for inner, outer in electrode.surfaces_mm:
                    axes.hlines([0, 0], [inner, -outer], [outer, -inner], color="black", lw=4, clip_on=False)
                axes.set(xlim=(-side, side), ylim=(bottom, 0), aspect="equal", title=f"{name}, {direction}")
            row[0].set_ylabel("Depth (mm)")
        for axes in panels[-1]:
            axes.set_xlabel("Offset of the dipole (mm)")
        label, shrink = "Estimate (µV/mm² for 1 nA·m)", min(1, 3 / len(maps))
        figure.colorbar(shown, ax=panels, extend="both", format="{x:g}", shrink=shrink, label=label)
        return picture(
            figure,
            "What each estimate records of a dipole at each place, on one logarithmic scale. A radial dipole "
            "points to the surface, and a tangential one to the right. "
            "Lines mark the layers, and bars the metal.",
        )


def half_sensitivity_chart(topic: PlanarFigures) -> Picture:
    regions = {estimate.name: estimate.half_sensitivity for estimate in topic.estimates}
    with chart(7, 5) as figure:
        outlines, bars = figure.subplots(2)
        for index, (name, region) in enumerate(regions.items()):
            offsets = np.r_[-region.offsets[::-1], region.offsets]
            relative = np.hstack([region.relative[:, ::-1], region.relative])
            lines = {"colors": colour(index), "linestyles": dashes(index), "linewidths": 1}
            outlines.contour(offsets, region.depths, relative, [0.5], **lines)
            outlines.plot([], [], label=name, color=colour(index), linestyle=dashes(index))
            bars.bar_label(bars.barh(name, region.volume, color=colour(index)), fmt="{:.3g}", padding=3)
        outlines.set(xlabel="Offset (mm)", ylabel="Depth (mm)", aspect="equal")
        outlines.set_ylim(outlines.get_ylim()[1], topic.source_depth)
        bars.set(xlabel="Half-sensitivity volume (mm³)", xmargin=0.15)
        bars.invert_yaxis()
        legend(figure, outlines)
        return picture(
            figure,
            f"Where, below {topic.source_depth:g} mm, a dipole in its best direction gives at least half of "
            "the largest response there. A smaller volume is a more local recording.",
        )
