"""Each screen's panel: its settings, and under them what can be done."""

from contextlib import suppress
from functools import partial

from nicegui import ui

from femstim.app.controls import Action, Choice, Complaint, button, group, table
from femstim.app.signals.charts import FAMILY_COLOURS
from femstim.app.signals.form import SettingsForm
from femstim.app.signals.settings import EDGES, FAMILIES, LEVELS, Settings, circle_step
from femstim.app.wording import Refusal

_FORMATS = {".edf": "EDF", ".fif": "FIF (MNE)", ".mat": "MAT (MATLAB)", ".csv": "CSV"}
_TARGETS = ("filter", "ica", "ica_lowpass", "emd", "convert")


def panel(form: SettingsForm, save: Action) -> None:
    screen = form.session.screen
    with ui.element("aside").classes("panel"):
        with ui.element().classes("settings"):
            if screen != "synthetic":
                form.excerpt(one_channel=screen == "emd")
            _SETTINGS[screen](form)
        with ui.element().classes("actions"):
            (_synthetic_actions if screen == "synthetic" else partial(_actions, save=save))(form)


def _conversion(form: SettingsForm) -> None:
    say, session, facts = form.say, form.session, form.session.work.facts
    assert facts is not None
    with group(say("signals.format")):
        Choice(
            say("signals.save_as"),
            _FORMATS,
            session.ending,
            partial(setattr, session, "ending"),
            Complaint(say),
        )
        ui.label(say("signals.format_hint")).classes("hint")
    with group(say("signals.recording")):
        rows = [
            (say("signals.channels"), str(len(facts.channels))),
            (say("signals_field.rate"), f"{facts.rate:g}"),
            (say("signals_field.duration"), f"{facts.duration:g}"),
            (say("signals.events"), str(facts.events)),
        ]
        table([], rows)
        if facts.is_emotiv:
            ui.label(say("signals.emotiv")).classes("hint")


def _filters(form: SettingsForm) -> None:
    say, session = form.say, form.session

    def is_edge(name: str, settings: Settings) -> bool:
        return name in EDGES[settings["shape"]]

    def is_level(name: str, settings: Settings) -> bool:
        return any(family in settings["families"] for family in LEVELS[name])

    def is_compared(family: str) -> bool:
        return family in form.settings["families"]

    async def compare(family: str, is_ticked: bool) -> None:
        families = tuple(each for each in FAMILIES if (is_ticked if each == family else is_compared(each)))
        if not families:
            raise Refusal("signals.no_family")
        await session.change("families", families)

    with group(say("signals.filter")):
        form.row("shape", "order")
        form.row("low", "high")
        form.row("from", "to")
    with group(say("signals.families")):
        lines = [ui.element().classes("fields") for _ in FAMILIES]
        complaint = Complaint(say)
        for line, family in zip(lines, FAMILIES, strict=True):
            with line:
                name = say(f"signals_choice.{family}")
                form.box(name, partial(is_compared, family), partial(compare, family), complaint)
                ui.element().classes("swatch").style(f"background: {FAMILY_COLOURS[family]}")
        form.row(*LEVELS)
        kept = Choice(say("signals.kept_family"), {}, None, session.choose_family, complaint)
    for name in ("low", "high", "from", "to"):
        form.only_if(name, partial(is_edge, name))
    for name in LEVELS:
        form.only_if(name, partial(is_level, name))

    def update() -> None:
        result = session.result
        kept.visible = result is not None and len(result.steps) > 1
        if result is not None:
            names = [say(f"signals_choice.{step.options['family']}") for step in result.steps]
            kept.show(result.chosen, dict(enumerate(names)))

    form.on_update(update)


def _ica(form: SettingsForm) -> None:
    with group("FastICA"):
        form.row("algorithm", "components")
        form.row("nonlinearity", "fine_tune")
        form.row("tanh_constant", "gauss_constant")
        form.row("stabilize", "step")
        form.row("tolerance", "iterations")
        form.row("seed", "fine_iterations")
    form.only_if(
        "tanh_constant", lambda settings: "tanh" in (settings["nonlinearity"], settings["fine_tune"])
    )
    form.only_if(
        "gauss_constant", lambda settings: "gauss" in (settings["nonlinearity"], settings["fine_tune"])
    )
    form.only_if("fine_iterations", lambda settings: settings["fine_tune"] != "none")


def _ica_with_lowpass(form: SettingsForm) -> None:
    _ica(form)
    with group(form.say("signals.muscle")):
        form.row("cutoff")


def _emd(form: SettingsForm) -> None:
    with group(form.say("signals.sifting")):
        form.row("modes", "envelope")
        form.row("siftings", "threshold")
        ui.label(form.say("signals.sifting_hint")).classes("hint")


def _synthetic(form: SettingsForm) -> None:
    with group(form.say("signals.source")):
        form.row("center", "width")
        form.row("terms", "angle_step")
    with group(form.say("signals.head")):
        form.row("brain_radius", "head_radius")
        form.row("brain_conductivity", "outer_conductivity")
        form.row("error", "seed")
    with group(form.say("signals.eeg")):
        form.row("seconds", "rate")
        form.row("noise", "blinks")
        ui.label(form.say("signals.eeg_hint")).classes("hint")


_SETTINGS = {
    "convert": _conversion,
    "filter": _filters,
    "ica": _ica,
    "ica_lowpass": _ica_with_lowpass,
    "emd": _emd,
    "synthetic": _synthetic,
}


def _actions(form: SettingsForm, save: Action) -> None:
    say, session, screen = form.say, form.session, form.session.screen
    complaint = Complaint(say)
    anyway = button(say("signals.anyway"), session.accept_unsettled, complaint).props("outline")
    stale = ui.label(say("signals.stale", button=say(f"signals_run.{screen}"))).classes("warning")
    with ui.element().classes("buttons"):
        button(
            say(f"signals_run.{screen}"),
            form.checked(save if screen == "convert" else session.apply),
            complaint,
        )
        with ui.dropdown_button(say("signals.go_on"), auto_close=True).props("outline no-caps") as onward:
            onward.props["toggle-aria-label"] = say("signals.go_on")
            for target in _TARGETS:
                go_on = partial(complaint.attempt, session.pass_on, screen, target)
                ui.menu_item(say(f"signals_screen.{target}"), on_click=go_on)

    def update() -> None:
        result = session.result
        complaint.show(None)
        anyway.visible = session.unsettled is not None
        stale.visible = result is not None and result.settings != form.settings and not anyway.visible
        onward.enabled = result is not None and result.changes_something

    form.on_update(update)


def _synthetic_actions(form: SettingsForm) -> None:
    say, session = form.say, form.session
    complaint = Complaint(say)
    stale = ui.label(say("signals.stale", button=say("signals_run.synthetic"))).classes("warning")

    def update() -> None:
        complaint.show(None)
        stale.visible = session.work.circle is not None
        with suppress(Refusal):
            stale.visible = bool(
                session.work.circle and session.work.circle.chain.last != circle_step(form.settings)
            )

    form.on_update(update)
    with ui.element().classes("buttons"):
        button(say("signals_run.synthetic"), form.checked(session.measure), complaint)
        button(say("signals.solve"), form.checked(session.solve), complaint).props("outline")
        button(say("signals.generate_eeg"), form.checked(session.synthesize), complaint).props("outline")
