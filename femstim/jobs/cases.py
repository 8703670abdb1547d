"""One case of a sweep: running it, and keeping what it gave so that a sweep can resume."""

import hashlib
import json
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from femstim.errors import FemstimError, FemstimWarning
from femstim.fields.metrics import MEAN_FIELD
from femstim.figures import figures_of
from femstim.io.atomic import staged_file
from femstim.io.summary import FORMAT, Summary, file_hash, summary_text
from femstim.jobs.outcome import Outcome
from femstim.records import plain
from femstim.study.schema import Study
from femstim.version import __version__


@dataclass(frozen=True)
class CaseFigures:
    """What the sweep's own files and table need of a case."""

    rows: list[tuple[str, str, float]]  # each figure's item, name and value
    brain_mean: float | None  # V/m: of the first field, where there are several
    warnings: list[str]


@dataclass(frozen=True)
class CaseRun:
    """What a worker sends back: the summary and the figures, or else an error."""

    summary: Summary | None = None
    figures: CaseFigures | None = None
    error: str | None = None


@dataclass(frozen=True)
class CaseStore:
    """A sweep's folder, which has two files for each case that is done."""

    folder: Path

    @staticmethod
    def summary_file(name: str) -> str:
        return f"cases/{name}.json"

    def save(self, name: str, run: CaseRun) -> None:
        assert run.summary is not None and run.figures is not None
        with staged_file(self.folder / "figures" / f"{name}.json") as stage:
            stage.write_text(json.dumps(asdict(run.figures)), encoding="utf-8")
        with staged_file(self.folder / self.summary_file(name)) as stage:
            stage.write_text(summary_text(run.summary) + "\n", encoding="utf-8")

    def load(self, name: str) -> CaseFigures | None:
        """None unless both of its files are there and whole."""
        try:
            summary = json.loads((self.folder / self.summary_file(name)).read_bytes())
            figures = CaseFigures(**json.loads((self.folder / "figures" / f"{name}.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            return None
        return figures if isinstance(summary, dict) and summary.get("format") == FORMAT else None


def fingerprint(command: str, study: Study) -> str:
    """The same only for the same version, settings and input files."""
    hashes = [file_hash(path) for path in study.input_files()]
    content = [__version__, command, plain(study.as_used()), hashes]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:24]


def run_case(command: str, keys: dict[str, Any]) -> CaseRun:
    """Runs on a worker. A failure of any kind is this case's alone."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FemstimWarning)  # the summary lists them
            outcome = _job(command)(keys)
        return CaseRun(plain(outcome), _figures(outcome))
    except FemstimError as error:
        return CaseRun(error=str(error))
    except Exception as error:
        return CaseRun(error=f"{type(error).__name__}: {error}")


def _figures(outcome: Outcome) -> CaseFigures:
    figures = list(figures_of(outcome))
    means = (each.value for each in figures if each.quantity == MEAN_FIELD and each.is_of_region("brain"))
    rows = [(each.item, each.name, each.value) for each in figures]
    return CaseFigures(rows, next(means, None), list(outcome.warnings))


def _job(command: str) -> Callable[[dict[str, Any]], Outcome]:
    if command == "optimize":
        from femstim.jobs.optimize.run import optimize_study

        return optimize_study
    if command == "forward":
        from femstim.jobs.sources.forward import sources_forward

        return sources_forward
    from femstim.jobs.simulate import simulate

    return simulate
