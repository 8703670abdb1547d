import json
from itertools import product

import numpy as np
import pytest
from pytest import approx

import femstim as fs
from femstim.errors import InputError
from femstim.io.toml import toml_text
from femstim.optimize.sustainable import shared_powers

HEAD = {"shells": {"brain": 78, "skull": 86, "scalp": 92}, "mesh_size": 12, "properties": "ttfields"}


def pair(first, second, amperes, channel=None, diameter=40):
    disc = {"shape": "disc", "diameter": diameter} | ({"channel": channel} if channel else {})
    return [{"at": at, "current": f"{sign * amperes} A", **disc} for at, sign in ((first, 1), (second, -1))]


def in_turn(a=0.5, b=0.5, **heating):
    return {
        "head": HEAD,
        "frequency": "200 kHz",
        "electrodes": pair("C5", "C6", a, "a") + pair("Fz", "Oz", b, "b", diameter=30),
        "channels": {"a": {"duty": 0.5}, "b": {"duty": 0.5}},
        "heating": heating,
        "output": {"probes": [[0, 0, 40]]},
    }


def simple(**heating):
    return {"head": HEAD, "frequency": "200 kHz", "electrodes": pair("C3", "C4", 0.01), "heating": heating}


@pytest.fixture(scope="module")
def hot():
    return fs.simulate(in_turn(duration="2 h"))


def test_at_its_sustainable_currents_a_montage_is_at_the_limit_with_the_sustainable_dose(hot):
    first = hot.summary["heating"]
    assert first["max_temperature_C"] > 45
    assert any("above the limit of 41 °C" in warning for warning in hot.warnings)
    again = fs.simulate(in_turn(**first["sustainable_current_A"]))
    assert again.summary["heating"]["max_temperature_C"] == approx(41, abs=0.01)
    assert not any("above the limit of 41" in warning for warning in again.warnings)
    assert first["sustainable_dose"].keys() == again.summary["dose"].keys()
    for key in ("mean_min_power_density_mW_per_cm3", "mean_min_field_V_per_m"):
        assert first["sustainable_dose"][key] == approx(again.summary["dose"][key], rel=1e-5)
    # The answer does not depend on the currents that the study happens to have.
    assert again.summary["heating"]["sustainable_current_A"] == approx(
        first["sustainable_current_A"], rel=2e-3
    )
    hottest = max(again.summary["heating"]["electrodes"], key=lambda each: each["temperature_C"])
    assert hottest["name"] in first["governing"]


def test_a_long_stimulation_ends_in_the_steady_state(hot):
    heating = hot.summary["heating"]
    course = heating["over_time"]
    assert course["max_temperature_C"][0] == approx(heating["max_resting_temperature_C"])
    assert course["max_temperature_C"][-1] == approx(heating["max_temperature_C"], abs=0.01)
    assert course["probe_temperature_C"][0][-1] == approx(heating["probes"][0]["temperature_C"], abs=0.01)
    assert 0 < course["time_to_limit_s"] < 600


def test_heating_changes_no_other_figure(hot):
    plain = fs.simulate({key: value for key, value in in_turn().items() if key != "heating"}).summary
    assert "heating" not in plain
    assert plain["dose"] == hot.summary["dose"] and plain["channels"] == hot.summary["channels"]


def test_the_heat_is_shared_no_worse_than_by_trying_every_ratio():
    rng = np.random.default_rng(1)
    used, densities, volumes = (
        rng.random((500, 3)) ** 4,
        rng.random((3, 1000)) * [[1], [3], [9]],
        np.ones(1000),
    )

    def dose(powers):
        return (densities * powers[:, None]).min(axis=0).mean()

    found = shared_powers(used, np.full(3, np.inf), densities, volumes)
    ratios = [np.array([1, *pair]) for pair in product(np.geomspace(0.03, 3, 40), repeat=2)]
    assert (used @ found).max() == approx(1)
    assert dose(found) >= max(dose(ratio / (used @ ratio).max()) for ratio in ratios) * (1 - 1e-3)


def test_a_channel_gets_no_more_than_the_device_can_give():
    heating = fs.simulate(in_turn(max_current="50 mA")).summary["heating"]
    assert heating["sustainable_current_A"] == approx({"a": 0.05, "b": 0.05})
    assert heating["governing"] == []


