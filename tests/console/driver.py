"""Using the console as a person would: by labels and visible text."""

import csv
import json
import re
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

PATIENCE = 120_000
"""In milliseconds. The first job may have to compile its kernels."""

MARKUP = '<img src=x onerror="alert(1)"><b>A</b> &amp; <a href="/x">it\'s</a>'

GUARANTEE = {
    "model": {"type": "jump_diffusion", "volatility": 0.3},
    "market": {"rate": 0.03},
    "contract": {
        "value": 100,
        "guarantee": 100,
        "maturity": 1,
        "rebalancing": "monthly",
        "strategy": {"type": "cppi", "multiplier": 6},
    },
}


def number(text):
    return float(text.replace(",", "").replace("−", "-").removesuffix("%"))


def agrees(shown, value):
    """Whether `shown` is the value, rounded to the digits that it has."""
    decimals = len(shown.removesuffix("%").partition(".")[2])
    step = 10**-decimals if decimals else 10 ** len(re.search("0*$", shown.replace(",", ""))[0])
    return abs(number(shown) - value * (100 if shown.endswith("%") else 1)) <= 0.5001 * step


class Console:
    def __init__(self, page, url, api):
        self.page, self.url, self.api = page, url, api
        self.faults = []
        page.set_default_timeout(PATIENCE)
        page.on(
            "console", lambda entry: entry.type in ("error", "warning") and self.faults.append(entry.text)
        )
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("request", lambda sent: sent.url.startswith(url) or self.faults.append(sent.url))

    def open(self, address):
        self.page.goto(f"{self.url}#/{address}")

    @contextmanager
    def refused(self, status):
        """Chromium itself logs each refused request, and nothing else may be logged."""
        yield
        self.page.evaluate("0")
        assert self.faults
        assert all(f"status of {status}" in fault for fault in self.faults), self.faults
        self.faults.clear()

    def click(self, name):
        button, link = (self.page.get_by_role(role, name=name, exact=True) for role in ("button", "link"))
        button.or_(link).first.click()

    def unfold(self, title):
        self.page.locator("summary", has_text=title).click()

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def error_at(self, field):
        expect(field).to_have_attribute("aria-invalid", "true")
        return self.page.locator(f"#{field.get_attribute('id')}-error").inner_text()

    def drop(self, name, text):
        script = "([n, text]) => { const d = new DataTransfer(); d.items.add(new File([text], n)); return d }"
        files = self.page.evaluate_handle(script, [name, text])
        self.page.locator(".drop").dispatch_event("drop", {"dataTransfer": files})

    def card(self, title):
        return self.page.locator(".card", has=self.page.get_by_role("heading", name=title)).last

    def tile(self, title):
        """A headline figure that is up to date."""
        tiles = self.page.locator(".tile:not([inert] *)")
        return tiles.filter(has=self.page.get_by_role("heading", name=title)).locator(".big")

    def fact(self, name):
        return self.page.locator(".facts > div", has=self.page.get_by_text(name, exact=True)).locator("dd")

    def column(self, place, heading):
        """The cells under a heading of the table in `place`."""
        expect(place.locator("th", has_text=heading).first).to_be_visible()
        index = place.locator("th").all_text_contents().index(heading)
        return place.locator(f"tbody td:nth-child({index + 1})")

    def call(self, module, function, cases):
        """What a JavaScript function gives for each case. It knows the console's module as `module`."""
        self.open("jobs")
        script = f"async (cases) => {{ const module = await import('/console/{module}'); "
        return self.page.evaluate(f"{script} return cases.map({function}); }}", json.loads(json.dumps(cases)))

    def figure(self, title):
        return self.tile(title).inner_text().split()[0]

    def chart(self, title):
        """Its traces, once they are drawn."""
        plot = self.page.get_by_role("img", name=f"Chart: {title}")
        plot.locator(".main-svg .trace").first.wait_for(state="attached")
        return plot.evaluate("plot => plot.traces")

    def download(self, button="Download CSV"):
        with self.page.expect_download() as download:
            self.click(button)
        with Path(download.value.path()).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def newest(self, route):
        summary = self.api.get(f"/v1/{route}").json()["items"][0]
        return self.api.get(f"/v1/{route}/{summary['id']}").json()

    def check_no_ids(self):
        assert not re.search("[0-9a-f]{8}-[0-9a-f]{4}-", self.page.locator("main").inner_text())

    def check_narrow(self):
        """Nothing sticks out of a phone's width."""
        wide = self.page.viewport_size
        self.page.set_viewport_size({"width": 360, "height": 700})
        assert self.page.evaluate("document.documentElement.scrollWidth") == 360
        self.page.set_viewport_size(wide)
