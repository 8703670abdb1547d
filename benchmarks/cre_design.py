"""The evidence for ``cre design --model planar``, each a table.

Usage: python -m benchmarks.cre_design limit|gains|mesh|corners|speed [LAYERS ...]

limit    deep sources in a uniform medium, with no metal and no noise, against the series' optimum
gains    the design, the t-Lead, the uniform optimum and 200 random geometries, judged by cre evaluate
mesh     the design's error on a mesh of half the size
corners  the worst case that is climbed to, against every corner of the tolerances and points between them
speed    the command in a new process, first with no compiled code in the cache
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np

import femstim as fs
from femstim.cre.aims import Aim, Designer
from femstim.cre.conditions import Deviation, RingSite, RingTolerances, SiteModel
from femstim.cre.design import design_rings, electrode_of, least_lengths
from femstim.cre.evaluation import CONTACT_IMPEDANCE, MOMENT, NOISE
from femstim.cre.geometry import named_ring_electrode
from femstim.cre.planar import planar_system
from femstim.cre.quotients import best_weights, error_quotient
from femstim.cre.search import RadiusSpace, edges_of
from femstim.cre.slab import Slab
from femstim.cre.source_grid import source_grid, usual_depths
from femstim.cre.weights import ring_weights
from femstim.jobs.cre.options import parse_slab

RANDOM, FINALISTS, SEED = 200, 3, 1


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*cells):
    row(*cells)
    print("|---" * len(cells) + "|")


def designed(layers, **options):
    result = fs.cre_design(model="planar", layers=layers, **options)
    topic = result.outcome.topics[0]
    used = topic.used.tissue
    site = RingSite(Slab(used.layers), used.fit_depths, used.contact_impedance, used.noise, used.moment)
    return result, topic, site


def searched(site, rings=2, diameter=10):
    """The design that the command chooses, without its curves, tolerances and rivals."""
    space = RadiusSpace(tuple(least_lengths(diameter, rings, None, None)), Fraction(diameter, 2))
    model = SiteModel(site, diameter, RingTolerances(0, 0, 0, 0), lambda: None)
    return Designer(model, space).anywhere(Aim(), [design_rings(diameter, rings).electrode])[0]


def limit(_):
    header("Depth (mm)", "Radii (mm)", "Ratio", "Error (%)")
    slab = parse_slab("half-space", radius=500, depth=200)
    for depth in (5, 10, 20, 50, 100, 200):
        found = searched(RingSite(slab, (depth, depth), None, 0, MOMENT))
        ratio = -found.weights[0] / found.weights[1]
        row(depth, found.geometry.radii_text, f"{ratio:.2f}", f"{100 * found.error:.2g}")
    known = named_ring_electrode("optimal")
    row("`optimal`", known.radii_text, f"{ring_weights(known).ratio[0]:.2f}", "")


def error_with_noise(result, name):
    point = next(each for each in result.summary["estimates"] if each["name"] == name)["calibrated"]
    return point["error"] + point["noise_over_signal"]


def evaluated(electrode, layers):
    """With its own best coefficients."""
    (_, disc), *rings = electrode.surfaces_mm
    result = fs.cre_evaluate(disc=disc, rings=rings, model="planar", layers=layers, depths=[20])
    return error_with_noise(result, "fitted for noise")


def on_mesh(electrode, site, coarsening):
    system = planar_system(electrode, site.slab, site.depths[0], coarsening)
    grid = source_grid(electrode.diameter_mm, site.slab, site.depths)
    return grid.recorded_by(system.lead_field(site.contact_impedance))


def gains(stacks):
    """The random ones are ranked by evaluate's measure on a coarser mesh. The best get the whole command."""
    header("Layers", "Electrode", "Radii (mm)", "Error with noise (%)", "The design's gain")
    for layers in stacks:
        result, topic, site = designed(layers)

        def screened(electrode, site=site):
            problem, leak = on_mesh(electrode, site, 2.0)
            error = error_quotient(problem, site.noise / site.moment)
            return error.value(best_weights(error, leak))

        least = topic.used.min_gap
        lengths = least + (5 - 5 * least) * np.random.default_rng(SEED).dirichlet(np.ones(5), RANDOM)
        randoms = sorted((electrode_of([*np.cumsum(each)[:-1], 5]) for each in lengths), key=screened)
        finalists = {electrode: evaluated(electrode, layers) for electrode in randoms[:FINALISTS]}
        own = error_with_noise(fs.cre_evaluate(design=result, depths=[20]), "design")
        row(layers, "the design", topic.electrode.geometry.radii_text, f"{100 * own:.4g}", "")
        for name, electrode in (
            (f"best of {RANDOM} random", min(finalists, key=finalists.get)),
            ("t-Lead", named_ring_electrode("t-lead")),
            ("uniform optimum", design_rings(10).electrode),
        ):
            other = finalists.get(electrode) or evaluated(electrode, layers)
            row(layers, name, electrode.radii_text, f"{100 * other:.4g}", f"{1 - own / other:.1%}")


