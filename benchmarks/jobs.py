"""Whole jobs as a user feels them: wall time and peak memory of each command, in a process of its own.

    python benchmarks/jobs.py [PART ...] [--against COMMIT] [--repeats 5] [--keep FOLDER] [--scan T1]

With --against, that commit runs each job in turn with this one, from caches of its own. A time is the median
of the repeats, each with the electrodes at new places, and a ratio is the median of the pairs' ratios.
"first" starts with no mesh and no compiled kernel. "scaling" is the whole job, from meshing to the summary
of a pattern on 64 electrodes, on about ten times the nodes. With --scan, it also goes from that scan to a
field, and then to that of a second montage. It needs Linux.
"""

import argparse
import compileall
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import femstim

ROOT = Path(__file__).parents[1]
THESIS = ("ring-hand", "ring-feet", "cerebellar-hand", "cerebellar-feet")
SIZES = (5.2, 2.15)
PLACES = [
    ("C3", "Fp2"),
    ("F3", "P4"),
    ("C4", "Fp1"),
    ("Cz", "Oz"),
    ("P3", "F4"),
    ("Fz", "Pz"),
    ("FC5", "CP6"),
]


@dataclass
class Run:
    seconds: float
    memory: float  # GB
    output: bytes


@dataclass
class Tree:
    """A copy of femstim, with its own cache."""

    code: Path
    folder: Path

    def run(self, *arguments, **environment):
        environment = {
            "PYTHONPATH": str(self.code),
            "FEMSTIM_CACHE": str(self.folder / "cache"),
            **environment,
        }
        command = [sys.executable, "-P", "-m", "femstim", *map(str, arguments)]
        start = time.perf_counter()
        with tempfile.TemporaryFile() as output:
            process = subprocess.Popen(
                command,
                stdout=output,
                stderr=subprocess.DEVNULL,
                env=os.environ | environment,
                cwd=self.folder,
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            if status:
                sys.exit(f"failed: {' '.join(command)}")
            output.seek(0)
            return Run(seconds, usage.ru_maxrss / 1e6, output.read())


def trees_of(commit, folder):
    trees = [Tree(ROOT, folder / "this")]
    if commit:
        trees.append(Tree(folder / commit / "code", folder / commit))
        if not trees[1].code.exists():
            archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(trees[1].code, filter="data")
    for tree in trees:
        tree.folder.mkdir(parents=True, exist_ok=True)
        compileall.compile_dir(tree.code / "femstim", quiet=1)  # as pip does when it installs
    return trees


def timed(job, trees, repeats, command):
    """``command(turn)`` gives the arguments. Turn 0 fills the caches, and is not counted."""
    runs = [[tree.run(*command(turn)) for tree in trees] for turn in range(repeats + 1)][1:]
    row(job, runs)
    return runs


def row(job, runs):
    cells = [
        f"{median(run.seconds for run in own):.3g} s | {max(run.memory for run in own):.2f} GB"
        for own in zip(*runs, strict=True)
    ]
    if len(cells) > 1:
        ratios = [other.seconds / this.seconds for this, other in runs]
        cells.append(f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})")
    print(f"| {job} | {' | '.join(cells)} |", flush=True)


def example(name):
    return femstim.examples()[name].read_text(encoding="utf-8")


