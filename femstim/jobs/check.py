"""``--check``, an error estimate: the same study on a finer model, and how far each figure moves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any

from femstim import progress
from femstim.errors import InputError, located, option
from femstim.figures import relative_changes
from femstim.jobs.model import MeshSize, ModelUsed
from femstim.jobs.outcome import Finer, Outcome, Topic
from femstim.records import Quantity, without_bulk
from femstim.study.schema import Study

_FINER = 1.4  # in length, so that the nodes about double


@dataclass(frozen=True, eq=False)
class Changes:
    model: str  # the finer one, in words
    mesh: MeshSize | None
    relative_change: dict[str, Any]  # laid out like the summary


@dataclass(frozen=True, eq=False)
class ErrorEstimate(Topic):
    changes: Annotated[Changes, Quantity(name="check", setting=True)]


def finer(study: Study) -> tuple[Study, str]:
    """The finer model, and what it is in words."""
    size = study.source().mesh_size
    if size is not None:
        smaller = round(size / _FINER, 3)
        head = study.as_data()["head"] | {"mesh_size": smaller}
        return study.changed(fineness=_FINER, head=head), f"mesh_size {smaller:g} mm instead of {size:g}"
    if study.element_order == 1:
        return study.changed(element_order=2), "second-order elements on the same mesh"
    with located(study.path):
        raise InputError(
            f"{option('check', True)} has no finer model for second-order elements on a mesh from a file. "
            "Remove element_order: the check then compares first order with second."
        )


def checked(job: Callable[[Study], Outcome], study: Study) -> Outcome:
    """The study's own outcome, with each figure's change on the finer model beside it."""
    fine_study, described = finer(study)
    outcome = job(study)
    with progress.task(f"Checking with {described}"):
        return with_check(outcome, job(fine_study), described)


def with_check(outcome: Outcome, fine: Outcome, described: str) -> Outcome:
    used = fine.topic(ModelUsed)
    changes = Changes(described, used.mesh if used else None, relative_changes(outcome, fine))
    return replace(outcome.with_topic(ErrorEstimate(changes)), finer=Finer(described, without_bulk(fine)))
