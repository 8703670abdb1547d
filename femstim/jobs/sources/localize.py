"""``femstim sources localize``: the beamformer's maps, and a dipole at each chosen time."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim.fem.system import System
from femstim.io.delimited import write_csv
from femstim.io.fields import export_values
from femstim.io.responses import Responses
from femstim.jobs.model import runs_a_study
from femstim.jobs.outcome import Destination, Outcome, Topic
from femstim.jobs.sources.data import DataUsed, GivenRecording, data_of, with_recording
from femstim.records import BULK, INLINE, UNLISTED
from femstim.sources.dipole import Dipole
from femstim.sources.localization import Localization, localize
from femstim.sources.spaces import SourceSpace, SpaceFigures
from femstim.study.schema import Study, StudyLike


@dataclass(frozen=True, eq=False)
class Localized(Topic):
    dipoles: list[Dipole]  # the true ones, if any are known
    sources: SpaceFigures
    data: DataUsed
    found: Annotated[Localization, INLINE]
    space: Annotated[SourceSpace, BULK]
    system: Annotated[System, BULK]
    known_moment: Annotated[bool, UNLISTED]  # in the bound

    def write_files(self, to: Destination) -> None:
        maps = {"activity_index": self.found.activity_index}
        for number, instant in enumerate(self.found.instants, start=1):
            maps[f"pseudo_index_{number}"] = instant.pseudo_index
        if "csv" in to.kinds:
            rows = np.column_stack([self.space.positions, *maps.values()]).tolist()
            write_csv(to.stage / "sources.csv", ["x_mm", "y_mm", "z_mm", *maps], rows)
        if others := set(to.kinds) - {"report", "csv"}:
            spread = np.nan_to_num(self.space.on_elements(self.system.head, list(maps.values())))
            export_values(self.system.head, dict(zip(maps, spread, strict=True)), others, to.stage, "sources")


def sources_localize(study: StudyLike, *, recording: GivenRecording = None) -> Outcome:
    """The beamformer's maps and a dipole fit, for a recording or for the study's simulated dipoles.

    ``study`` is a study's file, or a dictionary of its keys, with positions in mm and moments in nA·m.
    ``recording`` replaces the study's own data: a file, a `Recording`, or MNE's raw data, epochs or average.

    >>> import femstim as fs
    >>> study = {"head": {"shells": {"brain": 90}, "mesh_size": 15}}
    >>> study["sources"] = {"electrodes": "10-20", "count": 200}
    >>> study["dipoles"] = [{"position": [0, 0, 50], "moment": [0, 0, 10]}]
    >>> fs.sources_localize(study).summary["instants"][0]["dipole_fit"]["error_mm"] < 1
    True
    """
    return _localize(*with_recording(study, recording))


@runs_a_study
def _localize(study: Study, responses: Responses | None) -> Outcome:
    setup, data = data_of(study, responses)
    truths, space = [dipole.position for dipole in setup.dipoles], setup.sources
    normal = setup.keys.orientation == "normal"
    found = localize(
        setup.forward,
        space,
        data.evoked,
        data.whitening,
        data.samples,
        normal,
        truths,
        setup.keys.activity_index == "trace",
        setup.keys.known_moment,
    )
    return setup.outcome(
        Localized(setup.dipoles, space.figures(), data, found, space, setup.system, setup.keys.known_moment)
    )
