"""One cell's samples: each realization once, whatever was done to the cube in xarray."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from relaysweep.cube import edits
from relaysweep.cube.cells import Cells
from relaysweep.cube.repeats import Repeats, Samples, has_ties, neighbours_are_alike
from relaysweep.cube.tags import FRAMES_TAG, Place
from relaysweep.store.parts import Part
from relaysweep.support.arrays import Array, Ints
from relaysweep.support.caveats import Caveat

_NUMBERED = 2**15  # at a time, since the work on them makes many arrays


class CellData:
    """A running sweep may add samples between two passes. Each pass sees those of the first."""

    def __init__(self, cells: Cells, place: Place) -> None:
        self.cells, self.place = cells, place
        self._variables = cells.variables
        self._valid: dict[int, Array | bool] = {}  # a mask is packed, 8 to a byte
        self._only: Array | None = None  # the rates, if they are one block
        self._stated: dict[str, int] = {}
        self.size = cells.size
        # Both are known after the first pass.
        self.count = 0
        self._missing = 0  # asked for and not computed

    def has(self, name: str) -> bool:
        """Whether the cell has this variable for each realization."""
        if name not in self._variables or (name == "n_active" and self.overwritten):
            return False
        return self._variables[name].own == ("realization",)

    @property
    def budgeted(self) -> bool:
        return self.cells.budgeted

    @property
    def rate_edited(self) -> bool:
        """Whether `rate` is certainly the result of a computation."""
        return not self.cells.cube.variables["rate"].encoding

    @property
    def pending(self) -> bool:
        """Whether `precision` has yet to stop the cell."""
        return bool(self.stated("pending"))

    def stated(self, name: str) -> int | None:
        """A per-cell count or flag; the greatest, where cubes that differ in it were joined."""
        if name not in self._variables or self.overwritten:
            return None
        if name not in self._stated:
            greatest = self._variables[name].span(self.place)[1]
            self._stated[name] = int(
                greatest if math.isfinite(greatest) else np.nan_to_num(greatest)
            )
        return self._stated[name]

    @cached_property
    def frames(self) -> int:
        """How many its network has; 0 for none."""
        stated = self.stated(FRAMES_TAG)
        return self.cells.frames if stated is None else stated

    @property
    def expected(self) -> int:
        """How many of the cube's realizations were asked of this cell. Needs the first pass."""
        if self._tagged and not self.cells.untouched:
            return self.count + self._missing
        asked = self.stated("requested")
        if asked is None or self._variables["requested"].own:
            return self.count
        return max(self.count, min(asked, self.size))

    def masked(self, name: str) -> Iterator[tuple[Array, Array | bool]]:
        """Each block, and which of its realizations count: True for all, False for none."""
        # After a join, `requested` may be that of another cube.
        empty = self.cells.untouched and self.stated("requested") == 0
        if empty:
            return
        for block in range(self.cells.blocks):
            rates = self._only
            if block not in self._valid:
                rates = self._variables["rate"].read(self.place, block)
                self._admit(block, rates)
                self._only = rates if self.cells.blocks == 1 else None
            valid = self._mask(block)
            if valid is False:
                yield np.empty(0), False
            elif name == "rate" and rates is not None:
                yield rates, valid
            else:
                yield self._variables[name].read(self.place, block), valid

    def blocks(self, name: str) -> Iterator[Array]:
        """The realizations that count."""
        for values, valid in self.masked(name):
            if valid is not False:
                yield values if valid is True else values[valid]

    def indices(self, block: int) -> Ints:
        """Of a block's realizations in their store or, if that is lost, in the cube."""
        if self._tagged and not self.cells.untouched:
            index = self._variables["realization_index"].read(self.place, block)
            return np.nan_to_num(index).astype(np.int64)
        return np.arange(*self._variables["rate"].edges[block : block + 2])

    def numbered(self) -> Iterator[tuple[Ints, Array]]:
        """The indices and the rates of the realizations that count."""
        for block, (rates, valid) in enumerate(self.masked("rate")):
            if valid is not False:
                kept = slice(None) if valid is True else valid
                indices, rates = self.indices(block)[kept], rates[kept]
                for start in range(0, len(rates), _NUMBERED):
                    yield indices[start : start + _NUMBERED], rates[start : start + _NUMBERED]

    def lies_on(self, name: str, dims: tuple[str, ...]) -> bool:
        """Whether the cube has the variable, with just these dimensions within a cell."""
        return name in self._variables and self._variables[name].own == dims

    def values(self, part: Part) -> dict[str, Array] | None:
        """By variable, the units that were asked of a part; NaN or -1 where they are not computed.

        None if there are none, or if the cube was edited so that they may not be what they seem.
        """
        requested = self.stated(part.in_cube("requested"))
        names = {own.name: part.in_cube(own.name) for own in part.variables if not own.only_with}
        if not requested or not all(self.lies_on(name, part.dims) for name in names.values()):
            return None
        units = self.cells.cube[part.dims[0]].values  # repeated or reordered ones show here
        if self.cells.rate_changed or not np.array_equal(units, np.arange(len(units))):
            return None
        return {short: self.read(name)[:requested] for short, name in names.items()}

    def setting(self, key: str) -> Any:
        """The cell's value of a result-changing setting, such as "splitting.chains"."""
        cube = self.cells.cube
        if key in self.cells.dims:
            return cube[key].values[self.place[self.cells.dims.index(key)]].item()
        return cube[key].item() if key in cube.coords else cube.attrs[key]

    def read(self, name: str) -> Array:
        """All the cell's values of a variable that does not lie along `realization`."""
        return self._variables[name].read(self.place)

    def realization_caveats(self) -> list[Caveat]:
        """What edits to the realizations mean for an answer. Needs the first pass."""
        if not self.count:
            return []
        caveats = []
        least, greatest = self._ids
        if least < greatest or (self._repeats and self._repeats.mixed):
            caveats.append(edits.MIXED_REALIZATIONS)
        if self._repeats and self._repeats.count:
            caveats.append(edits.repeated(self._repeats.count, "realizations"))
        if not self._tagged and self.cells.from_a_store:
            if has_ties(self.blocks("rate")):
                caveats.append(edits.TIES)
            if not self.frames and neighbours_are_alike(next(self.blocks("rate"))):
                caveats.append(edits.ALIKE)
        return caveats

    @cached_property
    def _ids(self) -> tuple[float, float]:
        ids = self._variables.get("cell_id")
        return (np.nan, np.nan) if ids is None else ids.span(self.place)

    @cached_property
    def overwritten(self) -> bool:
        """Whether the whole cube went through arithmetic or a reduction, its counts included."""
        least, greatest = self._ids
        if not np.isnan(least) and "cell_check" in self._variables:
            checks = self._variables["cell_check"].span(self.place)
            if least <= 1 or checks != (1 / greatest, 1 / least):
                return True
        return self.cells.realizations_reduced(self.place)

    @cached_property
    def _tagged(self) -> bool:
        tags = ("realization_origin", "realization_index")
        return not self.overwritten and all(self.has(name) for name in tags)

    @cached_property
    def _repeats(self) -> Repeats | None:
        """None where there can be none, or no way to tell."""
        if not self._tagged or self.cells.all_distinct(self.place):
            return None

        def kept(block: int) -> Samples:
            rates = self._variables["rate"].read(self.place, block)
            return self._samples(block, rates, self._mask(block))

        return Repeats(kept)

    def _samples(self, block: int, rates: Array, valid: Array | bool) -> Samples:
        origin = self._variables["realization_origin"].read(self.place, block)
        index = self._variables["realization_index"].read(self.place, block)
        return Samples(*(own if valid is True else own[valid] for own in (origin, index, rates)))

    def _admit(self, block: int, rates: Array) -> None:
        """Decide which of a block's realizations count."""
        valid = ~np.isnan(rates[:1] if rates.strides == (0,) else rates)
        known = np.count_nonzero(valid)
        some, every = bool(known), bool(known == len(valid))
        if len(valid) < len(rates):
            valid = np.broadcast_to(valid, rates.shape)
        if not every and self._tagged and not self.cells.untouched:
            self._missing += int(np.count_nonzero(self._asked(block) & ~valid))
        if some and self._repeats:
            new = self._repeats.new(block, self._samples(block, rates, every or valid))
            valid = valid.copy()
            valid[valid] = new
            some, every = bool(valid.any()), bool(valid.all())
        self._valid[block] = some and (every or np.packbits(valid))
        if some:
            self.count += len(valid) if every else int(np.count_nonzero(valid))

    def _asked(self, block: int) -> Array | bool:
        requested = self._variables.get("requested")
        if requested is None or requested.own not in ((), ("realization",)):
            return False
        index = self._variables["realization_index"].read(self.place, block)
        return index < requested.read(self.place, block)

    def _mask(self, block: int) -> Array | bool:
        valid = self._valid[block]
        if isinstance(valid, bool):
            return valid
        start, stop = self._variables["rate"].edges[block : block + 2]
        return np.unpackbits(valid, count=stop - start).view(bool)
