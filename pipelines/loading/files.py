"""The load stage: each export or query's result is archived, read and stored, or refused with nothing left behind."""

import logging
import shutil
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from datetime import UTC
from functools import cache
from pathlib import Path

from estimators.text import Text
from pipelines.definitions.config import Config
from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import FORMAT, LOGS
from pipelines.definitions.now import utc_now
from pipelines.ingest.reader import Reading
from pipelines.loading.arrivals import Arrival, ReadingOutcome, read_arrivals, read_file, spill_to
from pipelines.loading.batch import Batch
from pipelines.loading.inbox import copy_number, last_touched, stamp
from pipelines.loading.pulls import Pull, pull_all
from pipelines.loading.refusals import logs_meant
from pipelines.loading.sightings import FileInUseError, Sightings
from pipelines.warehouse.durable import sha256_of
from pipelines.warehouse.loads import StoredFile, next_number, stored_files
from pipelines.warehouse.mapping import Mapping
from pipelines.warehouse.sql import Connection, execute
from pipelines.warehouse.standing import family
from pipelines.warehouse.state import id_rules
from pipelines.warehouse.views import refresh_views
from pipelines.warehouse.workspace import Workspace
from pipelines.workers import Workers, threads

logger = logging.getLogger(__name__)

PATTERNS_SHOWN = 5


