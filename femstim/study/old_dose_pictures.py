"""The pictures of one dose or several."""

from collections.abc import Mapping, Sequence

import numpy as np

from femstim.anatomy.head import Head
from femstim.electrodes.placement import Contact
from femstim.io.summary import Summary
from femstim.report.arrays import head_views
from femstim.report.field import focus
from femstim.report.maps import Map, Scale, field_scale, panel_grid
from femstim.report.page import Picture
from femstim.report.slices import slice_picture
from femstim.study.old_dose_tables import peak_word, unit_of

_LINES = ("-", "--", ":")


def histogram_picture(doses: Mapping[str, Summary]) -> Picture:
    """Of one dose, with a colour for each region; or of several layouts, with a colour for each of those."""
    from femstim.report.charts import chart, picture

    first = next(iter(doses.values()))
    (unit, size), several = unit_of(first), len(doses) > 1
    quantities = {
        "min_field_V_per_m": (f"Local minimum field ({unit}{peak_word(first)})", size),
        "min_power_density_mW_per_cm3": ("Local minimum power density (mW/cm³)", 1.0),
    }
    regions = list(first["regions"])
    if several:
        regions = list(dict.fromkeys((regions[0], regions[-1])))
    with chart(9.5, 4.0) as figure:
        plots = figure.subplots(1, 2, sharey=True)
        for axes, (key, (label, by)) in zip(plots, quantities.items(), strict=True):
            for index, region in enumerate(regions):
                for number, (name, dose) in enumerate(doses.items()):
                    curve = dose["regions"][region]["histogram"]
                    axes.plot(
                        np.divide([0, *curve[key]], by),
                        np.multiply([1, *curve["share_of_volume"]], 100),
                        _LINES[index] if several else "-",
                        color=f"C{number if several else index}",
                        label=f"{name}: {region}" if several else region,
                    )
            axes.set(xlabel=label, xlim=(0, None), ylim=(0, 101))
            axes.grid(color="0.92")
        plots[0].axvline(first["threshold_V_per_m"] / size, color="0.4", linewidth=0.8)
        plots[0].set_ylabel("Volume that gets at least this (%)")
        figure.legend(*plots[0].get_legend_handles_labels(), loc="outside right upper", fontsize=9)
        return picture(figure, "Dose-volume histograms. The grey line is the threshold.")


def dose_slices(maps: Mapping[str, Map], dose: Summary, quantity: str = "Local minimum |E|") -> Picture:
    target, scale = dose["target"], field_scale(list(maps.values()), quantity + peak_word(dose))
    outlined = [target] if target and target != "brain" else []
    through, place = focus(next(iter(maps.values())), outlined)
    return slice_picture(maps, scale, through, f"Slices through {place}, on one scale.", outlined)


def heating_picture(head: Head, layouts: Mapping[str, tuple[Sequence[Contact], Summary]]) -> Picture:
    """Each layout's contacts, coloured by the power that its dose gives for the scalp under them."""
    powers = {
        name: {disc["name"]: disc["scalp_power_W"] for disc in dose["discs"]}
        for name, (_, dose) in layouts.items()
    }
    most = max(max(each.values()) for each in powers.values())
    scale = Scale("Power in the scalp (mW)", 0.0, most, 1e-3, "YlOrRd", "neither")
    rows = {}
    for name, (contacts, _) in layouts.items():
        shaped = [contact for contact in contacts if not contact.is_point]
        rows[name] = head_views(head, shaped, scale.rgb(np.array([powers[name][c.name] for c in shaped])))
    return panel_grid(rows, scale, "The power absorbed under each disc, as a mean over all channels' turns.")
