"""The screens for recordings, used in a real Chromium."""

import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect

from femstim.io.recordings import read_recording, write_recording
from femstim.signals.channel_sets import CHANNEL_SETS
from femstim.signals.recording import Recording
from tests.app.recordings import MARKUP, repeat, with_blinks, with_spike

pytestmark = pytest.mark.browser

SPIKE_AT = 1234.5  # s, in an hour

# The highest dark pixel of each column of the traces, but for the scales and names beside them.
HIGHEST_INK = """(pane) => {
  const canvas = pane.querySelector("canvas"), left = pane.querySelector(".traces-row").offsetWidth;
  const width = canvas.width - left - 70, height = canvas.height - 20;
  const { data } = canvas.getContext("2d").getImageData(left, 0, width, height);
  return Array.from({ length: width }, (_, x) => {
    for (let y = 0; y < height; y++) {
      const at = 4 * (y * width + x);
      if (data[at] < 120) return y;
    }
    return height;
  });
}"""


@pytest.fixture(scope="module", autouse=True)
def recordings(app):
    write_recording(with_blinks().recording, app.folder / "raw.edf")
    write_recording(with_spike(3600, 100, SPIKE_AT), app.folder / "<b>hour.edf")
    names = ["COUNTER", *CHANNEL_SETS["emotiv"][0], "GYROX"]
    write_recording(
        Recording(with_blinks(2).recording.samples[:16], 128, names, "uV"), app.folder / "epoc.edf"
    )


def open_file(tab, name):
    tab.button("common.open").click()
    tab.field("signals.file", tab.dialog).fill(name)
    tab.field("signals.file", tab.dialog).press("Enter")
    tab.button("common.open", tab.dialog).click()
    expect(tab.page.get_by_role("dialog")).to_have_count(0)
    expect_layers(tab, 1)


def go_to(tab, screen):
    tab.page.get_by_role("tab", name=tab.say(f"signals_screen.{screen}"), exact=True).click()
    expect(tab.page.locator(".stage")).to_contain_text(tab.say(f"signals_first.{screen}"))


def go_on_to(tab, screen):
    tab.button("signals.go_on").click()
    tab.page.locator(".q-menu").get_by_text(tab.say(f"signals_screen.{screen}"), exact=True).click()
    expect(tab.page.locator(".stage")).to_contain_text(tab.say(f"signals_first.{screen}"))


def expect_layers(tab, count, pane="channels"):
    expect(tab.page.locator(f".traces.{pane}")).to_have_attribute("data-layers", str(count))


def box(tab, column, name):
    return tab.page.get_by_role("checkbox", name=f"{tab.say(f'signals_tick.{column}')}: {name}")


def saved_as_the_commands_save_it(tab, name, femstim, tmp_path):
    tab.button("common.save").click()
    commands = tab.save_as(name)
    shutil.copy(tab.app.folder / "raw.edf", tmp_path)
    repeat(commands, femstim)
    assert (tab.app.folder / name).read_bytes() == (tmp_path / name).read_bytes()
    return read_recording(tmp_path / name)


def test_a_blink_is_removed_by_ticking_it_and_the_commands_give_the_same_file(visit, femstim, tmp_path):
    tab = visit("signals")
    original = (tab.app.folder / "raw.edf").read_bytes()
    open_file(tab, "raw.edf")
    go_to(tab, "filter")
    tab.choose("signals_field.shape", "Low-pass")
    tab.type("signals_field.high", 35)
    tab.button("signals_run.filter").click()
    expect_layers(tab, 2)
    go_on_to(tab, "ica")
    tab.button("signals_run.ica").click()
    expect_layers(tab, 1, "parts")
    tab.page.locator(".parts .traces-row", has_text="Fpz").first.get_by_role("checkbox").check()
    expect_layers(tab, 2)
    tab.page.keyboard.press("Control+z")
    expect_layers(tab, 1)
    tab.page.keyboard.press("Control+y")
    expect_layers(tab, 2)
    tab.shot("signals-blink-removed")

    tab.page.reload()
    expect(tab.page.locator(".parts .traces-row input:checked")).to_have_count(1)
    expect_layers(tab, 2)
    other = visit("signals")
    expect(other.page.locator(".welcome")).to_be_visible()
    open_file(other, "epoc.edf")
    expect(other.page.locator(".traces-name")).to_have_text(CHANNEL_SETS["emotiv"][0])
    other.choose("signals.set", other.say("signals_set.others"))
    expect(other.page.locator(".traces-name")).to_have_text(["COUNTER", "GYROX"])
    tab.page.bring_to_front()

    clean = saved_as_the_commands_save_it(tab, "clean.edf", femstim, tmp_path)
    planted = with_blinks()
    errors = [
        np.abs(each.samples - planted.truth.samples)[0, 250:-250].max() for each in (planted.recording, clean)
    ]
    assert errors[0] > 150 and errors[1] < 10  # µV at Fpz, where the noise alone reaches 2

    tab.button("common.save").click()
    tab.type("save.name", "raw.edf", tab.dialog)
    tab.dialog.get_by_role("checkbox").click()
    tab.button("common.save", tab.dialog).click()
    expect(tab.complaint).to_contain_text("never overwritten")
    assert (tab.app.folder / "raw.edf").read_bytes() == original


