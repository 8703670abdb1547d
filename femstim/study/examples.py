"""The ready studies that come with femstim."""

from pathlib import Path

from femstim import resources


def examples() -> dict[str, Path]:
    """The ready studies' files, by name.

    >>> examples()["ring-hand"].name
    'ring-hand.toml'
    """
    return {path.stem: path for path in sorted(resources.folder("montages").glob("*.toml"))}
