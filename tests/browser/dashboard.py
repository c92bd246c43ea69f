"""Drive the page as a user does, and read back what it plots."""

import numpy as np

from ecoepi.web.scene import Scene
from ecoepi.web.scene.links import write_link
from ecoepi.web.views import all_views

GRAPH = "id => document.querySelector(`#${id} .js-plotly-plot`)"
# Dash typesets a formula once MathJax has loaded, and logs errors if its view has gone by then.
TYPESET = "(!document.querySelector('.tex') || document.querySelector('.tex svg'))"


class Dashboard:
    def __init__(self, page, address):
        self.page, self.address, self.errors = page, address, []
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda note: note.type == "error" and self.errors.append(note.text))

    def open(self, model, scenario=None, view=None):
        if self.page.url.startswith(self.address):
            self.change(do="open-link", link="", model=model)
        else:
            self.page.goto(f"{self.address}?model={model}")
            self.settle()
        if scenario:
            self.choose("#scenario", scenario)
        if view:
            self.show(view)
        return self

    def open_scene(self, **scene):
        link = write_link(Scene.from_json(scene))
        if self.page.url.startswith(self.address):
            self.change(do="open-link", link=link)
        else:
            self.page.goto(f"{self.address}#{link}")
            self.settle()
        return self

    def tidy(self):
        """Leaves the page as a new one would be, and with no work to do."""
        self.page.mouse.move(0, 0)
        self.page.mouse.up()
        self.page.keyboard.press("Escape")
        if self.page.is_visible("#editor"):
            self.change(do="close-editor")
        self.open_scene(source="x' = -x", view="global")
        self.page.evaluate("() => (sessionStorage.clear(), localStorage.clear())")

    def edit(self):
        """Opens the editor, and gives its text."""
        if not self.page.is_visible("#editor"):
            self.press("Edit equations")
        return self.page.input_value("#editor-text")

    def apply(self, text):
        self.page.fill("#editor-text", text)
        self.page.press("#editor-text", "Control+Enter")
        self.settle()

    def pick(self, title_or_id):
        """From the library."""
        self.page.click("#model")
        entries = self.page.locator("#library .entry")
        by_id = self.page.locator(f'[data-model="{title_or_id}"]')
        by_id.or_(entries.filter(has=self.page.get_by_text(title_or_id, exact=True))).first.click()
        self.settle()

    def open_files(self, *files):
        """Each is a path, or a name with its bytes."""
        before = self.page.evaluate_handle("ecoepi.scene()")
        with self.page.expect_file_chooser() as chooser:
            self.page.click("#open")
        chooser.value.set_files(
            [
                {"name": name, "mimeType": "application/octet-stream", "buffer": data}
                for name, data in (
                    file if isinstance(file, tuple) else (file.name, file.read_bytes())
                    for file in files
                )
            ]
        )
        self.page.wait_for_function("before => ecoepi.scene() !== before", arg=before)
        self.settle()

    def settle(self, jobs=False):
        """Wait until the page shows the present scene, and with `jobs` until long work is done."""
        idle = " && !ecoepi.isBusy()" if jobs else ""
        self.page.wait_for_function(f"() => window.ecoepi?.isCurrent?.() && {TYPESET}{idle}")

    def show(self, title):
        """Goes to the view's question, and then to the view."""
        (view,) = (view for view in all_views() if view.title == title)
        question = self.page.locator(".questions button", has_text=view.question.value)
        if not question.get_attribute("aria-current"):
            question.click()
            self.settle()
        if (tab := self.page.locator(".answers > :not([aria-current])", has_text=title)).count():
            tab.click()
            self.settle()

    def menu(self, title, item):
        if not self.page.get_by_role("menu").count():
            self.page.click(f"#{title.lower()}-menu")
        self.page.get_by_role("menuitem", name=item).click()
        self.settle()

    def change(self, **change):
        self.page.evaluate("change => ecoepi.change(change)", change)
        self.settle()

    def reload(self):
        self.page.reload()
        self.settle()

    def scene(self):
        return self.page.evaluate("ecoepi.scene()")

    def of_plot(self, plot, path):
        """Something that Plotly keeps on the plot's element, such as `layout.xaxis.range`."""
        return self.page.evaluate(f"id => ({GRAPH})(id).{path}", plot)

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).click()
        self.settle()

    def choose(self, selector, value):
        self.page.select_option(selector, value)
        self.settle()

    def type(self, name, text):
        self.page.fill(f"#field-{name}", str(text))
        self.page.press(f"#field-{name}", "Enter")
        self.settle()

    def value(self, name):
        return float(self.page.input_value(f"#field-{name}"))

    def drag(self, name, start, end, steps=10, pause=0, release=True):
        """Drag a slider between two fractions of its track."""
        slider = self.page.locator(f"#slider-{name}")
        slider.scroll_into_view_if_needed()
        box, mouse = slider.bounding_box(), self.page.mouse
        places = box["x"] + 8 + (box["width"] - 16) * np.linspace(start, end, steps + 1)
        mouse.move(places[0], box["y"] + box["height"] / 2)
        mouse.down()
        for x in places[1:]:
            mouse.move(x, box["y"] + box["height"] / 2)
            self.page.wait_for_timeout(pause)
        if release:
            mouse.up()
            self.settle()

    def text(self, selector):
        return self.page.inner_text(selector)

    def traces(self, plot):
        return self.of_plot(plot, "data")

    def trace(self, plot, meta):
        """The one trace with this `meta`, its coordinates as arrays."""
        (found,) = (trace for trace in self.traces(plot) if trace.get("meta") == meta)
        return found | {key: np.array(found[key], float) for key in "xyz" if key in found}

    def pixel(self, plot, x, y):
        """Where the point (x, y) of a 2D plot is on the screen."""
        return self.page.evaluate(
            """([id, x, y]) => {
                const plot = document.querySelector(`#${id} .js-plotly-plot`);
                const box = plot.getBoundingClientRect();
                const { xaxis, yaxis } = plot._fullLayout;
                return [box.x + xaxis._offset + xaxis.c2p(x), box.y + yaxis._offset + yaxis.c2p(y)];
            }""",
            [plot, x, y],
        )

    def click_at(self, plot, x, y):
        before = self.page.evaluate_handle("ecoepi.scene()")
        self.page.mouse.move(*self.pixel(plot, x, y), steps=2)
        self.page.mouse.click(*self.pixel(plot, x, y), delay=60)
        self.page.wait_for_function("before => ecoepi.scene() !== before", arg=before)
        self.settle()
