import numpy as np
import pytest
from pytest import approx

import femstim as fs
from femstim.errors import InputError
from femstim.fem.system import System

ROUGH = 0.04  # a preview does not refine under the electrodes, and this sphere has elements of 8 mm


def montage(head, currents, **keys):
    electrodes = [
        {"at": at, "current": f"{current} mA", "shape": "disc", "diameter": 30}
        for at, current in currents.items()
    ]
    return head | {"electrodes": electrodes, **keys}


def error_in_brain(rough, final):
    """Of the vectors, in the mean square. Refining under the electrodes keeps the elements' numbers."""
    brain = rough.head.region("brain")
    exact = final.vectors_in(brain.elements)
    misfit = np.abs(rough.vectors_in(brain.elements) - exact) ** 2
    return np.sqrt((brain.volumes @ misfit).sum() / (brain.volumes @ np.abs(exact) ** 2).sum())


def test_a_moved_electrodes_preview_is_marked_and_near_the_final_field(sphere_study):
    live = fs.Previewer()
    for site in ("C3", "5 mm above C3", "O1"):
        study = montage(sphere_study, {site: 1, "Fp2": -1})
        rough, final = live.preview(study).fields[""], fs.simulate(study).fields[""]
        assert rough.is_preview and not final.is_preview
        assert error_in_brain(rough, final) < ROUGH


def test_changed_currents_need_no_solve(sphere_study, monkeypatch):
    live = fs.Previewer()
    live.preview(montage(sphere_study, {"C3": 1, "F4": -1, "P4": 0}))
    study = montage(sphere_study, {"C3": 0.5, "F4": 1.5, "P4": -2})
    final = fs.simulate(study).fields[""]
    monkeypatch.setattr(System, "solve", None)
    assert error_in_brain(live.preview(study).fields[""], final) < ROUGH


def test_a_changed_head_frequency_or_count_of_electrodes_is_followed(sphere_study):
    live, pair = fs.Previewer(), {"C3": 1, "C4": -1}
    for study in (
        montage(sphere_study, pair),
        montage(sphere_study, pair, conductivity=sphere_study["conductivity"] | {"skull": 0.05}),
        montage(sphere_study, pair, frequency="1 kHz", permittivity={"skull": 400_000}),
        montage(sphere_study, {"C3": 1, "Oz": 1, "C4": -2}),
    ):
        followed, afresh = (each.preview(study).fields[""] for each in (live, fs.Previewer()))
        assert error_in_brain(followed, afresh) < 0.005  # five times the tolerance at which each stops


def test_a_refused_study_leaves_the_last_state(sphere_study, monkeypatch):
    live, good = fs.Previewer(), montage(sphere_study, {"C3": 1, "C4": -1})
    before = live.preview(good).fields[""].magnitude
    with pytest.raises(InputError, match="overlaps"):
        live.preview(montage(sphere_study, {"C3": 1, "10 mm above C3": -1}))
    with pytest.raises(InputError, match="zero"):
        live.preview(montage(sphere_study, {"C3": 1, "C4": -2}))
    monkeypatch.setattr(System, "solve", None)
    assert live.preview(good).fields[""].magnitude == approx(before)
