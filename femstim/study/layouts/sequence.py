"""What ``method = "sequence"`` does: patterns on free electrodes that together cover every direction."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from femstim.electrodes.placement import lay
from femstim.errors import InputError, located
from femstim.fields.field import Field
from femstim.fields.metrics import mean
from femstim.io.summary import Summary, plain
from femstim.optimize.closed_forms import extreme_currents
from femstim.optimize.figures import given_pattern
from femstim.optimize.pattern import Pattern
from femstim.optimize.sequence import best_sequence, coverage
from femstim.optimize.targets import targets_of
from femstim.report.page import Section
from femstim.study.old_dose_tables import RESEARCH_ONLY, sequence_tables
from femstim.study.optimize.candidates import limits_on, model_with_candidates
from femstim.study.optimize.patterns import patterns_part
from femstim.study.optimize.written import electrode_entry, montage_study
from femstim.study.result import Part, Result
from femstim.study.schema import Study

_STUDY = "sequence.toml"


def plan_sequence(study: Study) -> Result:
    keys = study.optimize
    assert keys is not None
    with located("optimize"):
        if not isinstance(keys.target, str):
            raise InputError(
                'the method "sequence" needs one region as its target, such as  target = "tumor".'
            )
        keys.limits().require_current_limit()
    model, electrodes = model_with_candidates(study, keys, study.frequency or 0.0)
    with located("optimize"):
        target = targets_of(model.head, keys.target, "any")[0].region
    limits = limits_on(model, keys, lay(model.head, electrodes))
    leads = model.lead_field(electrodes)
    allowed = limits.allowed(leads.names, leads.positions)
    names, mean_field = np.array(leads.names)[allowed].tolist(), leads.mean_field(target)[:, allowed]

    def patterns(directions: np.ndarray) -> dict[str, Pattern]:
        chosen = {}
        for number, direction in enumerate(directions, start=1):
            currents = extreme_currents(direction @ mean_field.real, limits)
            active = {name: float(each) for name, each in zip(names, currents, strict=True) if each}
            pattern = given_pattern(leads, active, target, direction.round(3).tolist(), "sequence")
            chosen[str(number)] = replace(pattern, gap=0.0)
        return chosen

    found = best_sequence(mean_field, limits)
    axes = np.eye(3) if model.head.axes is None else model.head.axes
    along_axes = _coverage(patterns_part(model, leads, patterns(axes))[1], np.full(3, 1 / 3), target)
    part, fields = patterns_part(model, leads, patterns(found.directions))
    for summary, duty in zip(part.summary["patterns"], found.duties.tolist(), strict=True):
        summary["duty"] = duty
    # One study holds them all only if an electrode can be on several channels, as a point can.
    whole = all(contact.is_point for contact in leads.system.contacts)
    figures = _coverage(fields, found.duties, target)
    sequence = plain(
        {
            "target": target,
            **figures,
            "gap": found.gap,
            "axes": along_axes,
            "study": _STUDY if whole else None,
        }
    )
    tables = sequence_tables(sequence, part.summary["patterns"], bool(study.frequency))

    def files(stage: Path, folder: Path, kinds: Sequence[str]) -> None:
        if whole:
            text = _in_turn(study, fields, found.duties, target).text(folder)
            (stage / _STUDY).write_text(text, encoding="utf-8")

    own = Part({"sequence": sequence}, tables, lambda: [Section("Sequence", [RESEARCH_ONLY, *tables])], files)
    return Result((model.opening(leads.head), own, part, model.closing(leads.system)), fields)


def _coverage(fields: Mapping[str, Field], duties: np.ndarray, target: str) -> Summary:
    means = []
    for field in fields.values():
        selection = field.head.region(target)
        means.append(mean(field.vectors[selection.elements], selection))
        field.release()
    found = coverage(np.array(means), duties)
    return {
        "weakest_V_per_m": found.weakest,
        "weakest_direction_vector": found.weakest_direction,
        "strongest_V_per_m": found.strongest,
        "least_peak_V_per_m": found.least_peak,
    }


def _in_turn(study: Study, fields: Mapping[str, Field], duties: np.ndarray, target: str) -> Study:
    """With a channel for each pattern, so that ``simulate`` gives the sequence's dose."""
    entries = [
        electrode_entry(state.contact, state.current.real) | {"name": f"{name}-{state.name}", "channel": name}
        for name, field in fields.items()
        for state in field.electrodes
    ]
    channels = {name: {"duty": duty} for name, duty in zip(fields, duties.tolist(), strict=True)}
    dose = (study.dose.as_written() if study.dose else {}) | {"target": target}
    return montage_study(study, f"{study.name}: the sequence", entries, channels=channels, dose=dose)
