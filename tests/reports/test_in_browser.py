import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.reports.test_files import hostile_depot
from tests.support import ROOT

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        found = [
            *map(shutil.which, ("chromium", "chromium-browser", "google-chrome")),
            playwright.chromium.executable_path,
        ]
        path = next((path for path in found if path and Path(path).exists()), None)
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium is installed")
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def visit(browser):
    """Opens a report. Any console error, dialog or request beyond the file itself fails the test."""
    faults, contexts = [], []

    def open_page(path, width=1200, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 900}, **options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def test_every_chart_of_every_group_is_drawn(visit, demo):
    page = visit(demo.out / "report.html")
    sizes = page.evaluate(
        """() => {
            document.querySelectorAll('.panel').forEach(panel => panel.hidden = false);
            return [...document.querySelectorAll('figure svg')].map(chart => {
                const boxes = [...chart.querySelectorAll('.mark')].map(mark => mark.getBBox());
                return Math.max(0, ...boxes.map(box => box.width + box.height + (box.x > 0)));
            });
        }"""
    )
    assert len(sizes) > 70
    assert min(sizes) > 0
    for section in page.locator("main > section").all()[1:-1]:
        expect(section.locator("figure").first).to_be_visible()


def test_the_first_screen_answers_the_four_questions(visit, demo):
    page = visit(demo.out / "report.html")
    assert page.locator(".answers h2").count() == 4
    assert page.locator(".tile .spark").count() == 6
    assert page.locator("#overview").evaluate("part => part.getBoundingClientRect().bottom") < 900


def test_the_controls_work(visit, demo):
    page = visit(demo.out / "report.html")
    page.get_by_label("Group", exact=False).first.select_option("Model: B")
    assert page.locator(".panel:visible .entry").text_content() == "Model: B"
    page.locator(".panel:visible .hit").nth(3).hover()
    expect(page.locator("#tip")).to_contain_text("vehicles:")

    table = page.locator("#vehicles table")
    for descending in (False, True):
        table.get_by_role("button", name="Failures").click()
        counts = [int(text) for text in table.locator("td:nth-child(5)").all_text_contents()]
        assert counts == sorted(counts, reverse=descending)
    page.locator("#vehicles input").fill("v05")
    assert table.locator("tbody tr:visible").count() == 10


def test_a_figure_opens_and_a_chart_reads_by_keyboard(visit, demo):
    page = visit(demo.out / "report.html")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    about = page.locator(".about:visible")
    for text in ("How often the fleet fails", "Trend with age", "failures.csv", "fleetrel explain omega --run 1"):
        expect(about).to_contain_text(text)
    assert about.locator("math mfrac").count() == 2
    page.keyboard.press("Escape")
    expect(about).to_have_count(0)
    page.locator("figure svg").first.focus()
    page.keyboard.press("ArrowRight")
    expect(page.locator("#tip")).to_contain_text(re.compile("^0 to "))


def test_figures_show_and_open_with_scripts_off(visit, demo):
    page = visit(demo.out / "report.html", java_script_enabled=False)
    expect(page.locator("#flow figure").first).to_be_visible()
    expect(page.locator("select")).to_be_hidden()
    page.locator(".tile .value").nth(3).click()
    expect(page.locator(".about:visible")).to_contain_text("fleetrel explain k_ti")


@pytest.mark.parametrize("language", ["en", "uk"])
def test_a_phone_needs_no_sideways_scroll(visit, depot, language):
    config = (ROOT / "pipelines" / "simulation" / "demo.toml").read_text()
    report = (
        depot.configure(f'{config}\n[report]\nlanguage = "{language}"').run(ROOT / "data" / "depot", depot.logs).report
    )
    for path in (report, depot.workspace / "index.html"):
        page = visit(path, width=390)
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_nothing_is_cut_off_on_a4(visit, demo):
    page = visit(demo.out / "report.html", width=688)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details:not([open])").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 688


def test_hostile_text_does_nothing(visit, depot):
    page = visit(hostile_depot(depot).run().report)
    page.locator("#groups .hit").first.hover()
    assert page.locator("h1").text_content() == "<script>alert(1)</script>"
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
