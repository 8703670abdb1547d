"""Each screen's stage: what to do next, the warnings, the traces and the charts."""

from collections.abc import Callable
from functools import partial

from nicegui import ui

from femstim.app.controls import Choice, Complaint, button
from femstim.app.signals.charts import (
    BLUE,
    FAMILY_COLOURS,
    INK,
    VERMILION,
    CurveChart,
    curve,
    decibel_range,
    dots,
)
from femstim.app.signals.session import SignalSession
from femstim.app.signals.viewer import TraceViewer, layers_of
from femstim.app.signals.work import ScreenResult
from femstim.app.wording import Wording

Update = Callable[[], None]


def stage(say: Wording, session: SignalSession) -> list[Update]:
    """Returns what keeps it up to date."""
    chain, screen = session.work.chain, session.screen
    updates = [_notices(say, session)]
    if screen == "synthetic" and session.work.circle is not None:
        updates.append(_circle(say, session))
    if screen != "synthetic" or (chain is not None and chain.file is None):
        updates.append(TraceViewer(say, session).update)
    if screen == "filter":
        updates.append(_filter_charts(say, session))
    return updates


def _advice(session: SignalSession) -> str:
    """The key of what to do next."""
    work, result = session.work, session.result
    if session.screen == "synthetic" and work.circle is not None:
        return "signals.synthesized" if work.chain and work.chain.file is None else "signals.measured"
    if result is None or session.screen == "convert":
        return f"signals_first.{session.screen}"
    return f"signals_then.{session.screen}"


def _warnings(say: Wording, result: ScreenResult) -> list[str]:
    """One that only some of the families of filter gave is told with their names."""
    each_step, told = result.findings.warnings, []
    for warning in dict.fromkeys(warning for warnings in each_step for warning in warnings):
        text = say.message(warning)
        steps = [step for step, warnings in zip(result.steps, each_step, strict=True) if warning in warnings]
        if len(steps) < len(result.steps):
            text = ", ".join(say(f"signals_choice.{step.options['family']}") for step in steps) + f": {text}"
        told.append(text[0].upper() + text[1:])
    return told


def _notices(say: Wording, session: SignalSession) -> Update:
    advice = ui.label().classes("hint q-px-sm q-pt-xs")
    place = ui.element().classes("notices")
    listed: list[list[str]] = []

    def update() -> None:
        work, result, screen = session.work, session.result, session.screen
        advice.text = say(_advice(session))
        warnings, waiting = [say.message(note) for note in session.notes], []
        if work.facts is not None and screen != "synthetic":
            warnings += [*map(say.message, work.facts.warnings), *(_warnings(say, result) if result else ())]
            waiting = [
                name for name, each in work.results.items() if name != screen and each.changes_something
            ]
        if listed == [warnings, waiting]:
            return
        listed[:] = warnings, waiting
        with place.clear():
            complaint = Complaint(say)
            for name in waiting:
                with ui.element().classes("warning"):
                    ui.label(say("signals.waiting", screen=say(f"signals_screen.{name}"))).classes("grow")
                    use = partial(session.pass_on, name, screen)
                    button(say("signals.use_here"), use, complaint).props("outline dense padding='0 10px'")
            for warning in warnings:
                ui.label(warning).classes("warning").props("role=status")

    return update


def _filter_charts(say: Wording, session: SignalSession) -> Update:
    view, facts = session.viewport, session.work.facts
    assert facts is not None
    with ui.element().classes("charts"):
        responses, spectrum = CurveChart(say("signals.response")), CurveChart(say("signals.spectrum"))
    with spectrum.head:
        choice = Choice(say("signals.channel"), {}, None, view.show_spectrum, Complaint(say))
    hertz = {
        "name": say("signals.frequency"),
        "min": 0,
        "max": facts.rate / 2,
        "axisLabel": {"showMaxLabel": False},
    }

    def update() -> None:
        result = session.result
        choice.show(
            view.spectrum_of, {name: name for name in (result.findings if result else facts).channels}
        )
        gains = result.findings.responses if result else {}
        curves = [curve(say(f"signals_choice.{each}"), FAMILY_COLOURS[each], gains[each]) for each in gains]
        depth = max(80, result.settings["attenuation"] + 20) if result else 80
        responses.show(
            curves, hertz, {"name": say("signals.gain_db"), "min": -depth, "max": 10}, legend=False
        )
        if view.drawn and view.is_current and (spectra := view.drawn.picture.spectra):
            pairs = zip(layers_of(say, view.drawn), spectra, strict=True)
            curves = [curve(layer["name"], layer["colour"], points) for layer, points in pairs]
            unit = view.drawn.picture.unit if view.drawn.picture.unit.isalpha() else "1"
            levels = {"name": say("signals.density", unit=unit), **decibel_range(spectra[0], 80)}
            spectrum.show(curves, hertz, levels, legend=False)

    return update


def _circle(say: Wording, session: SignalSession) -> Update:
    with ui.element().classes("charts"):
        source, scalp = CurveChart(say("signals.source")), CurveChart(say("signals.potential"))
    with source.head:
        figures = ui.label().classes("hint grow q-pl-md text-right")
    degrees = {"name": say("signals.angle"), "min": -180, "max": 180, "interval": 45}

    def update() -> None:
        circle = session.work.circle
        assert circle is not None
        measured, colours = circle.measured, {"source": INK, "series": VERMILION}
        figures.text = say("signals.series_error", error=f"{measured.series_error:.1f}")
        if circle.is_solved:
            colours["recovered"] = BLUE
            error, center = f"{measured.recovery_error:.1f}", f"{measured.recovered_center:g}"
            figures.text += " " + say("signals.recovery", error=error, center=center)
        names, points = {name: say(f"signals_curve.{name}") for name in measured.curves}, measured.curves
        source.show(
            [curve(names[each], colours[each], points[each]) for each in colours], degrees, {"name": "mA/m²"}
        )
        potentials = [
            curve(names["exact"], INK, points["exact"]),
            dots(names["noisy"], VERMILION, points["noisy"]),
        ]
        scalp.show(potentials, degrees, {"name": "µV"})

    return update
