"""Exact relay selection and time allocation, swept over fading.

The names in `__all__` are the public interface. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from relaysweep.support.importing import without_collections
from relaysweep.support.version import __version__ as __version__

if TYPE_CHECKING:
    from relaysweep.analysis.averages import mean_rate, throughput
    from relaysweep.analysis.gain import mean_gain, outage_gain
    from relaysweep.analysis.needed_snr import required_snr
    from relaysweep.analysis.outage import outage_probability, outage_rate
    from relaysweep.analysis.results import open_results
    from relaysweep.api.export import export, table
    from relaysweep.api.one_network import NetworkSchedule, explain, solve_network
    from relaysweep.api.run import run
    from relaysweep.figures.plot import plot
    from relaysweep.network.site import Network
    from relaysweep.optimizer.schedule import Schedule
    from relaysweep.readers.read import read_network
    from relaysweep.schemes.solve import solve

__all__ = [
    "Network",
    "NetworkSchedule",
    "Schedule",
    "explain",
    "export",
    "mean_gain",
    "mean_rate",
    "open_results",
    "outage_gain",
    "outage_probability",
    "outage_rate",
    "plot",
    "read_network",
    "required_snr",
    "run",
    "solve",
    "solve_network",
    "table",
    "throughput",
]

# Imported on first use: Dask, Numba and xarray together take over a second.
_HOMES = {
    "Network": "network.site",
    "NetworkSchedule": "api.one_network",
    "Schedule": "optimizer.schedule",
    "explain": "api.one_network",
    "export": "api.export",
    "mean_gain": "analysis.gain",
    "mean_rate": "analysis.averages",
    "open_results": "analysis.results",
    "outage_gain": "analysis.gain",
    "outage_probability": "analysis.outage",
    "outage_rate": "analysis.outage",
    "plot": "figures.plot",
    "read_network": "readers.read",
    "required_snr": "analysis.needed_snr",
    "run": "api.run",
    "solve": "schemes.solve",
    "solve_network": "api.one_network",
    "table": "api.export",
    "throughput": "analysis.averages",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'relaysweep' has no attribute {name!r}")
    with without_collections():
        globals()[name] = getattr(import_module(f"relaysweep.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
