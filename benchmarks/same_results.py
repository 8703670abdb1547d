"""Whether two checkouts give the same results, for a change that should alter none.

    python benchmarks/same_results.py run ../old before     # every case, through that checkout's command line
    python benchmarks/same_results.py run . after 'cre-*'   # only the cases whose names match
    python benchmarks/same_results.py compare before after
    python benchmarks/same_results.py list

The cases are every ready study on a coarse head, and each other command on small inputs that are made here.
Compared are the exit status, what is printed, the list of files, and the contents of summaries, CSV files,
studies, NumPy archives and pages, with the pages' pictures. Other binary files are compared by name only.
"""

import argparse
import fnmatch
import hashlib
import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

import numpy as np

TOLERANCE = 1e-9  # relative
LEFT_OUT = {"femstim_version"}  # keys of a summary, which holds no times, and files by name only
DATED = (".h5", ".fif", ".mat", ".gz")  # files that may hold their time of writing, so that their hash varies
NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[+-]?\d+)?)")
TEXTS = (".csv", ".toml", ".txt", ".html")


@dataclass(frozen=True)
class Case:
    """Command lines that run in turn in one folder, which starts with these files."""

    commands: list[str]
    files: dict[str, str] = field(default_factory=dict)


SPHERE = "[head]\nshells = { brain = 78, skull = 86, scalp = 92 }\nmesh_size = 10\n"
TUMOR = 'properties = "ttfields"\nlesions = [{ name = "tumor", center = [27, -22, 36], radius = 10 }]\n'
SPOT = '[regions.spot]\ncenter = [-35, 10, 52]\nradius = 14\ntissues = ["brain"]\n'
FRONT = '[regions.front]\ncenter = [0, 62, 10]\nradius = 14\ntissues = ["brain"]\n'
OUTPUT = '[output]\nfiles = ["report", "csv", "vtu"]\nprobes = [[0, 0, 50], [-30, 10, 40]]\n'
DIPOLE = "[[dipoles]]\nposition = [-30, 12, 50]\nmoment = [6, 8, 3]\n"
CORTICAL = "".join(f"[[dipoles]]\nposition = {at}\nnormal = 10\n" for at in ([-50, 0, 56], [48, -40, 40]))
EEG = SPHERE + '[sources]\nelectrodes = "10-20"\ncount = 500\n'
AIM = '[optimize]\ntarget = "spot"\nmax_total = "2 mA"\n'
CUES = "--task T1,T2 --rest T0"


def pair(source: str = "C3", sink: str = "Fp2", more: str = "") -> str:
    return "".join(
        f'[[electrodes]]\nat = "{at}"\nshape = "disc"\ndiameter = 20\ncurrent = "{current} mA"\n{more}'
        for at, current in ((source, 1), (sink, -1))
    )


def study(command: str, text: str, options: str = "", **other_studies: str) -> Case:
    files = {f"{name}.toml": other for name, other in other_studies.items()}
    return Case([f"{command} study.toml {options} -o out"], {"study.toml": text, **files})


def optimize(keys: str, options: str = "", **other_studies: str) -> Case:
    return study("optimize", SPHERE + SPOT + FRONT + OUTPUT + AIM + keys, options, **other_studies)


def ttfields(keys: str, options: str = "") -> Case:
    table = f'[optimize]\ntarget = "tumor"\nmax_total = "900 mA"\n{keys}\n'
    return study("optimize", 'frequency = "200 kHz"\n' + SPHERE + TUMOR + OUTPUT + table, options)


def printed(*commands: str) -> list[str]:
    """For commands that write no summary: once for their tables, and once for the summary."""
    return [line for command in commands for line in (command, f"{command} --json")]


def on_a_recording(*commands: str) -> Case:
    made = "signals synthesize -o raw.edf --duration 20 --blinks 150"
    return Case([made, *printed(*(f"signals {command}" for command in commands))])


