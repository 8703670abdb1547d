"""The tables and sections of a topic, found by its type.

A topic that is defined in ``jobs/x.py`` is worded in ``report/x.py``, by functions that are marked
``@tables.register`` and ``@sections.register``. That module loads when its topic is first shown.
"""

from collections.abc import Mapping, Sequence
from functools import singledispatch
from importlib import import_module

from femstim.jobs.outcome import Topic
from femstim.report.page import Section, Table


@singledispatch
def tables(topic: Topic) -> Sequence[Table]:
    """What the command prints. It never reads a `BULK` attribute."""
    return ()


@singledispatch
def sections(topic: Topic) -> Sequence[Section]:
    """The topic's part of the page, with whichever of its tables belong there."""
    return ()


@singledispatch
def drawings(topic: Topic) -> Mapping[str, bytes]:
    """Pictures that are files of their own, by name."""
    return {}


def worded(topic: Topic) -> Topic:
    """The same topic, once the modules that register its functions are loaded: ``tables(worded(topic))``."""
    for kind in type(topic).__mro__:
        if kind is not Topic and issubclass(kind, Topic):
            import_module(kind.__module__.replace("femstim.jobs.", "femstim.report."))
    return topic
