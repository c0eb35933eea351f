"""The processes that `serve` starts. None outlives it, however it ends.

A killed process cannot stop its children. So each child is run by a small keeper, which is this module run as a
program. The keeper reads a pipe from `serve`. When that closes, on purpose or not, it stops the child and all that the
child has started.
"""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import filelock

STOP_SECONDS = 20
# -P keeps the current folder, and so any `reports` or `pipelines` of the user's, off the path of imports.
PYTHON_MODULE = (sys.executable, "-P", "-m")


@dataclass(frozen=True)
class Child:
    """A running child. It has stopped when `process.poll()` gives its exit status."""

    name: str
    process: subprocess.Popen[bytes]
    log: Path


@contextmanager
def child(name: str, module: Sequence[str], environment: Mapping[str, str], home: Path) -> Iterator[Child]:
    """Run a Python module, given with its arguments, in the folder `home`. Its output goes to NAME.log there."""
    log = home / f"{name}.log"
    with log.open("ab") as output:
        keeper = subprocess.Popen(
            [*PYTHON_MODULE, __name__, f"{name}.lock", *module],
            env={**environment, "PYTHONUTF8": "1"},
            cwd=home,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            # The terminal's Ctrl-C and its closing must reach `serve` alone, which stops its children in order.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    with keeper:
        yield Child(name, keeper, log)


def wait_for_leftovers(home: Path) -> None:
    """The children of a `serve` that has just been killed need a moment to stop, and to free their ports."""
    for lock in home.glob("*.lock"):
        if lock.with_suffix(".log").exists():
            with suppress(filelock.Timeout), filelock.FileLock(lock, timeout=STOP_SECONDS + 5):
                pass


def _keep(lock: str, *module: str) -> int:
    """Gives the child's exit status."""
    ended = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: ended.set())
    with filelock.FileLock(lock):
        process = subprocess.Popen([*PYTHON_MODULE, *module], stdin=subprocess.DEVNULL, start_new_session=True)

        def watch_the_pipe() -> None:
            os.read(sys.stdin.fileno(), 1)
            ended.set()

        threading.Thread(target=watch_the_pipe, daemon=True).start()
        while process.poll() is None and not ended.wait(0.2):
            pass
        _stop_with_descendants(process)
        return process.wait()


def _stop_with_descendants(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        if process.poll() is None:
            subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True, check=False)
    else:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(STOP_SECONDS)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()


if __name__ == "__main__":
    sys.exit(_keep(*sys.argv[1:]))
