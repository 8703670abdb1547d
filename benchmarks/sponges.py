"""Discs, pads of gel, and pads under rubber with a connector, beside SimNIBS 4.5.0.

    python benchmarks/sponges.py colin27_coarse.vtu

The mesh is Colin27 on 72,488 nodes, with SimNIBS's tags. SimNIBS meshes the gel and the rubber as
tetrahedra. Its figures were rescaled to the current that flowed, and are for the gray matter.
"""

import sys

import femstim

PLACES = {1: [-66.353, -11.347, 65.388], -1: [29.72, 84.516, -7.196]}
DISC = {"shape": "disc", "diameter": 20}
PAD = {"shape": "rectangle", "size": [70, 50], "gel": {"thickness": 4, "conductivity": 1.0}}
FIGURES = {"mean_V_per_m": "Mean", "p99_9_V_per_m": "99.9%", "focality_50_mm3": "Focality 50"}
SIMNIBS_DISCS = (0.1806, 0.543, 130_500)
SIMNIBS_GEL, SIMNIBS_RUBBER = (0.0851, 0.259, 103_200), (0.0859, 0.264, 91_700)


def gray_matter(mesh, milliamperes, keys):
    electrodes = [{"at": at, "current": f"{sign * milliamperes} mA", **keys} for sign, at in PLACES.items()]
    study = {"head": {"file": mesh, "labels": "simnibs"}, "electrodes": electrodes}
    gray = femstim.simulate(study).summary["regions"]["gray"]
    return [gray[key] for key in FIGURES]


def gel_and_rubber(mesh):
    parts = {"rubber": {"thickness": 2}, "connector": {"size": [5, 20], "offset": [25, 0]}}
    return gray_matter(mesh, 1, PAD), gray_matter(mesh, 1, PAD | parts)


def main(mesh):
    print("| Figure | Discs | SimNIBS's |\n|---|---|---|")
    for name, ours, theirs in zip(FIGURES.values(), gray_matter(mesh, 2, DISC), SIMNIBS_DISCS, strict=True):
        print(f"| {name} | {ours:.4g} | {theirs:.4g} |")

    gel, rubber = gel_and_rubber(mesh)
    print("\n| Figure | Gel | Rubber | Ratio | SimNIBS's ratio | Difference |\n|---|---|---|---|---|---|")
    for name, *values in zip(FIGURES.values(), gel, rubber, SIMNIBS_GEL, SIMNIBS_RUBBER, strict=True):
        ours, theirs = values[1] / values[0], values[3] / values[2]
        ratios = f"{ours:.3f} | {theirs:.3f} | {ours / theirs - 1:+.1%}"
        print(f"| {name} | {values[0]:.4g} | {values[1]:.4g} | {ratios} |")


if __name__ == "__main__":
    main(sys.argv[1])
