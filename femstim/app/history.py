"""Undo and redo."""

from typing import Generic, TypeVar

Version = TypeVar("Version")

_MOST = 100


class History(Generic[Version]):
    """Of versions that are never changed in place."""

    def __init__(self) -> None:
        self.past: list[Version] = []
        self.future: list[Version] = []

    def record(self, replaced: Version) -> None:
        self.past = [*self.past[1 - _MOST :], replaced]
        self.future = []

    def undone(self, replaced: Version) -> None:
        """The last of the past has become the present."""
        self.past.pop()
        self.future.append(replaced)

    def redone(self, replaced: Version) -> None:
        self.future.pop()
        self.past.append(replaced)
