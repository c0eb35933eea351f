"""`--out`: a copy of a run's output files. The folder gets all of them, or stays as it was."""

import errno
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from pipelines.definitions.errors import WorkspaceBusyError
from pipelines.publishing.stored import RESULTS_FILE
from pipelines.warehouse.durable import flush


def copy_outputs(folder: Path, out: Path) -> None:
    """Copy the files of `folder` into `out`, but for the stored results, which only fleetrel reads.

    On Windows a file that is open in Excel cannot be replaced. Those already replaced are then put back.
    """
    out.mkdir(parents=True, exist_ok=True)
    names = sorted(path.name for path in folder.iterdir() if path.name != RESULTS_FILE)
    # The new files are named beside their targets, and not made in a private folder: on Windows they would keep that
    # folder's permissions, and colleagues could not open them.
    new = {name: out / f".{name}.partial" for name in names}
    try:
        for name, partial in new.items():
            shutil.copyfile(folder / name, partial)
            flush(partial)
        _replace_all(new, out)
    finally:
        for partial in new.values():
            partial.unlink(missing_ok=True)


def _replace_all(new: dict[str, Path], out: Path) -> None:
    replaced: list[str] = []
    with tempfile.TemporaryDirectory(prefix=".earlier-", dir=out, ignore_cleanup_errors=True) as earlier:
        try:
            for name, partial in new.items():
                if (out / name).is_file():
                    _keep_a_copy(out / name, Path(earlier, name))
                partial.replace(out / name)
                replaced.append(name)
        except BaseException as error:
            for done in replaced:
                _put_back(Path(earlier, done), out / done)
            if isinstance(error, OSError) and error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY):
                raise WorkspaceBusyError(
                    f"{out / name} cannot be replaced: it is open in another program, such as Excel, or is read-only. "
                    f"Close it there, and run again. Nothing in {out} was changed."
                ) from None
            raise
    flush(out)


def _keep_a_copy(path: Path, copy: Path) -> None:
    """A second name for the file costs nothing, where the file system has such names."""
    try:
        os.link(path, copy)
    except OSError:
        shutil.copy2(path, copy)


def _put_back(copy: Path, path: Path) -> None:
    with suppress(OSError):
        if copy.exists():
            copy.replace(path)
        else:
            path.unlink()
