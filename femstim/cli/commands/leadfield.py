"""``femstim leadfield``."""

from pathlib import Path
from typing import Annotated

import typer

from femstim.cli.console import AsJson, StudyFile, show

Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write (.h5).")]


def leadfield(study: StudyFile, output: Output, as_json: AsJson = False) -> None:
    """Store the lead field of a study's electrodes or candidates."""
    from femstim.api.result import Result
    from femstim.jobs.leadfield import store_lead_field

    result = Result(store_lead_field(study, output))
    show(result.summary, result.tables, as_json, output)


def register(app: typer.Typer) -> None:
    app.command()(leadfield)
