"""A job or its outcome, packed for another process. Its large tables and arrays go through a shared folder."""

import io
import pickle
import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import polars as pl

from pipelines.definitions.errors import InputError

# Anything smaller travels with the task itself.
FEWEST_BYTES_FOR_A_FILE = 100_000


@dataclass(frozen=True)
class Parcel:
    """`pickled` names the files in `folder`, which hold only data."""

    pickled: bytes
    folder: Path

    @staticmethod
    def of(content: object, shared: Path) -> "Parcel":
        """Each parcel has a folder of its own, so a worker that dies midway leaves nothing that is read."""
        (folder := shared / uuid.uuid4().hex).mkdir()
        _Packer(pickled := io.BytesIO(), folder).dump(content)
        return Parcel(pickled.getvalue(), folder)

    def opened(self) -> Any:
        """The content. Raises InputError on a machine that lacks the folder."""
        if not self.folder.is_dir():
            raise InputError(
                f"A Dask worker cannot see {self.folder.parent}. "
                "Set [runtime] shared_folder to storage that all workers mount."
            )
        return _Unpacker(io.BytesIO(self.pickled), self.folder).load()

    def discard(self) -> None:
        """Remove its files."""
        shutil.rmtree(self.folder, ignore_errors=True)


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, folder: Path) -> None:
        super().__init__(file)
        self._folder = folder
        # Each object is kept beside its file's name, so that its id cannot pass to another.
        self._written: dict[int, tuple[str, object]] = {}

    def persistent_id(self, content: object) -> str | None:
        if id(content) in self._written:
            return self._written[id(content)][0]
        name = str(len(self._written))
        if isinstance(content, pl.DataFrame) and content.estimated_size() >= FEWEST_BYTES_FOR_A_FILE:
            with (self._folder / (name := f"{name}.arrow")).open("wb") as file:
                content.write_ipc(file, compression="lz4")
        elif type(content) is np.ndarray and content.nbytes >= FEWEST_BYTES_FOR_A_FILE and not content.dtype.hasobject:
            np.save(self._folder / (name := f"{name}.npy"), content)
        else:
            return None
        self._written[id(content)] = name, content
        return name


class _Unpacker(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, folder: Path) -> None:
        super().__init__(file)
        self._folder = folder
        self._read: dict[str, object] = {}

    def persistent_load(self, name: str) -> object:
        if name not in self._read:
            with (self._folder / name).open("rb") as file:
                self._read[name] = np.load(file) if name.endswith(".npy") else pl.read_ipc(file).rechunk()
        return self._read[name]
