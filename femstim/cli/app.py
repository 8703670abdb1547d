"""The command that starts the app."""

from pathlib import Path
from typing import Annotated

import typer

from femstim.cli.options import switch


def app(
    study: Annotated[Path | None, typer.Argument(help="A study to open.", show_default=False)] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The default is any free one.", show_default=False)
    ] = None,
    no_browser: Annotated[bool, switch("--no-browser", "Only print the address.")] = False,
) -> None:
    """Plan in the browser, with the files of this folder. Ctrl-C ends it."""
    from femstim.app.launch import launch

    launch(study, port, open_browser=not no_browser)
