"""Running a command's job: refuse a bad output before any work, then write the result and print it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femstim.cli.console import show, tell
from femstim.io.atomic import check_output

if TYPE_CHECKING:
    from femstim.jobs.outcome import Outcome


def deliver(job: Callable[..., "Outcome"], given: Mapping[str, Any], makes_recording: bool = False) -> None:
    """``given`` is the command's ``locals()``: ``output``, ``as_json``, the job itself and its arguments."""
    from femstim.api.result import Result

    options = {name: value for name, value in given.items() if value is not job}
    output: Path | None = options.pop("output", None)
    as_json = options.pop("as_json")
    if output is not None and makes_recording:
        from femstim.jobs.signals.outputs import check_destination

        check_destination(output, *(value for value in options.values() if isinstance(value, Path)))
    elif output is not None:
        check_output(output, folder=True)
    result = Result(job(**options))
    if output is not None:
        result.write(output)
    one_file = output is not None and output.is_file()
    show(result.summary, result.tables, as_json, None if one_file else output)
    if one_file:
        tell(f"Wrote {output}; open {output}.html in a browser.")
