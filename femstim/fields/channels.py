"""Channels: separate circuits on one head, each with its own drive and frequency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from femstim.electrodes.electrode import Electrode
from femstim.fem.system import System
from femstim.fields.drive import Drive, drive_fields
from femstim.fields.field import Field
from femstim.fields.leadfield import LeadField


@dataclass(frozen=True, eq=False)
class Channel:
    name: str  # empty where the study names none
    electrodes: tuple[Electrode, ...]
    drive: Drive
    frequency: float
    duty: float | None


def electrodes_of(channels: Sequence[Channel]) -> list[Electrode]:
    return [electrode for channel in channels for electrode in channel.electrodes]


def interferes(channels: Sequence[Channel]) -> bool:
    """Whether they are two alternating currents of different frequencies that are on together."""
    if len(channels) != 2:
        return False
    first, second = channels
    return (
        first.duty is None
        and first.frequency != second.frequency
        and min(first.frequency, second.frequency) > 0
    )


def channel_fields(
    placed: System, channels: Sequence[Channel], stored: LeadField | None = None
) -> dict[str, Field]:
    """Each channel's field, by its name, with the other channels' electrodes in place and floating.

    ``stored`` is the lead field of ``placed``, where that is known already.
    """
    fields = {}
    for frequency, group in _by_matrix(placed, channels).items():
        system = replace(placed, frequency=frequency)
        known = stored.solve if stored and frequency == placed.frequency else None
        solved = drive_fields(system, [channel.drive for channel in group], known)
        for channel, field in zip(group, solved, strict=True):
            own = system if channel.frequency == frequency else replace(system, frequency=channel.frequency)
            fields[channel.name] = replace(field, system=own)
    return {channel.name: fields[channel.name] for channel in channels}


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
