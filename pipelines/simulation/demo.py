"""The demo's simulated depot and its configuration."""

from importlib.resources import files
from pathlib import Path

from pipelines.definitions.config import CONFIG_NAME
from pipelines.definitions.errors import InputError
from pipelines.simulation.depot import Truth
from pipelines.simulation.features import Feature
from pipelines.simulation.files import write_simulation
from pipelines.warehouse.durable import sha256_of
from pipelines.warehouse.loads import stored_files
from pipelines.warehouse.workspace import Workspace

VEHICLES, YEARS, SEED, TYPOS = 60, 3, 7, 0.001
# Vehicles that differ more than by default, so that the report has some to flag.
TRUTH = Truth(frailty_variance=0.3, beta=1.6, harsh_depot_factor=1.4, overhaul_every=220_000)
FEATURES = (Feature.HARD_WINTERS, Feature.TRANSFERS, Feature.OVERHAULS, Feature.PARTS)


def prepare_demo(logs: Path, workspace: Workspace) -> None:
    """Simulated rows must never mix with real ones, so a workspace that holds other files is refused."""
    write_simulation(logs, VEHICLES, YEARS, SEED, typos=TYPOS, truth=TRUTH, features=FEATURES)
    if not (logs / CONFIG_NAME).exists():
        (logs / CONFIG_NAME).write_bytes(files(__package__).joinpath("demo.toml").read_bytes())
    if workspace.database.exists():
        own = {sha256_of(path) for path in logs.glob("*.csv")}
        with workspace.held("demo"), workspace.connect() as connection:
            if any(file.sha256 not in own for file in stored_files(connection)):
                raise InputError(f"{workspace.root}: holds other data than the demo's. Give the demo a new folder.")
