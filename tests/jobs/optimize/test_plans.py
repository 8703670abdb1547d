import tomllib
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.distance import cdist

import femstim as fs
from femstim import resources
from femstim.errors import InputError
from femstim.jobs.optimize.layouts import prepare_search
from femstim.optimize.layouts import search, verification
from femstim.optimize.layouts.planner import LayoutPlanner
from femstim.report.answers import outcome_answer
from tests.results import assert_survives_pickling

DOSE = "mean_min_power_density_mW_per_cm3"
WOUND = {"at": [50, -40, 66], "radius": 15}  # straight over the tumour


@pytest.fixture(scope="module")
def study(sphere_study):
    """Small arrays on the sphere, which are quick to lay and to solve."""
    tumor = {"name": "tumor", "center": [27, -22, 36], "radius": 10}
    return {
        "frequency": "200 kHz",
        "head": sphere_study["head"] | {"properties": "ttfields", "lesions": [tumor]},
        "optimize": {"method": "arrays", "target": "tumor", "array": {"rows": 2, "columns": 2}, "layouts": 2},
        "output": {"files": ["report"]},
    }


def changed(study, **optimize):
    return study | {"optimize": study["optimize"] | optimize}


@pytest.fixture(scope="module", autouse=True)
def short_search():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_STEPS", 4)
        patch.setattr(search, "_COMBINATIONS", 1000)
        patch.setattr(verification, "_SOLVED_FOR_THE_BEST", 1)
        yield


