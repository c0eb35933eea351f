"""`fleetrel serve`: keeps a Prefect server and the deployment's runner alive, and stops both when told to."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from pipelines.definitions.errors import FleetrelError, InputError, WorkspaceBusyError
from pipelines.orchestration.prefect_setup import QUIET_AND_PRIVATE, configure_prefect
from pipelines.orchestration.request import make_request

HOST = "127.0.0.1"
START_SECONDS = 300
STOP_SECONDS = 20


def serve(
    workspace: Path, config: Path | None, cron: str | None, port: int, dask: str | None, say: Callable[[str], None]
) -> None:
    """Returns when SIGINT or SIGTERM arrives."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    settings, root = make_request(workspace=workspace, config=config).config, workspace.resolve()
    cron, zone, own_server = (
        cron or settings.schedule.cron,
        settings.fleet.timezone,
        not os.environ.get("PREFECT_API_URL"),
    )
    if own_server:
        _require_free(port)
        os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
    address = os.environ["PREFECT_API_URL"]
    _check_schedule(cron, zone, dask, own_server)

    (root / "inbox").mkdir(parents=True, exist_ok=True)
    (home := root / "prefect").mkdir(exist_ok=True)
    environment = QUIET_AND_PRIVATE | ({"PREFECT_HOME": str(home)} if own_server else {}) | dict(os.environ)
    with ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(home / "serve.lock", timeout=0))
        except filelock.Timeout:
            raise WorkspaceBusyError(
                f"{workspace} is already served by another `fleetrel serve`. Stop that one first."
            ) from None
        children = {}
        if own_server:
            say("Starting Prefect's server...")
            command = ["prefect", "server", "start", "--host", HOST, "--port", str(port)]
            server = children["server"] = stack.enter_context(_child(command, environment, home / "server.log"))
            _wait_for(address, server, stop)
        if not stop.is_set() and all(child.poll() is None for child in children.values()):
            command = [
                "pipelines.orchestration.deployment",
                str(root),
                cron,
                zone,
                str(config.resolve()) if config else "",
                dask or "",
            ]
            children["runner"] = stack.enter_context(_child(command, environment, home / "runner.log"))
            say(f"Prefect's UI: {address.removesuffix('/').removesuffix('/api')}")
            say(f'Schedule: "{cron}" in {zone}. Inbox: {root / "inbox"}. Reports: {root / "index.html"}. Ctrl-C stops.')
        while not stop.wait(0.5):
            for name, child in children.items():
                if child.poll() is not None:
                    raise FleetrelError(
                        f"Prefect's {name} stopped with status {child.returncode}. See {home / name}.log."
                    )


def _check_schedule(cron: str, zone: str, dask: str | None, own_server: bool) -> None:
    configure_prefect()
    from prefect.client.schemas.schedules import CronSchedule

    try:
        CronSchedule(cron=cron, timezone=zone)
    except ValueError:
        raise InputError(
            f'"{cron}" is not a cron schedule. Give five fields, such as "0 2 * * *" for 02:00 each night.'
        ) from None
    if dask:
        from pipelines.orchestration.cluster import require_dask

        require_dask()
    if not own_server:
        from pipelines.orchestration.flows import require_server

        require_server()


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. "
            "Choose another with --port, or set PREFECT_API_URL."
        ) from None


def _wait_for(address: str, server: subprocess.Popen[bytes], stop: threading.Event) -> None:
    deadline, direct = time.monotonic() + START_SECONDS, urllib.request.build_opener(urllib.request.ProxyHandler({}))
    while server.poll() is None and not stop.wait(0.3):
        with suppress(OSError), direct.open(f"{address}/health", timeout=2):
            return
        if time.monotonic() > deadline:
            raise FleetrelError(
                f"Prefect's server did not start in {START_SECONDS} s. See prefect/server.log in the workspace."
            )


@contextmanager
def _child(module: list[str], environment: dict[str, str], log: Path) -> Iterator[subprocess.Popen[bytes]]:
    """A Python module in a process group of its own, so that whatever it starts is stopped with it."""
    with log.open("ab") as output:
        child = subprocess.Popen(
            [sys.executable, "-m", *module],
            env=environment,
            cwd=log.parent,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        yield child
    finally:
        child.terminate()
        with suppress(subprocess.TimeoutExpired):
            child.wait(STOP_SECONDS)
        if hasattr(os, "killpg"):
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
        child.kill()
        child.wait()
