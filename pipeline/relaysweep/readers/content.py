"""The nodes of a file, with their positions or their links."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from relaysweep.readers.found import Remark
from relaysweep.support.arrays import Floats


@dataclass(frozen=True)
class Quantity:
    """What the links' values are."""

    kind: str  # rssi, gain, path_loss or snr
    unit: str | None = None  # db, dbw, linear or w; None if nothing says


@dataclass
class Positions:
    """Nodes with coordinates, all in one unit of length."""

    form: str  # in words
    names: list[str]
    points: Floats  # (nodes, 2 or 3)
    metres: float | None  # in their unit
    relays: list[str]  # those that can be used, of the ones that the user allows
    remarks: list[Remark] = field(default_factory=list)


@dataclass
class Links:
    """Nodes with a level for each link."""

    form: str
    names: list[str]
    values: Floats  # (from, to), in dB or dBm; NaN where there is no link
    quantity: Quantity
    remarks: list[Remark] = field(default_factory=list)
    # (from, to): by how many dB a link's mean power is above its value; NaN if it has one row.
    shortfall_db: Floats | None = None
    # (from, to): links that were tried in vain, which `mirror` must not bring back.
    failed: list[tuple[int, int]] = field(default_factory=list)
    frame_column: str | None = None  # the heading of one over which rows were averaged


@dataclass
class Frames:
    """Nodes with a level for each link and frame."""

    form: str
    names: list[str]
    count: int
    # Each (frames, from, to), as gains in dB or dBm. NaN is no link, and -inf one that failed.
    blocks: Iterator[Floats]
    quantity: Quantity
    remarks: list[Remark]  # whole once the blocks have been read
    labels: list[str] | None = None  # of the frames
    step: int = 1  # as in `Stack`
