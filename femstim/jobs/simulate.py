"""``femstim simulate``: the field of one montage, on one channel or several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from femstim import progress
from femstim.anatomy.mixed_regions import warn_of_mixed_regions
from femstim.background import background
from femstim.errors import located, warn
from femstim.fields.channels import (
    Channel,
    channel_fields,
    electrodes_of,
    interferes,
    on_together,
    summed_fields,
)
from femstim.fields.field import Field
from femstim.fields.figures import FieldFigures, field_figures
from femstim.fields.metrics import preparing_metrics
from femstim.fields.safety import exceeded_limits
from femstim.io.fields import export_field, write_figures
from femstim.io.names import file_stems
from femstim.jobs.check import checked
from femstim.jobs.combined import Combined, measure_combined
from femstim.jobs.dose import measure_dose
from femstim.jobs.heating import MontageHeating, check_headroom, measure_heating, warn_of_heat
from femstim.jobs.interference import measure_interference
from femstim.jobs.model import Model, build_model, runs_a_study
from femstim.jobs.outcome import Destination, Outcome, Topic
from femstim.jobs.uncertainty import measure_uncertainty
from femstim.records import BULK, INLINE, OPTIONAL, UNLISTED
from femstim.study.channels import checked_channels, warn_of_arrays_at_once
from femstim.study.dose import DoseKeys
from femstim.study.schema import Study, StudyLike, load_study
from femstim.study.uncertainty import checked_ranges


@dataclass(frozen=True, eq=False)
class SolvedChannel:
    name: str
    duty: float | None
    figures: Annotated[FieldFigures, INLINE]
    total_current: Annotated[float, UNLISTED]  # A
    field: Annotated[Field, BULK]


@dataclass(frozen=True, eq=False)
class Montage(Topic):
    """One circuit has its figures at the top of the summary. Several have theirs under ``channels``."""

    solved: Annotated[list[SolvedChannel], UNLISTED]
    shown: Annotated[list[str], UNLISTED]  # the regions that pictures outline

    @property
    def only(self) -> Annotated[FieldFigures | None, INLINE]:
        return self.solved[0].figures if len(self.solved) == 1 else None

    @property
    def channels(self) -> Annotated[list[SolvedChannel] | None, OPTIONAL]:
        return None if self.only else self.solved

    def write_files(self, to: Destination) -> None:
        stems = ["field"] if self.only else file_stems("field", [channel.name for channel in self.solved])
        for channel, stem in zip(self.solved, stems, strict=True):
            export_field(channel.field, to.kinds, to.stage, stem)
            if "csv" in to.kinds:
                write_figures(channel.figures, to.stage, stem)


def simulate(study: StudyLike, *, check: bool = False) -> Outcome:
    """The field of a study's montage.

    ``study`` is a study's file, or a dictionary of its keys, with lengths in mm. With ``check``, it is
    repeated on a finer model, and the result says how far each figure moves.

    >>> import femstim as fs
    >>> head = {"shells": {"brain": 80, "skull": 86, "scalp": 92}, "mesh_size": 12}
    >>> pair = [{"at": "C3", "current": "1 mA"}, {"at": "C4", "current": "-1 mA"}]
    >>> result = fs.simulate({"head": head, "electrodes": pair})
    >>> round(result.summary["regions"]["brain"]["mean_V_per_m"], 1)
    0.1
    """
    return checked(simulate_once, load_study(study)) if check else simulate_once(study)


@runs_a_study
def simulate_once(study: Study) -> Outcome:
    channels = checked_channels(study)
    warn_of_arrays_at_once(study, channels)
    model = build_model(study, electrodes_of(channels), [channel.frequency for channel in channels])
    warn_of_mixed_regions(model.head, study.regions)
    ranges = checked_ranges(study.uncertainty, model.head) if study.uncertainty else {}
    fields = solve_channels(model, channels)
    placed = next(iter(fields.values())).system
    topics = measure_channels(model, channels, fields)
    warn_of_limits(fields, topics)

    def with_conductivities(values: Mapping[str, float]) -> tuple[Topic, ...]:
        system = replace(placed, head=placed.head.with_conductivity(**values))
        return measure_channels(model, channels, channel_fields(system, channels))

    if study.uncertainty is not None:
        topics += (measure_uncertainty(ranges, study.uncertainty.runs, topics, with_conductivities),)
    return model.outcome(topics, placed, fields)


def solve_channels(model: Model, channels: Sequence[Channel]) -> dict[str, Field]:
    """Each channel's field, by its name, from the study's stored lead field if that serves."""
    electrodes, frequency = electrodes_of(channels), channels[0].frequency
    stored = model.stored(electrodes, frequency)
    placed = stored.system if stored else model.system(electrodes, frequency)
    if model.study.heating is not None:
        check_headroom(model.study.heating, placed)
    with preparing_metrics(placed.head):
        return channel_fields(placed, channels, stored)


def warn_of_limits(fields: Mapping[str, Field], topics: Sequence[Topic]) -> None:
    for topic in topics:
        if isinstance(topic, MontageHeating):
            warn_of_heat(topic.heating)
    warn_of_currents(fields, next((topic.waves for topic in topics if isinstance(topic, Combined)), ()))


def warn_of_currents(fields: Mapping[str, Field], sums: Sequence[Field]) -> None:
    """About what flows at one time: the ``sums`` of channels that are on together, or else each by itself."""
    if sums:
        for sentence in exceeded_limits(*sums):
            warn(f"with the channels {', '.join(fields)} on together, {sentence}")
        return
    for name, field in fields.items():
        for sentence in exceeded_limits(field):
            warn(f"on channel {name}, {sentence}" if name else sentence)


def measure_channels(
    model: Model,
    channels: Sequence[Channel],
    fields: Mapping[str, Field],
    regions: Sequence[str] | None = None,
) -> tuple[Topic, ...]:
    """The topics of solved channels. Their pictures show ``regions``, or else the study's own."""
    if model.study.heating is None:
        return _electrical_topics(model, channels, fields, regions)
    with background() as start:
        heating = start(measure_heating, model.study, channels, fields, model.probes)
        *topics, montage = _electrical_topics(model, channels, fields, regions)
        with progress.task("Finding the temperature"):
            return (*topics, heating.result(), montage)


def _electrical_topics(
    model: Model, channels: Sequence[Channel], fields: Mapping[str, Field], regions: Sequence[str] | None
) -> tuple[Topic, ...]:
    shown = list(model.study.regions if regions is None else regions)
    topics: list[Topic] = []
    if on_together(channels):
        sums = summed_fields(channels, fields)
        if interferes(channels):
            topics.append(measure_interference(model, sums, shown))
        topics.append(measure_combined(list(fields), sums, model.probes, shown))
    if channels[0].duty is not None or model.study.dose is not None:
        duties = [channel.duty or 1.0 for channel in channels]
        with located("dose"):
            topics.append(measure_dose(model.study.dose or DoseKeys(), fields, duties))
    solved = [
        SolvedChannel(
            channel.name, channel.duty, field_figures(field, model.probes), field.total_current, field
        )
        for channel, field in zip(channels, fields.values(), strict=True)
    ]
    return (*topics, Montage(solved, shown))
