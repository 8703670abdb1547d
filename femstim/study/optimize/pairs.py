"""The method "interference", run for a study: two pairs, then all that ``simulate`` says about them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from femstim.electrodes.placement import lay
from femstim.errors import InputError, located, warn
from femstim.fields.drive import drive_fields
from femstim.fields.safety import exceeded_limits
from femstim.optimize.interference import check_resistive, envelope_figures
from femstim.optimize.shunting import pairs_without_idle
from femstim.report.page import Section
from femstim.report.patterns import pairs_table
from femstim.study.optimize.aims import aims_of, goal_of
from femstim.study.optimize.candidates import limits_on, model_with_candidates
from femstim.study.optimize.keys import OptimizeKeys
from femstim.study.optimize.written import electrode_entry, montage_study, write_currents
from femstim.study.result import Part, Result
from femstim.study.running import check_study
from femstim.study.schema import Study
from femstim.study.simulate import checked_channels, describe

_STUDY = "pairs.toml"


def choose_pairs(study: Study, keys: OptimizeKeys) -> Result:
    goal = goal_of(study, keys)
    with located("optimize"):
        if len(keys.directions) > 1:
            raise InputError('the method "interference" takes one direction. Write a study for each.')
        if not len(keys.frequencies) == len(set(keys.frequencies)) == 2 or study.frequency is not None:
            raise InputError(
                'give two different frequencies, such as frequencies = ["2000 Hz", "2010 Hz"], '
                "and no frequency at the top of the study."
            )
    check_study(study, frequencies=keys.frequencies)
    model, electrodes = model_with_candidates(study, keys, keys.frequencies[0])
    ((name, (target,)),) = aims_of(study, keys, model.head, goal).items()
    goal = replace(goal, limits=limits_on(model, keys, lay(model.head, electrodes)))
    check_resistive(np.iscomplexobj(model.head.admittivity(keys.frequencies[0]).scalars))
    check_resistive(any(electrode.impedance(keys.frequencies[0]).imag for electrode in electrodes))

    stored = study.source().stored  # a resistive lead field serves at any frequency
    frequency = stored.system.frequency if stored and np.isrealobj(stored.solutions) else 0.0
    leads = model.lead_field(electrodes, frequency)
    with located("optimize"):
        found = pairs_without_idle(model.system, leads, target, goal)
    active = [contact for contact in leads.system.contacts if contact.name in {*found.first, *found.second}]
    predicted = envelope_figures(
        leads.head, target, *(leads.field(i).vectors for i in (found.first, found.second))
    )

    currents = {"a": found.first, "b": found.second}
    entries = [
        electrode_entry(contact, own[contact.name]) | {"channel": channel}
        for channel, own in currents.items()
        for contact in active
        if contact.name in own
    ]
    written = montage_study(
        study,
        f"{study.name}: two pairs",
        entries,
        channels={c: {"frequency": f"{f:.14g} Hz"} for c, f in zip(currents, keys.frequencies, strict=True)},
        interference=None if target.is_free else {"direction": target.direction},
    )
    channels = checked_channels(written)
    system = model.system([electrode for each in channels for electrode in each.electrodes], frequency)
    direct = drive_fields(system, [each.drive for each in channels])
    fields = {
        each.name: replace(field, system=replace(system, frequency=each.frequency))
        for each, field in zip(channels, direct, strict=True)
    }
    for channel, field in fields.items():
        for sentence in exceeded_limits(field):
            warn(f"on channel {channel}, {sentence}")
    first, second = fields.values()
    verified = envelope_figures(first.head, target, first.vectors, second.vectors)
    figures = ("mean_envelope_V_per_m", "outside_rms_V_per_m")
    pattern = {
        "name": name,
        "study": _STUDY,
        "method": keys.method,
        "direction": target.direction,
        "direction_vector": target.vector,
        "currents_A": {**found.first, **found.second},
        "pairs": [list(own) for own in currents.values()],
        "current_ratio": found.ratio,
        **dict(zip(figures, verified, strict=True)),
        "predicted": dict(zip(figures, predicted, strict=True)),
        "gap": None,
        "heuristic": "the pairs are the best that a local search from many starts found",
    }
    table = pairs_table(pattern)

    def files(stage: Path, folder: Path, kinds: Sequence[str]) -> None:
        (stage / _STUDY).write_text(written.text(folder), encoding="utf-8")
        write_currents(stage / "pairs_currents.csv", fields)

    own = Part({"patterns": [pattern]}, [table], lambda: [Section("Pairs", [table])], files)
    _, *described = describe(replace(model, study=written), channels, fields, [target.region]).parts
    return Result((model.opening(first.head), own, *described), fields)
