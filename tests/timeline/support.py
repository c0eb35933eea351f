"""What the timeline's tests share: a depot's timeline without the estimates, and logs written from plain rows."""

from datetime import date, timedelta

from pipelines.analysis.fleet import Fleet
from pipelines.definitions.config import Config, read_config
from pipelines.loading.files import load_files
from pipelines.timeline.build import build_timeline
from pipelines.warehouse.state import State
from pipelines.warehouse.workspace import Workspace


def fleet_of(depot, first=None, last=None):
    path = depot.logs / "fleetrel.toml"
    config = read_config(path) if path.exists() else Config()
    workspace = Workspace(depot.workspace)
    with workspace.held("test"):
        loaded = load_files(workspace, sorted(depot.logs.glob("*.csv")), config, True)
        assert not loaded.refused
        with workspace.connect() as connection:
            state = State(connection, connection.execute("SELECT max(step) FROM steps").fetchall()[0][0], config.fleet)
            days = (day and date.fromisoformat(day) for day in (first, last))
            return Fleet(build_timeline(state, config, *days), config)


def timeline_of(depot, first=None, last=None):
    return fleet_of(depot, first, last).timeline


def total(fleet, *names):
    return [fleet.sums[name].sum() for name in names]


def codes(fleet):
    return dict(fleet.timeline.findings["code"].value_counts().rows())


def doubts(fleet):
    return [doubt.code for doubt in fleet.timeline.doubts]


def day(number):
    """Days are counted from Monday 1 January 2024."""
    return date(2024, 1, 1) + timedelta(int(number))


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])
