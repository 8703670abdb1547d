"""``femstim sweep``."""

from pathlib import Path
from typing import Annotated

import typer

from femstim.cli.console import AsJson, StudyFile, show
from femstim.errors import FemstimError

Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="Write here, or resume from here.")
]
Workers = Annotated[
    int | None,
    typer.Option(min=0, help="Local worker processes; 0 runs the cases in this one, without Dask."),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this running Dask scheduler.")]


def sweep(
    study: StudyFile,
    output: Output,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Run a study over many heads or settings, to one table."""
    import femstim
    from femstim.jobs.sweep import Sweep

    result = femstim.sweep(study, output, workers=workers, scheduler=scheduler)
    show(result.summary, result.tables, as_json, output)
    swept = result.outcome.topic(Sweep)
    if swept is not None and (failed := swept.failed):
        raise FemstimError(
            f"{len(failed)} of {len(swept.cases)} cases failed, and the others are written. Running "
            f"again tries only those. Case {failed[0].number}: {failed[0].error}"
        )


def register(app: typer.Typer) -> None:
    app.command()(sweep)
