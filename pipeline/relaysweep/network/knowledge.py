"""What a scheme knows of the channels when it makes its choices: the settings group `csi`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from relaysweep.support.arrays import Floats, Ints

KINDS = ("perfect", "outdated", "mean", "delayed")


@dataclass(frozen=True)
class Knowledge:
    kind: str = "perfect"
    correlation: float = 1.0  # between the true coefficient and the outdated one
    delay: int = 0  # in frames

    @property
    def is_perfect(self) -> bool:
        return self.kind != "mean" and self.correlation == 1 and not self.delay

    @property
    def is_outdated(self) -> bool:
        return self.kind == "outdated" and self.correlation < 1

    def settings(self) -> dict[str, Any]:
        """As a store records it. One that records nothing means perfect knowledge."""
        if self.kind == "outdated":
            return {"csi": self.kind, "csi.correlation": self.correlation}
        if self.kind == "delayed":
            return {"csi": self.kind, "csi.delay": self.delay}
        return {} if self.kind == "perfect" else {"csi": self.kind}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        kind = settings.get("csi", "perfect")
        return cls(kind, settings.get("csi.correlation", 1.0), settings.get("csi.delay", 0))

    def known_frames(self, frames: Ints) -> Ints:
        """Those that are planned on. The first have none so early, and take one as far ahead."""
        return np.where(frames < self.delay, frames + self.delay, frames - self.delay)

    def outdated(self, fade: Floats, normal: Floats) -> Floats:
        """`|r h + sqrt(1 - r**2) w|**2`, from Rayleigh fades `|h|**2` and two normal values each.

        The phase of h can be taken as 0, since that of w is uniform.
        """
        spread = math.sqrt((1 - self.correlation * self.correlation) / 2)
        real, imaginary = self.correlation * np.sqrt(fade) + spread * normal[0], spread * normal[1]
        known: Floats = real * real + imaginary * imaginary
        return known


PERFECT = Knowledge()
