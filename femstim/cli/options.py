"""How a command's function declares its flags, and those that many commands have."""

from pathlib import Path
from typing import Annotated, Any

import typer


def flag(metavar: str, description: str, *names: str, **limits: Any) -> Any:
    """An option that takes a value. Without ``names``, it is named after its argument."""
    return typer.Option(*names, metavar=metavar, help=description, **limits)


def switch(name: str, description: str) -> Any:
    """An option that takes no value."""
    return typer.Option(name, help=description)


def positional(metavar: str, description: str) -> Any:
    return typer.Argument(metavar=metavar, help=description, show_default=False)


def output_flag(metavar: str, description: str) -> Any:
    return flag(metavar, description, "--output", "-o")


StudyFile = Annotated[Path, positional("STUDY", "A study file (TOML).")]
OutputFolder = Annotated[Path | None, output_flag("DIR", "Write summary.json and the other results here.")]
AsJson = Annotated[bool, switch("--json", "Print the summary instead of tables.")]
