import os
import re
import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from estimators.doubts import Basis
from estimators.results import Alert
from reports.page import render_report
from tests.reports.doubting import add_doubt
from tests.reports.test_files import hostile_depot

pytestmark = pytest.mark.slow
A4_TEXT_WIDTH = 688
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

    def open_page(path, width=1280, address="", **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 900}, **options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
        page.goto(path.as_uri() + address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def written(tmp_path):
    """Writes a report of these results in a language."""

    def write(results, facts, language="en"):
        path = tmp_path / "report.html"
        path.write_text(render_report(results, replace(facts, language=language)), encoding="utf-8")
        return path

    return write


def sheets_of(page):
    return len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True)))


def current_view(page):
    return page.locator(".view:visible")


def test_every_chart_of_every_group_is_drawn(visit, demo):
    page = visit(demo.out / "report.html")
    page.emulate_media(media="print")
    sizes = page.evaluate(
        """() => [...document.querySelectorAll('figure')].map(chart => {
            const boxes = [...chart.querySelectorAll('.mark')].map(mark => mark.getBBox());
            return Math.max(0, ...boxes.map(box => box.width + box.height + (box.x > 0)));
        })"""
    )
    assert len(sizes) > 70
    assert min(sizes) > 0


def test_the_first_screen_has_the_figures_and_what_to_do(visit, demo):
    page = visit(demo.out / "report.html")
    expect(current_view(page)).to_have_id("overview")
    assert page.locator(".tile .spark").count() == 6
    assert page.locator(".todo li").count() == 5
    assert page.locator(".todo").evaluate("part => part.getBoundingClientRect().bottom") < 720


def test_the_menu_picks_one_view_and_the_address_follows(visit, demo):
    page = visit(demo.out / "report.html")
    page.locator("nav").get_by_text("Availability and downtime").click()
    expect(current_view(page)).to_have_id("availability")
    expect(page.locator("nav [aria-current]")).to_have_text("Availability and downtime")
    expect(current_view(visit(demo.out / "report.html", address=page.url[page.url.index("#") :]))).to_have_id(
        "availability"
    )
    page.go_back()
    expect(current_view(page)).to_have_id("overview")


def test_a_link_leads_to_a_chapter_a_group_or_a_card(visit, demo, run):
    vehicle = run[0].vehicles.filter("flagged").sort("rate_ratio")["vehicle_id"][0]
    page = visit(demo.out / "report.html", address=f"#vehicles/{vehicle}")
    expect(page.locator(".panel:visible > summary")).to_have_text(vehicle)
    expect(page.locator(".panel:visible .card-chart")).to_be_in_viewport()
    for address, view in (("models", "task"), ("nothing%", "overview"), ("flow/Model: B", "flow")):
        page.evaluate("address => location.hash = address", address)
        expect(current_view(page)).to_have_id(view)
    expect(page.locator(".panel:visible > summary")).to_have_text("Model: B")


def test_the_controls_work(visit, demo):
    page = visit(demo.out / "report.html", address="#flow")
    page.locator("#flow select").select_option("Model: B")
    assert page.url.endswith("#flow/Model%3A%20B")
    assert page.locator(".panel:visible > summary").text_content() == "Model: B"
    page.locator(".panel:visible .hit").nth(3).hover()
    expect(page.locator("#tip")).to_contain_text("vehicles:")

    page.locator("nav").get_by_text("Vehicles", exact=True).click()
    table = page.locator("#vehicles table").last
    for descending in (False, True):
        table.locator("th").get_by_text("Failures", exact=True).click()
        counts = [int(text) for text in table.locator("td:nth-child(5)").all_text_contents()]
        assert counts == sorted(counts, reverse=descending)
    page.locator("#vehicles input").fill("v05")
    assert table.locator("tbody tr:visible").count() == 10


