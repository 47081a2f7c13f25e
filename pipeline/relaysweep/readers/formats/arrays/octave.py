"""The text that Octave's `save` writes by default."""

import math
import re
from collections.abc import Iterator

import numpy as np

from relaysweep.readers.formats.arrays.named import NamedArray, from_sparse, held
from relaysweep.readers.formats.arrays.structs import Tree, from_cells
from relaysweep.readers.source import Source, check_cells
from relaysweep.support.arrays import Array
from relaysweep.support.errors import InputError

_NUMERIC = re.compile(r"(float |u?int\d+ )?(complex )?(scalar|matrix)|bool( matrix)?|null_matrix")


def text(source: Source) -> Tree:
    lines = source.content.decode().replace("\r\n", "\n")
    if not lines.endswith("\n"):
        raise ValueError("its last line is incomplete")
    blocks = (match[1] for match in re.finditer(r"(?ms)^# name: (.*?)(?=^# name: |\Z)", lines))
    return dict(_variable(block, blocks) for block in blocks)


def _variable(block: str, rest: Iterator[str]) -> tuple[str, Tree]:
    """Return a block's name and value. A cell array or struct takes its members from `rest`."""
    name, _, block = block.partition("\n")
    header = dict(re.findall(r"(?m)^# (\w+): (.*)$", block))
    words = re.sub(r"(?m)^#.*$", "", block).split()
    kind = header["type"].removeprefix("global ")
    axes = int(header.get("ndims", 0))
    lengths = words[:axes] or [header.get("rows", "1"), header.get("columns", "1")]
    shape, words = tuple(map(int, lengths)), words[axes:]

    def members(count: int) -> list[tuple[str, Tree]]:
        return [_variable(next(rest), rest) for _ in range(count)]

    if kind == "scalar struct":
        return name, dict(members(int(header["length"])))
    if kind == "struct":  # each field is a cell array, with a cell for each element
        fields = {}
        for _ in range(int(header["length"])):
            field = next(rest).partition("\n")[0]
            fields[field] = [cell for _, cell in members(math.prod(shape))]
        records = zip(*fields.values(), strict=True)
        return name, [dict(zip(fields, record, strict=True)) for record in records]
    if kind == "cell":
        return name, from_cells([cell for _, cell in members(math.prod(shape))], shape)
    if kind.endswith("string"):
        lines = re.findall(r"(?m)^# length: \d+\n(.*)$", block)
        return name, held(np.array(lines, str))
    if kind in ("sparse matrix", "sparse complex matrix"):
        return name, _sparse(words, shape, int(header["nnz"]))
    if _NUMERIC.fullmatch(kind):
        values = _numbers(words).reshape(shape, order="F" if axes else "C")
        return name, held(values.astype(bool) if kind.startswith("bool") else values)
    if kind in ("range", "double_range"):
        return name, _range(words)
    if kind.endswith(" matrix"):
        return name, NamedArray(shape, f"a {kind}, to be saved with `full`")
    # Its members, if it has any, could not be told from the variables that follow.
    raise InputError(f"it holds {name!r}, of Octave's type {kind!r}. Save it with `save -v7`.")


def _numbers(words: list[str]) -> Array:
    def number(word: str) -> float | complex:
        if word.startswith("("):
            real, imaginary = word.strip("()").split(",")
            return complex(number(real), number(imaginary))
        return math.nan if word == "NA" else float(word)

    return np.array([number(word) for word in words])


def _sparse(words: list[str], shape: tuple[int, ...], count: int) -> NamedArray:
    from scipy.sparse import coo_array

    if len(words) != 3 * count:
        raise ValueError("a sparse matrix is incomplete")
    rows, columns = (np.array(words[k::3], int) - 1 for k in (0, 1))
    return from_sparse(coo_array((_numbers(words[2::3]), (rows, columns)), shape))


def _range(words: list[str]) -> NamedArray:
    first, last, step = map(float, words[:3])
    count = max(math.floor((last - first) / step + 1e-10) + 1, 0)  # 0:0.1:0.3 includes 0.3
    check_cells(count)
    return held(first + step * np.arange(count))
