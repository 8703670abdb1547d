"""The coefficients, the error and the selectivity, beside the t-Lead's, and the warnings."""

from functools import partial
from itertools import zip_longest

from nicegui import ui

from femstim.app.activity import activity_bar
from femstim.app.controls import Choice, Complaint, TextField, group, table
from femstim.app.rings.bench import RingBench, ScoredDraft
from femstim.app.rings.file import as_typed
from femstim.app.wording import Wording, shown

_LONGEST_WHOLE_NUMBER = 7  # characters, as in the command's table


def figures_panel(say: Wording, bench: RingBench) -> None:
    def set_coefficients(text: str) -> None:
        from femstim.jobs.cre.options import parse_coefficients

        if text:
            bench.set(coefficients=tuple(map(float, parse_coefficients(text))), estimate="given")
        else:
            bench.set(coefficients=None)

    def set_depths(text: str) -> None:
        from femstim.jobs.cre.options import parse_depths

        bench.set(depths=parse_depths(text))

    def update_controls() -> None:
        draft = bench.draft
        complaint.show(None)
        depth_complaint.show(None)
        estimate.show(draft.shown_estimate, {name: _named(say, name) for name in draft.estimates})
        own.show(as_typed(draft.coefficients or (), ", "))
        depths.show(as_typed(draft.depths, ", "))
        depth.show(draft.shown_depth, {each: f"{each:g} mm" for each in draft.depths})

    def update_figures() -> None:
        failure.show(bench.failure)
        again.visible = bench.failure is not None
        for part, fill in parts.items():
            part.props["aria-busy"] = "false" if bench.is_current else "true"
            with part.clear():
                if bench.latest is not None:
                    fill(say, *bench.latest)
        with warnings:
            for warning in bench.proposal.warnings if bench.proposal else ():
                ui.label(say.message(warning)).classes("warning")
        with rounded.clear():
            _rounded(say, bench)

    with group(say("rings.coefficients")) as section:
        complaint = Complaint(say)
        with ui.element().classes("fields"):
            estimate = Choice(say("rings.estimate"), {}, None, bench.setter("estimate"), complaint)
            own = TextField(say("rings.own"), "", set_coefficients, complaint)
        complaint.move(section)
        coefficients = ui.element().classes("ring-figures")
        rounded = ui.element().classes("ring-rounded")
    with group(say("rings.accuracy")) as section:
        depth_complaint = Complaint(say)
        with ui.element().classes("fields"):
            depth = Choice(say("rings.depth"), {}, None, bench.setter("depth"), depth_complaint)
            depths = TextField(say("rings.depths"), "", set_depths, depth_complaint).classes("ring-wide")
        depth_complaint.move(section)
        accuracy = ui.element().classes("ring-figures")
        failure = Complaint(say)
        again = ui.button(say("rings.again"), on_click=bench.follow).props("outline")
        warnings = ui.element().classes("ring-figures")
        ui.label(say("rings.measures")).classes("hint")
        ui.label(say("rings.assumed")).classes("hint")
    activity_bar(say, bench.scoring)
    parts = {coefficients: _coefficients, accuracy: _accuracy, warnings: _warnings}
    update_controls()
    update_figures()
    bench.edited.subscribe(update_controls)
    bench.scored.subscribe(update_figures)
    bench.designed.subscribe(update_figures)


def _named(say: Wording, name: str) -> str:
    return say(f"ring_estimate.{name.replace(' ', '_')}")


def _columns(say: Wording) -> list[str]:
    return ["", say("rings.yours"), "t-Lead"]


def _coefficients(say: Wording, own: ScoredDraft, other: ScoredDraft) -> None:
    others = _named(say, other.draft.shown_estimate)
    ui.label(say(f"ring_meaning.{own.draft.shown_estimate.replace(' ', '_')}", others=others)).classes("hint")
    pairs = zip_longest(own.shown.ratio, other.shown.ratio, fillvalue="")
    rows = [(say("rings.difference", ring=ring), *pair) for ring, pair in enumerate(pairs, start=1)]
    table(_columns(say), rows)
    ui.label(say("rings.weights", weights=", ".join(shown(w, 4) for w in own.shown.weights))).classes("hint")
    whole = own.scores.whole_numbers
    if own.draft.shown_estimate == "optimal" and max(map(len, whole)) <= _LONGEST_WHOLE_NUMBER:
        ui.label(say("rings.whole_numbers", numbers=", ".join(whole))).classes("hint")


def _rounded(say: Wording, bench: RingBench) -> None:
    """A design's coefficients as small whole numbers, each with what it costs. A click uses them."""
    offered = (
        [one for one in bench.proposal.rounded if one.meets_bound is not False] if bench.proposal else []
    )
    if offered:
        ui.label(say("rings.rounded")).classes("hint")
    for one in offered:
        use = partial(bench.set, coefficients=tuple(map(float, one.numbers)), estimate="given")
        text = f"{as_typed(one.numbers, ', ')} ({100 * max(one.cost, 0):.1f}%)"
        ui.button(text, on_click=use).props("outline dense")


def _accuracy(say: Wording, own: ScoredDraft, other: ScoredDraft) -> None:
    at, both = own.draft.depths.index(own.draft.shown_depth), (own.shown, other.shown)
    rows = [_row(say("rings.radial_error"), [100 * each.radial[at] for each in both])]
    if tangential := [100 * each.tangential[at] for each in both if each.tangential]:
        rows.append(_row(say("rings.tangential_error"), tangential))
    rows.append(_row(say("rings.selectivity"), [each.selectivity[at] for each in both]))
    table(_columns(say), rows)
    if sources := [each.sources for each in both if each.sources]:
        low, high = (f"{depth:g}" for depth in sources[0].depths)
        rows = [
            _row(say("rings.mean_error"), [100 * each.error for each in sources]),
            _row(say("rings.noise_share"), [100 * each.noise_over_signal for each in sources]),
            _row(say("rings.pooled_selectivity"), [each.selectivity for each in sources]),
        ]
        table([say("rings.over_sources", low=low, high=high), *_columns(say)[1:]], rows)


def _row(label: str, values: list[float]) -> list[str]:
    return [label, *(shown(value, 4) for value in values)]


def _warnings(say: Wording, own: ScoredDraft, other: ScoredDraft) -> None:
    for warning in own.scores.warnings:
        ui.label(say.message(warning)).classes("warning")
