"""`python -m tests.operation.dying N ARGUMENTS...` runs fleetrel and SIGKILLs it at its Nth write; 0 counts them."""

import atexit
import os
import signal
import subprocess
import sys
from pathlib import Path

from pipelines.warehouse import durable, sql


def run_and_die(depot, at):
    command = [sys.executable, "-m", "tests.operation.dying", str(at), *depot.arguments("run", depot.logs, "--direct")]
    return subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, check=False)


def main():
    fatal, writes = int(sys.argv.pop(1)), 0

    def write():
        nonlocal writes
        writes += 1
        if writes == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    def watched(function):
        def call(*arguments):
            write()
            return function(*arguments)

        return call

    # Other modules import these by name, so they are wrapped before any of those is loaded.
    sql.append, durable.flush = watched(sql.append), watched(durable.flush)
    atexit.register(lambda: print(f"writes: {writes}"))
    from fleetrel.cli import main

    main()


if __name__ == "__main__":
    main()
