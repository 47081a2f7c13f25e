"""Exact relay selection and time allocation, swept over fading."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from relaysweep.analysis.outage import outage_probability, outage_rate
    from relaysweep.optimizer.schedule import Schedule
    from relaysweep.optimizer.solve import solve
    from relaysweep.store.cube import open_results
    from relaysweep.sweep.run import run

__all__ = ["Schedule", "open_results", "outage_probability", "outage_rate", "run", "solve"]

# Imported on first use: Dask, Numba and xarray together take over a second.
_HOMES = {
    "Schedule": "optimizer.schedule",
    "open_results": "store.cube",
    "outage_probability": "analysis.outage",
    "outage_rate": "analysis.outage",
    "run": "sweep.run",
    "solve": "optimizer.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'relaysweep' has no attribute {name!r}")
    return getattr(import_module(f"relaysweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
