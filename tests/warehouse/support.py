"""Loads files into a scratch workspace and reads its state, without the rest of a run."""

import tomllib

import polars as pl

from pipelines.definitions.config import Config
from pipelines.loading.files import load_files
from pipelines.loading.inbox import find_exports
from pipelines.warehouse.loads import next_number, retract
from pipelines.warehouse.sql import query
from pipelines.warehouse.state import State
from pipelines.warehouse.workspace import Workspace


class Shelf:
    def __init__(self, root, settings=""):
        self.root, self.workspace = root, Workspace(root / "workspace")
        self.configure(settings)

    def configure(self, settings):
        self.config = Config.model_validate(tomllib.loads(settings))
        return self

    def write(self, name, header, rows):
        (path := self.root / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
        return path

    def load(self, *paths, **options):
        with self.workspace.held("test"):
            return load_files(self.workspace, find_exports(paths, self.config)[0], self.config, True, **options)

    def put(self, name, header, rows):
        loaded = self.load(self.write(name, header, rows))
        assert not loaded.refused
        return self

    def retract(self, name, undo=False):
        with self.workspace.connect() as connection:
            retract(connection, name, undo)

    def look(self, log="failures", step=None):
        """The log's rows with their files, and the findings with theirs."""
        with self.workspace.connect() as connection:
            state = State(connection, step or next_number(connection, "steps", "step") - 1, self.config.fleet)
            rows = query(connection, f"FROM {state.rows(log)} JOIN {state.vehicle_keys} USING (vehicle_key)")
            files = state.loads.select("load_id", "file")
            return rows.join(files, on="load_id").sort("load_id", "line"), state.findings().join(files, on="load_id")

    def column(self, name="description", log="failures", step=None):
        return sorted(self.look(log, step)[0][name])

    def codes(self, *columns):
        found = self.look()[1].sort("code", "load_id", "line")
        return found.select("code", *columns).rows() if columns else found["code"].to_list()

    def sql(self, text) -> pl.DataFrame:
        with self.workspace.connect() as connection:
            return query(connection, text)
