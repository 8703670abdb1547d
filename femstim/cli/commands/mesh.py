"""``femstim mesh``."""

from pathlib import Path
from typing import Annotated

import typer

from femstim.cli.console import AsJson, StudyFile, show, tell

Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Write the mesh (.vtu or .msh), and a page of slices."
    ),
]


def mesh(study: StudyFile, output: Output = None, as_json: AsJson = False) -> None:
    """Build a study's head, and report its volumes and quality."""
    from femstim.api.result import Result
    from femstim.jobs.mesh import mesh_study, page_path

    result = Result(mesh_study(study, output))
    if output is not None:
        result.write(output)
    show(result.summary, result.tables, as_json)
    if output is not None:
        tell(f"Wrote {output}; open {page_path(output)} in a browser.")


def register(app: typer.Typer) -> None:
    app.command()(mesh)
