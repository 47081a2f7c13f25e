"""The small records of a manifest, and their form in JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class StopReason(StrEnum):
    PRECISION = "precision"
    CAP = "cap"
    RANGE = "range"  # the estimator does not reach the target rate


@dataclass(frozen=True)
class StopRule:
    """All that a decision of `precision` to stop depends on, besides the values."""

    precision: float
    outage: list[float]  # ascending
    first: int  # the size of the first round
    cap: int
    target_rate: float | None = None


@dataclass(frozen=True)
class Stop:
    """Why `precision` asked for no more in a cell."""

    reason: StopReason
    at: int
    half_width: float | None  # relative to the value; None if the interval had no end
    rule: StopRule

    def to_json(self) -> dict[str, Any]:
        rule = {key: value for key, value in vars(self.rule).items() if value is not None}
        return vars(self) | {"rule": rule}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Stop":
        rule = StopRule(**saved["rule"])
        return cls(StopReason(saved["reason"]), saved["at"], saved["half_width"], rule)


@dataclass
class Entry:
    """One part of one cell. Its counts are in the part's unit, such as realizations."""

    requested: int = 0
    complete: int = 0  # a prefix that was seen whole; more may have been written since
    depth: int = 0  # the values in each row, if the part has rows
    sampler: int = 0  # read it through `Part.sampler_of`
    pending: bool = False  # `precision` may ask for more
    stopped: Stop | None = None
    origin: str = ""  # what its chunks are sealed with
    unsealed: int = 0  # so many were asked for in format 1, whose chunks have no seal
    # If the part has lists: where each stretch stops, with its list's depth; and the greatest
    # outage that they must serve.
    stretches: list[list[int]] = field(default_factory=list)
    outage: float = 0.0

    def spans_and_depths(self) -> list[tuple[tuple[int, int], int]]:
        starts = [0, *(stop for stop, _ in self.stretches)]
        return [((starts[k], stop), depth) for k, (stop, depth) in enumerate(self.stretches)]

    def deepen(self, stretch: int, depth: int) -> None:
        """Ask for a longer list, unless it already has all the stretch's realizations."""
        start = self.stretches[stretch - 1][0] if stretch else 0
        stop, before = self.stretches[stretch]
        if min(depth, stop - start) > before:
            self.stretches[stretch] = [stop, min(depth, stop - start)]
            self.complete = min(self.complete, start)

    def to_json(self) -> dict[str, Any]:
        saved = {key: value for key, value in vars(self).items() if value}
        return saved | ({"stopped": self.stopped.to_json()} if self.stopped else {})

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Entry":
        stopped = Stop.from_json(saved["stopped"]) if saved.get("stopped") else None
        return cls(**{**saved, "stopped": stopped})


class Outcome(StrEnum):
    UNFINISHED = "unfinished"  # it is running, or was killed
    FINISHED = "finished"
    INTERRUPTED = "interrupted"
    FAILED = "failed"


@dataclass
class RunRecord:
    """A run that added something to the store."""

    started: str  # in ISO 8601
    outcome: Outcome
    solves: int
    versions: dict[str, str]  # by package
    settings: dict[str, Any]  # by dotted key
    seconds: float | None = None  # once it has ended

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "RunRecord":
        return cls(
            started=saved["started"],
            outcome=Outcome(saved["outcome"]),
            solves=saved["solves"],
            versions=saved["versions"],
            settings=saved["settings"],
            seconds=saved.get("seconds"),
        )


@dataclass(frozen=True)
class CodeVersion:
    """One state of a user's function."""

    id: str
    since: str  # in ISO 8601
    parts: dict[str, list[str]]  # the digests of each thing that the function uses
    harmless_edit: list[str] = field(default_factory=list)  # the parts that changed, if any
    assumed: bool = False  # whether it stands for the unrecorded code of earlier runs

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value or key == "parts"}
