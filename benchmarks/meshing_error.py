"""The error of the field on a real head, against the number of nodes.

    python benchmarks/meshing_error.py solve COLIN27_LABELS.nii.gz FOLDER NAME SIZE [SIZE ...]
    python benchmarks/meshing_error.py table FOLDER REFERENCE
    python benchmarks/meshing_error.py check FOLDER NAME

`solve` keeps its figures as FOLDER/NAME-SIZE.json. It needs only the public API, so with another release
installed it measures that release's mesher. `table` compares all of them with one, such as new-1.3.
`check` sets what --check sees, from 3.5 to 2.5, beside the error of 3.5 against 1.3. A size
of 1.3 takes about five minutes and 7 GB.

The montages are 2 mA between 20 mm discs at C3 and Fp2, and from C3 to a ring at FC1, FC5, CP1 and CP5. The
probes are 3,000 seeded points in gray voxels whose six neighbours are gray too. The regions are all gray
matter, and its parts within 15 mm of four points, of which the first is the motor region.
"""

import json
import sys
from pathlib import Path

import nibabel
import numpy as np
from scipy import ndimage

import femstim

LABELS = {"1": "scalp", "2": "skull", "3": "csf", "4": "gray", "5": "white", "6": "air"}
BALLS = {"motor": (-38, -22, 56), "frontal": (22, 56, 10), "deep": (-12, -18, 8), "occipital": (10, -90, 2)}
MONTAGES = {
    "C3 to Fp2": {"C3": 2, "Fp2": -2},
    "4 × 1 ring": {"C3": 2, "FC1": -0.5, "FC5": -0.5, "CP1": -0.5, "CP5": -0.5},
}


def probes(path):
    image, random = nibabel.load(path), np.random.default_rng(0)
    voxels = random.choice(np.argwhere(ndimage.binary_erosion(np.asarray(image.dataobj) == 4)), 3000, False)
    return nibabel.affines.apply_affine(image.affine, voxels + random.uniform(-0.5, 0.5, voxels.shape))


def solve(path, folder, name, *sizes):
    Path(folder).mkdir(exist_ok=True)
    regions = {name: {"center": at, "radius": 15, "tissues": ["gray"]} for name, at in BALLS.items()}
    for size in sizes:
        head = {"file": path, "labels": LABELS, "space": "mni", "mesh_size": float(size)}
        found = {}
        for montage, currents in MONTAGES.items():
            discs = [
                {"at": at, "shape": "disc", "diameter": 20, "current": f"{i} mA"}
                for at, i in currents.items()
            ]
            study = {"head": head, "regions": regions, "electrodes": discs}
            summary = femstim.simulate(study | {"output": {"probes": probes(path).tolist()}}).summary
            found[montage] = {key: summary[key] for key in ("mesh", "regions", "probes")}
        (Path(folder) / f"{name}-{size}.json").write_text(json.dumps(found))


def errors(found, reference):
    ours, theirs = (np.array([p["field_V_per_m"] for p in each["probes"]]) for each in (found, reference))

    def change(region, key):
        return found["regions"][region][key] / reference["regions"][region][key] - 1

    worst = max((change(region, "mean_V_per_m") for region in ("gray", *BALLS)), key=abs)
    others = (worst, change("motor", "mean_abs_normal_V_per_m"), change("gray", "p99_9_V_per_m"))
    cells = [f"{value:+.1%}" for value in (*others, change("gray", "focality_50_mm3"))]
    return [f"{np.linalg.norm(ours - theirs) / np.linalg.norm(theirs):.1%}", *cells]


def table(folder, reference):
    runs = {path.stem: json.loads(path.read_text()) for path in Path(folder).glob("*.json")}
    print(
        "| Montage | Mesh | Nodes | Probes | Worst regional mean | Mean normal, motor | 99.9% | Focality 50 |"
    )
    print("|---" * 8 + "|")
    for montage in MONTAGES:
        for name in sorted(runs, key=lambda name: (name.split("-")[0], runs[name][montage]["mesh"]["nodes"])):
            found = runs[name][montage]
            cells = [montage, name, f"{found['mesh']['nodes']:,}", *errors(found, runs[reference][montage])]
            print(f"| {' | '.join(cells)} |")


def check(folder, name):
    usual, finer, finest = (
        json.loads((Path(folder) / f"{name}-{h}.json").read_text()) for h in (3.5, 2.5, 1.3)
    )
    print("| Montage | Against | Probes | Worst regional mean | Mean normal, motor | 99.9% | Focality 50 |")
    print("|---" * 7 + "|")
    for montage in MONTAGES:
        for size, other in ((2.5, finer), (1.3, finest)):
            print(f"| {montage} | {size} mm | {' | '.join(errors(usual[montage], other[montage]))} |")


if __name__ == "__main__":
    commands = {"solve": solve, "table": table, "check": check}
    if len(sys.argv) < 4 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
