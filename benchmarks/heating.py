"""The figures of docs/heating.md, as Markdown tables.

    python benchmarks/heating.py [sphere] [mesh] [tumours] [assumptions] [tdcs] [time]

"time" needs an idle machine, and Linux.
"""

import sys
import tempfile
import tomllib
import warnings
from pathlib import Path
from statistics import median

import jobs
import numpy as np
from ttfields import TUMOURS

import femstim
from femstim.anatomy.thermal import default_thermal
from femstim.jobs.heating import MontageHeating
from femstim.jobs.optimize.layouts import PlannedLayouts

SCALP = default_thermal("scalp")
ASSUMPTIONS = {
    "as they are": {},
    "scalp's perfusion × ½": {"tissues": {"scalp": {"perfusion": SCALP.perfusion / 2}}},
    "scalp's perfusion × 2": {"tissues": {"scalp": {"perfusion": SCALP.perfusion * 2}}},
    "scalp's perfusion × 5, as in warm skin": {"tissues": {"scalp": {"perfusion": SCALP.perfusion * 5}}},
    "scalp's conductivity + 20%": {"tissues": {"scalp": {"thermal_conductivity": 1.2 * 0.372}}},
    "skull's conductivity × 2": {"tissues": {"skull": {"thermal_conductivity": 0.64}}},
    "brain's perfusion × ½": {"tissues": {"gray": {"perfusion": 25_238}, "white": {"perfusion": 6_994}}},
    "tumour unperfused, no metabolism": {"tissues": {"tumor": {"perfusion": 0, "metabolism": 0}}},
    "gel's conductivity × ⅓": {"gel": {"thermal_conductivity": 0.2}},
    "discs' backs insulated": {"electrode_transfer": 0},
    "discs' backs lose 24 W/m²/K": {"electrode_transfer": 24},
    "all skin loses 4 W/m²/K, as under a hat": {"transfer": 4},
    "air at 30 °C": {"ambient": 30},
    "blood at 38 °C": {"blood": 38},
    "limit of 39.5 °C": {"limit": 39.5},
}


def keys_of(name):
    return tomllib.loads(jobs.example(name))


def table(*columns):
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def heated(study, **keys):
    return (
        femstim.simulate(femstim.load_study(study).changed(heating=keys))
        .outcome.topic(MontageHeating)
        .heating
    )


def currents(heating):
    return ", ".join(f"{1e3 * current:.0f}" for current in heating.sustainable_current.values())


def dose(heating):
    return heating.sustainable_dose.headline.mean_min_power_density


def planned(center, heating):
    keys = keys_of("ttfields-plan") | ({"heating": {}} if heating else {})
    keys["head"]["lesions"][0]["center"] = list(center)
    return femstim.optimize_study(keys).outcome.topic(PlannedLayouts)


def sphere():
    """Of scalp, at rest, against T = blood + q/w + C sinh(mr)/r."""
    table("Mesh size (mm)", "Mean error on the skin (K)", "99% of the nodes within (K)", "Worst node (K)")
    discs = [
        {"at": at, "current": current, "shape": "disc", "diameter": 20, "impedance": "40 Ω·cm²"}
        for at, current in (("C3", "1 mA"), ("C4", "-1 mA"))
    ]
    k, w, h, radius = SCALP.thermal_conductivity, SCALP.perfusion, 8.0, 0.092
    m, deep = np.sqrt(w / k), 37 + SCALP.metabolism / w
    slope = m * np.cosh(m * radius) / radius - np.sinh(m * radius) / radius**2
    amount = -h * (deep - 24) / (k * slope + h * np.sinh(m * radius) / radius)
    for size in (5, 2.5, 2):
        study = {"head": {"shells": {"scalp": 92}, "mesh_size": size}, "electrodes": discs}
        warming = heated(study).sustained.warming
        r = np.maximum(np.linalg.norm(warming.bioheat.space.mesh.nodes, axis=1) / 1000, 1e-9)
        errors = np.abs(warming.resting - deep - amount * np.sinh(m * r) / r)
        figures = (errors[r > 0.999 * radius].mean(), np.percentile(errors, 99), errors.max())
        row(f"{size:g}", *(f"{figure:.3f}" for figure in figures))


