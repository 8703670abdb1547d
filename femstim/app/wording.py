"""The app's texts in each language, from the catalogue in ``texts/``."""

import os
import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from femstim.errors import InputError

LANGUAGES = {"en": "English", "es": "Español"}

_FOLDER = Path(__file__).parent / "texts"
_ENTRY = re.compile(r"(electrodes|arrays)\[(\d+)\]: ")
_STARTS_WITH_A_WORD = re.compile(r"(the|this|at|no|with|on|el|la|las|los) ")  # and not with a name


@cache
def _files() -> list[dict[str, Any]]:
    return [tomllib.loads(path.read_text("utf-8")) for path in sorted(_FOLDER.glob("*.toml"))]


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """Each text in each language, by ``"table.key"``."""
    return {
        f"{table}.{key}": texts
        for file in _files()
        for table, entries in file.items()
        if table != "message"
        for key, texts in entries.items()
    }


@cache
def translations() -> list[dict[str, str]]:
    """Of the engine's messages, which are English: each has the ``pattern`` that finds one."""
    return [entry for file in _files() for entry in file.get("message", ())]


class Refusal(InputError):
    """Bad input that the catalogue explains, so that it can be shown in any language."""

    def __init__(self, key: str, /, **values: object) -> None:
        super().__init__(key)
        self.key, self.values = key, values

    def __str__(self) -> str:
        return Wording("en")(self.key, **self.values)


@dataclass(frozen=True)
class Wording:
    """
    >>> Wording("es")("common.cancel")
    'Cancelar'
    """

    language: str

    def __call__(self, key: str, /, **values: object) -> str:
        return catalogue()[key][self.language].format(**values)

    def message(self, message: str | Exception) -> str:
        """An error, a warning or a step of the engine. One with no translation is marked as English."""
        if isinstance(message, Refusal):
            values = {
                k: self.message(v) if isinstance(v, Exception) else v for k, v in message.values.items()
            }
            return self(message.key, **values)
        text = " ".join(str(message).split())
        if len((here := Path.cwd()).parts) > 1:  # files go by their names in the app's folder
            text = text.replace(f"{here}{os.sep}", "")
        if entry := _ENTRY.match(text):
            text = f"{self(f'entry.{entry[1]}', number=entry[2])}: {text[entry.end() :]}"
        text = self._translated(text)
        return text[0].upper() + text[1:] if _STARTS_WITH_A_WORD.match(text) else text

    def _translated(self, text: str) -> str:
        if self.language == "en":
            return text
        for entry in translations():
            if found := re.search(entry["pattern"], text):
                return text[: found.start()] + entry[self.language].format(*found.groups(""))
        return self("common.in_english", text=text)


def shown(value: float, digits: int = 3) -> str:
    """A figure to this many digits, with no exponent where it is large.

    >>> shown(0.123456), shown(12345.6), shown(-2.0)
    ('0.123', '12346', '-2.00')
    """
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:.0f}"
    return f"{value + 0.0:#.{digits}g}".rstrip(".")
