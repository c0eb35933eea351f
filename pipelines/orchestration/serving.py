"""`fleetrel serve`: keeps a Prefect server and the deployment's runner alive, and stops both when told to."""

import os
import signal
import socket
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from pipelines.definitions.errors import FleetrelError, InputError, WorkspaceBusyError
from pipelines.orchestration.children import Child, child, wait_for_leftovers
from pipelines.orchestration.night import notify_of_failure
from pipelines.orchestration.prefect_setup import QUIET_AND_PRIVATE, configure_prefect, files_in
from pipelines.orchestration.request import Options, checked
from pipelines.orchestration.signals import STOP_SIGNALS, handling

HOST = "127.0.0.1"
START_SECONDS = 300
# Relative to the server's own folder, since Prefect would take a `?` in a full path for the start of options.
SERVER_DATABASE = {"PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///prefect.db"}


def serve(
    workspace: Path, config: Path | None, cron: str | None, port: int, dask: str | None, say: Callable[[str], None]
) -> None:
    """Returns on Ctrl-C, SIGTERM or a closed terminal. Raises, and notifies, if a child stops by itself."""
    options, stop = Options(workspace=workspace, config=config), threading.Event()
    with handling([signal.SIGINT, *STOP_SIGNALS], lambda _: stop.set()), ExitStack() as stack:
        settings, root = checked(options).config, workspace.resolve()
        cron, zone = cron or settings.schedule.cron, settings.fleet.timezone
        own_server = not os.environ.get("PREFECT_API_URL")
        if own_server:
            os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
        address = os.environ["PREFECT_API_URL"]
        _check_schedule(cron, zone, dask, own_server)

        home = stack.enter_context(_as_the_only_scheduler(root))
        environment = QUIET_AND_PRIVATE | (_own_server_settings(home) if own_server else {}) | dict(os.environ)
        children: list[Child] = []

        def start(name: str, *module: str) -> Child:
            children.append(stack.enter_context(child(name, module, environment, home)))
            return children[-1]

        if own_server:
            _require_free(port)
            say("Starting Prefect's server...")
            _wait_for(address, start("server", "prefect", "server", "start", "--host", HOST, "--port", str(port)), stop)
        if not stop.is_set() and not _first_stopped(children):
            config_file = str(config.resolve()) if config else ""
            start("runner", "pipelines.orchestration.deployment", str(root), cron, zone, config_file, dask or "")
            say(f"Prefect's UI: {address.removesuffix('/').removesuffix('/api')}")
            say(f'Schedule: "{cron}" in {zone}. Inbox: {root / "inbox"}. Reports: {root / "index.html"}. Ctrl-C stops.')

        while not stop.wait(0.5):
            if stopped := _first_stopped(children):
                cause = (
                    f"`fleetrel serve` has ended, since its {stopped.name} stopped with status "
                    f"{stopped.process.returncode}. See {stopped.log}, and start it again."
                )
                notify_of_failure(options, cause)
                raise FleetrelError(cause)


def _first_stopped(children: Sequence[Child]) -> Child | None:
    return next((running for running in children if running.process.poll() is not None), None)


@contextmanager
def _as_the_only_scheduler(root: Path) -> Iterator[Path]:
    """Gives the folder of the children's files."""
    home = root / "prefect"
    with ExitStack() as stack:
        try:
            (root / "inbox").mkdir(parents=True, exist_ok=True)
            home.mkdir(exist_ok=True)
            stack.enter_context(filelock.FileLock(home / "serve.lock", timeout=0))
        except filelock.Timeout:
            raise WorkspaceBusyError(
                f"{root} is already served by another `fleetrel serve`. Stop that one first."
            ) from None
        except OSError as error:
            raise InputError(f"{root}: cannot be a workspace: {error.strerror}. Choose another --workspace.") from None
        wait_for_leftovers(home)
        yield home


def _own_server_settings(home: Path) -> dict[str, str]:
    """A user who has chosen Prefect's home or its database keeps that database."""
    chosen = {"PREFECT_HOME", "PREFECT_API_DATABASE_CONNECTION_URL"} & os.environ.keys()
    return files_in(home) | ({} if chosen else SERVER_DATABASE)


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
        cause = (error.strerror or "").partition(" (while")[0]
        raise InputError(
            f"Port {port} cannot be used: {cause}. Choose another with --port. "
            "If a Prefect server of yours is there, set PREFECT_API_URL to use it."
        ) from None


def _wait_for(address: str, server: Child, stop: threading.Event) -> None:
    """Until the server answers or stops, or `serve` is told to stop."""
    deadline = time.monotonic() + START_SECONDS
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    while server.process.poll() is None and not stop.wait(0.3):
        with suppress(OSError), without_proxy.open(f"{address}/health", timeout=2):
            return
        if time.monotonic() > deadline:
            raise FleetrelError(f"Prefect's server did not start in {START_SECONDS} s. See {server.log}.")
