"""``femstim demo``."""

from pathlib import Path
from typing import Annotated

import typer

from femstim.cli.console import AsJson
from femstim.cli.results import deliver

Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="Write the report and files here.")
]


def demo(output: Output = Path("femstim-demo"), as_json: AsJson = False) -> None:
    """Design TTFields patterns for a tumour in the built-in head."""
    import femstim
    from femstim.report import renderer

    renderer.start()  # it loads while the head is solved
    deliver(femstim.demo, output, as_json)


def register(app: typer.Typer) -> None:
    app.command()(demo)
