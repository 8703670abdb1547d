"""Where arrays lie, as one would find it on a head: by tape measure from the landmarks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from femstim.anatomy.head import Head
from femstim.arrays import Floats
from femstim.electrodes.arrays import TransducerArray, array_of
from femstim.electrodes.placement import Contact
from femstim.electrodes.positions import locate
from femstim.electrodes.sites import LANDMARKS, site_position, site_set
from femstim.errors import InputError
from femstim.optimize.layouts.scalp import Scalp
from femstim.records import Quantity


@dataclass(frozen=True, eq=False)
class ArrayPlace:
    """The distances are along the skin, by landmark, and infinite where there is no way."""

    name: str
    channel: str | None
    position: Annotated[Floats, Quantity("mm")]
    rotation: Annotated[float, Quantity("°")]
    nearest_site: str | None
    center_from: Annotated[dict[str, float], Quantity("mm")]
    first_disc_from: Annotated[dict[str, float], Quantity("mm")]


def array_places(head: Head, contacts: Sequence[Contact], scalp: Scalp | None = None) -> list[ArrayPlace]:
    """For each array among the contacts: its centre and its first disc, by tape from the landmarks."""
    first: dict[TransducerArray, Contact] = {}
    for contact in contacts:
        if (array := array_of(contact.electrode)) is not None:
            first.setdefault(array, contact)
    if not first or head.landmarks is None:
        return []
    points = np.array([(locate(head, array.at), contact.position) for array, contact in first.items()])
    landmarks = head.skin.nearest(head.landmarks.points).points
    tapes = (
        (scalp or Scalp.of(replace(head, mesh=head.mesh.unrefined)))
        .tape(landmarks, points.reshape(-1, 3))
        .T.reshape(-1, 2, 4)
    )
    sites = _sites(head)
    return [
        ArrayPlace(
            array.name,
            array.channel,
            center,
            array.rotation,
            min(sites, key=lambda site: np.linalg.norm(sites[site] - center), default=None),
            dict(zip(LANDMARKS, tape[0].tolist(), strict=True)),
            dict(zip(LANDMARKS, tape[1].tolist(), strict=True)),
        )
        for array, (center, _), tape in zip(first, points, tapes, strict=True)
    ]


def _sites(head: Head) -> dict[str, Floats]:
    try:
        return {site: site_position(head, site) for site in site_set("10-10-64") or ()}
    except InputError:  # a head on which they cannot be constructed
        return {}
