"""The skull's ratio on Colin27: the 90,000 localizations, a new ratio, and estimates from another mesh.

python benchmarks/sources_ratio.py COLIN27 [--only experiment|ratio|estimate] [-o DIR]
"""

import argparse
import time
from pathlib import Path

import numpy as np
from sources_forward import COLIN27

import femstim as fs
from femstim.jobs.sources.setup import set_up
from femstim.sources.estimate import estimate_ratio
from femstim.sources.evoked import Evoked, simulate_trials, whiten

SITES = [(-52.2, -32.4, 55.8), (9.7, -98.6, 2.4), (-65, -24.7, 11)]
RATIO = 44


def study(file, head=None, **sources):
    keys = {"electrodes": "10-10-64", "three_layers": True, **sources}
    dipoles = {"dipoles": [{"position": at, "normal": 10} for at in SITES]} if sources else {}
    return fs.load_study({"head": {"file": file, **COLIN27, **(head or {})}, "sources": keys, **dipoles})


def experiment(file, output):
    start, used = time.perf_counter(), time.process_time()
    result = fs.sources_conductivity(study(file))
    summary = result.summary
    print(
        f"{summary['experiment']['localizations']:,} localizations on {summary['mesh']['nodes']:,} nodes: "
        f"{time.perf_counter() - start:.0f} s, and {time.process_time() - used:.0f} s of CPU time\n"
    )
    for table in result.tables:
        print(f"| {' | '.join(table.columns)} |\n{'|---' * len(table.columns)}|")
        for row in table.rows:
            print(f"| {' | '.join(cell if isinstance(cell, str) else f'{cell:.2f}' for cell in row)} |")
        print()
    if output:
        result.write(output)


def new_ratio(file):
    setup = set_up(study(file, ratio=RATIO))
    family, exact = setup.family(15, 290), setup.forward.gain(setup.cortex)
    family.at(15).gain(setup.cortex)
    start = time.perf_counter()
    gain = family.at(RATIO).gain(setup.cortex)
    seconds = time.perf_counter() - start
    worst = np.max(np.linalg.norm(gain - exact, axis=2) / np.linalg.norm(exact, axis=2))
    print(
        f"A new ratio's gain of {len(gain):,} sources: {seconds:.2f} s, at most {worst:.3%} from a full solve"
    )
    print(f"({len(family.ratios)} solves; its own check gave {family.error:.3%})\n")
    return setup, family


def estimate(file, setup, family):
    other = set_up(study(file, {"mesh_size": 3}, ratio=RATIO)).forward
    print(f"Data from a 3 mm mesh at a ratio of {RATIO}, 100 trials; 95% intervals\n")
    print("| Dipole | Noise | Position known | Position fitted |\n|---|---|---|---|")
    for number, dipole in enumerate(setup.dipoles):
        volts = other.potentials(dipole.position, dipole.moment)
        for noise in (0.1, 3):
            trials, deviation = simulate_trials(volts, noise, 100, np.random.default_rng(number))
            evoked = Evoked.simulated(trials, deviation)
            whitener, cells = whiten(evoked, 0.05).noise, []
            for fitted in (False, True):
                found = estimate_ratio(family, evoked, whitener, dipole.position[None], fitted)
                low, high = (f"{end:.1f}" if end else "open" for end in found.interval)
                cells.append(f"{found.ratio:.1f} ({low} to {high})")
            print(f"| {dipole.name} | {noise:g} | {' | '.join(cells)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("colin27", type=Path, help="Colin27's label volume")
    parser.add_argument("--only", choices=["experiment", "ratio", "estimate"])
    parser.add_argument("-o", "--output", type=Path, help="write the experiment's report here")
    arguments = parser.parse_args()
    if arguments.only in (None, "experiment"):
        experiment(arguments.colin27, arguments.output)
    if arguments.only != "experiment":
        models = new_ratio(arguments.colin27)
        if arguments.only != "ratio":
            estimate(arguments.colin27, *models)
