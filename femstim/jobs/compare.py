"""``femstim compare``: several montages side by side."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from femstim.errors import InputError, located
from femstim.fields.channels import electrodes_of
from femstim.fields.field import Field
from femstim.io.names import file_stems
from femstim.jobs.model import MeshSize, ModelUsed, check_study
from femstim.jobs.outcome import Destination, Heading, Outcome, Topic
from femstim.jobs.simulate import simulate
from femstim.records import UNLISTED
from femstim.study.channels import checked_channels
from femstim.study.schema import Study, StudyLike, load_study

MOST_STUDIES = 16


@dataclass(frozen=True, eq=False)
class Comparison(Topic):
    mesh: MeshSize | None  # of the first study
    studies: list[Outcome]
    labels: Annotated[list[str], UNLISTED]
    regions: Annotated[list[str], UNLISTED]  # those that the studies define

    @property
    def labelled(self) -> dict[str, Outcome]:
        return dict(zip(self.labels, self.studies, strict=True))

    def write_files(self, to: Destination) -> None:
        """Each study's own files go into a folder of their own."""
        for study, stem in zip(self.studies, file_stems("study", self.labels), strict=True):
            if set(study.kinds) - {"report"}:
                (to.stage / stem).mkdir()
                study.write_files(
                    replace(to, stage=to.stage / stem, final=to.final / stem, kinds=study.kinds)
                )


def compare(studies: Iterable[StudyLike], *, check: bool = False) -> Outcome:
    """Several studies' montages in one table, and on one colour scale.

    ``studies`` are 2 to 16 files or dictionaries, and ``check`` is as in `simulate`. Those on one head
    share its mesh, skin and positions.

    >>> import femstim as fs
    >>> head = {"shells": {"brain": 80, "skull": 86, "scalp": 92}, "mesh_size": 12}
    >>> def study(sink):
    ...     pair = [{"at": "C3", "current": "1 mA"}, {"at": sink, "current": "-1 mA"}]
    ...     return {"title": f"C3 to {sink}", "head": head, "electrodes": pair}
    >>> fs.compare([study("C4"), study("Fp2")]).tables[0].columns
    ['Figure', 'Region', 'C3 to C4', 'C3 to Fp2']
    """
    loaded = _checked_studies(list(studies))
    titles = [study.name for study in loaded]
    labels = [
        title if titles.count(title) == 1 else f"{title} ({number})"
        for number, title in enumerate(titles, start=1)
    ]
    outcomes, warnings = [], []
    fields: dict[str, Field] = {}
    for label, study in zip(labels, loaded, strict=True):
        outcome = simulate(study, check=check)
        for field in outcome.fields.values():
            field.release()
        outcomes.append(outcome)
        fields |= labelled_fields(label, outcome)
        warnings += [f"{label}: {text}" for text in outcome.warnings]
    regions = list(dict.fromkeys(name for study in loaded for name in study.regions))
    inputs = [path for outcome in outcomes for path in outcome.heading.paths]
    used = outcomes[0].topic(ModelUsed)
    return Outcome(
        Heading.of(f"{len(loaded)} montages compared", {}, inputs),
        (Comparison(used.mesh if used else None, outcomes, labels, regions),),
        fields,
        kinds=tuple(dict.fromkeys(kind for outcome in outcomes for kind in outcome.kinds)),
        warnings=tuple(warnings),
    )


def labelled_fields(label: str, outcome: Outcome) -> dict[str, Field]:
    """One study's fields, under the names that they have among all."""
    several = len(outcome.fields) > 1
    return {f"{label}, channel {name}" if several else label: field for name, field in outcome.fields.items()}


def _checked_studies(sources: Sequence[StudyLike]) -> list[Study]:
    """A mistake in the last is found before the first is solved."""
    if not 2 <= len(sources) <= MOST_STUDIES:
        raise InputError(f"give from 2 to {MOST_STUDIES} studies to compare. For more, use a sweep.")
    studies = [load_study(source) for source in sources]
    for study in studies:
        with located(study.path):
            channels = checked_channels(study)
            check_study(study, electrodes_of(channels), [channel.frequency for channel in channels])
    return studies
