"""What qualifies a result. Users get it as text, in the variable `note`."""

from dataclasses import dataclass

EDITED = "edited"  # begins the kind of each caveat about what was done to a cube
# The kinds that tables and figures treat apart.
BEST_FOUND = "best found"
NO_OUTAGE_SEEN = "too few realizations to see an outage"
BELOW_THE_RANGE = "below the range"
BEYOND_THE_TAIL = "beyond the tail"
ONE_RATE_ONLY = "one rate only"


@dataclass(frozen=True)
class Caveat:
    kind: str  # a few words; legends and warnings group by it
    detail: str  # the figures, and the remedy

    def __str__(self) -> str:
        return f"{self.kind}: {self.detail}"


@dataclass(frozen=True)
class Note:
    """The caveats of one number. It is no tuple, which NumPy would take apart."""

    caveats: tuple[Caveat, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.caveats)

    def __str__(self) -> str:
        return "; ".join(map(str, self.caveats))


# Most cubes have such cells, so this alone is no cause for a warning.
NOT_ASKED = Caveat("no samples", "no run asked for this cell, or they were selected away")
