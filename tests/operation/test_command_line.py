import errno
import json
import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

from pipelines.definitions.errors import InputError, WorkspaceBusyError
from pipelines.orchestration.request import period_asked
from pipelines.publishing.out_folder import copy_outputs
from tests.support import ROOT, without_report


@pytest.mark.parametrize("written", ["03.04.2024", "3.4.2024", " 2024.04.03", "2024-04-03", "2024/4/3", "20240403"])
def test_the_forms_of_a_date(written):
    assert period_asked(written, written) == (date(2024, 4, 3),) * 2


@pytest.mark.parametrize("written", ["03/04/2024", "03.04.24", "04.31.2024", "yesterday", ""])
def test_a_date_that_would_be_a_guess_is_refused(written):
    with pytest.raises(InputError, match=r"Write it as 2024-03-31 or 31\.03\.2024"):
        period_asked(None, written)


@pytest.mark.slow
@pytest.mark.parametrize(("check", "status"), [("", 0), ('check = ["Are these failures?"]', 4)])
def test_strict_exits_with_4_only_for_a_doubted_headline(depot, check, status):
    depot.by_hand().configure(f'[[source]]\nlog = "failures"\nfiles = "failures.csv"\n{check}')
    with without_report():
        said = depot.command("run", depot.logs, "--direct", "--strict", "--out", depot.out, "--verbose")
    run = json.loads((depot.out / "run.json").read_text(encoding="utf-8"))
    assert (said.status, "omega" in run["doubted_headlines"]) == (status, bool(check)), said.text
    assert any("Are these failures?" in doubt["detail"] for doubt in run["doubts"]) == bool(check)
    assert "INFO pipelines.orchestration.runner: Stage timeline took" in said.text


@pytest.mark.parametrize("open_file", ["a.csv", "results.xlsx", "z.csv"])
def test_a_file_that_is_open_in_excel_leaves_the_folder_as_it_was(tmp_path, monkeypatch, open_file):
    run, out = tmp_path / "run", tmp_path / "out"
    for folder, names in (
        (run, ["a.csv", "new.csv", "results.xlsx", "z.csv"]),
        (out, ["a.csv", "results.xlsx", "z.csv"]),
    ):
        folder.mkdir()
        for name in names:
            (folder / name).write_text(folder.name, encoding="utf-8")

    def as_on_windows(path, target):
        if out / open_file in (path, target):
            raise PermissionError(errno.EACCES, "The process cannot access the file")
        os.replace(path, target)  # noqa: PTH105

    with monkeypatch.context() as patch, pytest.raises(WorkspaceBusyError, match=f"{open_file} cannot be replaced"):
        patch.setattr(Path, "replace", as_on_windows)
        copy_outputs(run, out)
    assert {path.name: path.read_text(encoding="utf-8") for path in out.iterdir()} == dict.fromkeys(names, "out")
    copy_outputs(run, out)
    assert [path.read_text(encoding="utf-8") for path in out.iterdir()] == ["run"] * 4


@pytest.mark.slow
@pytest.mark.parametrize("theirs", ["reports/__init__.py", "pipelines.py"])
def test_beside_a_package_of_the_users_own(depot, theirs):
    (path := depot.root / theirs).parent.mkdir(exist_ok=True)
    path.write_text("raise SystemExit('The user\\'s code ran.')", encoding="utf-8")
    place = {"cwd": depot.root, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
    said = depot.by_hand().process("run", "logs", "--direct", **place)
    assert said.status == 0, said.text
    program = [sys.executable, "-c", "import fleetrel; fleetrel.run"]
    error = subprocess.run(program, capture_output=True, text=True, check=False, **place).stderr
    assert f"ImportError: {depot.root / theirs.partition('/')[0]} hides the package" in error
