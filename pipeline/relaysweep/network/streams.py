"""Random streams. Stored values depend on every detail here, so none of it may ever change."""

import hashlib
import json

import numpy as np


def block_size(n_relays: int) -> int:
    """Realizations to a stream: a power of two, at most 4096, that holds about 2**18 links."""
    fitting = max(1, 2**18 // (n_relays + 2) ** 2)
    return min(4096, 1 << fitting.bit_length() - 1)


def generator(
    seed: int, geometry: str, n_relays: int, purpose: str, block: int
) -> np.random.Generator:
    """The stream for one purpose in one block. No SNR, numbering or allocation enters the key."""
    key = json.dumps([int(seed), geometry, int(n_relays), purpose, int(block)])
    entropy = int.from_bytes(hashlib.sha256(key.encode()).digest(), "big")
    return np.random.Generator(np.random.SFC64(entropy))
