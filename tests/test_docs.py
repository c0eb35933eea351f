"""The manual's examples run as written, and its links and generated page are current."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import polars as pl
import pytest

import fleetrel
from pipelines.definitions.config import Config
from reports.reference import reference_page
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def follow(page, clone):
    """Gives how many examples ran. Set-up is left out, and Prefect has its own tests."""
    ran = 0
    for kind, text in blocks(page):
        if kind == "python":
            exec(text, {})
            ran += 1
        elif kind == "diff":
            config, changes = clone / "workspace" / "fleetrel.toml", [line[1:] for line in text.splitlines()]
            for old, new in zip(changes[::2], changes[1::2], strict=True):
                assert old in config.read_text()
                config.write_text(config.read_text().replace(old, new))
        elif kind == "sh":
            for line in re.findall(r"^fleetrel (.*)", text.replace("scripts/demo", "fleetrel demo"), re.MULTILINE):
                words = shlex.split(line, comments=True)
                words += ["--direct"] * (words[0] in ("run", "demo"))
                done = subprocess.run(
                    [sys.executable, "-m", "fleetrel", *words], capture_output=True, text=True, check=False
                )
                assert done.returncode == 0, done.stderr
                ran += 1
    return ran


@pytest.mark.parametrize(("page", "examples"), [("README.md", 4), ("docs/python-api.md", 3), ("docs/models.md", 1)])
def test_examples(clone, page, examples):
    assert follow(page, clone) == examples


def test_the_tutorial_finds_the_depot_behind_its_exports(clone):
    assert follow("docs/getting-started.md", clone) == 4
    found = dict(
        pl.read_csv(clone / "first-report" / "estimates.csv").filter(group_by="fleet").select("metric", "value").rows()
    )
    standard = fleetrel.run("data/depot", workspace="standard", direct=True).estimates
    assert found["omega"] == pytest.approx(standard["omega"].value, rel=0.05)
    assert found["hours_diagnostic"] == pytest.approx(standard["hours_diagnostic"].value, rel=0.1)
    assert found["k_pr"] is None


def test_the_configuration_page_is_valid_and_has_every_key():
    pieces = [tomllib.loads(text) for kind, text in blocks("docs/configuration.md") if kind == "toml"]
    Config.model_validate({key: value for piece in pieces for key, value in piece.items()})
    manual = (ROOT / "docs" / "configuration.md").read_text() + (ROOT / "docs" / "models.md").read_text()
    keys = {key for table in Config.model_json_schema()["$defs"].values() for key in table["properties"]}
    assert [key for key in keys if not re.search(rf"\b{key}\b", manual)] == []


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs" / "python-api.md").read_text()
    assert [name for name in fleetrel.__all__ if not (getattr(fleetrel, name) and f"`{name}" in page)] == []


def test_the_page_of_metrics_is_current():
    assert (ROOT / "docs" / "metrics.md").read_text() == reference_page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], anchor