def mesh(stacks):
    header("Layers", "Case", "Error (%)", "On the finer mesh", "With noise (%)", "On the finer mesh")
    for layers in stacks:
        slab = parse_slab(layers)
        usual = RingSite(slab, usual_depths(slab, 2), CONTACT_IMPEDANCE, NOISE, MOMENT)
        compare_meshes(layers, "the defaults", usual)
        compare_meshes(layers, "no noise", replace(usual, noise=0))
        compare_meshes(layers, "1 Ω·cm²", replace(usual, contact_impedance=1e-4))
        compare_meshes(layers, "3 rings, 20 mm", usual, 3, 20)


def compare_meshes(layers, name, site, *size):
    own = searched(site, *size)
    point = on_mesh(own.geometry, site, 0.5)[0].trade_point(own.weights, site.noise, site.moment)
    total = point.error + point.noise_over_signal
    error = f"{100 * own.error:.4g}", f"{point.error / own.error - 1:+.3%}"
    row(
        layers,
        name,
        *error,
        f"{100 * own.error_with_noise:.4g}",
        f"{total / own.error_with_noise - 1:+.3%}",
    )


def corners(stacks):
    header("Layers", "Design", "Climbed (%)", "Worst corner (%)", "Worst of 300 inner points (%)")
    random = np.random.default_rng(SEED)
    for layers in stacks:
        _, topic, site = designed(layers)
        model = SiteModel(site, topic.used.diameter, topic.used.tolerances, lambda: None)
        ends = np.cumsum([len(site.slab.layers) - 1, len(site.slab.layers), 1, 5])
        for each in topic.compared[:2]:

            def error(signs, design=each.figures, model=model, ends=ends):
                off = Deviation(*(tuple(part) for part in np.split(np.array(signs), ends[:-1])))
                return model.measures(edges_of(design.geometry), [off]).error.value(design.weights)

            outer = max(map(error, itertools.product((-1, 1), repeat=ends[-1])))
            inner = max(map(error, random.uniform(-1, 1, (300, ends[-1]))))
            found = each.worst_case.error_with_noise, outer, inner
            row(layers, each.name, *(f"{100 * value:.5g}" for value in found))


def speed(stacks):
    header("`femstim cre design --model planar -o out`", "Wall time (s)", "Processor time (s)", "Memory (GB)")
    runs = [f"--layers {layers}" for layers in stacks]
    runs += [f"{runs[-1]} --max-error 10", f"{runs[-1]} --rings 3 --diameter 20"]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        for number, options in enumerate([runs[0], *runs]):
            command = [
                sys.executable,
                "-m",
                "femstim",
                *f"cre design --model planar -o out {options}".split(),
            ]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            start = time.perf_counter()
            _, status, used = os.wait4(subprocess.Popen(command, cwd=folder, env=environment, **quiet).pid, 0)
            assert status == 0, options
            times = time.perf_counter() - start, used.ru_utime + used.ru_stime
            name = f"`{options}`{'' if number else ', the first run'}"
            row(name, *(f"{each:.1f}" for each in times), f"{used.ru_maxrss / 1e6:.2f}")


if __name__ == "__main__":
    figures = {figure.__name__: figure for figure in (limit, gains, mesh, corners, speed)}
    if len(sys.argv) < 2 or sys.argv[1] not in figures:
        sys.exit(__doc__)
    figures[sys.argv[1]](sys.argv[2:] or ["head", "limb"])
