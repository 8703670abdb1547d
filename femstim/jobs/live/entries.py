"""A study's electrodes and arrays as they lie on the skin, by the entry that made them."""

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from femstim.anatomy.head import Head
from femstim.arrays import Floats
from femstim.electrodes.arrays import array_of
from femstim.electrodes.patch import rim_of
from femstim.electrodes.placement import Contact
from femstim.electrodes.positions import locate
from femstim.jobs.live.records import LaidEntry, LaidPatch
from femstim.study.channels import connections_of
from femstim.study.schema import Study

_LIFT_MM = 0.8  # off the skin, which would else show through
_RIM_MM = 2.0

_drawn: WeakKeyDictionary[Contact, tuple[Floats, Floats]] = WeakKeyDictionary()


def laid_entries(study: Study, head: Head, contacts: Sequence[Contact]) -> list[LaidEntry]:
    signs: dict[str, int] = {}
    for each in connections_of(study):
        if drive := each.current or each.voltage:
            signs[each.electrode.terminal] = 1 if drive.real >= 0 else -1
    pairs = list(dict.fromkeys(each.electrode.channel for each in contacts if array_of(each.electrode)))
    if len(pairs) == 2:  # the sign of an alternating current says nothing, and its pair much
        signs = {
            each.electrode.terminal: 1 if each.electrode.channel == pairs[0] else -1 for each in contacts
        }
    found = []
    for table, entries in (("electrodes", study.electrodes), ("arrays", study.arrays)):
        for index in range(len(entries)):
            own = [each for each in contacts if each.electrode.origin == f"{table}[{index + 1}]"]
            found.append(_entry(table, index, head, own, signs))
    return found


def _entry(table: str, index: int, head: Head, own: Sequence[Contact], signs: Mapping[str, int]) -> LaidEntry:
    first = own[0]
    name, center, frame = first.name, first.position, first.chart.frame
    turns = first.electrode.has_sides
    if (array := array_of(first.electrode)) is not None:
        name, center, turns = array.name, locate(head, array.at), len(own) > 1
        frame = _array_frame(own)
    patches, points = [], []
    for contact in own:
        sign = signs.get(contact.electrode.terminal, 0)
        if contact.is_point:
            points.append((contact.position, sign))
        else:
            patches.append(LaidPatch(*_lifted(contact), sign))
    reach = max(float(((each.patch.corners - center) @ frame[0]).max()) for each in own)
    return LaidEntry(table, index, name, center, frame, reach, turns, patches, points)


def _lifted(contact: Contact) -> tuple[Floats, Floats]:
    """Its triangles, and those of its rim."""
    if contact not in _drawn:
        rim = contact.patch if contact.is_neck else rim_of(contact.patch, contact.depth, _RIM_MM)
        lift = _LIFT_MM * contact.chart.frame[2]
        _drawn[contact] = (contact.patch.corners + lift).astype("f4"), (rim.corners + lift).astype("f4")
    return _drawn[contact]


def _array_frame(discs: Sequence[Contact]) -> Floats:
    outward = np.sum([disc.chart.frame[2] for disc in discs], axis=0)
    outward /= np.linalg.norm(outward)
    along = discs[1].position - discs[0].position if len(discs) > 1 else discs[0].chart.frame[0]
    across = np.cross(outward, along)
    across /= np.linalg.norm(across)
    return np.array([np.cross(across, outward), across, outward])
