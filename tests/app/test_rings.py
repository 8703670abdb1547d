"""The ring screen's draft and its file, without a browser."""

import json
import math
import pickle
import shlex
import subprocess
import sys
import tomllib
from dataclasses import replace

import pytest
from pytest import approx

from femstim.app.rings import calls, draft, layers
from femstim.app.rings.draft import RingDraft, built_in
from femstim.app.rings.file import read_draft, write_draft
from femstim.app.wording import catalogue
from femstim.cli.main import run
from femstim.cre import evaluation, paper, planar, slab
from femstim.cre.geometry import NAMES
from femstim.errors import InputError

ON_A_LIMB = RingDraft(
    edges=(1.0, 2.0, 3.5, 4.5, 6.0),
    coefficients=(-7.0, 1.0),
    model="planar",
    depths=(8.0, 12.0),
    layers="skin=1.5,<i>gel's=3,muscle",
    conductivity="<i>gel's=0.05",
    contact_impedance=40.0,
    fit_depths=(6.0, 12.0),
    noise=0.3,
    moment=50.0,
    min_gap=0.7,
    max_error=20.0,
    worst_case=True,
    estimate="given",
    depth=12.0,
)


def test_the_screen_loads_no_heavy_library():
    code = "import sys, femstim.app.rings.screen as s, femstim.app.rings.draft as d\n"
    code += "assert 'femstim.jobs' not in sys.modules\n"
    code += "d.RingDraft(model='planar')\n"
    code += "assert not {'scipy', 'numba', 'matplotlib'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_screens_defaults_and_limits_are_the_engines():
    new = RingDraft()
    engine = (1e4 * evaluation.CONTACT_IMPEDANCE, 1e6 * evaluation.NOISE, evaluation.MOMENT)
    assert (new.contact_impedance, new.noise, new.moment) == approx(engine)
    assert 2 * draft.RADIUS[1] == paper.MAX_DIAMETER
    assert (slab.SHALLOWEST, new.slab().depth) == draft.DEPTH
    assert approx([1e4 * limit for limit in planar.CONTACT_RANGE]) == draft.CONTACT


def test_all_that_can_be_chosen_has_a_name():
    names = [f"ring_name.{name}" for name in NAMES] + [f"ring_tissue.{name}" for name in layers.TISSUES]
    names += [f"ring_stack.{name}" for name in slab.recipe()["stacks"]]
    for table in ("ring_estimate", "ring_meaning"):
        names += [f"{table}.{name.replace(' ', '_')}" for name in ON_A_LIMB.estimates]
    assert set(names) <= catalogue().keys()


def test_the_command_repeats_every_figure_on_layers_of_ones_own(tmp_path, capsys):
    write_draft(ON_A_LIMB, tmp_path / "limb.toml")
    assert run(["cre", "evaluate", str(tmp_path / "limb.toml"), "--json"]) == 0
    summary, scores = json.loads(capsys.readouterr().out), calls.evaluate(ON_A_LIMB)
    assert [layer["conductivity_S_per_m"] for layer in summary["settings"]["layers"]] == [0.465, 0.05, 0.16]
    repeated = {estimate["name"]: estimate for estimate in summary["estimates"]}
    for name in ON_A_LIMB.estimates:
        ours, theirs = scores.estimates[name], repeated[name]
        assert ours.weights == approx(theirs["weights_per_mm2"], rel=1e-6)
        assert ours.radial == approx(theirs["radial"]["error"], rel=1e-6)
        assert ours.tangential == approx(theirs["tangential"]["error"], rel=1e-6)
        assert ours.selectivity == approx(theirs["selectivity"], rel=1e-6)
        assert ours.sources.noise_over_signal == approx(theirs["calibrated"]["noise_over_signal"], rel=1e-6)


def test_a_design_on_layers_is_scored_as_the_search_scored_it():
    start = RingDraft(model="planar", layers="half-space", depths=(10.0,), min_gap=0.9, min_width=0.9)
    found = calls.design(start)
    searched = pickle.loads(found.outcome).topics[0].design.figures
    scores = calls.evaluate(replace(start, edges=found.edges, coefficients=found.coefficients))
    given, refitted = (scores.estimates[name].sources for name in ("given", "fitted for noise"))
    # The search uses boundary elements, and the scores finite elements.
    assert given.error + given.noise_over_signal == approx(searched.error_with_noise, rel=0.005)
    assert refitted.error + refitted.noise_over_signal == approx(searched.error_with_noise, rel=0.005)
    assert found.rounded and found.warnings == ()


