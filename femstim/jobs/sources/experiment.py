"""The experiment of a study: what localizing with a wrong brain-to-skull ratio costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Annotated

from femstim.arrays import Ints
from femstim.electrodes.positions import MniPoint
from femstim.errors import InputError, located, warn
from femstim.io.delimited import write_csv
from femstim.jobs.outcome import Destination, Topic
from femstim.jobs.sources.setup import Setup, keys_of
from femstim.records import BULK, UNLISTED, plain
from femstim.sources.dipole import Dipole
from femstim.sources.evoked import check_channels
from femstim.sources.experiment import Experiment, Protocol, run_experiment
from femstim.sources.spaces import SpaceFigures
from femstim.study.schema import Study
from femstim.study.sources.electrodes import stated_electrodes
from femstim.study.sources.keys import DipoleKeys, ExperimentKeys

# Colunga González's thesis: MNI positions, and the cm² of cortex that it searches.
_THESIS = {
    "Somatosensory": ((-52.2, -32.4, 55.8), 29.0),
    "Visual": ((9.7, -98.6, 2.4), 52.0),
    "Auditory": ((-65.0, -24.7, 11.0), 77.0),
}
_PATCH_CM2 = 50.0
_MOST_DIPOLES, _MOST_LOCALIZATIONS = 12, 10_000_000


@dataclass(frozen=True, eq=False)
class WrongRatios(Topic):
    dipoles: Sequence[Dipole]
    sources: SpaceFigures
    experiment: Experiment
    protocol: Annotated[Protocol, BULK]
    known_moment: Annotated[bool, UNLISTED]  # in the bound

    def write_files(self, to: Destination) -> None:
        if not to.kinds:
            return
        ratios, rows = self.experiment.ratios, []
        for case in self.experiment.cases:
            searches = {"patch": plain(case.patch), "cortex": plain(case.cortex)}
            for true, assumed, search in product(range(len(ratios)), range(len(ratios)), searches):
                errors = [matrix[true][assumed] for matrix in searches[search].values()]
                bound = float(case.bound[true])
                rows.append([case.dipole, case.noise, ratios[true], ratios[assumed], search, *errors, bound])
        header = ["dipole", "noise", "true_ratio", "assumed_ratio", "search", *searches["patch"], "bound_mm"]
        write_csv(to.stage / "errors.csv", header, rows)


def check_experiment(study: Study) -> None:
    """What can be told without the head."""
    keys, count = keys_of(study), len(study.dipoles) or len(_THESIS)
    own = keys.experiment or ExperimentKeys()
    if keys.space == "volume":
        raise InputError('sources.space: the experiment searches the cortex. Set space = "cortex".')
    source = study.source()
    if not (study.dipoles or source.has_warp or (study.head.space or source.known.get("space")) == "mni"):
        raise InputError(
            'the usual dipoles are in MNI space, and this head is not. Add [[dipoles]], or space = "mni".'
        )
    if len(own.ratios) < 2:
        raise InputError("sources.experiment.ratios: give two different ratios or more.")
    total = count * len(own.noise) * len(own.ratios) ** 2 * own.trials
    if count > _MOST_DIPOLES or total > _MOST_LOCALIZATIONS:
        raise InputError(
            f"the experiment has {count} dipoles and {total:,} localizations, and the limits are "
            f"{_MOST_DIPOLES} and {_MOST_LOCALIZATIONS:,}. Use fewer."
        )
    if stated := stated_electrodes(study):
        check_channels(len(stated))


def wrong_ratios(setup: Setup) -> WrongRatios:
    keys, cortex = setup.keys.experiment or ExperimentKeys(), setup.sources
    entries = setup.model.study.dipoles or [
        DipoleKeys(name=name, position=MniPoint(position), normal=10.0, patch=area)
        for name, (position, area) in _THESIS.items()
    ]
    dipoles, searched = setup.place(entries, all_on_cortex=True), []
    for number, (entry, dipole) in enumerate(zip(entries, dipoles, strict=True), 1):
        with located(f"dipoles[{number}].search"):
            searched.append(_searched(setup, entry, dipole))
    protocol = Protocol(
        sources=cortex,
        dipoles=dipoles,
        areas=[area for area, _ in searched],
        patches=[patch for _, patch in searched],
        ratios=keys.ratios,
        noises=keys.noise,
        trials=keys.trials,
        normal=setup.keys.orientation == "normal",
        regularization=setup.keys.regularization,
        seed=keys.seed,
        known_moment=setup.keys.known_moment,
        standardize=keys.standardize,
    )
    experiment = run_experiment(setup.family(keys.ratios[0], keys.ratios[-1]), protocol)
    return WrongRatios(protocol.dipoles, cortex.figures(), experiment, protocol, protocol.known_moment)


def _searched(setup: Setup, entry: DipoleKeys, dipole: Dipole) -> tuple[float, Ints]:
    """The cm² of cortex in which a dipole is sought, and the sources there."""
    cortex = setup.sources
    if entry.search is None:
        area = entry.patch or _PATCH_CM2
        return area, cortex.patch(dipole.source or 0, 100 * area)
    inside = cortex.within(setup.model.head, entry.search)
    if len(inside) < 2:
        raise InputError(
            f'the region "{entry.search}" holds {len(inside)} cortical sources, and a search needs two. '
            "Enlarge it, or raise sources.count."
        )
    if dipole.source not in inside:
        warn(f'{dipole.name} lies outside the region "{entry.search}", so its error there cannot reach zero.')
    assert cortex.areas is not None
    return float(cortex.areas[inside].sum() / 100), inside
