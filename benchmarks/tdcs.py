"""tDCS on real heads: Angulo-Sherman's four montages, areas and conservation, and the Colin27 check.

python benchmarks/tdcs.py [COLIN27_LABELS.nii.gz]
"""

import sys

import numpy as np

import femstim
from femstim.electrodes.electrode import Electrode
from femstim.electrodes.placement import lay
from femstim.electrodes.shapes import Disc, Rectangle

MONTAGES = ("ring-hand", "ring-feet", "cerebellar-hand", "cerebellar-feet")
# Mean |E| in V/m in the gray matter of Colin27, everywhere and within 15 mm of four points, from a
# separately written model of our own: a cut lattice of 689,000 nodes, with air taken as bone.
COLIN27 = {None: 0.181, (-38, -22, 56): 0.314, (22, 56, 10): 0.305, (-12, -18, 8): 0.176, (10, -90, 2): 0.098}


def thesis():
    result = femstim.compare(femstim.examples()[name] for name in MONTAGES)
    print("| Montage, 188 µA | Hand area | Foot area | Left cerebellum | 99.9th percentile | Focality 50 |")
    print("|---|---|---|---|---|---|")
    for study in result.summary["studies"]:
        regions = study["regions"]
        fields = [
            regions[f"left_{name}"]["mean_V_per_m"] for name in ("hand_area", "foot_area", "cerebellum")
        ]
        cells = " | ".join(f"{1e3 * value:.2f} mV/m" for value in (*fields, regions["gray"]["p99_9_V_per_m"]))
        print(f"| {study['title']} | {cells} | {regions['gray']['focality_50_mm3'] / 1e3:.1f} cm³ |")

    field, step = list(result.fields.values())[-1], 0.25
    x, y = np.mgrid[-100:100:step, -130:110:step]
    elements, _ = field.head.mesh.locate(np.stack([x, y, np.full(x.shape, 30.1)], axis=-1))
    crossing = -field.current_density[elements[elements >= 0], 2].sum() * (step * 1e-3) ** 2
    print(f"\nCurrent across the plane z = 30 mm, for the last: {1e6 * crossing:.1f} of 188 µA\n")


def areas():
    print("| Template | Outline | Area, worst of 19 sites | Outline scaled by |\n|---|---|---|---|")
    for keys in ({}, {"mesh_size": 7}):
        head = femstim.load_head("icbm152", **keys)
        for shape in (Disc(20), Rectangle(70, 50)):
            far = Electrode("far", "Nz")
            contacts = [lay(head, [site, far])[0] for site in femstim.cap("10-20", shape)]
            worst = max((contact.area / shape.area - 1 for contact in contacts), key=abs)
            scales = [contact.chart.scale for contact in contacts]
            size = f"{keys['mesh_size']} mm" if keys else "default"
            print(f"| {size} | {shape} | {worst:+.2%} | {min(scales):.3f} to {max(scales):.3f} |")


def colin27(path):
    centres = [centre for centre in COLIN27 if centre]
    places = {"2 mA": (-65.4, -11.6, 64.4), "-2 mA": (29.9, 84.9, -7.1)}
    study = {
        "electrodes": [{"at": at, "shape": "disc", "diameter": 20, "current": i} for i, at in places.items()],
        "regions": {str(at): {"center": at, "radius": 15, "tissues": ["gray"]} for at in centres},
    }
    print(f"\n| Colin27, mean in gray matter (V/m) | All | {' | '.join(map(str, centres))} |\n{'|---' * 6}|")
    print(f"| reference | {' | '.join(map(str, COLIN27.values()))} |")
    for air in ("air", "skull"):
        labels = dict(zip("123456", ("scalp", "skull", "csf", "gray", "white", air), strict=True))
        regions = femstim.simulate(study | {"head": {"file": path, "labels": labels}}).summary["regions"]
        means = [regions[str(at or "gray")]["mean_V_per_m"] for at in COLIN27]
        cells = (
            f"{ours:.3f} ({ours / ref - 1:+.1%})" for ours, ref in zip(means, COLIN27.values(), strict=True)
        )
        print(f"| femstim, air as {'an insulator' if air == 'air' else 'bone'} | {' | '.join(cells)} |")


if __name__ == "__main__":
    thesis()
    areas()
    for labels_file in sys.argv[1:]:
        colin27(labels_file)
