"""Matplotlib figures in one style, drawn without a display and without touching pyplot's state."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text

from femstim.report.page import Picture

_ONE_AT_A_TIME = threading.RLock()  # matplotlib's settings and fonts are global
_STYLE: Any = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "legend.frameon": False,
}


@contextmanager
def chart(width: float = 8.0, height: float = 4.0) -> Iterator[Figure]:
    """A figure, sized in inches, to be drawn and turned into a `picture` inside the ``with`` block."""
    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE):
        yield Figure(figsize=(width, height), dpi=110, layout="constrained")


def picture(figure: Figure, caption: str) -> Picture:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), StrCategoryFormatter):
                axis.get_ticklabels()  # or else they get their names only as they are drawn
    # Searching a hidden axis would make all of its ticks.
    shown = [part for axes in figure.axes for part in (axes.get_children() if not axes.axison else [axes])]
    shown += [part for part in figure.get_children() if part not in figure.axes]
    texts = (text for part in shown if not isinstance(part, Axis) for text in part.findobj(Text))
    for text in texts:  # a user's name with two dollar signs stays text
        if "$" in text.get_text() and "\\mathdefault" not in text.get_text():
            text.set_parse_math(False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 2})
    return Picture(buffer.getvalue(), caption)
