"""index.html: the workspace's list of all reports."""

from estimators.results import RunFacts
from pipelines.definitions.config import Config
from pipelines.publishing.stored import PRUNED_NOTE, REPORT_FILE, is_pruned
from pipelines.warehouse.durable import write_whole
from pipelines.warehouse.runs import RunRecord, all_runs
from pipelines.warehouse.sql import query
from pipelines.warehouse.workspace import Workspace
from reports.index import IndexEntry, render_index

SHOWN_METRICS = ("omega", "k_ti")
NO_FIGURE = (None, None, None)


def write_index(workspace: Workspace, config: Config) -> None:
    """Write the page anew. A pruned run links to the note that says how to get its report back."""
    with workspace.connect() as connection:
        runs = all_runs(connection)
        figures = query(
            connection,
            "SELECT run, metric, value, lower, upper FROM estimates WHERE group_by = 'fleet' AND metric IN ?",
            list(SHOWN_METRICS),
        )
    known = {(run, metric): numbers for run, metric, *numbers in figures.rows()}

    def entry(run: RunRecord) -> IndexEntry:
        page = workspace.run_folder(run.run) / (PRUNED_NOTE if is_pruned(workspace, run) else REPORT_FILE)
        return IndexEntry(
            run.run,
            page.relative_to(workspace.root).as_posix(),
            run.made_at,
            (run.period_from, run.period_to),
            run.label,
            run.revision,
            [known.get((run.run, metric), NO_FIGURE) for metric in SHOWN_METRICS],
        )

    page = render_index([entry(run) for run in runs], RunFacts(config.fleet.name or "", config.report.language))
    write_whole(workspace.root / "index.html", page.encode())
