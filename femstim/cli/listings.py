"""The commands that list things and run no study."""

from typing import Annotated

import typer

from femstim.cli.console import print_table, show
from femstim.cli.options import AsJson, switch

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


def cache(clear: Annotated[bool, switch("--clear", "Remove all that is cached.")] = False) -> None:
    """Show the cached meshes and segmentations, or clear them. FEMSTIM_CACHE moves the cache."""
    from femstim.report.listings import cache_table, cache_total
    from femstim.study import cache_folder as store

    entries, folder = store.entries(), store.cache_folder()
    if clear:
        store.clear()
        print(f"Removed {cache_total(entries)}, from {folder}")
    elif entries:
        print_table(cache_table(entries, folder))
    else:
        print(f"The cache in {folder} is empty.")