def on_two_runs(*commands: str) -> Case:
    made = [
        f"signals synthesize hands.toml -o {name}.edf --duration 100 --erd {erd} --seed {erd}"
        for name, erd in (("sham", 30), ("tdcs", 50))
    ]
    hands = "".join(f"[[dipoles]]\nposition = [{x}, 0, 55]\nnormal = 30\n" for x in (-50, 50))
    return Case([*made, *(f"signals {command}" for command in commands)], {"hands.toml": EEG + hands})


MONTAGE = SPHERE + SPOT + OUTPUT + pair()
IN_TURN = pair("C3", "C4", 'channel = "a"\n') + pair("Fz", "Pz", 'channel = "b"\n')
IN_TURN += '[channels.a]\nduty = 0.5\n[channels.b]\nduty = 0.5\n[dose]\ntarget = "tumor"\n'
RANGES = "[uncertainty]\nconductivity = { skull = [0.005, 0.02] }\n"
FOCAL = 'candidates = "10-20"\ndirections = ["LR"]\nmethod = "convex"\ntarget_field = "0.1 V/m"\n'
DISCS = 'candidates = ["Fz", "F3", "C3", "Cz", "T7", "P3"]\nshape = "disc"\ndiameter = 36\n'
LIMITED = 'candidates = "10-20"\nmax_per_electrode = "1 mA"\nmin_spacing = 30\nmax_angle = 60\n'
IMITATING = 'candidates = "10-20"\nmethod = "least-squares"\nmax_active = 2\n'
LAYOUTS = 'method = "arrays"\narray = { rows = 2, columns = 2 }\nlayouts = 2\n'

