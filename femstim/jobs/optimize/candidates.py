"""The electrodes that an optimizer may choose among."""

from collections.abc import Sequence
from dataclasses import replace

from femstim.electrodes.electrode import Electrode
from femstim.electrodes.placement import Contact
from femstim.errors import InputError, located
from femstim.jobs.model import Model, build_model
from femstim.study.caps import CapKeys, fit_cap
from femstim.study.electrodes import ShapeKeys
from femstim.study.optimize.keys import OptimizeKeys
from femstim.study.schema import Study


def model_with_candidates(
    study: Study, keys: OptimizeKeys, frequency: float
) -> tuple[Model, tuple[Electrode, ...]]:
    """The study's head, and the candidates: by default a stored lead field's, or else the cap's."""
    stored = study.source().stored
    electrodes: tuple[Electrode, ...] = ()
    if isinstance(keys.candidates, CapKeys):
        with located("optimize.candidates"):
            keys.candidates.read()
    elif keys.candidates is None and stored is not None:
        electrodes = _stored(keys, stored.system.contacts)
    elif keys.candidates is not None or study.cap is None:
        electrodes = keys.electrodes_at(keys.candidates or "10-10-64")
    model = build_model(study, electrodes, [frequency])
    if isinstance(keys.candidates, CapKeys):
        with located("optimize.candidates"):
            model = replace(model, cap=fit_cap(keys.candidates, model.head))
    return model, electrodes or keys.electrodes_at(model.cap.sites if model.cap else ())


def _stored(keys: OptimizeKeys, contacts: Sequence[Contact]) -> tuple[Electrode, ...]:
    if keys.model_fields_set & ShapeKeys.model_fields.keys():
        return keys.electrodes_at([contact.name for contact in contacts])
    if any(contact.electrode.wire for contact in contacts):
        with located("optimize"):
            raise InputError(
                "the stored lead field's electrodes share wires, so their currents cannot be chosen one by "
                "one. Give candidates, or a shape for electrodes at the same places."
            )
    return tuple(replace(contact.electrode, channel=None) for contact in contacts)
