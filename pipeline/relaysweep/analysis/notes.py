"""The variable `note` of a result. Inside the package it holds `Note`s, and for users text."""

import re
from collections import Counter

import numpy as np
import xarray as xr

from relaysweep.support.caveats import EDITED, NOT_ASKED, Caveat, Note


def with_text(result: xr.Dataset) -> xr.Dataset:
    """The result as users get it."""
    return result.assign(note=result["note"].astype(str))


def from_text(result: xr.Dataset) -> xr.Dataset:
    """The inverse, for a result that a user hands back."""

    def parsed(text: object) -> Note:
        if isinstance(text, Note):
            return text
        parts = re.split(r"; (?=[^:;,]+: )", text) if isinstance(text, str) and text else []
        return Note(tuple(Caveat(*part.partition(": ")[::2]) for part in parts))

    notes = result["note"]
    return result.assign(note=notes.copy(data=np.vectorize(parsed, [object])(notes.values)))


def without_kinds(result: xr.Dataset, *kinds: str) -> xr.Dataset:
    def kept(note: Note) -> Note:
        return Note(tuple(caveat for caveat in note.caveats if caveat.kind not in kinds))

    notes = result["note"]
    return result.assign(note=notes.copy(data=np.vectorize(kept, [object])(notes.values)))


def wanted(result: xr.Dataset) -> xr.DataArray:
    """The cells to show: those that some run asked for, also if an edit left them no answer.

    It goes by the text, since users hand results back to `export`.
    """
    text = result["note"].astype(str).str
    edited = text.contains(EDITED, regex=False) & ~text.contains(str(NOT_ASKED), regex=False)
    return (result["requested"] > 0) | edited


def summary(result: xr.Dataset) -> list[str]:
    """The kinds of caveat in a result, each with its first example."""
    caveats = [caveat for note in result["note"].values.ravel() for caveat in note.caveats]
    if (result["requested"] > 0).any():
        caveats = [caveat for caveat in caveats if caveat != NOT_ASKED]
    counts = Counter(caveat.kind for caveat in caveats)
    first: dict[str, Caveat] = {caveat.kind: caveat for caveat in reversed(caveats)}
    return [
        f"{first[kind]} (and {count - 1:,} more like it)" if count > 1 else str(first[kind])
        for kind, count in counts.items()
    ]