CASES = {
    "examples": Case(printed("examples")),
    "demo": Case(["demo -o out"]),
    "simulate": study("simulate", MONTAGE),
    "simulate-check": study("simulate", MONTAGE, "--check"),
    "simulate-uncertainty": study("simulate", MONTAGE + RANGES),
    "simulate-dose-check": study(
        "simulate", 'frequency = "200 kHz"\n' + SPHERE + TUMOR + OUTPUT + IN_TURN, "--check"
    ),
    "compare": study("compare", MONTAGE + RANGES, "b.toml", b=SPHERE + SPOT + pair("C4", "Oz") + RANGES),
    "compare-check": study("compare", MONTAGE, "b.toml --check", b=SPHERE + SPOT + pair("C4", "Oz")),
    "sweep": study("sweep", MONTAGE + '[sweep.grid]\n"conductivity.skull" = [0.005, 0.02]\n', "--workers 0"),
    "sweep-optimize": study(
        "sweep", SPHERE + SPOT + AIM + FOCAL + '[sweep.grid]\n"optimize.max_active" = [2, 4]\n', "--workers 0"
    ),
    "sweep-forward": study(
        "sweep", EEG + DIPOLE + '[sweep.grid]\n"sources.ratio" = [20, 80]\n', "--workers 0"
    ),
    "mesh": Case(printed("mesh study.toml -o head.vtu"), {"study.toml": SPHERE + TUMOR + SPOT}),
    "leadfield": Case(
        [*printed("leadfield study.toml -o leads.h5"), "simulate stored.toml -o out"],
        {"study.toml": SPHERE + pair(), "stored.toml": '[head]\nfile = "leads.h5"\n' + pair()},
    ),
    "optimize-check": optimize('candidates = "10-20"\ndirections = ["LR", [0, 1, 1], "normal"]', "--check"),
    "optimize-discs": optimize(
        DISCS + 'directions = ["LR"]\nmethod = "convex"\ntarget_field = "0.1 V/m"\nmax_active = 4\n'
        'curve_points = 5\navoid = { front = "0.02 V/m" }\nforbidden = [{ at = "Fz", radius = 5 }]'
    ),
    "optimize-robust": optimize(
        FOCAL + 'curve_points = 4\nrobust = { skull = [0.005], heads = ["larger.toml"] }',
        larger=SPHERE.replace("92", "96"),
    ),
    "optimize-lcmv": optimize(FOCAL.replace("convex", "lcmv") + "max_active = 6\ncurve_points = 3"),
    "optimize-targets": study(
        "optimize", SPHERE + SPOT + FRONT + AIM.replace('"spot"', "{ spot = 1, front = 0.5 }") + LIMITED
    ),
    "optimize-map": Case(
        ["simulate pair.toml -o pair", "optimize study.toml -o out"],
        {
            "pair.toml": SPHERE + pair() + '[output]\nfiles = ["nifti"]\n',
            "study.toml": SPHERE + AIM.replace('target = "spot"', 'map = "pair/field_E.nii.gz"') + IMITATING,
        },
    ),
    "optimize-pairs": optimize(
        DISCS + 'method = "interference"\ndirections = ["LR"]\ntarget_field = "0.05 V/m"'
    ),
    "optimize-sequence": ttfields('method = "sequence"\ncandidates = "10-20"', "--check"),
    "optimize-layouts": ttfields(LAYOUTS + "forbidden = [{ at = [50, -40, 66], radius = 15 }]"),
    "optimize-infeasible": optimize(FOCAL.replace("0.1 V/m", "5 V/m")),
    "sources-forward": study("sources forward", 'cap = "biosemi16"\n' + SPHERE + OUTPUT + DIPOLE),
    "sources-volume": study("sources forward", EEG.replace("count = 500", 'space = "volume"\nspacing = 18')),
    "sources-localize": study("sources localize", EEG + OUTPUT + CORTICAL),
    "sources-recording": Case(
        [
            "signals synthesize made.toml -o raw.edf --duration 60 --erd 50",
            "sources localize study.toml -o out",
            "sources conductivity study.toml -o estimate",
        ],
        {
            "made.toml": EEG + DIPOLE,
            "study.toml": EEG
            + '[sources.recording]\nfile = "raw.edf"\nevent = "T0"\nband = ["1 Hz", "30 Hz"]\n',
        },
    ),
    "sources-experiment": study(
        "sources conductivity",
        EEG
        + OUTPUT
        + CORTICAL
        + "[sources.experiment]\nratios = [20, 80]\nnoise = [0.01, 0.1]\ntrials = 10\n",
    ),
    "sources-estimate": study(
        "sources conductivity", EEG + OUTPUT + DIPOLE + "[sources.simulation]\nratio = 60\nmesh_size = 8\n"
    ),
    "sources-circle": Case(["sources circle --center -100 -o out", "sources circle --width 0"]),
    "cre-weights": Case(printed("cre weights t-lead", "cre weights --disc 3 --rings 5-6,8-9 --model steps")),
    "cre-design": Case(
        ["cre design --diameter 12 --min-gap 0.4 --min-width 0.5 -o out", "cre design --steps 9 -o steps"]
    ),
    "cre-evaluate": Case(["cre evaluate t-lead --coefficients 6,-1 --depths 5,20,50 -o out"]),
    "cre-planar": Case(["cre evaluate t-lead --model planar --depths 5,10 --dipole 20,5 -o out"]),
    "cre-apply": Case(
        [
            "cre apply --example --coefficients 6,-1 -o out",
            "cre apply out/simulated.csv --electrode t-lead --notch 50 -o again",
        ]
    ),
    "signals-synthesize": Case(["signals synthesize -o out --duration 20 --blinks 150"]),
    "signals-convert": on_a_recording("convert raw.edf -o raw.csv", "convert raw.csv -o again.edf"),
    "signals-filter": on_a_recording("filter raw.edf -o clean.csv --band 1 40 --notch 60"),
    "signals-ica": on_a_recording("ica raw.edf --components 2 --wiener 2 -o out"),
    "signals-emd": on_a_recording("emd raw.edf --channels T8 --modes 4 --remove 1 -o out"),
    "signals-statistics": on_two_runs(
        f"erd sham.edf {CUES} --wavelets bior2.8 -o sham",
        f"erd tdcs.edf {CUES} --wavelets bior2.8 -o tdcs",
        "compare sham tdcs --event T1 --values ers_mu_C3 -o comparison",
        f"gait sham.edf tdcs.edf {CUES} --channels C3,Cz,C4 -o gait",
        f"synchrony tdcs.edf {CUES} --channels C3,P3 -o synchrony",
        f"predictors sham.edf tdcs.edf {CUES} -o predictors",
    ),
    "bad-input": Case(
        [
            "simulate missing.toml",
            "simulate site.toml",
            "optimize study.toml",
            "sources localize study.toml",
            "cre design --model area --steps 9",
            "cre evaluate t-lead --layers limb",
            "signals synthesize -o a.edf --rate 100",
            "signals filter missing.edf --band 1 40 -o a.edf",
        ],
        {"study.toml": MONTAGE, "site.toml": SPHERE + pair("C33")},
    ),
}


