"""A glance with its head, and both as arrays for the browser."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from femstim.app.blobs import Blob
from femstim.jobs.live.records import Glance, Scenery, Shading


@dataclass(frozen=True, eq=False)
class Backdrop:
    scenery: Scenery

    @cached_property
    def blob(self) -> Blob:
        scenery = self.scenery
        arrays = {
            "skinPoints": scenery.skin.points,
            "skinCorners": scenery.skin.corners,
            "cortexPoints": scenery.cortex.points,
            "cortexCorners": scenery.cortex.corners,
            "voxels": scenery.voxels,
        }
        return Blob(
            arrays,
            axes=scenery.axes.tolist(),
            oriented=scenery.is_oriented,
            first=scenery.first_voxel.tolist(),
            step=scenery.step,
            shape=scenery.voxels.shape,
            sites=scenery.sites,
        )


@dataclass(frozen=True, eq=False)
class Look:
    backdrop: Backdrop
    glance: Glance
    _blobs: dict[tuple[Shading | None, str | None], Blob] = field(default_factory=dict)

    def shading(self, name: str | None) -> Shading | None:
        """By its `shading_name`. None stands for the leading one."""
        return next((each for each in self.glance.shadings if name in (None, shading_name(each))), None)

    def blob(self, shading: Shading | None, region: str | None) -> Blob:
        """Its electrodes, the values of one quantity, and the outline of one region."""
        if (shading, region) not in self._blobs:
            self._blobs.clear()
            self._blobs[shading, region] = self._packed(shading, region)
        return self._blobs[shading, region]

    def _packed(self, shading: Shading | None, region: str | None) -> Blob:
        arrays: dict[str, np.ndarray] = {}
        entries = []
        for number, entry in enumerate(self.glance.entries):
            for n, patch in enumerate(entry.patches):
                arrays |= {f"inside-{number}-{n}": patch.inside, f"rim-{number}-{n}": patch.rim}
            entries.append(
                {
                    "name": entry.name,
                    "center": entry.center.tolist(),
                    "frame": entry.frame.tolist(),
                    "reach": entry.reach,
                    "turns": entry.turns,
                    "signs": [patch.sign for patch in entry.patches],
                    "points": [[point.tolist(), sign] for point, sign in entry.points],
                }
            )
        if shading is not None:
            arrays |= {"cortex": shading.cortex, "voxels": shading.voxels}
            arrays |= {} if shading.skin is None else {"skin": shading.skin}
        if (area := self.glance.areas.get(region or "")) is None:
            return Blob(arrays, entries=entries, area=None)
        outline = {"center": area.center.tolist(), "radius": area.radius}
        return Blob(arrays | {"areaVoxels": area.voxels}, entries=entries, area=outline)


def shading_name(shading: Shading) -> str:
    return f"{shading.kind}:{shading.channel}"