@dataclass
class Loaded:
    """What became of each file. `refused` holds whole messages; `notices` tell of files that were left alone.

    `refused_logs` has the logs that each refused file would have fed. `unreachable` has a sentence for each query that
    failed, with the values `source` and `cause`. `step` is the warehouse's latest, or None if it has no load in force.
    """

    stored: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    refused_logs: dict[str, list[str]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    unreachable: list[Text] = field(default_factory=list)
    step: int | None = None


def still_copying(name: str) -> str:
    """The notice about a file that changed while it was looked at."""
    return f"{name}: is still being copied, and is left for the next run."


def load_files(
    workspace: Workspace,
    files: Sequence[Path],
    config: Config,
    configured: bool,
    reread: bool = True,
    renew: bool = False,
    pull_from: Path | None = None,
    workers: Workers | None = None,
) -> Loaded:
    """Load the files, and with `reread` read again from the archive any other whose mapping has changed.

    Without a configuration file (`configured`), a known file keeps the sources with which it was loaded. `renew` also
    reads again each file that an earlier release's reader read. `pull_from` has the sources' queries run, and is the
    folder of the configuration, in which SQLite's paths start. `workers` read and type the new files.
    """
    # Queries may take minutes, and analysts can use the warehouse meanwhile.
    pulls, unreachable = pull_all(workspace, config, pull_from) if pull_from else ([], [])
    with ExitStack() as stack:
        connect = cache(lambda: stack.enter_context(workspace.connect()))
        loader = _Loader(workspace, connect, config, configured, renew)
        loader.look_at(files)
        for pull in pulls:
            loader.look_at_pull(pull)
        loader.load(reread, workers or Workers(threads(workspace.runtime)))
        if workspace.database.exists() and reread:
            refresh_views(connect(), id_rules(config.fleet))
        has_loads = workspace.database.exists() and execute(connect(), "SELECT 1 FROM current_loads LIMIT 1")
        step = next_number(connect(), "steps", "step") - 1 if has_loads else None
    return replace(loader.loaded, unreachable=unreachable, step=step)


class _Loader:
    """First decides what is new and where it goes in the order, then reads everything in that order."""

    def __init__(
        self, workspace: Workspace, connect: Callable[[], Connection], config: Config, configured: bool, renew: bool
    ) -> None:
        self.workspace, self.config, self.configured, self.renew = workspace, config, configured, renew
        connection = connect() if workspace.database.exists() else None
        self.known = stored_files(connection) if connection else []
        self.by_content = {(file.name, file.sha256): file for file in self.known}
        self.latest = {file.name: file for file in self.known}
        self.families: dict[str, list[StoredFile]] = defaultdict(list)
        for file in self.known:
            self.families[family(file.name)].append(file)
        self.positions = [file.position for file in self.known]
        self.last_id = max((file.file_id for file in self.known), default=0)
        self.sightings, self.batch = Sightings(workspace.root, connection), Batch(workspace, connect)
        self.arrivals: dict[int, Arrival] = {}
        self.loaded = Loaded()
        self._mappings: dict[tuple[int, ...], Mapping] = {}

    def look_at(self, paths: Sequence[Path]) -> None:
        namesakes, seen = Counter(path.name for path in paths), set()
        for path in paths:
            name, before = path.name.encode(errors="replace").decode(), stamp(path)
            try:
                size, sha256 = self.sightings.identify(path)
            except InputError as error:
                self._refuse(name, path, error)
                continue
            if (name, sha256) in seen:
                continue
            seen.add((name, sha256))
            old = self.by_content.get((name, sha256))
            wanted = self._mapping(name, None if self.configured else old)
            if old and old.retracted:
                self._stays_retracted(name)
            elif old is None or self._has_changed_back(old, path, namesakes[path.name] == 1):
                self._expect(Arrival(self._new_file(name, sha256, size, wanted), path, before))
            elif self._is_outdated(old, wanted):
                self._expect(Arrival(replace(old, mapping=wanted), path, before))
            else:
                self.loaded.unchanged.append(name)
                self.sightings.note(path)

    def look_at_pull(self, pull: Pull) -> None:
        name = pull.name
        if pull.repeats and pull.repeats.retracted:
            self._stays_retracted(name)
        elif pull.repeats or pull.is_empty:
            self.loaded.unchanged.append(name)
        else:
            mapping = Mapping(pull.sources, self.config.fleet.timezone, self.config.fleet.usage_unit or "km")
            file = self._new_file(name, sha256_of(pull.path), pull.path.stat().st_size, mapping)
            self._expect(Arrival(file, pull.path, pull=pull))

    def load(self, reread: bool, workers: Workers) -> None:
        files = {file.file_id: file for file in (*self.known, *(arrival.file for arrival in self.arrivals.values()))}
        in_order = sorted(files.values(), key=lambda file: file.position)
        arriving = [self.arrivals[file.file_id] for file in in_order if file.file_id in self.arrivals]
        sources_read: set[str] = set()
        with closing(read_arrivals(arriving, self.workspace, workers)) as outcomes:
            for file in in_order:
                if arrival := self.arrivals.get(file.file_id):
                    was_read = self._load_arrival(arrival, next(outcomes))
                else:
                    was_read = reread and not file.retracted and self._read_again(file, sources_read)
                if was_read:
                    sources_read.update(source.label for source in self._mapping(file.name, file).sources)
                    self.batch.commit_if_full()
        if self.sightings.have_changed:
            self.sightings.save(self.batch.store.connection)
        self.batch.commit()

    def _mapping(self, name: str, fallback: StoredFile | None) -> Mapping:
        """What the configuration makes of a name. If it says nothing, the sources of `fallback` hold."""
        if fallback and (queries := {source.query for source in fallback.mapping.sources if source.query}):
            # The result of a query that has since been rewritten may have other columns, so it keeps its sources.
            sources = [source for source in self.config.source if source.name == name and source.query in queries]
        else:
            sources = [source for source in self.config.source if source.matches(name)]
        chosen = tuple(sources) or (fallback.mapping.sources if fallback else ())
        fleet = self.config.fleet
        return self._mappings.setdefault(
            tuple(map(id, chosen)), Mapping(chosen, fleet.timezone, fleet.usage_unit or "km")
        )

    def _is_outdated(self, file: StoredFile, wanted: Mapping) -> bool:
        return file.mapping.meaning != wanted.meaning or (self.renew and file.mapping.format < FORMAT)

    def _has_changed_back(self, old: StoredFile, path: Path, is_only_one: bool) -> bool:
        """Whether a content that a later one of its name has superseded is here anew."""
        if self.latest[old.name].sha256 == old.sha256:
            return False
        if held := self.sightings.held_before(path):
            return held != old.sha256
        # Format 1 did not record where it found a file, so only the file's time can say that it has lain here since.
        superseded_at = self.latest[old.name].loaded_at.replace(tzinfo=UTC).timestamp()
        return is_only_one and (old.mapping.format > 1 or last_touched(path) >= superseded_at)

    def _new_file(self, name: str, sha256: str, size: int, mapping: Mapping) -> StoredFile:
        """It goes last, unless it is a numbered download that comes after ones with greater numbers."""
        self.last_id += 1
        position = float(self.last_id)
        # A name that was used before means that the numbering has started again.
        for sibling in reversed(self.families[family(name)] if name not in self.latest else []):
            if copy_number(sibling.name) <= copy_number(name):
                break
            previous = max((other for other in self.positions if other < sibling.position), default=0)
            position = (previous + sibling.position) / 2
        self.positions.append(position)
        return StoredFile(self.last_id, position, name, sha256, size, utc_now(), mapping)

    def _expect(self, arrival: Arrival) -> None:
        self.arrivals[arrival.file.file_id] = arrival

    def _load_arrival(self, arrival: Arrival, readings: ReadingOutcome) -> bool:
        file = arrival.file
        if readings is None:
            self.loaded.notices.append(still_copying(file.name))
            return False
        if isinstance(readings, InputError):
            self._refuse(file.name, arrival.path, self._with_cause(file, readings))
            return False
        self._store(file, arrival.copy_in(self.workspace.scratch), readings)
        if arrival.pull:
            self.batch.store.record("pulls", file_id=file.file_id, **arrival.pull.record())
        else:
            self.sightings.note(arrival.path)
            self._warn_if_unmatched(file, readings)
        return True

    def _read_again(self, file: StoredFile, sources_read: set[str]) -> bool:
        """Read a stored file from the archive, if it needs that. `sources_read` have just had an earlier file read."""
        wanted = self._mapping(file.name, file)
        # The ids that a file skips are kept only if an earlier file has them, so those may now be more.
        skips_ids = any(
            (source.where or source.unless) and LOGS[source.log].id_column and source.label in sources_read
            for source in wanted.sources
        )
        if not self._is_outdated(file, wanted) and not (skips_ids and file.mapping.format > 1):
            return False
        file, archived = replace(file, mapping=wanted), self.workspace.archived(file.sha256)
        spill = spill_to(self.workspace.scratch / "reread", self.workspace.runtime)
        shutil.rmtree(spill.folder, ignore_errors=True)
        try:
            if not archived.is_file() or sha256_of(archived) != file.sha256:
                raise InputError("its archived copy has been altered. Give the original file to `fleetrel run`.")
            readings = read_file(file, archived, spill)
        except InputError as error:
            # An earlier version may rightly have the columns of its time.
            arriving = (arrival.file for arrival in self.arrivals.values())
            siblings = (*self.families[family(file.name)], *arriving)
            is_earlier = any(family(one.name) == family(file.name) and one.position > file.position for one in siblings)
            messages = self.loaded.notices if is_earlier else self.loaded.refused
            if (message := f"{file.name} keeps its earlier mapping, since under the new one: {error}") not in messages:
                messages.append(message)
            return False
        self._store(file, archived, readings)
        return True

    def _store(self, file: StoredFile, copy: Path, readings: list[Reading]) -> None:
        self.batch.add(file, copy, readings)
        logger.info("%s: read %d rows", file.name, sum(reading.read for reading in readings))
        self.loaded.stored.append(file.name)
        notes = dict.fromkeys(note for reading in readings for note in reading.notes)
        self.loaded.notices += [f"{file.name}: {note}" for note in notes]

    def _with_cause(self, file: StoredFile, error: InputError) -> InputError:
        """With sources configured, a file that none takes is most likely just named otherwise."""
        patterns = list(dict.fromkeys(f'"{source.files}"' for source in self.config.source if source.files))
        if file.mapping.sources or not patterns or isinstance(error, FileInUseError):
            return error
        shown = ", ".join(patterns[:PATTERNS_SHOWN]) + (", ..." if len(patterns) > PATTERNS_SHOWN else "")
        return InputError(
            f"its name matches the `files` of no source ({shown}). Rename it or widen that pattern, or run "
            f"`fleetrel init --add` if it is a new kind of export. Without a source it cannot be read: {error}"
        )

    def _warn_if_unmatched(self, file: StoredFile, readings: list[Reading]) -> None:
        logs = {reading.source.log for reading in readings}
        rivals = [source for source in self.config.source if source.files and source.log in logs]
        if rivals and not file.mapping.sources:
            self.loaded.notices.append(
                f"{file.name}: was read by its standard columns alone, since its name does not match "
                f'"{rivals[0].files}". Widen that pattern if the source is meant for it.'
            )

    def _stays_retracted(self, name: str) -> None:
        self.loaded.notices.append(f"{name}: was retracted, and stays so. `fleetrel retract --undo` brings it back.")

    def _refuse(self, name: str, path: Path, error: InputError) -> None:
        if isinstance(error, FileInUseError) and path.is_relative_to(self.workspace.inbox):
            self.loaded.notices.append(f"{name}: {error} It is left for the next run.")
            return
        self.loaded.refused.append(f"{name}{',' if str(error).startswith(('line', 'sheet')) else ':'} {error}")
        self.loaded.refused_logs[name] = logs_meant(path, name, self.config.source)