def ready_studies(checkout: Path) -> dict[str, Case]:
    listed = json.loads(femstim(checkout, "examples --json", checkout).stdout)["examples"]
    cases = {}
    for example in listed:
        text = (checkout / "montages" / f"{example['name']}.toml").read_text(encoding="utf-8")
        coarse = re.sub(r"^(template = .*)", r"\1\nmesh_size = 7", text, flags=re.MULTILINE)
        cases[f"ready-{example['name']}"] = study(example["command"], coarse)
    return cases


def femstim(
    checkout: Path, line: str, folder: Path, cache: Path | None = None
) -> subprocess.CompletedProcess:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    if cache is not None:
        environment["FEMSTIM_CACHE"] = str(cache)
    command = [sys.executable, "-m", "femstim", *shlex.split(line)]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")


def run(checkout: Path, results: Path, patterns: list[str]) -> None:
    """Each folder of results has a cache of its own, so that each checkout meshes for itself."""
    cases = CASES | ready_studies(checkout)
    for name in matching(list(cases), patterns):
        started, folder, statuses = time.perf_counter(), results / name, []
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for file, text in cases[name].files.items():
            (folder / file).write_text(text, encoding="utf-8")
        for number, line in enumerate(cases[name].commands, start=1):
            done = femstim(checkout, line, folder, results / ".cache")
            statuses.append(done.returncode)
            messages = [text for text in done.stderr.splitlines() if not text.endswith(" ...")]  # no progress
            shown = [f"femstim {line}", f"exit status {done.returncode}", *messages]
            if line.endswith("--json") and done.returncode == 0:
                (folder / f"printed-{number}.json").write_text(done.stdout, encoding="utf-8")
            else:
                shown.append(done.stdout)
            text = "\n".join(shown).replace(str(folder), ".").replace(str(checkout), "CHECKOUT")
            (folder / f"printed-{number}.txt").write_text(text, encoding="utf-8")
        (folder / "finished").touch()
        print(f"{name}: exit {statuses}, {time.perf_counter() - started:.0f} s", flush=True)


def matching(names: list[str], patterns: list[str]) -> list[str]:
    for pattern in patterns:
        if not fnmatch.filter(names, pattern):
            sys.exit(f'No case matches "{pattern}". The cases are: {", ".join(names)}')
    return [name for name in names if any(fnmatch.fnmatch(name, pattern) for pattern in patterns or ["*"])]


def compare(before: Path, after: Path, patterns: list[str]) -> int:
    """Print the differences in the cases that either folder has, and return how many cases differ."""
    names = sorted({path.parent.name for results in (before, after) for path in results.glob("*/finished")})
    names, differing = matching(names, patterns), 0
    for name in names:
        differences = list(folder_differences(before / name, after / name))
        differing += bool(differences)
        print(f"{name}: {f'{len(differences)} differences' if differences else 'same'}")
        for difference in differences[:12]:
            print(f"    {difference}")
    print(f"{len(names) - differing} of {len(names)} cases are the same, with numbers to {TOLERANCE:g}.")
    print(f"Left out: the keys {', '.join(sorted(LEFT_OUT))}, and the hashes of {', '.join(DATED)} inputs.")
    return differing


