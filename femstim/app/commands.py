"""Commands for the user to copy into a terminal."""

from collections.abc import Iterable

from femstim.shell import quoted


def command_line(words: Iterable[object]) -> str:
    """``femstim`` and these words, each quoted for this system's shell: PowerShell, on Windows.

    >>> command_line(["simulate", "my study.toml"])
    "femstim simulate 'my study.toml'"
    """
    return " ".join(["femstim", *(quoted(str(word)) for word in words)])


def file_word(name: str) -> str:
    """A file's name, such that it cannot pass for a flag."""
    return f"./{name}" if name.startswith("-") else name
