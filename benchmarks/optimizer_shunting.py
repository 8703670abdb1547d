"""How far the candidates' lead field is from the field of the chosen electrodes alone.

Idle discs shunt current, and pads that overlap are screened with an even current. Each figure is the mean
field along the direction that the lead field predicts for the strongest pattern, against the verified one.

Usage: python benchmarks/optimizer_shunting.py
"""

import femstim

CANDIDATES = {
    "64 discs of 20 mm": {"candidates": "10-10-64", "shape": "disc", "diameter": 20},
    "19 pads of 50 × 50 mm": {"candidates": "10-20", "shape": "rectangle", "size": [50, 50]},
}
TARGETS = ("left_hand_area", "left_cerebellum")


def main():
    print("| Candidates | Target | Direction | Predicted, against verified |\n|---|---|---|---|")
    for name, candidates in CANDIDATES.items():
        for target in TARGETS:
            keys = {"target": target, "directions": ["LR", "PA", "UB"], "max_total": "2 mA", "max_active": 2}
            study = {"head": {"template": "icbm152"}, "optimize": candidates | keys}
            for pattern in femstim.optimize_study(study).summary["patterns"]:
                error = pattern["predicted"]["mean_along_V_per_m"] / pattern["mean_along_V_per_m"] - 1
                print(f"| {name} | {target} | {pattern['name']} | {error:+.1%} |", flush=True)


if __name__ == "__main__":
    main()
