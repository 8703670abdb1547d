"""``femstim sweep``: one study over many heads and settings."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from femstim import progress
from femstim.errors import InputError, located
from femstim.io.atomic import check_output
from femstim.io.delimited import write_csv
from femstim.jobs.cases import CaseStore, fingerprint
from femstim.jobs.cluster import run_cases
from femstim.jobs.outcome import Destination, Heading, Outcome, Topic
from femstim.records import UNLISTED, Quantity, plain
from femstim.study.schema import Study, StudyLike, load_study
from femstim.study.sweep import with_settings


@dataclass(frozen=True, eq=False)
class Case:
    number: int
    settings: dict[str, Any]
    name: str  # of its files: the same for the same inputs
    keys: dict[str, Any]


@dataclass(frozen=True, eq=False)
class SweptCase:
    number: Annotated[int, Quantity(name="case")]
    settings: dict[str, Any]
    error: str | None
    summary: str | None  # its file
    warnings: list[str]
    name: Annotated[str, UNLISTED]
    brain_mean: Annotated[float | None, UNLISTED]  # V/m

    def cells(self, columns: list[str]) -> list[Any]:
        """Its number and its value of each swept key, as a table or a CSV file has them."""
        cells: list[Any] = [self.number]
        for column in columns:
            value = plain(self.settings.get(column))
            cells.append(
                json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict | bool) else value
            )
        return cells


@dataclass(frozen=True, eq=False)
class Sweep(Topic):
    command: str
    cases: list[SweptCase]
    store: Annotated[CaseStore, UNLISTED]

    @property
    def columns(self) -> list[str]:
        """The keys that are swept."""
        return list(dict.fromkeys(key for case in self.cases for key in case.settings))

    @property
    def failed(self) -> list[SweptCase]:
        return [case for case in self.cases if case.error is not None]

    def write_files(self, to: Destination) -> None:
        columns = self.columns

        def rows() -> Iterator[list[Any]]:  # a case at a time, since all of them may not fit in memory
            for case in self.cases:
                if case.summary and (figures := self.store.load(case.name)):
                    cells = case.cells(columns)
                    yield from ([*cells, *row] for row in figures.rows)

        write_csv(to.stage / "sweep.csv", ["case", *columns, "item", "figure", "value"], rows())


def run_sweep(source: StudyLike, folder: Path, workers: int | None, scheduler: str | None) -> Outcome:
    """Run the cases that ``folder`` does not hold yet, and keep each there as it finishes."""
    study, store = load_study(source), CaseStore(folder)
    check_output(folder, folder=True)
    if (scheduler is not None and workers is not None) or (workers or 0) < 0:
        raise InputError("give either a number of workers (0 for none), or a scheduler, which has its own.")
    with located(study.path):
        command, cases, errors = _expand(study)
    waiting = {
        case.name: case.keys for case in cases if case.name not in errors and not store.load(case.name)
    }
    with progress.task(f"Running {len(waiting):,} of {len(cases):,} cases", len(waiting)) as advance:
        for name, run in run_cases(command, waiting, workers, scheduler):
            if run.error is None:
                store.save(name, run)
            else:
                errors[name] = run.error
            advance(1)
    swept = [_swept(case, errors.get(case.name), store) for case in cases]
    heading = Heading.of(study.name, study.as_data(), [study.path] if study.path else [])
    return Outcome(heading, (Sweep(command, swept, store),), kinds=study.output.files)


def _swept(case: Case, error: str | None, store: CaseStore) -> SweptCase:
    figures = store.load(case.name) if error is None else None
    if figures is None:
        return SweptCase(case.number, case.settings, error, None, [], case.name, None)
    file = store.summary_file(case.name)
    return SweptCase(case.number, case.settings, None, file, figures.warnings, case.name, figures.brain_mean)


def _expand(study: Study) -> tuple[str, list[Case], dict[str, str]]:
    """The command, the cases, and by name the errors of those that are not valid studies."""
    if study.sweep is None:
        raise InputError(
            'there is no [sweep]. Add one, such as  grid = { "conductivity.skull" = [0.005, 0.01] }'
        )
    command = study.sweep.command or _usual_command(study)
    base = {"title": study.name} | {key: value for key, value in study.as_data().items() if key != "sweep"}
    cases, errors = [], {}
    for number, settings in enumerate(study.sweep.settings(), start=1):
        with located("sweep"):
            keys = with_settings(base, settings)
        try:
            checked = Study.parse(keys, study.path and study.path.parent)
            cases.append(Case(number, settings, fingerprint(command, checked), checked.as_data()))
        except InputError as error:
            cases.append(Case(number, settings, f"invalid-{number}", keys))
            errors[cases[-1].name] = str(error)
    if len(errors) == len(cases):
        with located("sweep"):
            raise InputError(f"no case is a valid study. In the first, {next(iter(errors.values()))}")
    return command, cases, errors


def _usual_command(study: Study) -> str:
    if study.optimize:
        return "optimize"
    return "forward" if study.dipoles else "simulate"
