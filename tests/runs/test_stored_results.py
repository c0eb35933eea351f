import json
import zipfile
from dataclasses import dataclass

import pytest

from estimators.results import Detail, Results, RunFacts
from pipelines.definitions.errors import InputError
from pipelines.warehouse.results import load_results, store_results
from reports.page import render_report
from reports.tables import as_csv, output_tables


def test_the_report_and_the_tables_can_be_made_from_the_stored_results(demo):
    results, facts = load_results(demo.workspace / "runs" / "00001" / "results.zip")
    assert render_report(results, facts) == (demo.out / "report.html").read_text(encoding="utf-8")
    for name, table in output_tables(results).items():
        assert as_csv(table).encode() == (demo.out / f"{name}.csv").read_bytes()


def test_what_is_not_plain_data_is_refused(tmp_path):
    @dataclass
    class Homeless(Detail):
        pass

    for detail in (Homeless(), lambda: 1):
        with pytest.raises(TypeError):
            store_results(tmp_path / "results.zip", Results(details={("x", ("fleet", "all")): detail}), RunFacts())


def rewritten(path, change):
    store_results(path, Results(unit="km"), RunFacts())
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    structure = json.loads(members["results.json"])
    change(structure[0]["dataclass"])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (members | {"results.json": json.dumps(structure)}).items():
            archive.writestr(name, content)
    return path


def test_a_field_or_a_detail_of_another_release_is_left_out(tmp_path):
    gone = {"dict": [["Gone", {"dataclass": ["estimators.gone.Gone", {}]}]]}
    path = rewritten(tmp_path / "results.zip", lambda stored: stored[1].update(details=gone, dropped=1))
    results, _ = load_results(path)
    assert (results.unit, results.details) == ("km", {})


def test_a_file_cannot_name_a_type_outside_the_results(tmp_path):
    path = rewritten(tmp_path / "results.zip", lambda stored: stored.__setitem__(0, "pathlib.Path"))
    with pytest.raises(InputError, match="not a result type"):
        load_results(path)
