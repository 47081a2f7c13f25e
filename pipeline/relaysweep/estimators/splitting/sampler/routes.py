"""How a scheme routes the message, which guides the regions. Stored values depend on it."""

from typing import NamedTuple

from relaysweep.model.model import Model
from relaysweep.schemes.table import PROTOCOLS
from relaysweep.store.layout import Cell


class Routes(NamedTuple):
    """The defaults assume nothing."""

    hops: int | None = None  # 1 or 2, if the message never takes more
    equal_slots: bool = False  # routes are then judged by their slowest hop
    beats_direct: bool = False  # whether the rate is never below the direct link's


_TWO_HOPS = Routes(hops=2, equal_slots=True)
_ROUTES = {
    **dict.fromkeys(["optimal", "multihop", "cut_set"], Routes(beats_direct=True)),
    **dict.fromkeys(["best_relay", "repetition", "amplify", *PROTOCOLS], _TWO_HOPS),
    "equal": Routes(equal_slots=True, beats_direct=True),
    "direct": Routes(hops=1, beats_direct=True),
}


def routes_of(model: Model, cell: Cell) -> Routes:
    return Routes() if cell.allocation in model.schemes else _ROUTES.get(cell.allocation, Routes())
