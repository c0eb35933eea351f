"""The stage that writes the periodic reports that are due."""

from dataclasses import replace
from datetime import date

from pipelines.analysis.fleet import Fleet
from pipelines.loading.files import Loaded
from pipelines.publishing.edition import Edition, build_timelines, results_of
from pipelines.publishing.index import write_index
from pipelines.publishing.periodic import due_reports
from pipelines.publishing.runs import Published, publish
from pipelines.warehouse.runs import RunRecord, all_runs
from pipelines.warehouse.state import State
from pipelines.warehouse.workspace import Workspace


def write_periodic_reports(workspace: Workspace, whole: Edition, fleet: Fleet) -> list[Published]:
    """`whole` and `fleet` are those of the run on all the data.

    The reports share one connection and one search for corrected rows. Each is compared with the period before, and
    takes that period's timeline from the report that was just written.
    """
    written: list[Published] = []
    with workspace.connect() as connection:
        if not (all_due := due_reports(fleet, all_runs(connection))):
            return []
        state, previous = State(connection, whole.step, whole.config.fleet), None
        for due in all_due:
            edition = replace(whole, first=due.period.first, last=due.period.last, periodic=due, from_inbox=False)
            built = build_timelines(state, edition, built=previous)
            written.append(publish(workspace, edition, built.fleet, results_of(built), Loaded(), {}))
            previous = built.fleet
    write_index(workspace, whole.config)
    return written


def latest_reports(workspace: Workspace) -> list[RunRecord]:
    """The latest revision of each periodic report, in the order in which the periods end."""
    with workspace.connect() as connection:
        latest = {run.label: run for run in all_runs(connection) if run.label}
    return sorted(latest.values(), key=lambda run: run.asked_to or date.min)
