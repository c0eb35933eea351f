"""The load stage: each export is archived, read and stored as one transaction, or refused with nothing left behind."""

import shutil
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from pipelines.definitions.config import Config
from pipelines.definitions.errors import InputError
from pipelines.definitions.now import utc_now
from pipelines.ingest import limits
from pipelines.ingest.reader import read_export
from pipelines.loading.inbox import stamp
from pipelines.warehouse.durable import flush, put_in_place, sha256_of
from pipelines.warehouse.loads import Mapping, StoredFile, store, stored_files
from pipelines.warehouse.sql import Connection
from pipelines.warehouse.workspace import Workspace

Connect = Callable[[], Connection]


@dataclass
class Loaded:
    """What became of each file. `refused` holds whole messages; `notices` tell of files that were left alone."""

    stored: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def still_copying(name: str) -> str:
    return f"{name}: is still being copied, and is left for the next run."


def load_files(
    workspace: Workspace, files: Sequence[Path], config: Config, configured: bool, reread: bool = True
) -> Loaded:
    """Load the files, then read again from the archive any other whose mapping the configuration has changed.

    Without a configuration file (`configured`), a known file keeps the sources with which it was loaded.
    """
    with ExitStack() as stack:
        # Opened once, and no sooner than needed: files that are all refused must create no warehouse.
        connect = cache(lambda: stack.enter_context(workspace.connect()))
        return _load_all(workspace, connect, files, config, configured, reread)


def _load_all(
    workspace: Workspace, connect: Connect, files: Sequence[Path], config: Config, configured: bool, reread: bool
) -> Loaded:
    known = {(file.name, file.sha256): file for file in stored_files(connect())} if workspace.database.exists() else {}
    loaded, seen = Loaded(), set()

    def mapping(name: str, fallback: StoredFile | None) -> Mapping:
        sources = tuple(source for source in config.source if source.matches(name))
        sources = sources or (fallback.mapping.sources if fallback else ())
        return Mapping(sources, config.fleet.timezone, config.fleet.usage_unit or "km")

    for path in files:
        name = path.name.encode(errors="replace").decode()
        try:
            before = stamp(path)
            size, sha256 = _identify(path)
            if (name, sha256) in seen:
                continue
            seen.add((name, sha256))
            old = known.get((name, sha256))
            wanted = mapping(name, None if configured else old)
            if old and old.retracted:
                loaded.notices.append(f"{name}: was retracted, and stays so. `fleetrel retract --undo` brings it back.")
            elif old and old.mapping == wanted:
                loaded.unchanged.append(name)
            else:
                copy = Path(shutil.copyfile(path, workspace.scratch / "incoming"))
                if stamp(path) != before:
                    loaded.notices.append(still_copying(name))
                    continue
                file = replace(old, mapping=wanted) if old else StoredFile(name, sha256, size, utc_now(), wanted)
                _load(workspace, connect, file, copy, loaded)
        except InputError as error:
            loaded.refused.append(f"{name}{',' if str(error).startswith(('line', 'sheet')) else ':'} {error}")

    for key, old in known.items():
        if reread and key not in seen and not old.retracted and (wanted := mapping(old.name, old)) != old.mapping:
            try:
                if _identify(workspace.archived(old.sha256))[1] != old.sha256:
                    raise InputError("its archived copy has been altered. Give the original file to `fleetrel run`.")
                _load(workspace, connect, replace(old, mapping=wanted), workspace.archived(old.sha256), loaded)
            except InputError as error:
                loaded.refused.append(f"{old.name} keeps its earlier mapping, since under the new one: {error}")
    return loaded


def _identify(path: Path) -> tuple[int, str]:
    try:
        if (size := path.stat().st_size) > limits.FILE_BYTES:
            raise limits.too_large("its size", limits.FILE_BYTES)
        return size, sha256_of(path)
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}. Check that it is there and may be read.") from None


def _load(workspace: Workspace, connect: Connect, file: StoredFile, copy: Path, loaded: Loaded) -> None:
    """The rows come from the very copy that is archived, and are committed only once that is safe on disk."""
    with ThreadPoolExecutor(1) as pool:
        flushed = pool.submit(flush, copy)
        readings = read_export(copy, file.mapping.sources, file.mapping.context(file.loaded_at))
        flushed.result()
    connection = connect()
    workspace.archived(file.sha256).parent.mkdir(exist_ok=True)
    put_in_place(copy, workspace.archived(file.sha256))
    store(connection, file, readings)
    loaded.stored.append(file.name)
    loaded.notices += [
        f"{file.name}: {note}" for note in dict.fromkeys(n for reading in readings for n in reading.notes)
    ]
