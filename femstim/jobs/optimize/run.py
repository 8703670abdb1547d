"""``femstim optimize``: the best currents or layout for a study, by the method that it names."""

from femstim.errors import InputError, warn
from femstim.jobs.check import checked
from femstim.jobs.model import runs_a_study
from femstim.jobs.optimize.currents import choose_currents
from femstim.jobs.optimize.layouts import plan_arrays
from femstim.jobs.optimize.pairs import choose_pairs
from femstim.jobs.optimize.sequence import plan_sequence
from femstim.jobs.outcome import Outcome
from femstim.study.optimize.aims import warn_of_unused
from femstim.study.schema import Study, StudyLike, load_study


def optimize_study(study: StudyLike, *, check: bool = False) -> Outcome:
    """The best currents or layout for a study, by the method in its ``[optimize]`` table.

    ``study`` is a study's file, or a dictionary of its keys, with lengths in mm. With ``check``, it is
    repeated on a finer model, and the result says how far each figure moves.

    >>> import femstim as fs
    >>> study = {"head": {"shells": {"brain": 78, "skull": 86, "scalp": 92}, "mesh_size": 15}}
    >>> study["regions"] = {"spot": {"center": [0, 0, 50], "radius": 15}}
    >>> study["optimize"] = {"candidates": "10-20", "target": "spot", "directions": "LR", "max_total": "2 mA"}
    >>> fs.optimize_study(study).summary["patterns"][0]["currents_A"]
    {'C3': 0.002, 'C4': -0.002}
    """
    return checked(optimize_once, load_study(study)) if check else optimize_once(study)


@runs_a_study
def optimize_once(study: Study) -> Outcome:
    keys = study.optimize
    if keys is None:
        advice = 'Run "femstim simulate" on it, or add' if study.electrodes or study.arrays else "Add"
        raise InputError(f'the study has no [optimize] table. {advice} one, with a target such as "tumor".')
    if study.uncertainty is not None:
        warn("[uncertainty] goes into the studies that optimize writes. Simulate them to get the intervals.")
    if keys.method == "arrays":
        return plan_arrays(study, keys)
    if study.heating is not None and keys.method != "interference":
        warn("[heating] goes into the studies that optimize writes. Simulate them to get the temperature.")
    if keys.method == "sequence":
        return plan_sequence(study, keys)
    warn_of_unused(study, "electrodes", "arrays", "channels", "interference", "dose")
    return choose_pairs(study, keys) if keys.method == "interference" else choose_currents(study, keys)
