"""Commands for the user to copy into a terminal."""

import os
import shlex
from collections.abc import Iterable


def command_line(words: Iterable[object]) -> str:
    """``femstim`` and these words, each quoted for this system's shell: PowerShell, on Windows.

    >>> command_line(["simulate", "my study.toml"])
    "femstim simulate 'my study.toml'"
    """
    return " ".join(["femstim", *(_quoted(str(word)) for word in words)])


def file_word(name: str) -> str:
    """A file's name, such that it cannot pass for a flag."""
    return f"./{name}" if name.startswith("-") else name


def _quoted(word: str) -> str:
    if os.name == "nt" and (shlex.quote(word) != word or "," in word or "@" in word):
        return "'" + "".join(2 * each if each in "'‘’‚‛" else each for each in word) + "'"
    return shlex.quote(word)
