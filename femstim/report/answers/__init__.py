"""The answer that opens a page: one to three sentences with the figures that a command was run for.

A topic of ``jobs/x.py`` or ``jobs/x/`` is answered in ``answers/x.py``, by a function marked ``@answers``.
That module loads when its topic is first shown. It names its topics only in annotations, so that one
command does not load the jobs of the rest of its family.
"""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any, TypeVar

from femstim.jobs.outcome import Outcome, Topic

Answering = Callable[[Any, Outcome], list[str]]
F = TypeVar("F", bound=Answering)

_SHARED_MODULES = {"mesh": "heads", "segment": "heads", "leadfield": "heads"}
_BY_TOPIC: dict[str, Answering] = {}  # by its class's name, which has one meaning in the whole package


def answers(function: F) -> F:
    """Marks a function of a topic and of the outcome that holds it. Its first annotation names the topic."""
    _BY_TOPIC[next(iter(function.__annotations__.values()))] = function
    return function


def answering(kind: type[Topic]) -> Answering | None:
    """None for a topic that only supports another one."""
    family = kind.__module__.removeprefix("femstim.jobs.").partition(".")[0]
    module = f"{__name__}.{_SHARED_MODULES.get(family, family)}"
    if find_spec(module) is not None:
        import_module(module)
    return _BY_TOPIC.get(kind.__name__)


def outcome_answer(outcome: Outcome) -> list[str]:
    """The sentences of its leading topic, which is the first that has an answer."""
    for topic in outcome.topics:
        if (answer := answering(type(topic))) is not None:
            return answer(topic, outcome)
    return []
