"""Bad input, reloads and second tabs, on a sphere."""

import nibabel
import numpy as np
import pytest
import tomli_w
from playwright.sync_api import expect

from tests.app.driving import running_app
from tests.app.planner import Planning

pytestmark = pytest.mark.browser

MARKUP = '<img src=x onerror="console.error(1)">{{7*7}}'


@pytest.fixture(scope="module")
def app(tmp_path_factory, private_cache, sphere_study):
    folder, disc = tmp_path_factory.mktemp("folder"), {"shape": "disc", "diameter": 30}
    electrodes = [{"at": "C3", "current": "1 mA", **disc}, {"at": "C4", "current": "-1 mA", **disc}]
    study = sphere_study | {"electrodes": electrodes}
    (folder / "pair.toml").write_text(tomli_w.dumps(study))
    named = {
        "electrodes": [
            electrodes[0] | {"name": MARKUP, "current": "20 mA"},
            electrodes[1] | {"current": "-20 mA"},
        ]
    }
    regions = {"regions": {MARKUP: {"center": [0, 0, 50], "radius": 15}}, "title": MARKUP}
    (folder / "markup.toml").write_text(tomli_w.dumps(study | named | regions))
    (folder / "large.toml").write_text("#" * 2**24)
    (folder.parent / "outside.toml").write_text(tomli_w.dumps(study))
    nibabel.save(
        nibabel.Nifti1Image(np.zeros((40, 40, 40), np.uint8), np.diag([5, 5, 5, 1])), folder / "blank.nii"
    )
    with running_app(folder, "pair.toml") as running:
        yield running
    assert "Traceback" not in running.log.read_text()


@pytest.mark.parametrize("language", ["en", "es"])
def test_bad_input_is_explained_beside_its_control_and_the_last_good_state_stays(visit, language):
    tab = visit("stimulation", language)
    plan = Planning(tab)
    plan.settled()
    good, first, second = plan.mean(), plan.electrode(1), plan.electrode(2)

    plan.look_from("top")
    start = plan.centre_of(plan.name("C3"))
    plan.drag(start, plan.centre_of(plan.name("C4")))
    expect(first.get_by_role("alert")).to_contain_text({"en": "overlaps", "es": "se solapa"}[language])
    plan.drawn()
    tab.shot("fault-overlap")
    assert plan.centre_of(plan.name("C3")) == start

    tab.type("electrodes.diameter", "-3")
    expect(first.get_by_role("alert")).to_have_text(tab.say("number.range", low=0.1, high=400))
    tab.page.get_by_role("checkbox", name=tab.say("electrodes.balance")).click()
    tab.type("electrodes.current", "2", first)
    expect(first.get_by_role("alert")).to_contain_text({"en": "sum to 1 mA", "es": "suman 1 mA"}[language])
    tab.shot("fault-balance")

    wrong = [
        ("study", "large.toml", "16 MiB"),
        ("study", "../outside.toml", "outside.toml"),
        ("scan", "blank.nii", "blank"),
    ]
    for kind, name, said in wrong:
        plan.open(kind, name)
        expect(tab.dialog.get_by_role("alert")).to_contain_text(said)
        tab.shot(f"fault-{name.strip('./')}")
        tab.button("common.close").click()
        plan.no_dialog()
    plan.settled()
    assert plan.mean() == good

    with plan.changing():
        tab.type("electrodes.current", "-2", second)
    plan.settled()
    expect(tab.complaint).to_have_count(0)
    assert plan.mean()[0] == pytest.approx(2 * good[0], rel=0.01)


def test_two_tabs_keep_apart_and_a_reload_loses_nothing(visit):
    one, other = visit("stimulation"), visit("stimulation")
    first, second = Planning(one), Planning(other)
    second.settled()
    (alone,) = second.mean()
    first.settled()
    one.type("keep.name", "before")
    with first.changing():
        one.type("electrodes.place", "F3", first.electrode(1))
        other.type("electrodes.current", "3", second.electrode(1))
    first.settled()
    moved = first.mean()
    assert moved[1] == alone != moved[0]

    one.page.reload()
    first.settled()
    assert first.mean() == moved
    one.page.get_by_role("link", name="Español").click()
    expect(one.page.locator("html")).to_have_attribute("lang", "es")
    one.page.get_by_role("link", name="English").click()
    first.settled()
    for key, place in (("Control+z", "C3"), ("Control+y", "F3")):
        with first.changing():
            one.page.keyboard.press(key)
        expect(one.field("electrodes.place", first.electrode(1))).to_have_value(place)

    second.settled()
    expect(other.field("electrodes.place", second.electrode(1))).to_have_value("C3")
    assert second.mean() == [pytest.approx(3 * alone, rel=0.01)]


def test_electrodes_are_added_by_clicking_and_removed(visit):
    tab = visit("stimulation")
    plan = Planning(tab)
    plan.settled()
    for number in (2, 1):
        with plan.changing():
            tab.button("electrodes.remove", number=number).click()
    expect(plan.view).to_have_attribute("data-status", "empty")
    tab.page.get_by_role("checkbox", name=tab.say("view.sites")).click()
    plan.look_from("top")
    for site in ("Fz", "Pz"):
        tab.button("tool.add", plan.group("electrodes.title")).click()
        expect(plan.view).to_have_attribute("data-tool", "add")
        plan.drawn()
        with plan.changing():
            tab.page.mouse.click(*plan.centre_of(tab.page.locator(".site").get_by_text(site, exact=True)))
    plan.settled()
    tab.shot("added")
    assert [each.input_value() for each in tab.field("electrodes.place").all()] == ["Fz", "Pz"]
    assert plan.figures("figures.current") == [1.0]


def test_names_with_markup_stay_text_on_the_page_and_in_the_report(visit):
    tab = visit("stimulation")
    plan = Planning(tab)
    plan.settled()
    with plan.changing():
        plan.open("study", "markup.toml")
    plan.no_dialog()
    tab.type("keep.name", "<b>bold</b>")
    plan.settled()
    expect(plan.name(MARKUP)).to_have_count(1)
    expect(tab.page.locator(".warning").last).to_contain_text(MARKUP)
    expect(tab.page.locator(".pane-title").last).to_have_text("<b>bold</b>")
    expect(tab.page.locator("img, b")).to_have_count(0)
    tab.shot("markup")

    tab.button("tools.export").click()
    tab.type("save.name", "report #1", tab.dialog)
    with tab.page.expect_popup() as opened:
        tab.page.get_by_role("link", name=tab.say("save.open_report")).click()
    expect(opened.value.locator("body")).to_contain_text("<b>bold</b>")
    assert opened.value.locator("img[src=x]").count() == 0 < opened.value.locator("img").count()
