"""Montages to choose from: along the trade-off between strength and focality, or from a search of layouts."""

from dataclasses import replace

import numpy as np

from femstim import progress
from femstim.errors import InfeasibleError, InputError, collected_warnings, located
from femstim.jobs.live.records import Offer, Offers
from femstim.jobs.optimize.candidates import candidates_lead_field, model_with_candidates
from femstim.jobs.optimize.layouts import PlannedLayouts
from femstim.jobs.optimize.run import optimize_once
from femstim.optimize.planner import Planner
from femstim.study.optimize.aims import aims_of, goal_of, limits_on
from femstim.study.optimize.written import electrode_entry
from femstim.study.schema import Study

_SHARES = np.linspace(0.2, 0.9, 8)  # of the strongest field that the limits allow
_SECONDS_EACH = 1.0  # of the search among subsets of electrodes
_DISC = {"shape": "disc", "diameter": 12}


def along_the_tradeoff(study: Study) -> Offers:
    """From the most focal to the strongest, for a study with ``method = "convex"`` and one direction.

    Where ``[optimize]`` names no shape, points are chosen among, which is quick, and laid as small discs.
    """
    keys = study.optimize
    assert keys is not None
    with collected_warnings() as warnings:
        goal = goal_of(study, keys)
        model, electrodes = model_with_candidates(study, keys, study.frequency or 0.0)
        (targets,) = aims_of(study, keys, model.head, goal).values()
        limits = replace(limits_on(model.head, keys, electrodes), time_limit=_SECONDS_EACH)
        goal = replace(goal, limits=limits, target_field=None, max_outside_rms=None)
        leads = candidates_lead_field(model, electrodes, study.frequency or 0.0)
        with located("optimize"), progress.task("Tracing the curve", len(_SHARES) + 1) as advance:
            planner = Planner(leads)
            strongest, patterns = planner.best(targets, goal), []
            for share in _SHARES:
                advance(1)
                weaker = replace(goal, target_field=share * strongest.mean_along)
                try:
                    patterns.append(planner.best(strongest.targets, weaker))
                except InfeasibleError:  # as with coarse steps of current
                    continue
    contacts = {contact.name: contact for contact in leads.system.contacts}
    montages = []
    for number, pattern in enumerate([*patterns, strongest], start=1):
        entries = [electrode_entry(contacts[name], amperes) for name, amperes in pattern.currents.items()]
        if "shape" not in keys.model_fields_set:
            entries = [entry | _DISC if entry["shape"] == "point" else entry for entry in entries]
        montages.append(Offer(str(number), {"electrodes": entries}, pattern.mean_along, pattern.outside_rms))
    return Offers(montages, tuple(warnings))


def searched_layouts(study: Study) -> Offers:
    """The best first, for a study with ``method = "arrays"``."""
    if study.optimize is None or study.optimize.method != "arrays":
        raise InputError('the search needs  method = "arrays"  in [optimize].')
    outcome = optimize_once(study)
    found = outcome.topic(PlannedLayouts)
    assert found is not None
    montages = []
    for layout in found.layouts:
        if layout.name != "conventional":
            written = layout.montage.as_written()
            keys = {table: written[table] for table in ("arrays", "channels", "dose")}
            montages.append(Offer(layout.name, keys, layout.worth))
    return Offers(montages, outcome.warnings)
