"""The method "interference", run for a study: two pairs, then all that ``simulate`` says about them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from femstim.errors import InputError, located
from femstim.fields.channels import channel_fields, electrodes_of
from femstim.fields.field import Field
from femstim.jobs.model import check_study
from femstim.jobs.optimize.candidates import candidates_lead_field, model_with_candidates
from femstim.jobs.optimize.patterns import write_currents
from femstim.jobs.outcome import Destination, Outcome, Topic
from femstim.jobs.simulate import measure_channels, warn_of_limits
from femstim.optimize.interference import PairsEnvelope, check_resistive, envelope_figures
from femstim.optimize.shunting import AMONG_OVERLAPPING, pairs_without_idle
from femstim.records import BULK, INLINE, Quantity
from femstim.study.channels import checked_channels
from femstim.study.optimize.aims import aims_of, goal_of, limits_on
from femstim.study.optimize.keys import OptimizeKeys
from femstim.study.optimize.written import pairs_study
from femstim.study.schema import Study


@dataclass(frozen=True, eq=False)
class SolvedPairs:
    name: str
    direction: str | tuple[float, ...]
    direction_vector: tuple[float, ...] | None
    currents: Annotated[dict[str, float], Quantity("A")]
    pairs: list[list[str]]
    current_ratio: float
    verified: Annotated[PairsEnvelope, INLINE]
    predicted: PairsEnvelope
    study: str = "pairs.toml"
    method: str = "interference"
    gap: None = None
    heuristic: str = "the pairs are the best that a local search from many starts found"


@dataclass(frozen=True, eq=False)
class ChosenPairs(Topic):
    patterns: tuple[SolvedPairs]
    study: Annotated[Study, BULK]  # of the two pairs
    fields: Annotated[Mapping[str, Field], BULK]

    def write_files(self, to: Destination) -> None:
        (to.stage / self.patterns[0].study).write_text(self.study.text(to.final), encoding="utf-8")
        write_currents(to.stage / "pairs_currents.csv", self.fields)


def choose_pairs(study: Study, keys: OptimizeKeys) -> Outcome:
    goal = goal_of(study, keys)
    with located("optimize"):
        if len(keys.directions) > 1:
            raise InputError('the method "interference" takes one direction. Write a study for each.')
        if len(keys.frequencies) != 2 or len(set(keys.frequencies)) != 2 or study.frequency is not None:
            raise InputError(
                'give two different frequencies, such as frequencies = ["2000 Hz", "2010 Hz"], '
                "and no frequency at the top of the study."
            )
    check_study(study, frequencies=keys.frequencies)
    model, electrodes = model_with_candidates(study, keys, keys.frequencies[0])
    if study.heating is not None:
        with located("heating"):
            study.heating.check(electrodes)
    ((name, (target,)),) = aims_of(study, keys, model.head, goal).items()
    goal = replace(goal, limits=limits_on(model.head, keys, electrodes))
    check_resistive(np.iscomplexobj(model.head.admittivity(keys.frequencies[0]).scalars))
    check_resistive(any(electrode.impedance(keys.frequencies[0]).imag for electrode in electrodes))

    stored = study.source().stored  # a resistive lead field serves at any frequency
    frequency = stored.system.frequency if stored and np.isrealobj(stored.solutions) else 0.0
    leads = candidates_lead_field(model, electrodes, frequency)
    with located("optimize"):
        found = pairs_without_idle(model.system, leads, target, goal)
    predicted = envelope_figures(
        leads.head, target, leads.field(found.first).vectors, leads.field(found.second).vectors
    )

    written = pairs_study(study, found, leads.system.contacts, keys.frequencies)
    channels = checked_channels(written)
    fields = channel_fields(model.system(electrodes_of(channels), frequency), channels)
    first, second = fields.values()
    pairs = SolvedPairs(
        name=name,
        direction=target.direction,
        direction_vector=target.vector,
        currents={**found.first, **found.second},
        pairs=[list(found.first), list(found.second)],
        current_ratio=found.ratio,
        verified=envelope_figures(first.head, target, first.vectors, second.vectors),
        predicted=predicted,
    )
    if leads.system.even:
        pairs = replace(pairs, heuristic=f"{pairs.heuristic}; {AMONG_OVERLAPPING}")
    topics = measure_channels(replace(model, study=written), channels, fields, [target.region])
    warn_of_limits(fields, topics)
    return model.outcome([ChosenPairs((pairs,), written, fields), *topics], first.system, fields)
