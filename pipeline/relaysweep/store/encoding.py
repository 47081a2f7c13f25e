"""The bytes of a chunk: a Blosc frame that carries a seal, and then a CRC-32C.

The seal says whose values these are. It lies at the end of the frame, counted in the frame's
length but in none of its blocks, so every Blosc decoder passes over it. Being part of the file,
it is written, copied and lost together with the values.
"""

import struct
from typing import NamedTuple

import google_crc32c
import numpy as np
from numcodecs import Blosc

from relaysweep.support.arrays import Array

SEAL_BYTES = 8
_MARK = b"relayswp"  # stands before the seal
# Counts use few bits, so shuffling bits halves both their size and their time.
_BLOSC = {"f": Blosc("lz4", 1, Blosc.SHUFFLE, 2**18), "i": Blosc("lz4", 1, Blosc.BITSHUFFLE, 2**18)}
# Two versions, the flags, the item size, and the lengths of the values, a block and the frame.
_HEADER = struct.Struct("<BBBBIII")
_COPIED, _UNSPLIT, _COMPRESSOR = 0x02, 0x10, 0xE0  # among the flags


class Chunk(NamedTuple):
    values: Array
    seal: bytes | None  # format 1 has none
    checksum: int


def encode(values: Array, seal: bytes | None) -> bytes:
    frame: bytes = _BLOSC[values.dtype.kind].encode(values)
    if seal is not None:
        frame = _extended(frame, _MARK + seal)
    return frame + int(google_crc32c.value(frame)).to_bytes(4, "little")


def _extended(frame: bytes, trailer: bytes) -> bytes:
    version, codec_version, flags, item_size, length, block, _ = _HEADER.unpack_from(frame)
    body = frame[_HEADER.size :]
    if flags & _COPIED:
        # Blosc copies what it cannot compress, and allows such a frame no spare bytes. A frame
        # of one uncompressed block, which follows its offset and its length, holds the same.
        flags, item_size, block = (flags & _COMPRESSOR) | _UNSPLIT, 1, length
        body = struct.pack("<II", _HEADER.size + 4, length) + body
    total = _HEADER.size + len(body) + len(trailer)
    header = _HEADER.pack(version, codec_version, flags, item_size, length, block, total)
    return b"".join([header, body, trailer])


def decode(content: bytes, dtype: np.dtype, count: int) -> Chunk | None:
    """None unless the content is `count` values, intact."""
    frame, checksum = content[:-4], int.from_bytes(content[-4:], "little")
    if len(frame) < _HEADER.size or google_crc32c.value(frame) != checksum:
        return None
    *_, length, _, total = _HEADER.unpack_from(frame)
    if length != count * dtype.itemsize or total != len(frame):
        return None
    values = np.frombuffer(_BLOSC[dtype.kind].decode(frame), dtype)
    sealed = frame.endswith(_MARK, 0, -SEAL_BYTES)
    return Chunk(values, frame[-SEAL_BYTES:] if sealed else None, checksum)
