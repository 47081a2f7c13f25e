"""Wording that several formats' messages share."""

from collections.abc import Iterable

EXPORT_TABLE = (
    "Export the nodes' positions, or the links with their levels, as a table or as JSON records."
)
_LISTED = 12


def listed(names: Iterable[str]) -> str:
    """Join the first few distinct names, each quoted and cut short, and count the rest."""
    distinct = list(dict.fromkeys(names))
    shown = ", ".join(repr(name[:60]) for name in distinct[:_LISTED])
    if len(distinct) > _LISTED:
        return f"{shown} and {len(distinct) - _LISTED:,} more"
    return shown or "nothing"
