"""Running a study for a command: refuse a bad output first, then write the result and print it."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from femstim.cli.console import show
from femstim.io.atomic import check_output

if TYPE_CHECKING:
    from femstim.api.result import Result


def deliver(run: Callable[[], "Result"], output: Path | None, as_json: bool) -> None:
    if output is not None:
        check_output(output, folder=True)
    result = run()
    if output is not None:
        result.write(output)
    show(result.summary, result.tables, as_json, output)
