"""What has been done to a recording, as the commands that would do it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from femstim.app.commands import command_line, file_word

_TWO_WORDS = ("band", "bandstop")


@dataclass(frozen=True)
class SignalStep:
    """A command with its options, by their names in Python. ``open`` stands for the file that comes first."""

    command: str
    given: tuple[tuple[str, Any], ...]

    @classmethod
    def of(cls, command: str, **options: Any) -> "SignalStep":
        """What is None, False or empty is left to the command."""
        given = {name: value for name, value in options.items() if value is not False}
        return cls(command, tuple((name, value) for name, value in given.items() if value not in (None, ())))

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.given)

    def having(self, **options: Any) -> "SignalStep":
        return self.of(self.command, **self.options | options)

    @property
    def unticked(self) -> "SignalStep":
        """The separation alone, which is the slow part."""
        return self.having(remove=None, smooth=None, cutoff=None)

    @property
    def flags(self) -> list[str]:
        """
        >>> SignalStep.of("filter", band=(0.5, 40.0), channels=("C3", "C4"), causal=True).flags
        ['--band', '0.5', '40', '--channels', 'C3,C4', '--causal']
        """
        words = []
        for name, value in self.given:
            words.append("--" + name.replace("_", "-"))
            if value is not True:
                parts = [_word(part) for part in (value if isinstance(value, tuple) else [value])]
                words += parts if name in _TWO_WORDS else [",".join(parts)]
        return words


def stamp_of(path: Path) -> tuple[int, int]:
    """It changes with the file, whose steps would then no longer give what was shown."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _word(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class SignalChain:
    """Steps of which each takes the result of the one before. It is all that a worker needs to know."""

    folder: Path
    steps: tuple[SignalStep, ...] = ()

    def then(self, step: SignalStep) -> "SignalChain":
        return SignalChain(self.folder, (*self.steps, step))

    @property
    def last(self) -> SignalStep:
        return self.steps[-1]

    @property
    def earlier(self) -> "SignalChain":
        return SignalChain(self.folder, self.steps[:-1])

    @property
    def file(self) -> str | None:
        """The name of the one that was opened, unless the signals are synthetic."""
        return self.steps[0].options.get("file")

    def commands(self, output: str, free_name: Callable[[str, str], str]) -> list[str]:
        """They end in ``output``, and the files between them get names that nothing has yet."""
        stem = output.removesuffix(".gz").rpartition(".")[0]
        lines: list[str] = []
        source: list[str] = []
        for step in self.steps:
            if step.command == "open":
                source = [file_word(step.options["file"]), *step.having(file=None, stamp=None).flags]
            elif step.command == "circle":
                made = file_word(free_name(f"{stem}-measurement", ""))
                lines.append(command_line(["sources", "circle", *step.flags, "-o", made]))
                source = ["--measurement", made]
            else:
                is_last = len(lines) == len(self.steps) - (2 if self.file else 1)
                made = file_word(output if is_last else free_name(f"{stem}-step{len(lines) + 1}", ".fif"))
                lines.append(command_line(["signals", step.command, *source, *step.flags, "-o", made]))
                source = [made]
        return lines
