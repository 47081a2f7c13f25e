"""A link budget in metres and dBm: the settings group `radio`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

_LIGHT = 299_792_458.0  # metres a second
THERMAL_DBM_HZ = -174.0


@dataclass(frozen=True)
class Radio:
    """It has one of the first two, and the noise or a bandwidth."""

    carrier_ghz: float | None = None
    loss_at_1m_db: float | None = None
    noise_dbm: float | None = None
    bandwidth_hz: float | None = None
    noise_figure_db: float | None = None
    distance_m: float | None = None  # from source to destination

    @property
    def noise(self) -> float:
        """In dBm."""
        if self.bandwidth_hz is None:
            return self.noise_dbm or 0.0
        return THERMAL_DBM_HZ + 10 * math.log10(self.bandwidth_hz) + (self.noise_figure_db or 0.0)

    def snr_db(self, exponent: float) -> float:
        """The mean SNR at 0 dBm of a link as long as the direct one."""
        assert self.distance_m
        loss = self.loss_at_1m_db or 0.0
        if self.carrier_ghz:
            loss = 20 * math.log10(4 * math.pi * self.carrier_ghz * 1e9 / _LIGHT)
        # Rounding hides the last digits, in which C libraries differ.
        return round(-loss - 10 * exponent * math.log10(self.distance_m) - self.noise, 9)

    def settings(self) -> dict[str, float]:
        """As a store records it."""
        return {f"radio.{key}": value for key, value in vars(self).items() if value is not None}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self | None:
        values = [settings.get(f"radio.{field.name}") for field in fields(cls)]
        return cls(*values) if any(value is not None for value in values) else None
