"""Where dropped exports wait until someone has confirmed how they are read. Only then do they go to the inbox.

A nightly run never looks here, so it cannot load a file under a mapping that is only half corrected.
"""

import re
import shutil
import tempfile
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import BinaryIO

from estimators.text import Text
from pipelines.definitions.config import Config, read_config
from pipelines.definitions.errors import InputError
from pipelines.definitions.sources import without_copy_number
from pipelines.loading.inbox import EXPORT_SUFFIXES, OWN_SUFFIXES, UNFINISHED_SUFFIXES, find_exports
from pipelines.onboarding.editing import remove_check
from pipelines.onboarding.review import preview_of
from pipelines.onboarding.writer import add_proposal
from pipelines.warehouse.durable import put_in_place, sha256_of
from pipelines.warehouse.workspace import Workspace

FOLDER = "dropped"
LONGEST_STEM_BYTES = 180
_DEVICES_OF_WINDOWS = r"(?i)(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]|conin\$|conout\$) *(\.|$)"


def plain_file_name(given: str) -> str:
    """The name that a browser gave, as one that is no path, is not hidden, and that any system can store."""
    name = unicodedata.normalize("NFC", re.split(r"[/\\]", given)[-1])
    name = "".join("_" if letter in '<>:"|?*' or unicodedata.category(letter)[0] == "C" else letter for letter in name)
    name = name.lstrip(". ~$").rstrip(". ")
    stem, dot, suffix = name.rpartition(".") if "." in name[-10:] else (name, "", "")
    name = stem.encode()[:LONGEST_STEM_BYTES].decode(errors="ignore") + dot + suffix
    return f"_{name}" if not name or re.match(_DEVICES_OF_WINDOWS, name) else name


@contextmanager
def under_its_name(archived: Path, name: str) -> Iterator[Path]:
    """A temporary copy of an archived file. Its name decides which sources read it."""
    with tempfile.TemporaryDirectory(prefix="fleetrel-", ignore_cleanup_errors=True) as folder:
        yield Path(shutil.copyfile(archived, Path(folder, plain_file_name(name))))