def folder_differences(before: Path, after: Path) -> Iterator[str]:
    if not (before / "finished").exists() or not (after / "finished").exists():
        yield "it was run on one side only"
        return
    old, new = ({path.relative_to(folder) for path in folder.rglob("*.*")} for folder in (before, after))
    for path in sorted(old ^ new):
        yield f"{path}: only {'before' if path in old else 'after'}"
    for path in sorted(old & new):
        for difference in file_differences(before / path, after / path):
            yield f"{path}: {difference}"


def file_differences(before: Path, after: Path) -> Iterator[str]:
    if before.suffix == ".json":
        yield from value_differences(json.loads(before.read_bytes()), json.loads(after.read_bytes()), "")
    elif before.suffix == ".npz":
        old, new = ({key: array.tolist() for key, array in np.load(path).items()} for path in (before, after))
        yield from value_differences(old, new, "")
    elif before.suffix in TEXTS:
        for number, (first, second) in enumerate(zip_longest(lines(before), lines(after), fillvalue=""), 1):
            if not same_text(first, second):
                shared = next(i for i, (a, b) in enumerate(zip_longest(first, second)) if a != b)
                start = max(0, shared - 40)
                yield f"from line {number}: {first[start:][:160]!r} became {second[start:][:160]!r}"
                return  # after a missing line, all the others would differ too


def lines(path: Path) -> list[str]:
    """With each picture of a page as its hash."""

    def hashed(picture: re.Match) -> str:
        return "picture " + hashlib.sha256(picture[0].encode()).hexdigest()[:16]

    return re.sub(r'data:image/[^"]+', hashed, path.read_text(encoding="utf-8")).splitlines()


def same_text(before: str, after: str) -> bool:
    if before == after:
        return True
    old, new = NUMBER.split(before), NUMBER.split(after)  # words at the even places, and numbers at the odd
    if old[::2] != new[::2]:
        return False
    return all(same_number(float(a), float(b)) for a, b in zip(old[1::2], new[1::2], strict=True))


def same_number(before: float, after: float) -> bool:
    return math.isclose(before, after, rel_tol=TOLERANCE)


def value_differences(before: object, after: object, place: str) -> Iterator[str]:
    if isinstance(before, dict) and isinstance(after, dict):
        left_out = LEFT_OUT | ({"sha256"} if str(before.get("file")).endswith(DATED) else set())
        for key in before | after:
            if key not in before or key not in after:
                yield f"{place}/{key} is only there {'before' if key in before else 'after'}"
            elif key not in left_out:
                yield from value_differences(before[key], after[key], f"{place}/{key}")
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        for index, (first, second) in enumerate(zip(before, after, strict=True)):
            yield from value_differences(first, second, f"{place}/{index}")
    elif isinstance(before, float) and isinstance(after, float):
        if not same_number(before, after):
            yield f"{place}: {before!r} became {after!r}"
    elif before != after or type(before) is not type(after):
        yield f"{place}: {before!r:.160} became {after!r:.160}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("list")
    for action, folders in (("run", ("checkout", "results")), ("compare", ("before", "after"))):
        own = actions.add_parser(action)
        for folder in folders:
            own.add_argument(folder, type=lambda text: Path(text).resolve())
        own.add_argument("cases", nargs="*", help="names, which may have * in them")
    given = parser.parse_args()
    if given.action == "list":
        print("\n".join(CASES | ready_studies(Path(__file__).resolve().parents[1])))
    elif given.action == "run":
        run(given.checkout, given.results, given.cases)
    elif compare(given.before, given.after, given.cases):
        sys.exit(1)


if __name__ == "__main__":
    main()
