"""The cells in which most realizations need no solve, to tell that their rate is high enough."""

from typing import TYPE_CHECKING

from relaysweep.schemes.screened import Screened, Shortcuts
from relaysweep.store.layout import Cell

if TYPE_CHECKING:
    from relaysweep.model.model import Model


def screened(model: "Model", cell: Cell) -> Screened | None:
    """The scheme, if cheap schedules bound its rates. They say nothing of a plan that fails."""
    scheme = model.scheme(cell)
    return scheme if isinstance(scheme, Screened) and model.knows_enough(cell) else None


def shortcuts_of(model: "Model", cell: Cell) -> Shortcuts | None:
    scheme = screened(model, cell)
    return scheme.shortcuts(cell.n_relays, cell.numbering == "optimal") if scheme else None
