"""From an empty workspace to a vehicle's card, in real Chromium and with no terminal."""

import tomllib

import pytest
from playwright.sync_api import expect

from fleetrel.app.server import offered
from tests.app.support import USAGE, fuel_export, jobs_export
from tests.reports.test_in_browser import browser  # noqa: F401

PATIENCE_MS = 180_000
# What the browser does when a file is let go over the window.
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


def total(page, title):
    return page.locator(".totals div", has=page.get_by_text(title, exact=True)).locator("dd")


def shows(locator, text):
    expect(locator).to_contain_text(text, timeout=PATIENCE_MS)


@pytest.mark.slow
def test_two_unfamiliar_exports_become_the_right_mtbf_and_a_card(browser, depot):  # noqa: F811
    exports = [depot.write("fuel 2024-05.csv", fuel_export()), depot.write("jobs 2024-05.csv", jobs_export())]
    with offered(depot.workspace, port=0) as link, browser.new_context() as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: request.url.startswith(link.split("?")[0]) or faults.append(request.url))
        page.goto(link)
        page.get_by_label("Drop exports here").set_input_files(exports)
        shows(total(page, "Vehicles"), "6")
        page.get_by_role("button", name="Confirm and go on").click()

        # The proposal counts the 14 washes as failures, and says that it is unsure of them.
        shows(total(page, "Failures"), "44")
        shows(page.locator(".message.warn"), "Job type")
        page.get_by_label("Z7").focus()
        page.keyboard.press("ArrowDown")
        shows(total(page, "Failures"), "30")
        expect(page.get_by_label("Z7")).to_be_focused()
        page.get_by_label("Cost", exact=True).select_option("Parts cost")
        page.get_by_role("button", name="Confirm and run").click()

        shows(page.locator(".stages"), "Loading files")
        shows(page.locator("#mtbf"), "km")
        estimates = (depot.workspace / "runs" / "00001" / "estimates.csv").read_text(encoding="utf-8").splitlines()
        mtbf = next(line.split(",") for line in estimates if line.startswith("mtbf,fleet,all,"))
        assert float(mtbf[3]) == pytest.approx(USAGE / 30)
        assert float(page.locator("#mtbf b").inner_text().replace(",", "")) == pytest.approx(USAGE / 30, rel=0.01)
        jobs = tomllib.loads((depot.workspace / "fleetrel.toml").read_text(encoding="utf-8"))["source"][1]
        assert jobs["columns"]["cost"] == "Parts cost" and "check" not in jobs

        page.get_by_role("searchbox").fill("b-102")
        page.keyboard.press("Enter")
        shows(page.locator("h1"), "Vehicle B-102")
        shows(page.locator(".figures"), "21,000")
        expect(page.locator(".card-chart .mark.big")).to_have_count(1)
        page.get_by_role("link", name="Set aside").click()
        shows(page.locator("#rows tbody"), "fuel 2024-05.csv:57")

        page.get_by_role("link", name="What if").click()
        page.get_by_label("Vehicles", exact=True).fill("40")
        page.keyboard.press("Enter")
        shows(page.locator("#answer"), "Save these inputs")

        page.get_by_role("link", name="Overview").click()
        page.wait_for_load_state()
        page.evaluate(DROP, ["fuel 2024-06.csv", fuel_export(range(21, 23)).decode()])
        shows(page.locator(".heading"), "Run 2")
        with page.expect_download() as download:
            page.get_by_role("link", name="Download the workbook").click()
        assert download.value.suggested_filename == "fleetrel-run-2.xlsx"
        page.get_by_role("link", name="Open the report").click()
        shows(page.locator("body"), "Mean usage between failures")
    assert faults == []
