"""Reliability figures that hold up in an audit, from a fleet's odometer, failure and downtime logs.

This is the only public import. Names load on first use, so that `fleetrel --help` stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from estimators.estimate import Estimate
    from fleetrel._decisions import costs, life, part_lives, renewal, replacement, services
    from fleetrel._models import demand, life_cycle, program, service_interval, task, workshop
    from fleetrel._runs import RunResult, model, run, simulate
    from fleetrel._statistics import (
        ageing,
        compare_groups,
        diagnostics_effect,
        factors,
        failure_flow,
        fit_distributions,
        forecast,
        growth,
        mcf,
        mttr,
        omega,
        time_metrics,
        trend,
        vehicle_ratios,
        vehicle_risks,
    )
    from fleetrel._tables import Estimates, Table
    from pipelines.definitions.errors import FleetrelError, InputError, WorkspaceBusyError

__all__ = [
    "Estimate",
    "Estimates",
    "FleetrelError",
    "InputError",
    "RunResult",
    "Table",
    "WorkspaceBusyError",
    "ageing",
    "compare_groups",
    "costs",
    "demand",
    "diagnostics_effect",
    "factors",
    "failure_flow",
    "fit_distributions",
    "forecast",
    "growth",
    "life",
    "life_cycle",
    "mcf",
    "model",
    "mttr",
    "omega",
    "part_lives",
    "program",
    "renewal",
    "replacement",
    "run",
    "service_interval",
    "services",
    "simulate",
    "task",
    "time_metrics",
    "trend",
    "vehicle_ratios",
    "vehicle_risks",
    "workshop",
]
_HOMES = (
    "pipelines.definitions.errors",
    "fleetrel._runs",
    "fleetrel._tables",
    "fleetrel._models",
    "fleetrel._statistics",
    "fleetrel._decisions",
)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("fleetrel")
    if name not in __all__:
        raise AttributeError(f"module 'fleetrel' has no attribute {name!r}")
    import_module("fleetrel._clashes").require_our_packages()
    return next(getattr(home, name) for home in map(import_module, _HOMES) if hasattr(home, name))


def __dir__() -> list[str]:
    return __all__
