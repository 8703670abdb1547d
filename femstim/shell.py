"""Quoting for the commands that a user copies into a terminal."""

import re
import shlex
import sys


def quoted(word: str) -> str:
    """For this system's shell: PowerShell, on Windows."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w:=+%./\\-]+", word):
        return word
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"  # PowerShell takes all five for one quote
