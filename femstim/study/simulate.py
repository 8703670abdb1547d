"""What ``femstim simulate`` does: the field of one montage, on one channel or several."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from femstim.errors import located
from femstim.fem.system import System
from femstim.fields.channels import Channel, interferes
from femstim.fields.drive import drive_fields
from femstim.fields.field import Field
from femstim.fields.leadfield import LeadField
from femstim.fields.metrics import preparing_metrics
from femstim.io.names import file_stems
from femstim.io.summary import Summary
from femstim.report.field import field_sections
from femstim.report.page import Section
from femstim.study.channels import checked_channels  # noqa: F401
from femstim.study.dose import DoseKeys
from femstim.study.exports import export_field
from femstim.study.interference import interference_part
from femstim.study.old_tables import field_tables
from femstim.study.result import Part, Result
from femstim.study.running import Model
from femstim.study.summaries import field_summary, write_figures


def solve_channels(model: Model, channels: Sequence[Channel]) -> dict[str, Field]:
    """Each channel's field, by its name, with the other channels' electrodes in place and floating."""
    electrodes = [electrode for channel in channels for electrode in channel.electrodes]
    stored = model.stored(electrodes, channels[0].frequency)
    placed = stored.system if stored else model.system(electrodes, channels[0].frequency)
    with preparing_metrics(placed.head):
        return solve_placed(placed, channels, stored)


def solve_placed(
    placed: System, channels: Sequence[Channel], stored: LeadField | None = None
) -> dict[str, Field]:
    fields = {}
    for frequency, group in _by_matrix(placed, channels).items():
        system = replace(placed, frequency=frequency)
        known = stored.solve if stored and frequency == placed.frequency else None
        solved = drive_fields(system, [channel.drive for channel in group], known)
        for channel, field in zip(group, solved, strict=True):
            own = system if channel.frequency == frequency else replace(system, frequency=channel.frequency)
            fields[channel.name] = replace(field, system=own)
    return {channel.name: fields[channel.name] for channel in channels}


def describe(
    model: Model,
    channels: Sequence[Channel],
    fields: Mapping[str, Field],
    regions: Sequence[str] | None = None,
) -> Result:
    """The figures, report and files of solved channels. Pictures show ``regions``, or the study's own."""
    shown = list(model.study.regions if regions is None else regions)
    system = next(iter(fields.values())).system
    parts = [model.opening(system.head)]
    if interferes(channels):
        parts.append(interference_part(model, fields, shown))
    if channels[0].duty is not None or model.study.dose is not None:
        duties = {channel.name: channel.duty or 1.0 for channel in channels}
        with located("dose"):
            parts.append((model.study.dose or DoseKeys()).part(fields, duties))
    return Result((*parts, _fields_part(model, channels, fields, shown), model.closing(system)), fields)


def _by_matrix(system: System, channels: Sequence[Channel]) -> dict[float, list[Channel]]:
    """Channels by the frequency to solve them at. Without permittivity, one matrix serves all."""
    highest = max(channel.frequency for channel in channels)
    resistive = not np.iscomplexobj(system.head.admittivity(highest).scalars) and not any(
        contact.electrode.impedance(highest).imag for contact in system.contacts
    )
    groups: dict[float, list[Channel]] = {}
    for channel in channels:
        groups.setdefault(channels[0].frequency if resistive else channel.frequency, []).append(channel)
    return groups


def _fields_part(
    model: Model, channels: Sequence[Channel], fields: Mapping[str, Field], shown: Sequence[str]
) -> Part:
    summaries = {name: field_summary(field, model.probes) for name, field in fields.items()}
    several = len(channels) > 1
    summary: Summary = next(iter(summaries.values()))
    if several:
        summary = {"channels": [{"name": c.name, "duty": c.duty, **summaries[c.name]} for c in channels]}
    labels = {name: f"Channel {name}" if several else "" for name in fields}
    tables = [table for name, each in summaries.items() for table in field_tables(each, labels[name])]

    def sections() -> list[Section]:
        labelled = {labels[name]: field for name, field in fields.items()}
        return [Section("Figures", tables), *field_sections(labelled, shown)]

    def files(stage: Path, folder: Path, kinds: Sequence[str]) -> None:
        stems = file_stems("field", fields) if several else ["field"]
        for (name, field), stem in zip(fields.items(), stems, strict=True):
            export_field(field, kinds, stage, stem)
            if "csv" in kinds:
                write_figures(summaries[name], stage, stem)

    return Part(summary, tables, sections, files)
