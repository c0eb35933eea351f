"""Keeps the large arrays of a fleet that is too big for `memory_limit` in files, which are mapped into memory.

The code that uses them sees ordinary read-only arrays. Each step of a run then holds only the pages that it reads.
"""

import mmap
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl
import pyarrow

# Each mapped array holds a file open, so small ones are not worth it.
FEWEST_BYTES = 4 * 2**20
OWN_PACKAGES = ("pipelines.", "estimators.")
Held = TypeVar("Held")


class Pager:
    """Its files lie in `folder`, and go when their arrays do. With no folder, everything stays in memory."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._watched: list[object] = []
        # Each map, with the addresses that it takes.
        self._maps: WeakKeyDictionary[mmap.mmap, range] = WeakKeyDictionary()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """Another process may not have the folder."""
        return Pager, ()

    def stacked(self, pieces: Iterable[dict[str, pl.DataFrame]]) -> dict[str, pl.DataFrame]:
        """The pieces' frames as one of each name. Plain numbers go to their files as each piece comes."""
        frames: dict[str, dict[str, _Column]] = defaultdict(dict)
        with ExitStack() as files:
            for piece in pieces:
                for name, frame in piece.items():
                    for part in frame:
                        column = frames[name].setdefault(part.name, _Column(part.clear()))
                        column.parts.append(part)
                        if self.folder and column.belongs_in_a_file():
                            column.write(column.file or files.enter_context(tempfile.TemporaryFile(dir=self.folder)))
            return {name: pl.DataFrame(list(map(self._joined, columns.values()))) for name, columns in frames.items()}

    def watch(self, held: Held) -> Held:
        """Have `page_out` take the arrays of this object, also those that it gains later."""
        if self.folder:
            self._watched.append(held)
        return held

    def paged(self, held: Held) -> Held:
        """An array or a frame in its mapped form. A dict, or an object of fleetrel's own, is changed in place."""
        if not self.folder:
            return held
        held = self._paged(held, {})
        for mapped in list(self._maps) if hasattr(mmap, "MADV_DONTNEED") else ():
            mapped.madvise(mmap.MADV_DONTNEED)
        # The C library keeps freed memory for itself until it is asked.
        pyarrow.system_memory_pool().release_unused()
        return held

    def page_out(self) -> None:
        """Call this between steps, while no other thread uses what is watched."""
        self.paged(dict(enumerate(self._watched)))

    def _joined(self, column: "_Column") -> pl.Series:
        parts, column.parts = column.parts, []
        if column.file:
            parts.insert(0, pl.Series(column.empty.name, self._mapped(column.file, column.empty.to_numpy().dtype)))
        if sum(part.null_count() for part in parts) == (length := sum(map(len, parts))):
            # Made in this way, a column with no value takes no memory.
            return column.empty.clear(length)
        return pl.concat(parts, rechunk=True)

    def _paged(self, held: Any, seen: dict[int, tuple[Any, Any]]) -> Any:
        """`seen` has each object that was met, so that its id cannot pass to another, and what stands for it."""
        if id(held) in seen:
            return seen[id(held)][1]
        seen[id(held)] = held, held
        if type(held) is np.ndarray:
            seen[id(held)] = held, self._array(held)
        elif isinstance(held, pl.DataFrame):
            large = (column for column in held if _is_plain(column) and column.estimated_size() >= FEWEST_BYTES)
            seen[id(held)] = held, held.with_columns(pl.Series(one.name, self._array(one.to_numpy())) for one in large)
        elif type(held) is tuple:
            seen[id(held)] = held, tuple(self._paged(item, seen) for item in held)
        elif isinstance(held, dict):
            held.update({key: self._paged(item, seen) for key, item in held.items()})
        elif type(held).__module__.startswith(OWN_PACKAGES) and hasattr(held, "__dict__") and held is not self:
            self._paged(vars(held), seen)
        return seen[id(held)][1]

    def _array(self, array: np.ndarray) -> np.ndarray:
        if array.nbytes < FEWEST_BYTES or array.dtype.kind not in "biuf" or not array.flags.c_contiguous:
            return array
        if any(array.ctypes.data in addresses for addresses in self._maps.values()):
            return array
        with tempfile.TemporaryFile(dir=self.folder) as file:
            file.write(array.data)
            return self._mapped(file, array.dtype).reshape(array.shape)

    def _mapped(self, file: IO[bytes], dtype: np.dtype) -> np.ndarray:
        file.flush()
        array = np.frombuffer(mapped := mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ), dtype)
        self._maps[mapped] = range(array.ctypes.data, array.ctypes.data + array.nbytes)
        return array


@dataclass
class _Column:
    """One that is being stacked. Its first rows are in `file`, and the rest in `parts`."""

    empty: pl.Series
    parts: list[pl.Series] = field(default_factory=list)
    file: IO[bytes] | None = None

    def belongs_in_a_file(self) -> bool:
        is_large = self.file is not None or sum(part.estimated_size() for part in self.parts) >= FEWEST_BYTES
        return is_large and all(map(_is_plain, self.parts))

    def write(self, file: IO[bytes]) -> None:
        file.writelines(part.to_numpy().data for part in self.parts)
        self.file, self.parts = file, []


def _is_plain(column: pl.Series) -> bool:
    return (column.dtype.is_integer() or column.dtype.is_float()) and not column.null_count()
