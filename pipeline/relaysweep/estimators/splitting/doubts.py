"""The cells in which deep outage can have a cause that shallow outage and the cuts do not show."""

from collections.abc import Mapping
from typing import Any

from relaysweep.network.knowledge import Knowledge
from relaysweep.schemes.table import PROTOCOLS, SCHEMES
from relaysweep.store.layout import Cell

Settings = Mapping[str, Any]  # as a store records them


def needs_scouts(settings: Settings, cell: Cell) -> bool:
    """Whether sampler 3 sends out scouts. Where it does not, it gives the values of sampler 2.

    Stored values depend on this.
    """
    has_classes = any(key.startswith("links.") for key in settings)
    uneven = (
        settings["channel.link_failure"] or cell.geometry in ("file", "parallel") or has_classes
    )
    return _is_opaque(settings, cell) or _order_varies(cell) or (cell.n_relays > 1 and uneven)


def is_in_doubt(settings: Settings, cell: Cell, sampler: int) -> bool:
    """Whether curves of this sampler may have missed such a cause."""
    if sampler >= 3:
        return False
    failing = settings["channel.link_failure"]
    # Under Rayleigh fading, a weak link changes the order far more often than a strong one.
    reordered = _order_varies(cell) and settings["channel"] != "rayleigh"
    if _is_opaque(settings, cell) or reordered or (failing and cell.n_relays > 2):
        return True
    if sampler == 2:
        return False
    if failing or settings["channel.max_range"]:
        return cell.n_relays > 1
    return cell.geometry == "file" and cell.n_relays > 3


def _is_opaque(settings: Settings, cell: Cell) -> bool:
    """Whether the scheme is a function, as the user's own is, or plans on imperfect knowledge."""
    scheme = SCHEMES.get(cell.allocation)
    is_own = f"allocation.{cell.allocation}._target_" in settings
    if scheme is None or is_own or cell.allocation in PROTOCOLS:
        return True
    return scheme.plans and cell.n_relays > 0 and not Knowledge.from_settings(settings).is_perfect


def _order_varies(cell: Cell) -> bool:
    """Whether the numbering follows the draw, so that a stronger link can bring a worse order."""
    by_position = cell.geometry == "random" and cell.numbering not in ("optimal", "given")
    return cell.n_relays > 1 and (by_position or cell.numbering in ("source_relay", "relay_relay"))
