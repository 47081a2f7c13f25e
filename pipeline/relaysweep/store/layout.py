"""What all stores share: the five axes and the rate. docs/store.md describes them."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

FORMAT_VERSION = 2
ROOT = "zarr.json"
CONTROL = "control"  # the group for what is no result: leases, reports and a copy of the root
RATE_UNITS = "bit/channel use"
_SHARED_SETTINGS = ("seed", "channel", "csi", "solver", "links", "radio")
BUILT_IN = "built-in"  # the setting of a label that a user's function may have too
AT_RATE = "_target_rate_"  # after a scheme's prefix: the target_rate that its values depend on
DRAWS = "_uniform_"  # likewise: that it takes random numbers
FRAMES = "network.frames"  # in a store's settings: how many its network has
POWER = "tx_power_dbm"  # what the last axis is called under a link budget


class Power(float):
    """A label of that axis."""


class Cell(NamedTuple):
    """One point of the five axes."""

    geometry: str
    n_relays: int
    numbering: str
    allocation: str
    snr_db: float  # or a `Power`. Either way, what multiplies the gains, in dB

    def labels(self) -> dict[str, Any]:
        """By the names that users see."""
        return dict(zip(_WITH_POWER if isinstance(self.snr_db, Power) else AXES, self, strict=True))

    def __str__(self) -> str:
        return " ".join(f"{axis}={show(label)}" for axis, label in self.labels().items())


AXES = Cell._fields
_WITH_POWER = *AXES[:-1], POWER
AXIS_ATTRIBUTES = {
    "n_relays": {"long_name": "relays", "units": "1"},
    "snr_db": {
        "long_name": "mean SNR of the direct link, or offset to measured links",
        "units": "dB",
    },
    POWER: {"long_name": "transmit power", "units": "dBm"},
}


def axes_for(settings: Mapping[str, Any]) -> tuple[str, ...]:
    """The names of the axes in a store with these settings."""
    return _WITH_POWER if any(key.startswith("radio.") for key in settings) else AXES


def axes_in(names: Container[Any]) -> tuple[str, ...]:
    """The same for a cube or a result with these coordinates."""
    return _WITH_POWER if POWER in names else AXES


def frames_in(settings: Mapping[str, Any], cell: Cell) -> int:
    """How many frames the cell's network has; 0 for none."""
    return int(settings.get(FRAMES, 0)) if cell.geometry == "file" else 0


def as_typed(key: str, settings: Mapping[str, Any]) -> str:
    """A key of a store's settings, as users give it."""
    if key.endswith(f".{AT_RATE}") or key == "importance.target_rate":
        return "target_rate"
    if key.startswith("geometry.parallel.") and "geometry.parallel" in settings:
        return key.replace("parallel.", "")
    return key


@dataclass(frozen=True)
class Variable:
    """A stored quantity. NaN, or -1 for integers, means that a value is not computed."""

    name: str
    dtype: str  # a float, or a signed integer whose values are never -1
    units: str
    long_name: str
    bytes_each: float = 0.0  # once compressed, if that adds much to the size of its files
    # A variable that is stored only if this setting is, and otherwise equals the rate.
    only_with: str | None = None

    @property
    def fill(self) -> float:
        return np.nan if self.dtype.startswith("float") else -1

    @property
    def attributes(self) -> dict[str, Any]:
        return {"units": self.units, "long_name": self.long_name}


RATE = Variable("rate", "float32", RATE_UNITS, "rate of the best schedule found", bytes_each=3.8)


def stream_key(cell: Cell) -> str:
    """Cells with one key see the same channels."""
    return f"{cell.geometry}/{cell.n_relays}"


def scope(key: str) -> str:
    """Where a result-changing setting matters: "" for everywhere, or else its group.

    The settings of a network, of a user's geometry or scheme, or of an estimator matter only to the
    values that are made with it.
    """
    group, _, rest = key.partition(".")
    if group in _SHARED_SETTINGS:
        return ""
    return f"{group}.{rest.partition('.')[0]}" if group in ("geometry", "allocation") else group


def scopes_of(geometry: str, allocation: str | None, group: str = "") -> set[str]:
    """The scopes that matter to values with these labels, in a part with this group."""
    scopes = {"", "network" if geometry == "file" else f"geometry.{geometry}", group}
    return scopes | {f"allocation.{allocation}"} if allocation else scopes


def show(label: Any) -> str:
    """A label as a user would type it."""
    return f"{label:.12g}" if isinstance(label, float) else str(label)