@pytest.mark.parametrize(
    "saved",
    [RingDraft(), RingDraft(built_in("optimal")), ON_A_LIMB, replace(ON_A_LIMB, contact_impedance=None)],
)
def test_a_saved_draft_opens_as_it_was(saved, tmp_path):
    write_draft(saved, tmp_path / "saved.toml")
    assert read_draft(tmp_path / "saved.toml") == saved


def test_a_built_in_electrode_keeps_its_exact_whole_numbers(tmp_path):
    optimal = RingDraft(built_in("optimal"), depths=(10.0,))
    assert calls.evaluate(optimal).whole_numbers == ["676", "-11"]
    write_draft(optimal, tmp_path / "saved.toml")
    assert tomllib.loads((tmp_path / "saved.toml").read_text())["cre"]["evaluate"]["electrode"] == "optimal"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("disc = 3\nrings = [[2, 4]]", r"bad.toml: ring 1 \(2–4\) overlaps the disc"),
        ("disc = 3\nrings = [[4, 40]]", "at most 60 mm across"),
        ("disc = 3", "give either"),
        ("electrode = 't-lead'\ndepht = 3", 'Did you mean "depths"'),
        ("electrode = 't-lead'\nnoise = -1", "cre.evaluate.noise"),
        ("electrode = 't-lead'\ndepths = [200]", "depths from 0.5 to 70"),
        ("electrode = 't-lead'\nfit_depths = [20, 10]", "written backwards"),
        ("electrode = 't-lead'\nlayers = 'hed'", 'Did you mean "head"'),
        ("electrode = 't-lead'\ncontact_impedance = 300", "has no unit"),
        ("electrode = 't-lead'\ncoefficients = [1]", "do not match the rings"),
    ],
)
def test_a_wrong_file_is_refused_with_its_reason(keys, message, tmp_path):
    (tmp_path / "bad.toml").write_text(f"[cre.evaluate]\n{keys}\n")
    with pytest.raises(InputError, match=message):
        read_draft(tmp_path / "bad.toml")


def test_coefficients_of_ones_own_go_with_the_number_of_rings():
    assert ON_A_LIMB.with_edge(0, 1.5).shown_estimate == "given"
    fewer = ON_A_LIMB.without_ring(0)
    assert (fewer.edges, fewer.coefficients, fewer.shown_estimate) == ((1, 4.5, 6), None, "optimal")


def test_layers_of_one_tissue_share_their_conductivity_and_the_last_has_no_end():
    edited = layers.with_another_layer(RingDraft(model="planar", layers="limb"))
    edited = layers.with_conductivity(edited, 2, 0.3)
    edited = layers.with_thickness(layers.with_tissue(edited, 1, "skull"), 0, 1.25)
    assert (edited.layers, edited.conductivity) == ("skin=1.25,skull=5,muscle=2,muscle", "muscle=0.3")
    assert [layer.thickness for layer in layers.without_layer(edited, 3).slab().layers] == [1.25, 5, math.inf]


def test_the_saved_file_gives_what_its_flags_give(femstim, tmp_path):
    draft = RingDraft((1.0, 2.0, 2.5, 4.0, 5.0), coefficients=(6.0, -1.0))
    _, *flags = shlex.split(write_draft(draft, tmp_path / "a.toml"))
    by_flags, by_file = femstim(*flags, "--json").json, femstim("cre", "evaluate", "a.toml", "--json").json
    assert [each["file"] for each in by_file["inputs"]] == ["a.toml"]
    assert by_file | {"inputs": []} == by_flags
    assert femstim("cre", "evaluate", "a.toml", "--depths", "7", "--json").json["depths_mm"] == [7]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[head]\ntemplate = "icbm152"', "no [cre.evaluate]"),
        ("[cre.evaluate]\ndisk = 1", '"disc"'),
        ('[cre.evaluate]\nelectrode = "a.toml"', "not another file"),
        ("[cre.evaluate]\ndisc = 3\nrings = [[2, 4]]", "a.toml"),
    ],
)
def test_a_wrong_file_ends_the_command(femstim, tmp_path, text, said):
    (tmp_path / "a.toml").write_text(text)
    ran = femstim("cre", "evaluate", "a.toml")
    assert ran.status == 2 and said in " ".join(ran.err.split())
