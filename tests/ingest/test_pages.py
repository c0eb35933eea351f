"""The pages on inputs and shapes say what the reader does."""

import re
import tomllib

from pipelines.definitions.findings import FINDING_KINDS
from pipelines.definitions.logs import LOGS
from tests.ingest.saving import read, rows
from tests.support import ROOT

INPUTS, SHAPES = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("inputs.md", "shapes.md"))


def test_every_example_of_a_shape_gives_the_same_three_rows(tmp_path):
    examples = re.findall(r"```csv\n(.*?)```\s*```toml\n(.*?)```", SHAPES, re.DOTALL)
    assert len(examples) == SHAPES.count("```csv") > 0
    for sheet, settings in examples:
        (source,) = tomllib.loads(settings)["source"]
        del source["files"]
        assert rows(read(tmp_path, sheet, **source), "started_at", "usage") == [
            ("101", "2025-01-01", 5400),
            ("101", "2025-02-01", 5100),
            ("102", "2025-02-01", 4800),
        ]


def test_every_column_is_listed_with_its_log():
    for log in LOGS.values():
        (row,) = re.findall(rf"^\| `{log.name}` \| `vehicle_id`.*", INPUTS, re.MULTILINE)
        assert [name for name in log.columns if f"`{name}`" not in row] == []


def test_every_finding_is_listed_and_those_that_raise_a_doubt_are_bold():
    listed = {code: bool(bold) for bold, code in re.findall(r"(\*\*)?`(\w+)`(?:\*\*)?(?=,| \|)", INPUTS)}
    assert {code: listed.get(code) for code in FINDING_KINDS} == {
        code: bool(kind.fix) for code, kind in FINDING_KINDS.items()
    }
