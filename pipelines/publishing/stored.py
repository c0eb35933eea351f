"""The files in a recorded run's folder, whether or not it has been pruned."""

import hashlib
import zipfile
import zlib
from pathlib import Path

from pipelines.warehouse.runs import RunRecord
from pipelines.warehouse.workspace import Workspace

REPORT_FILE = "report.html"
RECORD_FILE = "run.json"
RESULTS_FILE = "results.zip"
PRUNED_NOTE = "pruned.txt"
# Release 0.1.0 stored no results to make a run's files from, so pruning packs its files instead.
PACKED_FILE = "outputs.zip"
NEVER_PRUNED = (RECORD_FILE, RESULTS_FILE)


def stored_results(workspace: Workspace, run: RunRecord) -> Path | None:
    """The file for `load_results`; None for a run of release 0.1.0."""
    return workspace.run_folder(run.run) / RESULTS_FILE if RESULTS_FILE in run.output_hashes() else None


def is_pruned(workspace: Workspace, run: RunRecord) -> bool:
    """Whether `prune` has removed the run's bulky files. It never prunes a periodic report."""
    return run.label is None and (workspace.run_folder(run.run) / PRUNED_NOTE).is_file()


def read_output(workspace: Workspace, run: RunRecord, name: str) -> bytes | None:
    """One of the run's files, from its folder or from the pack that pruning made; None if it is in neither."""
    folder = workspace.run_folder(run.run)
    if (folder / name).is_file():
        return (folder / name).read_bytes()
    try:
        with zipfile.ZipFile(folder / PACKED_FILE) as pack:
            return pack.read(name)
    except (FileNotFoundError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        return None


def damaged_outputs(workspace: Workspace, run: RunRecord) -> dict[str, str]:
    """The run's files that are not as it wrote them, each with "has been altered" or "is missing"."""
    removed_on_purpose = is_pruned(workspace, run) and stored_results(workspace, run) is not None
    damaged = {}
    for name, sha256 in run.output_hashes().items():
        content = read_output(workspace, run, name)
        if content is None:
            if name in NEVER_PRUNED or not removed_on_purpose:
                damaged[name] = "is missing"
        elif hashlib.sha256(content).hexdigest() != sha256:
            damaged[name] = "has been altered"
    return damaged
