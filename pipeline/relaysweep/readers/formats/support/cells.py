"""Values as a table's cells, and a limit on how many a small file can grow into."""

import unicodedata
from dataclasses import dataclass

from relaysweep.readers.found import number_cell
from relaysweep.readers.source import check_bytes
from relaysweep.support.errors import InputError

MAX_CELLS = 10**7  # a labelled matrix of the most nodes fits


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"it has over {MAX_CELLS:,} cells, the limit. Keep the rows and columns that matter."
        )


@dataclass
class Budget:
    """A count of cells and characters, charged before any are repeated, filled in or padded."""

    cells: int = 0
    characters: int = 0

    def spend(self, cells: int, characters: int = 0) -> None:
        self.cells += cells
        self.characters += characters
        check_cells(self.cells)
        check_bytes(self.characters, unpacked=True)


def cell(value: object) -> str:
    """Write any value as a cell: stripped, normalised and printable."""
    if value is None:
        return ""
    if isinstance(value, float):
        return number_cell(value)
    # An integer stays out of floating point, where a 64-bit address would lose digits.
    text = str(value).strip()
    if text.isascii():
        return text
    # JSON can spell half a surrogate pair, which cannot be printed.
    return unicodedata.normalize("NFC", text.encode(errors="backslashreplace").decode())
