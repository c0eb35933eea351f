"""The lock that lets one command at a time write to a workspace."""

import os
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from pipelines.definitions.errors import InputError, WorkspaceBusyError
from pipelines.definitions.now import utc_now

LOCK_NAME = ".lock"


@contextmanager
def locked(root: Path, scratch: Path, purpose: str, wait_seconds: float) -> Iterator[None]:
    """Hold the folder `root`, with an empty `scratch` folder. A new `root` that stays empty is removed again."""
    is_new = not root.exists()
    lock, holder = filelock.FileLock(root / LOCK_NAME), scratch / "holder"
    try:
        root.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=wait_seconds)
    except filelock.Timeout:
        who = "another process"
        with suppress(OSError):
            who = holder.read_text(encoding="utf-8") or who
        raise WorkspaceBusyError(f"{root} is held by {who}. Try again when it has finished.") from None
    except OSError as error:
        raise InputError(f"{root}: cannot be a workspace: {error.strerror}. Choose another --workspace.") from None
    try:
        # Windows cannot delete a file that a virus scanner has open, so the folder may outlive this.
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir(exist_ok=True)
        who = f"`fleetrel {purpose}` (process {os.getpid()} on {socket.gethostname()}, since {utc_now()} UTC)"
        holder.write_text(who, encoding="utf-8")
        yield
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        is_unused = is_new and {path.name for path in root.iterdir()} <= {LOCK_NAME}
        # POSIX must remove the lock's file while it is held, and Windows can only do so afterwards.
        if is_unused:
            shutil.rmtree(root, ignore_errors=True)
        lock.release()
        if is_unused:
            with suppress(OSError):
                root.rmdir()