@pytest.fixture(scope="module")
def plan(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    result = fs.optimize_study(changed(study, forbidden=[WOUND], min_pair_angle=70))
    result.write(folder)
    return result, folder


def test_the_plan_lists_the_conventional_layout_and_then_better_distinct_ones(plan):
    conventional, *found = plan[0].summary["layouts"]
    assert [each["name"] for each in (conventional, *found)] == ["conventional", "best", "alternative-1"]
    assert found[0][DOSE] >= found[1][DOSE] > 1.15 * conventional[DOSE]
    assert cdist(*([array["position_mm"] for array in each["arrays"]] for each in found)).min() >= 20
    assert all(each["dose"]["regions"]["tumor+margin"]["angle_deg"] >= 70 for each in found)


def test_the_discs_as_solved_keep_the_gap_and_stay_off_the_wound(plan):
    patches = {}
    for contact in plan[0].fields["best, A"].system.contacts:
        patches.setdefault(contact.electrode.wire, []).append(contact.patch.corners[::5, 0])
    arrays = [np.concatenate(each) for each in patches.values()]
    assert min(cdist(*pair).min() for pair in combinations(arrays, 2)) >= 10
    assert cdist(np.concatenate(arrays), [WOUND["at"]]).min() >= WOUND["radius"] - 0.3  # moved onto the skin


def test_the_screen_agrees_with_the_full_solves(plan):
    for each in plan[0].summary["search"]["verified"]:
        # It takes each disc as uniform, and works on the mesh before it is refined.
        assert each["screened_mW_per_cm3"] == approx(each["verified_mW_per_cm3"], rel=0.12)


def test_a_layouts_study_gives_back_its_dose(plan):
    result, folder = plan
    best = result.summary["layouts"][1]
    again = fs.simulate(folder / best["study"]).summary["dose"]
    for key in (DOSE, "mean_min_field_V_per_m"):
        assert again[key] == approx(best[key], rel=1e-6)  # 100 times the solver's tolerance
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "not a medical device" in page and "Nasion (mm)" in page


def test_the_same_seed_gives_the_same_layouts(study, plan):
    loaded = fs.load_study(changed(study, forbidden=[WOUND]))
    planner = prepare_search(loaded, loaded.optimize)[1].planner
    shortlist = list(planner.shortlist(1, np.random.default_rng(0), min_angle=70)[0])
    rotations = [[array["rotation_deg"] for array in each["arrays"]] for each in plan[0].summary["layouts"]]
    assert [array.rotation for array in shortlist[0]] in rotations


def test_the_answer_states_the_gain_only_where_there_is_one(plan):
    outcome = plan[0].outcome
    conventional, best, _ = outcome.topics[0].layouts

    def against(*layouts):
        return outcome_answer(replace(outcome, topics=(replace(outcome.topics[0], layouts=layouts),)))[1]

    assert f"{100 * best.gain:.1f}% more than the conventional" in against(conventional, best)
    assert "the same as the conventional" in against(conventional, replace(conventional, name="best"))
    swapped = against(
        replace(best, name="conventional", breach="it covers a wound"), replace(conventional, name="best")
    )
    assert "less than the conventional" in swapped and "breaks a rule" in swapped
    assert "no gain to state" in against(best)


def test_a_plan_can_be_pickled(plan, tmp_path):
    assert_survives_pickling(plan[0], tmp_path)


def test_a_plan_under_a_limit_of_temperature_beats_its_rivals_there(study, tmp_path, monkeypatch):
    monkeypatch.setattr(verification, "_SOLVED_FOR_THE_BEST", 2)
    result = fs.optimize_study(changed(study, layouts=1) | {"heating": {}})
    result.write(tmp_path)
    (conventional, best), blind = result.summary["layouts"], result.summary["without_heat"]
    key = "sustainable_power_density_mW_per_cm3"
    assert best[key] > max(conventional[key], blind[key]) and best[DOSE] < blind[DOSE]
    again = fs.simulate(tmp_path / best["study"]).summary["heating"]
    assert again["sustainable_dose"][DOSE] == approx(best[key], rel=1e-4)
    assert again["sustainable_current_A"] == approx(best["heating"]["sustainable_current_A"], rel=1e-4)
    (check,) = [each for each in result.summary["search"]["verified"] if len(each) > 2]
    # Its few terms are fitted to one layout, the conventional one.
    assert check["screened_sustainable_mW_per_cm3"] == approx(best[key], rel=0.25)
    assert "Layouts at their sustainable currents" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_where_the_conventional_layout_is_the_best_both_have_its_places(study, monkeypatch):
    monkeypatch.setattr(LayoutPlanner, "shortlist", lambda *_: ([], 0))
    conventional, best = fs.optimize_study(changed(study, layouts=1)).summary["layouts"]
    assert best["gain"] == 0 and len(best["arrays"]) == 4 and best["arrays"] == conventional["arrays"]


@pytest.mark.parametrize(
    ("optimize", "message"),
    [
        ({"forbidden": [{"at": "Cz", "radius": 110}]}, "do not fit on the allowed skin"),
        ({"array": {"rows": 4, "columns": 4}}, "no place for four arrays"),
        ({"array": {"pitch": [33, 19]}}, "touch or overlap"),
        ({"array": {"ceramic": {"diameter": 22}}}, "wider than the disc"),
        ({"forbidden": ["C4"]}, "not one of the study's regions"),
        ({"target": "scalp"}, "outside the brain"),
        ({"target": ["tumor", "brain"]}, "one region"),
    ],
)
def test_a_plan_that_cannot_be_made_is_refused(study, optimize, message):
    with pytest.raises(InputError, match=message):
        fs.optimize_study(changed(study, **optimize))


def test_a_region_can_be_forbidden_if_it_reaches_the_skin(study):
    regions = {"cap": {"center": [0, 0, 92], "radius": 110}, "deep": {"center": [0, 0, 0], "radius": 20}}
    for name, message in (("Cap", "do not fit on the allowed skin"), ("deep", "does not reach the skin")):
        with pytest.raises(InputError, match=message):
            fs.optimize_study(changed(study, forbidden=[name]) | {"regions": regions})


def test_a_tumour_in_the_scalp_and_a_missing_frequency_are_refused(study):
    outside = {"name": "tumor", "center": [0, 0, 89], "radius": 2.5, "replaces": ["scalp"]}
    with pytest.raises(InputError, match="outside the brain"):
        fs.optimize_study(study | {"head": study["head"] | {"lesions": [outside]}})
    with pytest.raises(InputError, match="200 kHz"):
        fs.optimize_study({key: value for key, value in study.items() if key != "frequency"})


def test_the_conventional_layout_on_the_template_has_the_published_size_of_field():
    keys = tomllib.loads((resources.folder("montages") / "ttfields-conventional.toml").read_text("utf-8"))
    keys["head"] = {"template": "icbm152", "properties": "ttfields", "mesh_size": 8}
    dose = fs.simulate(keys).summary["dose"]
    for pair, power in zip(dose["regions"]["brain"]["channels"], dose["channels"], strict=True):
        assert 50 < pair["median_V_per_m"] < 200
        dissipated = power["tissue_power_W"] + power["contact_power_W"]
        assert power["delivered_power_W"] == approx(dissipated, rel=1e-6)  # 100 times the solver's tolerance
    for currents in np.reshape([disc["current_A"] for disc in dose["discs"]], (4, 9)):
        assert currents[[0, 2, 6, 8]].min() > 1.3 * currents[4]  # one voltage, so corners carry more
        assert currents.sum() == approx(0.9, rel=0.01)  # the discs' phases differ by a few degrees


def test_a_sequence_beats_the_axes_and_its_study_runs(study, tmp_path):
    optimize = {"method": "sequence", "target": "tumor", "candidates": "10-20", "max_total": "900 mA"}
    result = fs.optimize_study(
        study | {"optimize": optimize | {"forbidden": ["Cz"]}, "output": {"files": []}}
    )
    assert_survives_pickling(result, tmp_path)
    sequence, patterns = result.summary["sequence"], result.summary["patterns"]
    assert sequence["weakest_V_per_m"] > sequence["axes"]["weakest_V_per_m"]
    assert sum(each["duty"] for each in patterns) == approx(1)
    assert not any("Cz" in each["currents_A"] for each in patterns)
    channels = fs.simulate(tmp_path / "copy" / sequence["study"]).summary["channels"]
    tumors = [(each["duty"], each["regions"]["tumor"]) for each in channels]
    parts = [np.sqrt(w) * np.array(t[f"mean_vector{p}_V_per_m"]) for w, t in tumors for p in ("", "_imag")]
    assert np.linalg.svd(parts, compute_uv=False)[-1] == approx(sequence["weakest_V_per_m"], rel=1e-5)
