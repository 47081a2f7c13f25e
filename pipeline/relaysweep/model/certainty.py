"""The cells in which nothing is random, so that one realization is the exact answer."""

from collections.abc import Mapping
from typing import Any

from relaysweep.network.links import CLASSES
from relaysweep.store.layout import DRAWS, Cell, frames_in


def has_steady_links(settings: Mapping[str, Any]) -> bool:
    """From the settings that a store records."""

    def of(name: str, key: str, usual: str) -> Any:
        return settings.get(f"links.{name}.{key}", settings[usual])

    return all(
        of(name, "fading", "channel") == "none"
        and not of(name, "shadowing_db", "channel.shadowing_db")
        and of(name, "link_failure", "channel.link_failure") in (0, 1)
        for name in CLASSES
        if f"links.{name}" not in settings
    )


def is_certain(settings: Mapping[str, Any], cell: Cell) -> bool:
    """A geometry of the user's is taken as random, since a query must not call it."""
    moves = cell.geometry == "random" or f"geometry.{cell.geometry}._target_" in settings
    return not (
        (moves and cell.n_relays > 0)
        or (cell.numbering == "random" and cell.n_relays > 1)
        or f"allocation.{cell.allocation}.{DRAWS}" in settings
        or frames_in(settings, cell)
        or not has_steady_links(settings)
    )
