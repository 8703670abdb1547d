"""A study's electrodes, sorted into the separate circuits that drive them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from femstim.anatomy.directions import NAMED
from femstim.electrodes.placement import check_electrodes
from femstim.errors import InputError, located, suggest, warn
from femstim.fields.channels import Channel, electrodes_of, interferes, on_together
from femstim.fields.drive import Connection, connect
from femstim.study.schema import ChannelKeys, Study


def connections_of(study: Study) -> list[Connection]:
    """Every electrode, those of arrays too, with one spelling for each wire and channel."""
    written = [keys.expand(number) for number, keys in enumerate(study.electrodes, start=1)]
    written += [keys.expand(number) for number, keys in enumerate(study.arrays, start=1)]
    wires: dict[str, str] = {}
    channels = {name.casefold(): name for name in study.channels}
    connections = []
    for connection in chain.from_iterable(written):
        wire, channel = connection.electrode.wire, connection.electrode.channel
        with located(connection.electrode.origin):
            if channel and study.channels and channel.casefold() not in channels:
                raise InputError(f'there is no channel "{channel}". {suggest(channel, study.channels)}')
        electrode = replace(
            connection.electrode,
            wire=wire and wires.setdefault(wire.casefold(), wire),
            channel=channel and channels.setdefault(channel.casefold(), channel),
        )
        connections.append(replace(connection, electrode=electrode))
    return connections


def channels_of(study: Study) -> list[Channel]:
    connections = connections_of(study)
    if not connections:
        advice = 'Run "femstim optimize" on it, or add' if study.optimize else "Add"
        raise InputError(f"the study has no electrodes. {advice} [[electrodes]] or [[arrays]].")
    check_electrodes([connection.electrode for connection in connections])
    names = dict.fromkeys((*study.channels, *(each.electrode.channel or "" for each in connections)))
    on_wire: dict[str, str | None] = {}
    for electrode in (connection.electrode for connection in connections):
        with located(electrode.origin):
            if len(names) > 1 and electrode.channel is None:
                raise InputError('the study has channels, so this electrode needs one too: channel = "..."')
            if on_wire.setdefault(electrode.terminal, electrode.channel) != electrode.channel:
                raise InputError(
                    f'the wire "{electrode.wire}" joins two channels, which are separate circuits.'
                )
    channels = [_channel(study, name, connections) for name in names]
    same: dict[float, float] = {}  # "2.01 kHz" and "2010 Hz" differ in their last bit
    channels = [replace(c, frequency=same.setdefault(round(c.frequency, 6), c.frequency)) for c in channels]
    duties = [channel.duty for channel in channels if channel.duty is not None]
    if (study.arrays or study.dose) and not duties and len({channel.frequency for channel in channels}) == 1:
        return [replace(channel, duty=1 / len(channels)) for channel in channels]  # on in turn, equally long
    with located("channels"):
        if duties and len(duties) < len(channels):
            raise InputError("channels that are on in turn each need a duty. Give all of them one, or none.")
        if sum(duties) > 1 + 1e-3:
            raise InputError(f"the duties sum to {sum(duties):g}, but channels on in turn share at most 1.")
    return channels


def _channel(study: Study, name: str, connections: list[Connection]) -> Channel:
    keys = study.channels.get(name, ChannelKeys())
    own = [each for each in connections if (each.electrode.channel or "") == name]
    with located(f"channels.{name}" if name else ""):
        if not own:
            raise InputError(f'no electrode is on this channel. Give some channel = "{name}", or remove it.')
        frequency = keys.frequency or study.frequency or 0.0
        if not frequency and any(np.iscomplex(each.current or each.voltage or 0) for each in own):
            raise InputError('direct current has no phase. Give a frequency, such as "10 Hz", or remove it.')
        return Channel(name, tuple(each.electrode for each in own), connect(own), frequency, keys.duty)


def checked_channels(study: Study) -> list[Channel]:
    """The study's channels, if they fit its other tables."""
    channels = channels_of(study)
    if study.interference is not None:
        with located("interference"):
            if not interferes(channels):
                raise InputError(
                    "this needs two or more channels with no duty, at nearby frequencies that differ."
                )
            if study.interference.direction in NAMED and not study.has_frame:
                raise InputError("a named direction needs the head's landmarks. Give them, or a vector.")
    if study.dose is not None and channels[0].duty is None and len(channels) > 1:
        with located("dose"):
            raise InputError("dose is for channels that are on in turn. Give each a duty under [channels].")
    if study.heating is not None:
        with located("heating"):
            study.heating.check(electrodes_of(channels))
    return channels


def warn_of_arrays_at_once(study: Study, channels: Sequence[Channel]) -> None:
    """More than one pair, as [[arrays]] or as wires in a study of dose, with nothing that takes turns."""
    if not (study.arrays or study.dose) or (len(channels) > 1 and not on_together(channels)):
        return
    arrays = {
        electrode.wire: None
        for channel in channels
        for electrode in channel.electrodes
        if electrode.wire in channel.drive.voltages or channel.drive.currents.get(electrode.wire or "")
    }
    if len(arrays) > 2:
        advice = "Give each channel a duty under [channels]."
        if len(channels) == 1:
            advice = 'Give each pair its own channel, such as channel = "LR" and channel = "AP".'
        warn(
            f"all {len(arrays)} arrays are on at once, so their fields add into one. A TTFields device "
            f"drives its pairs in turn, and its dose is that of the weaker pair at each point. {advice}"
        )
