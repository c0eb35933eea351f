"""Serves the page on this computer alone, either until Ctrl-C or beside `fleetrel serve`."""

import secrets
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import uvicorn
from starlette.types import ASGIApp

from fleetrel.app.guards import HOST, Guard
from pipelines.definitions.errors import InputError
from pipelines.orchestration.signals import STOP_SIGNALS, handling

USUAL_PORT = 8750
SECONDS_TO_STOP = 2


def serve_page(workspace: Path, config: Path | None, port: int | None, announce: Callable[[str], None]) -> None:
    """Serve until told to stop. `announce` hears the link once it works."""
    stop = threading.Event()
    with handling([signal.SIGINT, *STOP_SIGNALS], lambda _: stop.set()), offered(workspace, config, port) as link:
        announce(link)
        # On Windows a wait with no timeout does not hear Ctrl-C.
        while not stop.wait(0.5):
            pass


@contextmanager
def offered(workspace: Path, config: Path | None = None, port: int | None = None) -> Iterator[str]:
    """Serve the page from a thread of this process, and give its link."""
    token = secrets.token_urlsafe(24)

    # The statistics take seconds to import, so that waits until someone opens the page.
    @cache
    def application() -> ASGIApp:
        from fleetrel.app.application import build_application

        return build_application(workspace.absolute(), config.absolute() if config else None, token)

    with _listening(port) as listener:
        port = listener.getsockname()[1]
        settings = uvicorn.Config(
            Guard(application, token, port),
            # An access log would hold the token.
            access_log=False,
            log_config=None,
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=SECONDS_TO_STOP,
        )
        server = uvicorn.Server(settings)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://{HOST}:{port}/?token={token}"
        finally:
            server.should_exit = True
            thread.join(2 * SECONDS_TO_STOP)


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        cause = (error.strerror or "").partition(" (while")[0]
        raise InputError(f"Port {port} cannot be used: {cause}. Choose another with --port.") from None
