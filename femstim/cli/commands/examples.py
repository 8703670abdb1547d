"""``femstim examples``."""

from typing import Annotated

import typer

from femstim.cli.console import AsJson, show

Name = Annotated[str | None, typer.Argument(help="The study to copy into this folder.", show_default=False)]


def examples(name: Name = None, as_json: AsJson = False) -> None:
    """List the ready studies, or copy one here."""
    from femstim.jobs.examples import copy_example, describe_example
    from femstim.report.listings import examples_table
    from femstim.study.examples import examples as ready

    paths = ready().values() if name is None else [copy_example(name)]
    found = [describe_example(path) for path in paths]
    if name is None or as_json:
        show({"examples": found}, [examples_table(found)], as_json)
    else:
        stem, command = found[0].name, found[0].command
        print(f"Copied {stem}.toml. Run it with: femstim {command} {stem}.toml -o {stem}")


def register(app: typer.Typer) -> None:
    app.command()(examples)