def saved(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def two_pads(folder, turn, files):
    first, second = PLACES[turn % len(PLACES)]
    text = example("pads-c3-fp2").replace('"C3"', f'"{first}"').replace('"Fp2"', f'"{second}"')
    return saved(folder / "montage.toml", text + files)


def first(trees, folder, _):
    runs = []
    for tree in trees:
        with tempfile.TemporaryDirectory() as empty:
            runs.append(tree.run("demo", "-o", "demo", FEMSTIM_CACHE=empty, NUMBA_CACHE_DIR=empty))
    row("`demo`, the first time", [runs])


def montage(trees, folder, repeats):
    for job, files in (("summary only", "[output]\nfiles = []\n"), ("with the report and mesh", "")):

        def command(turn, files=files):
            return "simulate", two_pads(folder, turn, files), "-o", "montage"

        timed(f"two pads at new places, {job}", trees, repeats, command)


def plan(trees, folder, repeats):
    study = saved(folder / "plan.toml", example("ttfields-plan"))
    runs = timed(
        "`ttfields-plan`", trees, repeats // 2 + 1, lambda _: ("optimize", study, "-o", "plan", "--json")
    )
    bests = [json.loads(run.output)["layouts"][1]["mean_min_power_density_mW_per_cm3"] for run in runs[0]]
    print(f"| its best dose | {' | | '.join(f'{best:.3f} mW/cm³' for best in bests)} | |")


def others(trees, folder, repeats):
    studies = [saved(folder / f"{name}.toml", example(name)) for name in THESIS]
    patterns = saved(folder / "patterns.toml", example("ttfields-patterns"))
    timed("`--help`", trees, repeats, lambda _: ["--help"])
    timed("`demo`", trees, repeats // 2, lambda _: ("demo", "-o", "demo"))
    timed("`compare`, four montages", trees, repeats // 2, lambda _: ("compare", *studies, "-o", "four"))
    timed(
        "`optimize`, 64 electrodes", trees, repeats // 2, lambda _: ("optimize", patterns, "-o", "patterns")
    )


def preview(trees, folder, repeats):
    """In this process, beside the last tree's summary-only runs."""
    keys = tomllib.loads(example("pads-c3-fp2"))
    live = femstim.Previewer()
    moves, changes, errors, whole = [], [], [], []
    for turn in range(repeats + 1):
        whole.append(trees[-1].run("simulate", two_pads(folder, turn, "[output]\nfiles = []\n"), "-o", "o"))
        for site, current in (("FC3", 1), ("F3", 2), ("C5", 1.5), ("CP3", 1), ("P1", 2)):
            keys["electrodes"][0]["at"] = f"{turn + 1} mm above {site}"
            moves.append(_seconds(lambda: live.preview(keys).fields[""].magnitude))
            for electrode, sign in zip(keys["electrodes"], (1, -1), strict=True):
                electrode["current"] = f"{sign * (current + 0.1)} mA"
            changes.append(_seconds(lambda: live.preview(keys).fields[""].magnitude))
            errors.append(_error_in_gray(live.preview(keys).fields[""], femstim.simulate(keys).fields[""]))
    ratio = median(run.seconds for run in whole[1:]) / median(moves[5:])
    print(f"| a moved pad's preview | {median(moves[5:]):.3f} s | {ratio:.1f} times the summary-only run |")
    print(f"| changed currents | {median(changes[5:]):.3f} s | |")
    print(f"| the preview's error in the gray matter | up to {max(errors):.2%} | |")


def _seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _error_in_gray(early, final):
    """Of the field vectors, in the mean square. The final mesh keeps the numbers of the other's elements."""
    gray = early.head.region("gray")
    exact = final.vectors_in(gray.elements)
    misfit, size = (
        gray.volumes @ (each**2).sum(axis=1) for each in (early.vectors_in(gray.elements) - exact, exact)
    )
    return (misfit / size) ** 0.5


def scaling(trees, folder, _):
    results = []
    for size in SIZES:
        text = example("ttfields-patterns").replace("[head]", f"[head]\nmesh_size = {size}")
        with tempfile.TemporaryDirectory() as empty:
            run = trees[0].run("optimize", saved(folder / "scaled.toml", text), "--json", FEMSTIM_CACHE=empty)
            again = trees[0].run("optimize", folder / "scaled.toml", "--json", FEMSTIM_CACHE=empty)
        results.append((json.loads(run.output)["mesh"]["nodes"], run.seconds, again.seconds, run.memory))
        row(f"meshing and `optimize`, {results[-1][0]:,} nodes", [[run]])
        row("the same, with the head cached", [[again]])
    nodes, seconds, cached, memory = (large / small for small, large in zip(*results, strict=True))
    print(f"| {nodes:.1f} times the nodes | {seconds:.1f} times; cached, {cached:.1f} | {memory:.1f} times |")


def from_scan(tree, folder, scan):
    with tempfile.TemporaryDirectory() as empty:
        for turn, job in enumerate(("from a scan to its first field", "a second montage on that scan")):
            study = two_pads(folder, turn, "[output]\nfiles = []\n")
            text = study.read_text(encoding="utf-8").replace('template = "icbm152"', f"mri = '{scan}'")
            row(job, [[tree.run("simulate", saved(study, text), "-o", "scan", FEMSTIM_CACHE=empty)]])


def main():
    parts = {part.__name__: part for part in (montage, plan, others, preview, first, scaling)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--keep", type=Path, help="a folder in which the caches stay for the next run")
    parser.add_argument("--scan", type=Path, help="a T1-weighted scan")
    options = parser.parse_args()
    columns = ["Job", "Time", "Memory"]
    columns += [f"{options.against}: time", "Memory", "Times as fast"] if options.against else []
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)).absolute()
        trees = trees_of(options.against, folder)
        for name in options.parts or parts:
            parts[name](trees, folder, options.repeats)
        if options.scan:
            from_scan(trees[0], folder, options.scan.absolute())


if __name__ == "__main__":
    main()
