"""The two ratios of Benally et al., and how the diameter and depths, which they do not state, change them.

Usage: python -m benchmarks.cre_paper
"""

import numpy as np

from femstim.cre.geometry import named_ring_electrode
from femstim.cre.paper import paper_sweep
from femstim.cre.weights import named_estimates

SWEEPS = (
    (10, "2 to 50, by 1", np.arange(2, 51)),
    (10, "2 to 50, by 2", np.arange(2, 51, 2)),
    (10, "2 to 50, by 0.5", np.arange(4, 101) / 2),
    (10, "2, 5, 10, 20, 30, 40, 50", [2, 5, 10, 20, 30, 40, 50]),
    (10, "2 to 50, 25 in equal ratios", np.geomspace(2, 50, 25)),
    (5, "2 to 50, by 1", np.arange(2, 51)),
    (20, "2 to 50, by 1", np.arange(2, 51)),
    (30, "2 to 50, by 1", np.arange(2, 51)),
    (50, "2 to 50, by 1", np.arange(2, 51)),
)


def main():
    print("| Diameter (mm) | Depths (mm) | Error ratio | Selectivity ratio | Error ratio, exact weights |")
    print("|---|---|---|---|---|")
    print("| not stated | Benally et al.: 2 to 50 | 3.57 | 1.54 | |")
    for diameter, label, depths in SWEEPS:
        electrode = named_ring_electrode("t-lead", "steps", diameter)
        sweep = paper_sweep(electrode, named_estimates(electrode, [(6, -1)]), depths)
        rounded, exact = (
            np.mean(sweep.radial["customary"].error / sweep.radial[name].error)
            for name in ("given", "optimal")
        )
        selectivity = np.mean(sweep.selectivity["given"] / sweep.selectivity["customary"])
        print(f"| {diameter} | {label} | {rounded:.2f} | {selectivity:.2f} | {exact:.1f} |")


if __name__ == "__main__":
    main()
