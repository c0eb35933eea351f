"""`prune` removes the bulky output files of old runs, and `report` makes them again."""

import json
import logging
import tempfile
import zipfile
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipelines.definitions.errors import FleetrelError, InputError
from pipelines.publishing.index import write_index
from pipelines.publishing.out_folder import copy_outputs
from pipelines.publishing.stored import (
    NEVER_PRUNED,
    PACKED_FILE,
    PRUNED_NOTE,
    RECORD_FILE,
    RESULTS_FILE,
    damaged_outputs,
    is_pruned,
    read_output,
    stored_results,
)
from pipelines.warehouse.durable import put_in_place, write_whole
from pipelines.warehouse.results import load_results
from pipelines.warehouse.runs import RunRecord, all_runs
from pipelines.warehouse.workspace import Workspace
from reports.outputs import write_outputs

log = logging.getLogger(__name__)


@dataclass
class Pruned:
    """The numbers of the `runs` that were pruned. `problems` has a sentence for each that had to be left."""

    runs: list[int] = field(default_factory=list)
    freed_bytes: int = 0
    not_of_the_inbox: int = 0
    problems: list[str] = field(default_factory=list)


def prune(workspace: Workspace, keep: int, named_too: bool = False) -> Pruned:
    """Prune all but the last `keep` runs of the inbox. `named_too` counts every run but the periodic reports."""
    with workspace.connect() as connection:
        runs = [run for run in all_runs(connection) if run.label is None]
    whole = [run for run in runs if _bulky_files(workspace, run) or not is_pruned(workspace, run)]
    counted = [run for run in whole if named_too or _is_of_the_inbox(workspace, run)]
    pruned = Pruned(not_of_the_inbox=len(whole) - len(counted))
    for run in counted[: max(len(counted) - keep, 0)]:
        # Removing an altered file would also remove the evidence that it was altered.
        if damaged := damaged_outputs(workspace, run):
            name, fate = next(iter(damaged.items()))
            pruned.problems.append(
                f"Run {run.run} is not pruned, since its {name} {fate}. Restore that file from a backup."
            )
            continue
        try:
            pruned.freed_bytes += _prune_run(workspace, run)
            pruned.runs.append(run.run)
        except PermissionError as error:
            pruned.problems.append(f"{error.filename} is open in another program, or read-only. Close it; prune again.")
    if runs:
        write_index(workspace, runs[-1].configuration())
    log.info("Pruned %d runs, and freed %d bytes.", len(pruned.runs), pruned.freed_bytes)
    return pruned


def _is_of_the_inbox(workspace: Workspace, run: RunRecord) -> bool:
    """Release 0.1.0 did not record it, so any of its runs on all the data counts."""
    on_all_data = run.asked_to is None and run.step == run.last_step
    try:
        return on_all_data and json.loads(read_output(workspace, run, RECORD_FILE) or "{}").get("from_inbox", True)
    except (ValueError, AttributeError):
        return on_all_data


def _bulky_files(workspace: Workspace, run: RunRecord) -> list[Path]:
    paths = (workspace.run_folder(run.run) / name for name in run.output_hashes() if name not in NEVER_PRUNED)
    return [path for path in paths if path.exists()]


def _prune_run(workspace: Workspace, run: RunRecord) -> int:
    """Gives the bytes freed. The files go last, so a run that is pruned halfway still verifies."""
    folder, bulky = workspace.run_folder(run.run), _bulky_files(workspace, run)
    freed = sum(path.stat().st_size for path in bulky)
    if stored_results(workspace, run) is None and not is_pruned(workspace, run):
        with zipfile.ZipFile(workspace.scratch / PACKED_FILE, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as pack:
            for path in bulky:
                pack.writestr(path.name, path.read_bytes())
        put_in_place(workspace.scratch / PACKED_FILE, folder / PACKED_FILE)
        freed -= (folder / PACKED_FILE).stat().st_size
    note = (
        f"The report and tables of run {run.run} were pruned to save space. To get them back:\n\n"
        f"    fleetrel report --run {run.run}\n"
    )
    write_whole(folder / PRUNED_NOTE, note.encode())
    for path in bulky:
        path.unlink()
    return freed


def rebuild_outputs(workspace: Workspace, run: RunRecord, out: Path, language: str | None = None) -> None:
    """Write a run's files into `out` from its stored results. Nothing is computed again."""
    stored = stored_results(workspace, run)
    if language and not stored:
        raise InputError(
            f"Run {run.run} has no stored results, so its report stays in the language that it had. "
            f"For another, set [report] language, and use `fleetrel run --known-at {run.run}`."
        )
    for name, fate in damaged_outputs(workspace, run).items():
        if name in (RECORD_FILE, RESULTS_FILE) or not stored:
            raise FleetrelError(f"{workspace.run_folder(run.run) / name} {fate}. Restore it from a backup.")
    with tempfile.TemporaryDirectory() as unfinished:
        if stored:
            results, facts = load_results(stored)
            write_outputs(Path(unfinished), results, replace(facts, language=language or facts.language))
        for name in [RECORD_FILE] if stored else run.output_hashes():
            Path(unfinished, name).write_bytes(read_output(workspace, run, name) or b"")
        copy_outputs(Path(unfinished), out)
