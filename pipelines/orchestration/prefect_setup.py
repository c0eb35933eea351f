"""Prefect's settings. They must be in the environment before Prefect is imported; a user's own values win."""

import os
from pathlib import Path

QUIET_AND_PRIVATE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    # fleetrel words its own errors. Prefect's tracebacks still go to its UI.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
}
EMBEDDED = {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    # A first start builds Prefect's database, which can outlast the default of 20 s.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
    # This service prints tracebacks when the embedded server stops.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_ENABLED": "false",
}


def files_in(home: Path) -> dict[str, str]:
    """The settings that keep a server's files in `home`. Prefect would otherwise copy its UI into its own package."""
    return {"PREFECT_HOME": str(home), "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui")}


def configure_prefect() -> None:
    """Make Prefect quiet and private, and let it start an embedded server unless PREFECT_API_URL names one."""
    settings = dict(QUIET_AND_PRIVATE)
    if not os.environ.get("PREFECT_API_URL"):
        # A home of our own, so that no profile of the user's sends the run to another server.
        home = os.environ.get("PREFECT_HOME") or _cache_folder() / "fleetrel" / "prefect"
        settings |= EMBEDDED | files_in(Path(home).expanduser())
    for name, value in settings.items():
        os.environ.setdefault(name, value)
    if "PREFECT_HOME" in os.environ:
        Path(os.environ["PREFECT_HOME"]).expanduser().mkdir(parents=True, exist_ok=True)


def _cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache")
