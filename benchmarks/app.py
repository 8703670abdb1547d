"""How quickly the app answers, in a real Chromium, on the template.

Usage: python -m benchmarks.app [first] [drag] [memory]

Run it twice, since the first run fills the cache. Chromium draws in software, on the cores that the app uses.
"""

import shutil
import statistics
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.app.driving import Visit, chromium, running_app
from tests.app.planner import Planning

# From the user's last event to the frame after the one that has the new field, by the page's own clock.
STOPWATCH = """() => {
  const view = document.querySelector(".head-view");
  window.laps = [];
  const begin = (event) => (window.began = event.timeStamp);
  for (const name of ["pointerup", "change"]) addEventListener(name, begin, true);
  new MutationObserver(() => requestAnimationFrame(() => laps.push(performance.now() - began)))
    .observe(view, { attributeFilter: ["data-version"] });
}"""


@contextmanager
def opened(browser):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "work")
        folder.mkdir()
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        with running_app(folder) as app:
            yield Planning(Visit(page, app, "stimulation"))
            page.close()


def until(plan, condition):
    plan.page.wait_for_function(condition, polling=20)


def lap(plan, action):
    """In s."""
    plan.page.evaluate("laps.length = 0")
    action()
    until(plan, "laps.length > 0")
    return plan.page.evaluate("laps[0]") / 1e3


def show(what, seconds):
    print(f"{what}: median {statistics.median(seconds):.2f} s, from {min(seconds):.2f} to {max(seconds):.2f}")


def first(browser):
    heads, fields, finals = [], [], []
    for _ in range(5):
        began = time.perf_counter()
        with opened(browser) as plan:
            until(plan, "document.querySelector('.head-view')?.dataset.version >= 0")
            heads.append(time.perf_counter() - began)
            until(plan, "document.querySelector('.head-view').dataset.version >= 1")
            fields.append(time.perf_counter() - began)
            until(plan, "document.querySelector('.head-view').dataset.status == 'final'")
            finals.append(time.perf_counter() - began)
    show("from the command to the first head", heads)
    show("  to its preview", fields)
    show("  to its final field", finals)


def move(plan, number):
    """To and fro, and to no place twice."""
    name = plan.page.locator(".name.selected")
    way = 1 if number % 2 == 0 else -1
    plan.drag_by(name, way * 20, way * 15 + (number % 7 - 3), release=False)
    plan.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return lap(plan, plan.page.mouse.up)


def drag(browser):
    with opened(browser) as plan:
        plan.settled()
        plan.page.evaluate(STOPWATCH)
        field = plan.visit.field("electrodes.current", plan.electrode(1))

        def retype(number):
            field.fill(f"{1 + number / 20:g}")
            return lap(plan, lambda: field.press("Enter"))

        for what, change in (("a dragged pad", lambda n: move(plan, n)), ("a changed current", retype)):
            at_rest, settling = [], []
            for number in range(10):
                at_rest.append(change(number))
                began = time.perf_counter()
                until(plan, "document.querySelector('.head-view').dataset.status == 'final'")
                plan.drawn()
                settling.append(time.perf_counter() - began)
            hurried = []
            for number in range(10, 20):
                hurried.append(change(number))
                time.sleep(1.5)
            plan.settled()
            show(f"{what}, to the new picture", at_rest)
            show("  while the last one's final field is being solved", hurried)
            show("  from there to the final field", settling)


def resident(pid):
    """MB, of a process and its children. Linux only."""
    own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6
    children = [
        each
        for task in Path(f"/proc/{pid}/task").iterdir()
        for each in (task / "children").read_text().split()
    ]
    return own + sum(map(resident, children))


def memory(browser):
    with opened(browser) as plan:
        plan.settled()
        plan.page.evaluate(STOPWATCH)
        tools = plan.page.context.new_cdp_session(plan.page)
        for number in range(220):
            move(plan, number)
            if number % 10 == 9:
                plan.settled()
            if number % 40 == 19:
                tools.send("HeapProfiler.collectGarbage")
                heap = tools.send("Runtime.getHeapUsage")
                page = (heap["usedSize"] + heap["backingStorageSize"]) / 1e6
                app = resident(plan.visit.app.process.pid)
                print(
                    f"after {number + 1} moves: the app's processes {app:.0f} MB, the page {page:.1f} MB",
                    flush=True,
                )


if __name__ == "__main__":
    with chromium(shutil.which("chromium")) as started:
        for name in sys.argv[1:] or ("first", "drag", "memory"):
            {"first": first, "drag": drag, "memory": memory}[name](started)
