"""The directions from which a head is shown, and what lies to each side of the picture."""

from dataclasses import dataclass

import numpy as np

from femstim.anatomy.head import Head
from femstim.arrays import Floats

# The picture's right and up, in the head's right, front and up.
_VIEWS = {
    "above": ((1, 0, 0), (0, 1, 0)),
    "behind": ((1, 0, 0), (0, 0, 1)),
    "the front": ((-1, 0, 0), (0, 0, 1)),
    "the left": ((0, -1, 0), (0, 0, 1)),
    "the right": ((0, 1, 0), (0, 0, 1)),
}
_ANATOMICAL = (("Left", "Right"), ("Back", "Front"), ("Down", "Up"))
_PLAIN = (("−x", "+x"), ("−y", "+y"), ("−z", "+z"))


@dataclass(frozen=True, eq=False)
class View:
    title: str
    frame: Floats  # unit rows: the picture's right, its up, and toward the viewer
    sides: tuple[str, str]


def view_from(head: Head, name: str) -> View:
    """From "above", "behind", "the front", "the left" or "the right"; by its axes on a head with no frame."""
    right, up = np.array(_VIEWS[name])
    rows = np.array([right, up, np.cross(right, up)])
    words = _PLAIN if head.axes is None else _ANATOMICAL

    def word(vector: Floats) -> str:
        return words[int(np.abs(vector).argmax())][int(vector.sum() > 0)]

    title = f"From {word(rows[2]) if head.axes is None else name}"
    return View(title, rows @ (np.eye(3) if head.axes is None else head.axes), (word(-right), word(right)))
