"""Finds a user's own `reports`, `pipelines` or `estimators`, which Python would import in place of fleetrel's."""

import sys
from importlib.util import find_spec
from pathlib import Path

OUR_PACKAGES = ("pipelines", "estimators", "reports")
INSTALLED_IN = Path(__file__).resolve().parents[1]


def ignore_current_folder() -> None:
    """`python -m` searches the current folder first. The command line needs nothing from there."""
    if sys.path and Path(sys.path[0]).resolve() == Path.cwd().resolve() != INSTALLED_IN:
        del sys.path[0]


def require_our_packages() -> None:
    """Raise an ImportError that names the clashing file. One process cannot hold two packages of one name."""
    for name in OUR_PACKAGES:
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = spec.origin if (spec := find_spec(name)) else None
        if found and Path(found).resolve().parent != (INSTALLED_IN / name).resolve():
            theirs = Path(found).parent if Path(found).stem == "__init__" else Path(found)
            raise ImportError(
                f'{theirs} hides the package "{name}", which is a part of fleetrel. Rename it, or start Python so that '
                "it does not search that folder: from another folder, or as `python -P`, and without it in PYTHONPATH.",
                name=name,
                path=found,
            )
