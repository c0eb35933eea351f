"""Proves a run: from the archived files to the stored rows, and from those to the figures in its output files.

- `records` checks the files against their hashes, and the run's several records against each other.
- `rows` reads the archive again, and compares that with the warehouse.
- `figures` compares the run's tables with those that this release computes from the same rows.
- `corrections` declares what a later release does differently on purpose. It can excuse a difference from the rebuilt
  run, and never one between two records, so it cannot cover an edit.
"""

import logging

from estimators.results import Results
from pipelines.audit.verify import figures, records, rows
from pipelines.audit.verify.verdict import Difference, Verdict
from pipelines.definitions.errors import InputError
from pipelines.publishing.edition import Edition, analyse
from pipelines.warehouse.runs import RunRecord, find_run
from pipelines.warehouse.workspace import Workspace

__all__ = ["Difference", "Verdict", "verify"]

log = logging.getLogger(__name__)


def verify(workspace: Workspace, number: int | None) -> Verdict:
    """Prove a run; by default the latest that is not a periodic report. It writes only to the scratch folder."""
    with workspace.connect() as connection:
        run = find_run(connection, number)
        altered_archive = records.altered_archive(workspace, connection, run)
        recorded = records.read_records(workspace, connection, run)
    verdict = Verdict(run.run, recorded.release, [*altered_archive, *recorded.differences])
    if altered_archive:
        return verdict

    log.info("Reading the archived files of run %d again.", run.run)
    reread = Workspace(workspace.scratch / "verify", workspace.runtime)
    try:
        of_rows = rows.compare_with_archive(workspace, reread, run.step)
        verdict.differences += of_rows
        # The run was made from the stored rows. Where a correction reads some otherwise, its figures come from those.
        with_rows = workspace if any(difference.reason for difference in of_rows) else reread
        results = _recomputed(with_rows, run, recorded.refused_logs)
    except InputError as error:
        verdict.differences.append(Difference("the run", f"The run cannot be rebuilt: {error}"))
        return verdict
    of_figures, verdict.notes = figures.compare(recorded, results, run.configuration())
    verdict.differences += of_figures
    if verdict.holds:
        verdict.differences += rows.read_otherwise_now(workspace, reread, run.step)
    return verdict


def _recomputed(workspace: Workspace, run: RunRecord, refused_logs: dict[str, list[str]]) -> Results:
    log.info("Computing the figures of run %d again.", run.run)
    edition = Edition(run.configuration(), run.step, run.asked_from, run.asked_to, refused_logs=refused_logs)
    return analyse(workspace, edition)[1]
