"""From the first page to a saved study, whose figures the command line repeats."""

import os
import shlex

import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.app.planner import Planning

pytestmark = pytest.mark.browser

AS_SHOWN = 0.005  # the page has three digits
OTHER = {"en": "es", "es": "en"}
LANGUAGE = os.environ.get("FEMSTIM_LANGUAGE", "en")  # of the first test; the second has the other


def run_shown(femstim, app, command):
    program, job, study = shlex.split(command)
    assert program == "femstim"
    return femstim(job, app.folder / study, "--json").json


def test_a_montage_is_dragged_aimed_optimized_and_saved(app, visit, femstim):
    tab = visit("", LANGUAGE)
    say, plan = tab.say, Planning(tab)
    tab.page.locator(".card").first.wait_for()
    tab.shot("home")
    tab.page.locator(".card", has_text=say("home.stimulation")).click()
    plan.settled()
    tab.shot("stimulation-1-first")
    (before,) = plan.mean()

    tab.type("keep.name", "C3-Fp2")
    expect(tab.page.locator(".pane")).to_have_count(2)
    plan.look_from("top")
    with plan.changing():
        plan.drag_by(plan.name("C3"), 30, 40)
    x, y, z = map(float, tab.field("electrodes.place", plan.electrode(1)).input_value().split(","))
    assert -50 < x < -10 and y < -25 and z > 60  # C3 is at (-65, -12, 64)
    with plan.changing():
        plan.drag_by(tab.page.locator(".knob").first, 0, -30)
    assert 10 < float(tab.field("electrodes.rotation").input_value()) < 80  # anticlockwise
    with plan.changing():
        tab.type("electrodes.current", "1,5", plan.electrode(1))
    expect(tab.field("electrodes.current", plan.electrode(2))).to_have_value("-1.5")
    tab.shot("stimulation-2-preview")

    with plan.changing():
        tab.type("electrodes.add_at", "P4")
    with plan.changing():
        tab.type("electrodes.current", "0.5", plan.electrode(3))
    expect(tab.field("electrodes.current", plan.electrode(2))).to_have_value("-2")
    tab.button("tool.target", plan.group("target.title")).click()
    expect(plan.view).to_have_attribute("data-tool", "target")
    with plan.changing():
        plan.click_head(-45, 5)
    expect(plan.group("figures.title", region=say("region.target"))).to_be_visible()
    plan.settled()
    tab.shot("stimulation-3-target")
    by_hand, kept = plan.mean()
    assert kept > before  # it is now that of the target, which lies under C3
    summary = run_shown(femstim, app, plan.save("by hand.toml"))
    assert by_hand == approx(summary["regions"]["target"]["mean_V_per_m"], rel=AS_SHOWN)
    normal = summary["regions"]["target"]["mean_normal_V_per_m"]
    assert plan.mean("normal")[0] == approx(normal, rel=AS_SHOWN)
    focality = summary["regions"]["brain"]["focality_50_mm3"] / 1000
    assert plan.figures("figures.focality")[0] == approx(focality, rel=AS_SHOWN)
    density = max(each["mean_current_density_A_per_m2"] for each in summary["electrodes"]) / 10
    assert plan.figures("figures.density")[0] == approx(density, rel=AS_SHOWN)

    with plan.changing():
        tab.button("optimize.button").click()
        expect(tab.button("common.cancel")).to_be_visible()
        tab.shot("stimulation-4-optimizing")
    balanced = plan.mean()[0], plan.figures("figures.focality")[0]
    with plan.changing():
        slider = tab.page.get_by_role("slider", name=say("optimize.slider"))
        slider.scroll_into_view_if_needed()
        x, y = plan.centre_of(slider)
        tab.page.mouse.click(x + slider.bounding_box()["width"] / 2 - 2, y)
    tab.choose("view.colour", say("shading.normal"))
    tab.choose("view.surface", say("surface.slices"))
    plan.settled()
    tab.shot("stimulation-5-optimized")
    assert plan.mean()[0] > 1.3 * balanced[0]
    assert plan.figures("figures.focality")[0] > balanced[1]


def test_a_layout_is_dragged_searched_for_and_saved(app, visit, femstim):
    tab = visit("", OTHER[LANGUAGE])
    say, plan = tab.say, Planning(tab)
    tab.page.locator(".card", has_text=say("home.ttfields")).click()
    expect(plan.view).to_have_attribute("data-status", "preview")
    plan.drawn()
    tab.shot("ttfields-1-first")
    with plan.changing():
        plan.edit_text(lambda text: text.replace("[head]", "[head]\nmesh_size = 8"))
    plan.no_dialog()

    tab.button("tool.tumour").click()
    expect(plan.view).to_have_attribute("data-tool", "tumour")
    with plan.changing():
        x, y = plan.centre_of(tab.page.locator(".slices canvas").nth(2))
        tab.page.mouse.click(x - 20, y + 15)
    x, y, _ = map(float, tab.field("target.center").input_value().split(","))
    assert x < -15 and y < -20  # left, and behind
    plan.look_from("left")
    with plan.changing():
        plan.drag_by(plan.name(say("array.left")), 0, -15)
    plan.settled()
    expect(tab.page.locator(".pane")).to_have_count(2)
    tab.shot("ttfields-2-dragged")
    dragged, conventional = plan.mean("dose", "mW/cm³")
    assert dragged != conventional

    tab.button("search.button").click()
    expect(tab.page.locator(".activity:visible")).to_contain_text(":")  # it has reached a step
    tab.shot("ttfields-3-searching")
    tab.button("common.cancel").click()
    expect(tab.page.locator(".activity:visible")).to_have_count(0)
    assert plan.mean("dose", "mW/cm³") == [dragged, conventional]

    with plan.changing():
        tab.button("search.button").click()
    plan.settled()
    tab.shot("ttfields-4-found")
    best, conventional = plan.figures("figures.sustainable_dose")
    assert best > conventional
    summary = run_shown(femstim, app, plan.save("layout.toml"))
    dose, heating = summary["dose"], summary["heating"]
    assert plan.mean("dose", "mW/cm³")[0] == approx(dose["mean_min_power_density_mW_per_cm3"], rel=AS_SHOWN)
    assert plan.figures("figures.temperature")[0] == approx(heating["max_temperature_C"], rel=AS_SHOWN)
    assert best == approx(heating["sustainable_dose"]["mean_min_power_density_mW_per_cm3"], rel=AS_SHOWN)
    tab.choose("view.colour", say("shading.temperature"))
    expect(tab.page.locator(".legend-label")).to_contain_text("°C")
    plan.drawn()
    tab.shot("ttfields-5-temperature")
