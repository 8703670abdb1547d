"""The solver beside MKL PARDISO, PETSc with hypre, pyamg and NGSolve, as Markdown tables.

    python benchmarks/solver.py [PART ...]

Every time includes the set-up and ends at a true relative residual of 1e-8. docs/performance.md says what
the peers need.
"""

import argparse
import platform
import tempfile
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import solver_bandwidth
import solver_problems
import solver_runs as runs
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

PARTS = ("leadfield", "single", "large", "complex", "electrodes", "threads", "bandwidth", "accuracy")
SPHERE_SIZES = (10, 7, 5, 3.5)
STARTING = 3  # seconds that PARDISO's process is given for its imports and for reading the matrix


def table(title, header, rows):
    print(f"\n### {title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


class Benchmark:
    """One method for each part. Each measures its own baseline, so that a ratio is taken within a minute."""

    def __init__(self, options, folder):
        self.options, self.folder = options, folder
        self.template = cache(partial(solver_problems.template, folder))
        self.hypre = partial(runs.hypre, python=options.petsc_python)
        self.median = partial(runs.median, options.repeats)
        self.versions = {f"{name} {version(name)}" for name in ("numba", "numpy", "scipy")}

    def compare(self, title, entries, labels=None):
        self.versions.update(run.version for run in entries)
        kind = "Case" if labels else "Solver"
        header = [kind, "Time (s)", "Ratio", "Set-up (s)", "Iterations", "Memory (GB)"]
        labels = labels or [f"{run.name} ({run.how})" for run in entries]
        rows = [
            [
                label,
                *(f"{number:.2f}" for number in (run.seconds, run.seconds / entries[0].seconds, run.setup)),
            ]
            for label, run in zip(labels, entries, strict=True)
        ]
        for row, run in zip(rows, entries, strict=True):
            row += [run.iterations or "direct", f"{run.peak / 1e9:.2f}"]
        table(title, header, rows)

    def default(self, **keys):
        return self.template(self.options.mesh_size, **keys)

    def leadfield(self):
        problem = self.default()
        entries = [self.median(solver, problem, 63) for solver in (runs.femstim, runs.pardiso, self.hypre)]
        self.compare(f"63 right-hand sides, {problem.nodes:,} nodes", entries)

    def single(self):
        problem = self.default()
        solvers = (runs.femstim, self.hypre, runs.pyamg, runs.ngsolve)
        entries = [self.median(solver, problem, 1) for solver in solvers]
        self.compare(f"One right-hand side, {problem.nodes:,} nodes", entries)

    def large(self):
        problem = self.template(self.options.large_mesh_size)
        ours = runs.femstim(problem, 63)
        limit = 10 * ours.seconds + STARTING
        direct = runs.pardiso(problem, 63, timeout=limit)
        entries = [run for run in (ours, direct, self.hypre(problem, 63)) if run]
        self.compare(f"63 right-hand sides, {problem.nodes:,} nodes", entries)
        if direct is None:
            print(f"\nMKL PARDISO was stopped unfinished after {limit:.0f} s, over 10 times femstim's time.")

    def complex(self):
        problems = [self.default(properties="ttfields", frequency=200e3, real=real) for real in (True, False)]
        entries = [self.median(runs.femstim, problem, 63) for problem in problems]
        self.compare("Real and complex, 63 right-hand sides", entries, ["conductivities alone", "200 kHz"])

    def electrodes(self):
        entries = [self.median(runs.femstim, self.default(), columns) for columns in (63, 255)]
        self.compare("Number of electrodes", entries, ["64 electrodes", "256 electrodes"])

    def threads(self):
        entries = [self.median(runs.femstim, self.default(), 63, threads) for threads in (2, 1)]
        self.compare("Threads, 63 right-hand sides", entries, [run.how for run in entries])

    def bandwidth(self):
        passes = solver_bandwidth.measure(self.default().path)
        machine = next(iter(passes.values()))[1]
        rows = [
            [name, f"{1e3 * seconds:.1f}", f"{rate / 1e9:.1f}", f"{rate / machine:.0%}"]
            for name, (seconds, rate) in passes.items()
        ]
        table(f"Memory bandwidth, {runs.CORES} threads", ["Pass", "Time (ms)", "GB/s", "Share"], rows)

    def accuracy(self):
        """The same sphere and elements for all, so that they differ in time alone."""
        curves, rows = {}, []
        for size in SPHERE_SIZES:
            problem, error = solver_problems.sphere(self.folder, size)
            solvers = (runs.femstim, runs.pardiso, self.hypre, runs.pyamg, runs.ngsolve)
            entries = [solver(problem, 63) for solver in solvers]
            errors = [100 * error(np.load(run.potentials)) for run in entries]
            for run, percent in zip(entries, errors, strict=True):
                curves.setdefault(run.name, []).append((run.seconds, percent))
            spread = " to ".join(dict.fromkeys(f"{percent:.2f}" for percent in sorted(errors)))
            rows.append([size, f"{problem.nodes:,}", spread, *(f"{run.seconds:.2f}" for run in entries)])
            self.versions.update(run.version for run in entries)
        header = ["Mesh size (mm)", "Nodes", "Error (%)", *(f"{name} (s)" for name in curves)]
        table("Error against time on the four-shell sphere, 63 right-hand sides", header, rows)
        plot(curves, self.options.plot)


def plot(curves, path):
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for (name, points), marker in zip(curves.items(), "os^vD", strict=True):
        axes.loglog(
            *zip(*points, strict=True), marker=marker, label=name, lw=2.5 if name == "femstim" else 1.2
        )
    axes.set(
        xlabel="Time for 63 right-hand sides, with set-up (s)", ylabel="Error of the field in the brain (%)"
    )
    axes.set_title(f"Four-shell sphere, mesh sizes {SPHERE_SIZES[0]} to {SPHERE_SIZES[-1]} mm")
    for axis, minor in ((axes.xaxis, NullFormatter()), (axes.yaxis, FormatStrFormatter("%g"))):
        axis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=minor)
    axes.grid(which="both", alpha=0.25)
    axes.legend()
    figure.savefig(path, dpi=110)


def processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default: all")
    parser.add_argument("--mesh-size", type=float, help="mm; default: the template's own")
    parser.add_argument("--large-mesh-size", type=float, default=2.3, help="mm; for about a million nodes")
    parser.add_argument("--repeats", type=int, default=3, help="on the default mesh; the median is shown")
    parser.add_argument("--petsc-python", default="/usr/bin/python3", help="a Python that has petsc4py")
    parser.add_argument("--plot", type=Path, default=Path("error-against-time.png"))
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}: choose from {', '.join(PARTS)}")
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(options, Path(folder))
        for part in options.parts or PARTS:
            getattr(benchmark, part)()
    software = ", ".join(sorted(benchmark.versions, key=str.casefold))
    print(f"\n{runs.CORES} cores of {processor()}; Python {platform.python_version()}, {software}.")


if __name__ == "__main__":
    main()
