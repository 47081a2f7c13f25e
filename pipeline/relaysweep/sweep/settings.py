"""A sweep's settings, typed and frozen. settings/validate.py makes them."""

from dataclasses import dataclass
from typing import Any

from relaysweep.clusters.base import Cluster
from relaysweep.estimators.interface import Estimator
from relaysweep.model.model import Model
from relaysweep.store.layout import Cell
from relaysweep.store.location import Location


@dataclass(frozen=True)
class Settings:
    name: str
    out: Location
    cells: tuple[Cell, ...]
    model: Model
    estimator: Estimator
    precision: float | None
    chunk_size: int | None
    cluster: Cluster

    def labels(self) -> dict[str, list[Any]]:
        """Of its cells, by axis."""
        along = zip(self.cells[0].labels(), zip(*self.cells, strict=True), strict=True)
        return {axis: list(dict.fromkeys(labels)) for axis, labels in along}

    def result_changing(self) -> dict[str, Any]:
        """Those that the stored values depend on, by dotted key."""
        return self.model.settings() | self.estimator.settings()

    def recorded(self) -> dict[str, Any]:
        """For the run's record. Of the cluster only its kind, since the rest may hold secrets."""
        estimator = self.estimator
        record: dict[str, Any] = {"name": self.name, **self.labels(), "estimator": estimator.name}
        record |= {estimator.units: estimator.count, "precision": self.precision}
        if self.precision:
            record[f"max_{estimator.units}"] = estimator.cap
        record["outage"] = list(estimator.outage)
        if self.model.target_rate:
            record["target_rate"] = self.model.target_rate
        record["keep_schedule"] = estimator.keep_schedule
        record["cluster"] = self.cluster.kind
        if harmless := {name for own in self.model.plugins().values() for name in own.harmless}:
            record["harmless_edit"] = sorted(harmless)
        return record | self.result_changing()