def test_a_figure_opens_and_a_chart_reads_by_keyboard(visit, demo):
    page = visit(demo.out / "report.html")
    page.locator(".tile .value").first.press("Enter")
    about = page.locator(".about:visible")
    for text in ("How often the fleet fails", "Trend with age", "failures.csv", "fleetrel explain omega --run 1"):
        expect(about).to_contain_text(text)
    assert about.locator("math mfrac").count() == 2
    page.keyboard.press("Escape")
    expect(about).to_have_count(0)
    for view, hint in (("flow", "^0 to "), ("availability", "^Repair: ")):
        page.locator(f"nav a[href='#{view}']").press("Enter")
        expect(current_view(page)).to_have_id(view)
        page.locator(f"#{view} .chart").first.press("ArrowRight")
        expect(page.locator("#tip")).to_contain_text(re.compile(hint))


def test_everything_reads_with_scripts_off(visit, demo):
    page = visit(demo.out / "report.html", java_script_enabled=False)
    assert current_view(page).count() == page.locator(".view").count() > 20
    expect(page.locator("select:visible, .printing:visible")).to_have_count(0)
    page.locator(".tile .value").nth(3).click()
    expect(page.locator(".about:visible")).to_contain_text("fleetrel explain k_ti")
    page.keyboard.press("Escape")
    page.locator("nav a[href='#flow']").click()
    expect(page.locator("#flow figure").first).to_be_in_viewport()
    group = page.locator("#flow .panel").last
    group.locator("> summary").click()
    expect(group.locator("figure").first).to_be_visible()


@pytest.mark.parametrize(("language", "width"), [("en", 1280), ("en", 390), ("uk", 390)])
def test_no_view_scrolls_sideways_or_leaves_a_row_half_empty(visit, written, run, language, width):
    page = visit(written(*run, language), width=width)
    faults = page.evaluate(
        """() => {
            document.querySelectorAll('details').forEach(part => part.open = true);
            return [...document.querySelectorAll('.view')].flatMap(view => {
                location.hash = view.id;
                showView();
                const fills = block => [...block.parentNode.children].some(other => other.offsetTop === block.offsetTop
                    && other.getBoundingClientRect().right > block.parentNode.getBoundingClientRect().right - 2);
                const full = [...view.querySelectorAll('.blocks > *, .tile')].every(fills);
                return full && document.documentElement.scrollWidth <= innerWidth ? [] : [view.id];
            });
        }"""
    )
    assert faults == []


def test_the_list_of_reports_fits_a_phone(visit, demo):
    assert visit(demo.workspace / "index.html", width=390).evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.parametrize(("language", "doubts"), [("en", 0), ("uk", 1), ("uk", 12)])
def test_the_first_screen_prints_as_one_page_however_much_there_is_to_say(visit, written, run, language, doubts):
    results, facts = run
    long = "Дуже довге речення, що не закінчується. " * 30
    # A doubt on the durations leaves the other tiles their changes, which is the tallest case.
    for number in range(doubts):
        add_doubt(results, f"doubt{number}", f"{number} {long}", long, (Basis.DURATIONS,))
    results.actions = [replace(action, reason=long, saving=1e6) for action in results.actions]
    odd_days = (date(2024, 1, 2), date(2024, 3, 3))
    results.comparison = replace(results.comparison, before=odd_days, after=odd_days)
    facts = replace(facts, title=long[:90], alerts=[Alert("threshold", long)] * 9, refused=["a.csv"])
    page = visit(written(results, facts, language))
    page.evaluate("print = () => {}")
    page.locator("[data-print=view]").click()
    assert sheets_of(page) == 1


@pytest.mark.parametrize("scripts", [True, False])
def test_the_whole_report_prints_with_nothing_hidden_or_cut_off(visit, demo, scripts):
    page = visit(demo.out / "report.html", width=A4_TEXT_WIDTH, address="#quality", java_script_enabled=scripts)
    page.emulate_media(media="print")
    parts = "[...document.querySelectorAll('main :is(figure, table)')]"
    assert page.evaluate(f"{parts}.filter(part => !part.checkVisibility()).length") == 0
    assert page.evaluate("document.documentElement.scrollWidth") == A4_TEXT_WIDTH


def test_hostile_text_does_nothing(visit, depot):
    page = visit(hostile_depot(depot).run(report=True).report, address="#subsystems")
    page.locator("#subsystems .hit").first.hover()
    expect(page.locator("#tip")).to_be_visible()
    assert page.locator("h1").text_content() == "<script>alert(1)</script>"
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
