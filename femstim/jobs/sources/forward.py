"""``femstim sources forward``: the dipoles' potentials, and a source space's gain matrix."""

from dataclasses import dataclass
from typing import Annotated

from femstim.arrays import Floats
from femstim.fem.system import System
from femstim.io.delimited import write_csv
from femstim.io.gains import write_gain, write_mne_forward
from femstim.jobs.model import runs_a_study
from femstim.jobs.outcome import Destination, Outcome, Topic
from femstim.jobs.sources.setup import set_up
from femstim.records import BULK, INLINE, UNLISTED, Quantity
from femstim.sources.dipole import Dipole
from femstim.sources.forward import ForwardModel, sensitivity
from femstim.sources.spaces import SourceSpace, SpaceFigures
from femstim.study.schema import Study, StudyLike
from femstim.study.sources.keys import SourcesKeys


@dataclass(frozen=True, eq=False)
class Topography:
    dipole: Annotated[Dipole, INLINE]
    potentials: Annotated[dict[str, float], Quantity("V")]  # by electrode


@dataclass(frozen=True, eq=False)
class Topographies(Topic):
    dipoles: list[Topography]
    system: Annotated[System, BULK]

    def write_files(self, to: Destination) -> None:
        if self.dipoles and "csv" in to.kinds:
            header = ["electrode", *(f"{each.dipole.name} (V)" for each in self.dipoles)]
            names = self.dipoles[0].potentials
            rows = ([name, *(each.potentials[name] for each in self.dipoles)] for name in names)
            write_csv(to.stage / "potentials.csv", header, rows)


@dataclass(frozen=True)
class GainFiles:
    figures: Annotated[SpaceFigures, INLINE]
    gain: str = "gain.npz"
    mne_forward: str = "femstim-fwd.fif"


@dataclass(frozen=True, eq=False)
class GainMatrix(Topic):
    sources: GainFiles
    electrodes: Annotated[int, UNLISTED]
    sensitivity: Annotated[Floats, UNLISTED]  # V per nA·m, of each source
    space: Annotated[SourceSpace, BULK]
    forward: Annotated[ForwardModel, BULK]
    gain: Annotated[Floats, BULK]

    def write_files(self, to: Destination) -> None:
        write_gain(to.stage / self.sources.gain, self.forward, self.space, self.gain)
        write_mne_forward(to.stage / self.sources.mne_forward, self.forward, self.space)


def sources_forward(study: StudyLike) -> Outcome:
    """The potentials of a study's dipoles at its electrodes, and the gain matrix of its source space.

    ``study`` is a study's file, or a dictionary of its keys, with positions in mm and moments in nA·m.

    >>> import femstim as fs
    >>> study = {"head": {"shells": {"brain": 90}, "mesh_size": 15}, "sources": {"electrodes": "10-20"}}
    >>> study["dipoles"] = [{"position": [0, 0, 50], "moment": [0, 0, 10]}]
    >>> volts = fs.sources_forward(study).summary["dipoles"][0]["potentials_V"]
    >>> max(volts, key=volts.get)
    'Cz'
    """
    return _forward(study)


@runs_a_study
def _forward(study: Study) -> Outcome:
    setup = set_up(study)
    topographies = []
    if setup.dipoles:
        for dipole, volts in zip(setup.dipoles, setup.potentials().tolist(), strict=True):
            topographies.append(Topography(dipole, dict(zip(setup.forward.names, volts, strict=True))))
    if topographies and setup.keys.space is None and setup.keys.count == SourcesKeys().count:
        return setup.outcome(Topographies(topographies, setup.system))
    space, forward = setup.sources, setup.forward
    gain = forward.gain(space)
    matrix = GainMatrix(
        GainFiles(space.figures()), len(forward.names), sensitivity(gain), space, forward, gain
    )
    return setup.outcome(Topographies(topographies, setup.system), matrix)
