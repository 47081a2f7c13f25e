"""From frames of gains to the network, in one pass."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from relaysweep.network.nodes import selection
from relaysweep.network.site import Network, of_frames
from relaysweep.readers import links
from relaysweep.readers.content import Frames
from relaysweep.readers.found import Remark
from relaysweep.readers.request import Request
from relaysweep.support.arrays import Floats


def build(
    frames: Frames, request: Request, power: float, noise: float | None
) -> tuple[Network, dict[str, Any], list[Remark]]:
    """Also return the settings that made the SNRs, and remarks on those."""
    settings, remarks = links.budget(frames.quantity, power, noise, mirror=request.mirror)
    nodes = len(frames.names)
    chosen = selection(nodes, frames.names, request.source, request.destination, request.relays)
    strongest, mirrored = np.full((nodes, nodes), np.nan), 0

    def blocks() -> Iterator[Floats]:
        nonlocal mirrored
        for block in frames.blocks:
            np.fmax(strongest, np.fmax.reduce(block), out=strongest)
            if request.mirror:
                reverse = block.transpose(0, 2, 1)
                filled = np.isnan(block) & (reverse > -np.inf)
                mirrored += int(np.count_nonzero(filled))
                block = np.where(filled, reverse, block)
            yield block

    offset = settings["tx_power_dbm"] - settings["noise_dbm"]
    network = of_frames(blocks(), frames.count, chosen, offset, frames.labels, frames.step)
    remarks += links.doubts(strongest, frames.quantity, mirrored if request.mirror else None)
    return network, settings, remarks