@dataclass
class Dropped:
    """The names of the files that went straight to the inbox, and of those that wait. `refused` has whole messages."""

    ready: list[str] = field(default_factory=list)
    waiting: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Tray:
    """The dropped files of a workspace whose configuration is, or will be, at `config_file`."""

    def __init__(self, workspace: Workspace, config_file: Path) -> None:
        self.workspace, self.config_file, self.folder = workspace, config_file, workspace.root / FOLDER
        self.removed = self.folder / "removed"
        # The configuration before and after the proposal for the files that wait.
        self._before, self._proposed = self.folder / ".before", self.folder / ".proposed"

    def config(self) -> Config:
        """The configuration as it stands now."""
        return read_config(self.config_file) if self.config_file.exists() else Config()

    def waiting(self) -> dict[str, Path]:
        """The files that wait, by name."""
        paths = sorted(self.folder.iterdir()) if self.folder.is_dir() else []
        return {path.name: path for path in paths if path.is_file() and not path.name.startswith(".")}

    def in_inbox(self) -> dict[str, Path]:
        """The exports that the next run will look at, by name."""
        folders = [self.workspace.inbox] if self.workspace.inbox.is_dir() else []
        return {path.name: path for path in find_exports(folders, self.config())[0]}

    def drop(self, uploads: Sequence[tuple[str, BinaryIO]]) -> Dropped:
        """Take in files, each with the name that it came under. One of a known kind needs no confirming."""
        config, dropped, stored = self.config(), Dropped(), list[Path]()
        earlier = list(self.waiting().values())
        for given, content in uploads:
            name = plain_file_name(given)
            if _may_be_export(name, config):
                stored.append(self._store(name, content, stored))
            else:
                dropped.refused.append(
                    Text("{name} is not an export. Drop a CSV, Excel, OpenDocument or Parquet file.", name=name)
                )
        for path in stored:
            if self._is_settled(path, config, earlier):
                dropped.ready.append(self._to_inbox(path))
            else:
                dropped.waiting.append(path.name)
        if dropped.waiting:
            dropped.notes = self._propose()
        return dropped

    def discard(self, name: str) -> None:
        """Move a file that waits, or is in the inbox, to `removed`. A proposal for it that nobody changed goes too."""
        if not (path := self.waiting().get(name) or self.in_inbox().get(name)):
            raise InputError(Text("No file named “{name}” is here.", name=name))
        self.removed.mkdir(parents=True, exist_ok=True)
        target = self.removed / path.name
        shutil.move(path, _numbered(target) if target.exists() else target)
        if self._is_untouched():
            self._propose()

    def confirm(self, path: Path) -> None:
        """Remove the checks of a file's sources. It goes to the inbox, with any other that the same sources read."""
        config = self.config()
        if problem := preview_of(path, config).problem:
            raise InputError(f"{path.name}: {problem}")
        places = _places(path, config)
        for place in places:
            remove_check(self.config_file, place)
        self._forget_proposal()
        for other in self.waiting().values():
            if other == path or (_places(other, config) == places and not preview_of(other, config).problem):
                self._to_inbox(other)

    def _store(self, name: str, content: BinaryIO, with_it: Sequence[Path]) -> Path:
        """A file that is dropped again takes the place of the one that waits. Two of one drop are both kept."""
        self.folder.mkdir(parents=True, exist_ok=True)
        target, partial = self.folder / name, self.folder / ".partial"
        if name.casefold() in (path.name.casefold() for path in with_it):
            target = _numbered(target)
        try:
            with partial.open("wb") as file:
                shutil.copyfileobj(content, file)
            put_in_place(partial, target)
        finally:
            partial.unlink(missing_ok=True)
        return target

    def _is_settled(self, path: Path, config: Config, waiting: Sequence[Path]) -> bool:
        """Whether it is read whole by sources that were confirmed, or by its standard names in a workspace in use."""
        places = _places(path, config)
        if not self.workspace.database.exists() or any(config.source[place].check for place in places):
            return False
        # A source that has no checks is still unconfirmed while the file for which it was proposed waits.
        if any(_places(other, config) & places for other in waiting):
            return False
        preview = preview_of(path, config)
        return not preview.problem and all(part.source is not None or not part.unused for part in preview.sources)

    def _is_untouched(self) -> bool:
        return self._proposed.exists() and self._proposed.read_bytes() == self._config_bytes()

    def _forget_proposal(self) -> None:
        for copy in (self._proposed, self._before):
            copy.unlink(missing_ok=True)

    def _copy_config(self, copy: Path) -> None:
        """The configuration may hold passwords, so only its owner may read a copy."""
        copy.touch(mode=0o600)
        copy.write_bytes(self._config_bytes())

    def _config_bytes(self) -> bytes:
        return self.config_file.read_bytes() if self.config_file.exists() else b""

    def _propose(self) -> list[str]:
        """Files are judged best together, so a proposal that nobody has touched is made again for all that wait."""
        if not self._is_untouched():
            self._copy_config(self._before)
        elif before := self._before.read_bytes():
            self.config_file.write_bytes(before)
        else:
            self.config_file.unlink(missing_ok=True)
        if not (paths := list(self.waiting().values())):
            self._forget_proposal()
            return []
        try:
            return add_proposal(paths, self.config_file).notes
        except InputError:
            # Nothing could be proposed. Each file's own page says why, and lets it be mapped by hand.
            return []
        finally:
            self._copy_config(self._proposed)

    def _to_inbox(self, path: Path) -> str:
        """It takes the place of an earlier file of its name only if that one is safe in the archive."""
        self.workspace.inbox.mkdir(parents=True, exist_ok=True)
        target = self.workspace.inbox / path.name
        if target.exists():
            earlier = sha256_of(target) if target.is_file() else ""
            if not earlier or not (self.workspace.archived(earlier).exists() or earlier == sha256_of(path)):
                target = _numbered(target)
        # The inbox may be a link to another disk, and a run must never see half a file.
        partial = target.with_name(f".{target.name}.partial")
        shutil.move(path, partial)
        put_in_place(partial, target)
        return target.name


def _may_be_export(name: str, config: Config) -> bool:
    suffix = Path(name).suffix.lower()
    is_matched = any(source.matches(name) for source in config.source)
    return suffix in EXPORT_SUFFIXES or (is_matched and suffix not in OWN_SUFFIXES | UNFINISHED_SUFFIXES)


def _places(path: Path, config: Config) -> set[int]:
    return {place for place, source in enumerate(config.source) if source.matches(path.name)}


def _numbered(path: Path) -> Path:
    """The first free name like "orders (2).csv", which counts as a later version of "orders.csv"."""
    plain = Path(without_copy_number(path.name))
    ending = "".join(plain.suffixes[-2:]) if plain.suffix == ".gz" else plain.suffix
    names = (path.with_name(f"{plain.name.removesuffix(ending)} ({number}){ending}") for number in count(2))
    return next(name for name in names if not name.exists())
