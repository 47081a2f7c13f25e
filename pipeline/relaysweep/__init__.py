"""Exact relay selection and time allocation, swept over fading.

The names in `__all__` are the public interface. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from relaysweep.analysis.export import export
    from relaysweep.analysis.gain import outage_gain
    from relaysweep.analysis.needed_snr import required_snr
    from relaysweep.analysis.outage import outage_probability, outage_rate
    from relaysweep.figures.plot import plot
    from relaysweep.network.files.read import read_network
    from relaysweep.network.site import Network
    from relaysweep.optimizer.schedule import Schedule
    from relaysweep.optimizer.solve import solve
    from relaysweep.store.cube import open_results
    from relaysweep.sweep.run import run

__all__ = [
    "Network",
    "Schedule",
    "export",
    "open_results",
    "outage_gain",
    "outage_probability",
    "outage_rate",
    "plot",
    "read_network",
    "required_snr",
    "run",
    "solve",
]

# Imported on first use: Dask, Numba and xarray together take over a second.
_HOMES = {
    "Network": "network.site",
    "Schedule": "optimizer.schedule",
    "export": "analysis.export",
    "open_results": "store.cube",
    "outage_gain": "analysis.gain",
    "outage_probability": "analysis.outage",
    "outage_rate": "analysis.outage",
    "plot": "figures.plot",
    "read_network": "network.files.read",
    "required_snr": "analysis.needed_snr",
    "run": "sweep.run",
    "solve": "optimizer.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'relaysweep' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"relaysweep.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