def mesh():
    table("Layout", "Mesh", "Nodes", "Sustainable (mA)", "Its dose (mW/cm³)", "Run again (°C)", "Imbalance")
    plan = planned(TUMOURS["parietal"], heating=True)
    for layout in plan.layouts[:2]:
        keys = layout.montage.as_data()
        for name, size, fineness in (("default", None, 1), ("2.5 mm, rims twice as fine", 2.5, 2)):
            head = keys["head"] | ({"mesh_size": size} if size else {})
            study = layout.montage.changed(fineness, head=head)
            first = heated(study)
            amperes = first.sustainable_current
            arrays = [
                array | {"current": f"{sign * amperes[array['channel']]} A"}
                for array, sign in zip(keys["arrays"], (1, -1, 1, -1), strict=True)
            ]
            nodes, again = len(first.sustained.warming.resting), heated(study.changed(arrays=arrays))
            figures = (f"{dose(first):.3f}", f"{again.max_temperature:.3f}", f"{first.balance.mismatch:.1e}")
            row(layout.name, name, f"{nodes:,}", currents(first), *figures)


def tumours():
    """The plan without heat is a run of its own, whose best layout is then simulated with heat."""
    table("Tumour", "Conventional", "Planned without heat", "Planned with heat", "Gain over that", "Screen")
    for name, center in TUMOURS.items():
        blind = dose(heated(planned(center, heating=False).best.montage))
        plan = planned(center, heating=True)
        conventional, best = (layout.sustainable_power_density for layout in plan.layouts[:2])
        checks = [each for each in plan.search.verified if each.screened_sustainable]
        errors = [each.screened_sustainable / each.verified_sustainable - 1 for each in checks]
        doses = (f"{each:.3f}" for each in (conventional, blind, best))
        row(name, *doses, f"{best / blind - 1:+.0%}", f"{min(errors):+.0%} to {max(errors):+.0%}")


def assumptions():
    """The same three layouts under other thermal values."""
    table("Values", "Conventional (mA)", "Change", "Gain: without heat", "Gain: with heat")
    plan, usual = planned(TUMOURS["parietal"], heating=True), None
    studies = [layout.montage for layout in (plan.layouts[0], plan.without_heat, plan.best)]
    for name, keys in ASSUMPTIONS.items():
        conventional, *others = (heated(study, **keys) for study in studies)
        mean = np.mean(list(conventional.sustainable_current.values()))
        usual = usual or mean
        gains = (f"{dose(each) / dose(conventional) - 1:+.0%}" for each in others)
        row(name, currents(conventional), f"{mean / usual - 1:+.1%}", *gains)


def tdcs():
    table("Montage", "Greatest rise in any tissue (K)")
    keys = keys_of("pads-c3-fp2")
    rise = max(tissue.max_rise for tissue in heated(keys).tissues.values())
    row(keys["title"], f"{rise:.2g}")


def time():
    table("Job", "Without (s)", "With [heating] (s)", "Added")
    summary_only = "[output]\nfiles = []\n"
    arrays = jobs.example("ttfields-conventional")
    cases = {
        "two pads, summary only": ("simulate", jobs.example("pads-c3-fp2") + summary_only, 7),
        "two pads, with the report and meshes": ("simulate", jobs.example("pads-c3-fp2"), 7),
        "four arrays, summary only": ("simulate", arrays.replace('["report"]', "[]"), 5),
        "four arrays, with the report": ("simulate", arrays, 5),
        "a plan, with the report": ("optimize", jobs.example("ttfields-plan"), 3),
    }
    with tempfile.TemporaryDirectory() as folder:
        (tree,) = jobs.trees_of(None, Path(folder))
        for name, (command, text, repeats) in cases.items():
            studies = [jobs.saved(tree.folder / f"{n}.toml", text + "\n[heating]\n" * n) for n in (0, 1)]
            runs = [
                [tree.run(command, each, "-o", "out").seconds for each in studies] for _ in range(repeats + 1)
            ]
            times = (f"{median(each):.1f}" for each in zip(*runs[1:], strict=True))
            row(name, *times, f"{median(second / first - 1 for first, second in runs[1:]):+.0%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", femstim.FemstimWarning)
    for part in (sphere, mesh, tumours, assumptions, tdcs, time):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
