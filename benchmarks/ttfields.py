"""The gain of planned TTFields layouts over the conventional one, the screen's accuracy, and craniectomy.

python benchmarks/ttfields.py [MESH_SIZE]
"""

import sys

import numpy as np
from scipy.stats import spearmanr

from femstim.fields.metrics import distribution
from femstim.jobs.optimize.layouts import prepare_search
from femstim.study.schema import load_study

TUMOURS = {
    "frontal": (28, 34, 22),
    "temporal": (-46, -18, -14),
    "parietal": (32, -52, 42),
    "occipital": (-22, -82, 12),
    "deep": (16, -16, 8),
}
UNDER_THE_LEFT_ARRAY = (-54, -14, 26)  # as in the published case: at the cortex, with an array over it
OPENING_MM = 50
RANDOM_LAYOUTS = 3


def study_of(center, **head):
    head |= {"mesh_size": float(sys.argv[1])} if len(sys.argv) > 1 else {}
    lesion = {"name": "tumor", "center": center, "radius": 10}
    return load_study(
        {
            "frequency": "200 kHz",
            "head": {"template": "icbm152", "properties": "ttfields", "lesions": [lesion], **head},
            "optimize": {"method": "arrays", "target": "tumor"},
        }
    )


def conventional(study):
    return prepare_search(study, study.optimize)[1].conventional()


def craniectomy(center, intact):
    """The change of each pair's mean |E| in the tumour, with the bone over it replaced by CSF."""
    skin = intact.fields["LR"].head.skin.nearest(np.array(center, float)).points[0]
    opened = conventional(
        study_of(center, openings=[{"center": skin.round().tolist(), "diameter": OPENING_MM}])
    )
    before, after = (
        np.array([distribution(f.magnitude, f.head.region("tumor")).mean for f in solved.fields.values()])
        for solved in (intact, opened)
    )
    return ", ".join(f"{change:+.0%}" for change in after / before - 1)


def tumour_row(name, center):
    study, rng = study_of(center), np.random.default_rng(0)
    _, planning = prepare_search(study, study.optimize)
    first = planning.first_round(rng)
    planner, baseline, best = planning.planner, first.conventional, first.best
    cells = [
        f"{baseline.power_density / 1e3:.2f}",
        f"{best.power_density / 1e3:.2f}",
        f"{best.power_density / baseline.power_density - 1:+.0%}",
        f"{baseline.angle:.0f}°, {best.angle:.0f}°",
    ]
    del best, first
    placed = planner.room.random_layouts(planner.room.random_arrays(rng), RANDOM_LAYOUTS, rng)
    for index in range(len(placed)):
        planning.solve(planner.layout_of(placed[index]))
    screened, verified = np.transpose([(each.screened, each.verified) for each in planning.checks])
    errors = screened / verified - 1
    cells += [
        f"{spearmanr(screened, verified).statistic:.2f}",
        f"{errors.min():+.0%} to {errors.max():+.0%}",
        f"{1 - verified[screened.argmax()] / verified.max():.1%}",
        craniectomy(center, baseline),
    ]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main():
    print(
        "| Tumour | Conventional (mW/cm³) | Best (mW/cm³) | Gain | Angle: conventional, best "
        "| Screen: rank correlation | Screen: error | Screen: loss by its first choice "
        f"| {OPENING_MM} mm craniectomy: field of LR, AP |\n{'|---' * 9}|",
        flush=True,
    )
    for name, center in TUMOURS.items():
        tumour_row(name, center)
    superficial = conventional(study_of(UNDER_THE_LEFT_ARRAY))
    effect = craniectomy(UNDER_THE_LEFT_ARRAY, superficial)
    print(f"| superficial | {superficial.power_density / 1e3:.2f} {'| ' * 7}{effect} |")
    print(f"| published, superficial {'| ' * 8}+60 to +70% |")


if __name__ == "__main__":
    main()
