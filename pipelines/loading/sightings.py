"""What each path held when it was last seen.

That tells a file that was changed back from an old one that merely still lies there, and spares hashing the latter.
"""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path

import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.ingest import limits
from pipelines.warehouse.durable import sha256_of
from pipelines.warehouse.sql import Connection, append, execute

# Some file systems keep times to two seconds, so a file that is younger could change again and keep its stamp.
SETTLED_SECONDS = 3
ALWAYS_HASHED_ON_WINDOWS = 16 * 2**20


class FileInUseError(InputError):
    """Windows keeps others out of a file that is being copied, or that Excel has open."""


class Sightings:
    """Paths are kept only as hashes, and relative to the workspace at `root`."""

    def __init__(self, root: Path, connection: Connection | None) -> None:
        self._root = root
        rows = execute(connection, "SELECT path_hash, sha256, stamp FROM sightings") if connection else []
        self._before: dict[str, tuple[str, str | None]] = {key: (sha256, stamp) for key, sha256, stamp in rows}
        self._now: dict[Path, tuple[str, str | None]] = {}
        self._changed: dict[str, tuple[str, str | None]] = {}

    def identify(self, path: Path) -> tuple[int, str]:
        """A file's size and SHA-256. Raises InputError if it is too large or cannot be read."""
        try:
            status = path.stat()
            if status.st_size > limits.FILE_BYTES:
                raise limits.too_large("its size", limits.FILE_BYTES)
            stamp = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {status.st_ino}"
            sha256, earlier_stamp = self._before.get(self._key(path), ("", None))
            # Windows has no time of the last change that a copy cannot set back.
            is_trusted = stamp == earlier_stamp and (os.name != "nt" or status.st_size > ALWAYS_HASHED_ON_WINDOWS)
            sha256 = sha256 if is_trusted else sha256_of(path)
        except OSError as error:
            raise unreadable(error) from None
        is_settled = time.time() - max(status.st_mtime, status.st_ctime) > SETTLED_SECONDS
        self._now[path] = sha256, stamp if is_settled else None
        return status.st_size, sha256

    def held_before(self, path: Path) -> str | None:
        """The SHA-256 of what was last loaded from this path, if anything was."""
        return self._before.get(self._key(path), (None,))[0]

    def note(self, path: Path) -> None:
        """Remember that the warehouse has what `identify` found at this path."""
        if self._before.get(key := self._key(path)) != self._now[path]:
            self._changed[key] = self._now[path]

    @property
    def have_changed(self) -> bool:
        """Whether there is anything to `save`."""
        return bool(self._changed)

    def save(self, connection: Connection) -> None:
        """Store what was noted, within the caller's transaction."""
        execute(connection, "DELETE FROM sightings WHERE path_hash IN (SELECT unnest(?))", list(self._changed))
        rows = [(key, *seen) for key, seen in self._changed.items()]
        columns = dict.fromkeys(("path_hash", "sha256", "stamp"), pl.String)
        append(connection, "sightings", pl.DataFrame(rows, columns, orient="row"))

    def _key(self, path: Path) -> str:
        text = os.path.abspath(path)  # noqa: PTH100
        # On Windows, no relative path leads to another drive.
        with suppress(ValueError):
            text = os.path.relpath(text, self._root)
        return hashlib.sha256(os.fsencode(os.path.normcase(text))).hexdigest()[:32]


def unreadable(error: OSError) -> InputError:
    """The refusal of a file that the system does not let us read."""
    if os.name == "nt" and isinstance(error, PermissionError):
        return FileInUseError("it is open in another program, is still being copied, or may not be read.")
    return InputError(f"it cannot be read: {error.strerror}. Check that it is there and may be read.")
