"""`python -m tests.operation.dying N ARGUMENTS...` runs fleetrel and SIGKILLs it at its Nth write; 0 counts them."""

import atexit
import os
import signal
import sys

from pipelines.warehouse import durable, sql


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
