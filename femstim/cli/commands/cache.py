"""``femstim cache``"""

from typing import Annotated

import typer

from femstim.cli.console import print_table


def register(app: typer.Typer) -> None:
    app.command()(cache)


def cache(clear: Annotated[bool, typer.Option("--clear", help="Remove every cached mesh.")] = False) -> None:
    """Show the cached meshes, or clear them. FEMSTIM_CACHE moves the cache."""
    from femstim.report.listings import cache_table, cache_total
    from femstim.study import cache as store

    meshes, folder = store.entries(), store.cache_folder()
    if clear:
        store.clear()
        print(f"Removed {cache_total(meshes)}, from {folder}")
    elif meshes:
        print_table(cache_table(meshes, folder))
    else:
        print(f"The cache in {folder} is empty.")
