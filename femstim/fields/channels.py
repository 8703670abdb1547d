"""Channels: separate circuits on one head, each with its own drive and frequency."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from femstim.arrays import Phasors
from femstim.electrodes.electrode import Electrode
from femstim.fem.system import System
from femstim.fields.beats import Carriers
from femstim.fields.drive import Drive, drive_fields, joint_field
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


def on_together(channels: Sequence[Channel]) -> bool:
    """Whether there are several, and they do not take turns."""
    return len(channels) > 1 and channels[0].duty is None


def interferes(channels: Sequence[Channel]) -> bool:
    """Whether they are on together, and some alternate at frequencies that beat."""
    frequencies = sorted({channel.frequency for channel in channels if channel.frequency})
    return on_together(channels) and bool(Carriers(tuple(frequencies)).beats)


def channel_fields(
    placed: System,
    channels: Sequence[Channel],
    stored: LeadField | None = None,
    solve: Callable[[System, Phasors], Phasors] = System.solve,
) -> dict[str, Field]:
    """Each channel's field, by its name, with the other channels' electrodes in place and floating.

    ``stored`` is the lead field of ``placed``, where that is known already.
    """
    fields = {}
    for frequency, group in _by_matrix(placed, channels).items():
        system = replace(placed, frequency=frequency)
        known = stored.solve if stored and frequency == placed.frequency else partial(solve, system)
        solved = drive_fields(system, [channel.drive for channel in group], known)
        for channel, field in zip(group, solved, strict=True):
            own = system if channel.frequency == frequency else replace(system, frequency=channel.frequency)
            fields[channel.name] = replace(field, system=own)
    return {channel.name: fields[channel.name] for channel in channels}


def summed_fields(channels: Sequence[Channel], fields: Mapping[str, Field]) -> list[Field]:
    """What flows while all are on: one field for each frequency, rising. ``fields`` has each one's own."""
    held = [channel for channel in channels if len(channel.drive.voltages) > 1]
    sums = []
    for frequency in sorted({channel.frequency for channel in channels}):
        group = [channel for channel in channels if channel.frequency == frequency]
        own = [fields[channel.name] for channel in group]
        if held:
            # At another frequency than its own, a source of voltage is a short circuit.
            shorts = [Drive({}, dict.fromkeys(each.drive.voltages, 0)) for each in held if each not in group]
            sums.append(joint_field(own[0].system, [*(channel.drive for channel in group), *shorts]))
        elif len(own) == 1:
            sums.append(own[0])
        else:
            solution = np.sum([field.solution for field in own], axis=0)
            currents = np.sum([field.currents for field in own], axis=0)
            circuit = [terminal for field in own for terminal in field.circuit]
            sums.append(Field.referenced(own[0].system, solution, currents, circuit))
    return sums


def _by_matrix(system: System, channels: Sequence[Channel]) -> dict[float, list[Channel]]:
    """Channels by the frequency to solve them at. Without permittivity, one matrix serves all."""
    highest = max(channel.frequency for channel in channels)
    resistive = not np.iscomplexobj(system.head.admittivities(highest)) and not any(
        contact.electrode.impedance(highest).imag for contact in system.contacts
    )
    groups: dict[float, list[Channel]] = {}
    for channel in channels:
        groups.setdefault(channels[0].frequency if resistive else channel.frequency, []).append(channel)
    return groups
