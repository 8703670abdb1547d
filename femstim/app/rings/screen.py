"""The screen for ring electrodes: the controls, the drawing with its charts, and the figures."""

from pathlib import Path

from nicegui import ui

from femstim.app.activity import activity_bar
from femstim.app.frame import Tab
from femstim.app.rings.bench import RingBench
from femstim.app.rings.charts import depth_charts
from femstim.app.rings.design import design_controls
from femstim.app.rings.electrode import electrode_controls, electrode_drawing
from femstim.app.rings.figures import figures_panel
from femstim.app.rings.model import model_controls
from femstim.app.rings.tools import open_file, tools
from femstim.io.toml import read_toml
from femstim.study.rings import holds_rings


async def show(tab: Tab) -> None:
    say, bench = tab.say, tab.desk.state("rings", RingBench)
    with tab.tools:
        tools(tab, bench)
    with ui.element("main").classes("workspace rings"):
        with ui.element().classes("panel"):
            complaint = electrode_controls(say, bench)
            model_controls(tab, bench)
            design_controls(say, bench)
        with ui.element().classes("stage"):
            activity_bar(say, bench.job)
            ui.label(say("rings.drag")).classes("hint ring-advice")
            electrode_drawing(say, bench, complaint)
            depth_charts(say, bench)
        with ui.element().classes("panel"):
            figures_panel(say, bench)
    await complaint.attempt(_open_first_study, tab, bench)
    bench.follow()


def _open_first_study(tab: Tab, bench: RingBench) -> None:
    """The file that the app was started with, if it is this screen's."""
    waiting: list[Path] = tab.desk.state("first study", lambda _: [])
    if waiting and holds_rings(read_toml(waiting[0])):
        open_file(tab, bench, waiting.pop())
