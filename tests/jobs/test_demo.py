from pytest import approx

import femstim as fs
from femstim.anatomy.meshing import labels
from tests.results import assert_survives_pickling


def test_the_demo_orders_its_nine_patterns_as_reciprocity_demands(femstim, monkeypatch, tmp_path):
    monkeypatch.setattr(labels, "DEFAULT_MESH_SIZE", 8.0)
    summary = femstim("demo", "--json").json
    patterns = {each["name"]: each for each in summary["patterns"]}
    assert len(patterns) == 9 and (tmp_path / "femstim-demo/report.html").is_file()
    for direction in ("LR", "AP", "BU"):  # the conventional currents are among those that are searched
        given, best = (patterns[f"{case} {direction}"] for case in ("conventional", "optimized-36"))
        assert 0 < given["mean_along_V_per_m"] <= best["mean_along_V_per_m"] * (1 + 1e-9)
    for each in patterns.values():
        assert sorted(each["currents_A"].values()) == approx([-0.1] * 9 + [0.1] * 9)
    best = patterns["optimized-64 BU"]
    assert best["intensity_V_per_m"] > 2 * patterns["conventional BU"]["intensity_V_per_m"]
    again = fs.simulate(tmp_path / "femstim-demo" / best["study"]).summary["regions"]["tumor"]
    assert again["mean_vector_V_per_m"][2] == approx(best["mean_along_V_per_m"], rel=1e-6)

    positions, wide = summary["wide_arrays"]["positions_mm"], summary["wide_arrays"]["patterns"]
    assert positions["left-1"][1:] == approx([21, 41], abs=1) and positions["left-1"][0] < -40
    assert positions["back-9"][::2] == approx([30, -67], abs=1) and positions["back-9"][1] < -40
    assert [each["name"] for each in wide] == list(patterns)[:6]
    assert wide[0]["published"] == {"intensity_V_per_m": 60, "directionality": 0.99}
    # Wider arrays spread the same current further, and reach lower.
    assert wide[0]["intensity_V_per_m"] < patterns["conventional LR"]["intensity_V_per_m"]
    assert wide[5]["intensity_V_per_m"] > patterns["optimized-36 BU"]["intensity_V_per_m"]


def test_the_demo_s_result_can_be_pickled(monkeypatch, tmp_path):
    monkeypatch.setattr(labels, "DEFAULT_MESH_SIZE", 8.0)
    assert_survives_pickling(fs.demo(), tmp_path)
