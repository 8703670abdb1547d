"""One case of a sweep: running it, and keeping what it gave so that a sweep can resume."""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from femstim.errors import FemstimError, FemstimWarning
from femstim.figures import Figure, figures_of
from femstim.io.atomic import staged_file
from femstim.io.summary import FORMAT, Summary, file_hash, summary_text
from femstim.jobs.model import ModelUsed
from femstim.jobs.outcome import Heading, Outcome
from femstim.records import declarations, plain
from femstim.study.schema import Study
from femstim.version import __version__

# A stored summary has lost its declarations, so these say which of its keys are not figures.
_SETTINGS = {
    quantity.key(attribute)
    for kind in (Heading, ModelUsed, Outcome)
    for attribute, quantity in declarations(kind).items()
    if quantity.setting
}


@dataclass(frozen=True)
class CaseRun:
    """What a worker sends back: the summary, or else an error."""

    summary: Summary | None = None
    error: str | None = None


def save_case(path: Path, summary: Summary) -> None:
    with staged_file(path) as stage:
        stage.write_text(summary_text(summary) + "\n", encoding="utf-8")


def load_case(path: Path) -> Summary | None:
    """None unless the file is there and whole."""
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return summary if isinstance(summary, dict) and summary.get("format") == FORMAT else None


def case_figures(summary: Summary) -> Iterator[Figure]:
    return figures_of({key: value for key, value in summary.items() if key not in _SETTINGS})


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
            return CaseRun(plain(_job(command)(keys)))
    except FemstimError as error:
        return CaseRun(error=str(error))
    except Exception as error:
        return CaseRun(error=f"{type(error).__name__}: {error}")


def _job(command: str) -> Callable[[dict[str, Any]], Outcome]:
    if command == "optimize":
        from femstim.jobs.optimize.run import optimize_study

        return optimize_study
    if command == "forward":
        from femstim.jobs.sources.forward import sources_forward

        return sources_forward
    from femstim.jobs.simulate import simulate

    return simulate