@pytest.mark.parametrize("second", ["200 kHz", "150 kHz"])
def test_channels_that_are_on_together_keep_their_proportions(second):
    def study(factor):
        channels = {"a": {"frequency": "200 kHz"}, "b": {"frequency": second}}
        return in_turn(0.4 * factor, 0.2 * factor) | {"channels": channels}

    currents = fs.simulate(study(1)).summary["heating"]["sustainable_current_A"]
    assert currents["a"] == approx(2 * currents["b"])
    assert fs.simulate(study(currents["a"] / 0.4)).summary["heating"]["max_temperature_C"] == approx(
        41, abs=0.01
    )


def test_two_milliamperes_through_sponges_hardly_warm_the_skin():
    head = {key: value for key, value in HEAD.items() if key != "properties"}
    result = fs.simulate({"head": head, "electrodes": pair("C3", "C4", 0.002, diameter=55), "heating": {}})
    heating = result.summary["heating"]
    assert 0 < heating["tissues"]["scalp"]["max_rise_K"] < 0.01
    assert "sustainable_dose" not in heating and not result.warnings


def test_the_files_and_the_page_hold_the_temperature(femstim, tmp_path):
    import pyvista

    study = in_turn(duration="10 min") | {"output": {"files": ["report", "vtu", "csv"]}}
    (tmp_path / "a.toml").write_text(toml_text(study, tmp_path), encoding="utf-8")
    assert femstim("simulate", "a.toml", "--output", "out").status == 0
    heating = json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))["heating"]
    nodes = pyvista.read(tmp_path / "out/temperature.vtu").point_data
    assert nodes["temperature_C"].max() == approx(heating["tissues"]["scalp"]["max_temperature_C"], abs=1e-3)
    assert nodes["sustainable_temperature_C"].max() == approx(41, abs=0.2)
    assert (tmp_path / "out/temperature_over_time.csv").exists()
    assert f"under {heating['governing'][0]}" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("heating", "message"),
    [
        ({"limit": 37}, "not above the resting temperature"),
        ({"limit": 41, "ambient": 60, "transfer": 50}, r"resting temperature, which is 4\d\.\d\d °C"),
        ({"limit": 314.15}, "heating.limit: it is in °C"),
        ({"transfer": -8}, "heating.transfer"),
        ({"tissues": {"scalp": {"perfusion": -1}}}, "heating.tissues.scalp.perfusion"),
        ({"tissues": {"scalp": {"thermal_conductivity": 0}}}, "greater than zero"),
        ({"tissues": {"scalp": {"density": 1.1}}}, "kg/m³"),
        ({"tissues": {"scalpp": {"perfusion": 1000}}}, 'no tissue "scalpp"'),
        ({"duration": 20}, "has no unit"),
        (
            {"transfer": 0, "tissues": {name: {"perfusion": 0} for name in HEAD["shells"]}},
            "heat cannot leave",
        ),
    ],
)
def test_bad_heating_is_refused_before_the_field_is_solved(heating, message, monkeypatch):
    monkeypatch.setattr("femstim.jobs.simulate.channel_fields", None)
    with pytest.raises(InputError, match=message):
        fs.simulate(simple(**heating))


def test_point_electrodes_are_refused():
    points = [{"at": "C3", "current": "1 mA"}, {"at": "C4", "current": "-1 mA"}]
    with pytest.raises(InputError, match='heating: "C3" is a point electrode'):
        fs.simulate(simple() | {"electrodes": points})


def test_a_tissue_of_ones_own_needs_its_thermal_values():
    own = {"head": HEAD | {"shells": {"agar": 80, "scalp": 92}}, "conductivity": {"agar": 0.3}}
    with pytest.raises(InputError, match=r'"agar" has no thermal values.*give perfusion \(W/m³/K\), metab'):
        fs.simulate(simple(tissues={"agar": {"thermal_conductivity": 0.6}}) | own)
    agar = {"thermal_conductivity": 0.6, "perfusion": 0, "metabolism": 0}
    assert "agar" in fs.simulate(simple(tissues={"Agar": agar}) | own).summary["heating"]["tissues"]
    with pytest.raises(InputError, match="give density"):
        fs.simulate(simple(tissues={"agar": agar}, duration="1 min") | own)
