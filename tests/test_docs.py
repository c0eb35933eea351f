"""The manual's examples run as written, and its links and generated page are current."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import typing

import polars as pl
import pytest
from pydantic import BaseModel

import fleetrel
from estimators.decisions.entries import Decisions
from estimators.models.entries import Scenario
from pipelines.definitions.config import Config
from reports.reference import reference_page
from tests.support import ROOT

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "data" / "README.md",
    *sorted((ROOT / "docs").glob("*.md")),
]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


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
                assert old in config.read_text(encoding="utf-8")
                config.write_text(config.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "examples"),
    [("README.md", 4), ("docs/python-api.md", 3), ("docs/models.md", 1), ("docs/simulation.md", 2)],
)
def test_examples(clone, page, examples):
    assert follow(page, clone) == examples


@pytest.mark.slow
def test_the_tutorial_finds_the_depot_behind_its_exports(clone):
    assert follow("docs/getting-started.md", clone) == 10
    found = dict(
        pl.read_csv(clone / "first-report" / "estimates.csv").filter(group_by="fleet").select("metric", "value").rows()
    )
    standard = fleetrel.run("data/depot", workspace="standard", direct=True).estimates
    assert found["omega"] == pytest.approx(standard["omega"].value, rel=0.05)
    assert found["hours_diagnostic"] == pytest.approx(standard["hours_diagnostic"].value, rel=0.1)
    assert found["k_pr"] is None


def keys_in(value):
    if isinstance(value, dict):
        return {*value, *keys_in(list(value.values()))}
    return {key for item in value for key in keys_in(item)} if isinstance(value, list) else set()


def documented_keys(table):
    """Those that an example sets, or that stand as code where the table is described. A bare word does not count."""
    if table in Scenario.model_fields:
        opening, *sections = (ROOT / "docs" / "models.md").read_text(encoding="utf-8").split("\n## ")
        text = opening + next(section for section in sections if f"[[{table}]]" in section.splitlines()[0])
        return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))
    page = "docs/decisions.md" if table in Decisions.model_fields else "docs/configuration.md"
    first_cells = (
        re.findall(r"^\| ([^|]*)\|", (ROOT / page).read_text(encoding="utf-8"), re.MULTILINE)
        if table == "source"
        else []
    )
    examples = [tomllib.loads(text).get(table) for kind, text in blocks(page) if kind == "toml"]
    return {*re.findall(r"`(\w+)`", " ".join(first_cells)), *keys_in(examples)}


def test_the_configuration_page_is_valid():
    pieces = [tomllib.loads(text) for kind, text in blocks("docs/configuration.md") if kind == "toml"]
    assert Config.model_validate({key: value for piece in pieces for key, value in piece.items()}).source


@pytest.mark.parametrize("table", Config.model_fields)
def test_every_key_is_documented_with_its_table(table):
    keys = keys_of(Config.model_fields[table].annotation)
    assert keys
    assert keys - documented_keys(table) == set()


def keys_of(annotation):
    models = [kind for kind in kinds_in(annotation) if issubclass(kind, BaseModel)]
    fields = [item for model in models for item in model.model_fields.items()]
    return {key for name, field in fields for key in (name, *keys_of(field.annotation))}


def kinds_in(annotation):
    own = [annotation] if isinstance(annotation, type) else []
    return own + [kind for argument in typing.get_args(annotation) for kind in kinds_in(argument)]


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")
    assert [name for name in fleetrel.__all__ if not re.search(rf"`{name}[`(]", page)] == []
    assert [name for name in fleetrel.__all__ if not getattr(fleetrel, name).__doc__] == []


def test_the_page_of_metrics_is_current():
    assert (ROOT / "docs" / "metrics.md").read_text(encoding="utf-8") == reference_page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert anchor in anchors, anchor
