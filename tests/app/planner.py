"""Using a planning screen with the mouse, and reading its figures."""

from contextlib import contextmanager

from playwright.sync_api import expect


class Planning:
    def __init__(self, visit):
        self.visit, self.page, self.say = visit, visit.page, visit.say
        self.view = self.page.locator(".head-view")

    def drawn(self):
        expect(self.view).to_have_attribute("data-behind", "false")

    def settled(self):
        """The final field is drawn, and those of the montages beside it."""
        expect(self.view).to_have_attribute("data-status", "final")
        expect(self.page.get_by_role("cell", name="…")).to_have_count(0)
        self.drawn()

    @contextmanager
    def changing(self):
        """Waits for a picture of another field."""
        before = self.view.get_attribute("data-version")
        yield
        expect(self.view).not_to_have_attribute("data-version", before)

    def centre_of(self, locator):
        box = locator.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def name(self, text):
        return self.page.locator(".pane").first.locator(".name").get_by_text(text, exact=True)

    def drag(self, start, end, release=True):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=2)
        if release:
            self.page.mouse.up()

    def drag_by(self, locator, right, down, release=True):
        x, y = self.centre_of(locator)
        self.drag((x, y), (x + right, y + down), release)

    def click_head(self, right, down):
        """In pixels from the middle of the first 3D view."""
        x, y = self.centre_of(self.page.locator(".space canvas").first)
        self.page.mouse.click(x + right, y + down)

    def look_from(self, side):
        self.visit.button(f"view.{side}").click()
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def group(self, key, **values):
        return self.page.get_by_role("region", name=self.say(key, **values), exact=True)

    def electrode(self, number):
        return self.group("entry.electrodes", number=number)

    def figures(self, key, **values):
        """One for each montage."""
        title = self.page.get_by_role("cell", name=self.say(key, **values), exact=True)
        return [
            float(text) for text in self.page.locator("tr", has=title).locator("td").all_inner_texts()[1:]
        ]

    def mean(self, kind="magnitude", unit="V/m"):
        return self.figures("figures.mean", what=self.say(f"shading.{kind}"), unit=unit)

    def open(self, kind, name):
        visit = self.visit
        visit.button("common.open").click()
        visit.button(f"open.{kind}", visit.dialog).click()
        if kind == "ready":
            visit.choose("open.ready", name, visit.dialog)
        else:
            visit.field(f"open.{kind}_field").fill(name)
            visit.field(f"open.{kind}_field").press("Enter")
        visit.shot(f"open-{kind}")
        visit.button("common.open", visit.dialog).click()

    def edit_text(self, edit):
        visit = self.visit
        visit.button("tools.text").click()
        editor = visit.field("tools.text")
        editor.fill(edit(editor.input_value()))
        visit.shot("text")
        visit.button("tools.apply").click()

    def no_dialog(self):
        expect(self.page.get_by_role("dialog")).to_have_count(0)

    def save(self, name):
        self.visit.button("common.save").click()
        return self.visit.save_as(name)