@pytest.mark.parametrize("language", ["es", "en"] if os.environ.get("FEMSTIM_SHOTS") else ["es"])
def test_every_screen_works_on_the_synthetic_signals_and_explains_bad_input(
    visit, language, femstim, tmp_path
):
    tab = visit("signals", language)
    say, page = tab.say, tab.page
    expect(page.locator(".welcome")).to_be_visible()
    tab.shot("signals-welcome")
    tab.button("signals.make_one").click()
    tab.type("signals_field.terms", 500)
    expect(tab.complaint).to_have_text(say("number.whole", low=1, high=300))
    tab.type("signals_field.terms", 25)
    tab.type("signals_field.seconds", 12)
    tab.type("signals_field.blinks", 120)
    tab.button("signals.solve").click()
    expect(page.locator(".chart").first).to_contain_text("45°")
    tab.button("signals.generate_eeg").click()
    expect_layers(tab, 1)
    tab.shot("signals-synthetic")

    go_to(tab, "convert")
    tab.type("signals_field.start", 2)
    tab.type("signals_field.duration", 11)
    expect(tab.complaint).to_have_text(say("signals.past_the_end", end=13, length=12, most=10))
    expect(page.locator(".channels")).to_have_attribute("data-drawn", "2 10")
    tab.shot("signals-convert")
    tab.button("common.undo").click()
    expect(tab.field("signals_field.start")).to_have_value("0")

    go_to(tab, "filter")
    tab.type("signals_field.high", 125)
    expect(tab.complaint).to_have_text(say("signals.nyquist", frequency=125, half=125))
    tab.type("signals_field.high", 30)
    for family in ("chebyshev1", "chebyshev2", "elliptic"):
        page.get_by_role("checkbox", name=say(f"signals_choice.{family}"), exact=True).click()
    tab.button("signals_run.filter").click()
    expect_layers(tab, 5)
    tab.choose("signals.channel", "F8", page.locator(".charts"))
    tab.shot("signals-filter")

    go_to(tab, "ica")
    tab.type("signals_field.components", 3)
    tab.type("signals_field.iterations", 1)
    tab.button("signals_run.ica").click()
    expect(tab.complaint).to_have_text(say("signals.unsettled", iterations=1))
    expect(page.locator(".parts")).to_be_hidden()
    tab.shot("signals-ica-unsettled")
    tab.type("signals_field.iterations", 1000)
    tab.button("signals_run.ica").click()
    expect(page.locator(".parts .traces-row")).to_have_count(3)
    tab.shot("signals-ica")

    go_to(tab, "ica_lowpass")
    tab.button("signals_run.ica_lowpass").click()
    box(tab, "smooth", say("signals.component", number=3, channel="")).check()
    expect_layers(tab, 2, "parts")
    box(tab, "remove", say("signals.component", number=2, channel="")).check()
    tab.shot("signals-ica-lowpass")

    go_on_to(tab, "emd")
    tab.choose("signals.channel", "F8")
    tab.choose("signals_field.envelope", say("signals_choice.linear"))
    tab.button("signals_run.emd").click()
    box(tab, "remove", say("signals.mode", number=1)).check()
    expect_layers(tab, 2)
    tab.shot("signals-emd")
    saved_as_the_commands_save_it(tab, f"from-nothing-{language}.edf", femstim, tmp_path)


def test_a_spike_of_one_sample_shows_at_every_zoom_and_names_stay_text(visit):
    tab = visit("signals")
    open_file(tab, "<b>hour.edf")
    pane = tab.page.locator(".channels")
    expect(pane.locator(".traces-name").first).to_have_text(MARKUP)
    expect(tab.page.locator(".trail")).to_contain_text("<b>hour.edf")
    for seconds in (3600, 1000, 40, 30, 1):
        start = max(SPIKE_AT - seconds / 4, 0) if seconds < 3600 else 0
        tab.type("signals.view_seconds", seconds)
        tab.type("signals.view_from", start)
        expect(pane).to_have_attribute("data-drawn", f"{start:g} {seconds}")
        tops = np.array(pane.evaluate(HIGHEST_INK))
        place = (SPIKE_AT - start) / seconds * len(tops)
        away = np.abs(np.arange(len(tops)) - place) > 3 + len(tops) / seconds / 100
        assert tops[~away].min() < tops[away].min() - 50, seconds  # in pixels; its whole height is about 75

    tab.page.mouse.move(900, 300)
    tab.page.keyboard.down("Control")
    tab.page.mouse.wheel(0, 300)
    tab.page.keyboard.up("Control")
    expect(tab.field("signals.view_seconds")).to_have_value("2.7183")
    before = float(tab.field("signals.view_from").input_value())
    tab.page.mouse.down()
    tab.page.mouse.move(900 - len(tops) / 2, 300)
    tab.page.mouse.up()
    expect(tab.field("signals.view_from")).not_to_have_value(f"{before:g}")
    assert float(tab.field("signals.view_from").input_value()) == pytest.approx(before + np.e / 2, abs=0.02)

    go_to(tab, "emd")
    tab.type("signals_field.threshold", "")
    tab.button("signals_run.emd").click()
    expect(tab.page.locator(".activity:visible")).to_contain_text("Sifting")
    tab.button("common.cancel").click()
    expect(tab.page.locator(".activity:visible")).to_have_count(0)
    tab.type("signals.view_seconds", 20)
    tab.type("signals.view_from", 100)
    expect(pane).to_have_attribute("data-drawn", "100 20")
