"""One sweep into one store: check, hold the store, compute what is missing."""

import platform
import time
from collections.abc import Mapping
from contextlib import closing, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np

import relaysweep
from relaysweep.arrays import Ints
from relaysweep.errors import RunError
from relaysweep.notes import counted, duration, note, say, size
from relaysweep.optimizer.interrupt import interruptible
from relaysweep.settings.schema import Settings
from relaysweep.store import folder, lease, manifest, skeleton, survey
from relaysweep.store.layout import Cell
from relaysweep.store.manifest import Manifest
from relaysweep.sweep import cost, plan
from relaysweep.sweep.clusters.pool import Pool
from relaysweep.sweep.feed import Feed
from relaysweep.sweep.progress import Progress
from relaysweep.sweep.samples import Sampler
from relaysweep.sweep.tasks import Task

_SAVE_S = 20.0
_DAYS_S = 2 * 86400


def run_job(settings: Settings, pool: Pool) -> Manifest:
    location = folder.store_for(settings.out, settings.result_changing(), settings.cells)
    lease.refuse_if_held(location)
    streams = plan.fingerprints(settings)
    # All that can be refused is refused before anything is written.
    store = manifest.load(location)
    costs = cost.Costs()
    if store:
        plan.check_fits(store, settings, streams)
    else:
        costs = interruptible(lambda stop: cost.estimate(settings.model, settings.cells, stop))
        most = 1 if settings.splitting else settings.count
        chunk_size = settings.chunk_size or cost.chunk_size(costs, most)
        store = Manifest(location, settings.result_changing(), chunk_size)
    held = store.entries(plan.parts(settings)[0])
    missing = {
        c: max(0, settings.count - (held[c].complete if c in held else 0)) for c in settings.cells
    }
    plan.extent(store, settings, missing, costs).check(location)
    if not store.cells:
        pool.connect(settings.cluster)
    with lease.hold(location) as hold:
        if (latest := manifest.load(location)) and latest != store:
            plan.check_fits(latest, settings, streams)
        store = latest or store
        store.settings |= settings.result_changing()
        store.streams |= streams
        if settings.model.network and store.network_file is None:
            store.network_file = settings.model.network._file
        if settings.chunk_size not in (None, store.chunk_size):
            note(
                f"the store keeps its chunk_size of {store.chunk_size}; values do not depend on it."
            )
        Job(settings, store, hold, pool, costs).run()
    return store


class Job:
    """The work on a store that is held."""

    def __init__(
        self, settings: Settings, store: Manifest, hold: lease.Lease, pool: Pool, costs: cost.Costs
    ) -> None:
        self.settings, self.store, self.hold, self.pool, self.costs = (
            settings,
            store,
            hold,
            pool,
            costs,
        )
        self.parts = plan.parts(settings)
        self.filled: dict[tuple[Cell, str], Ints] = {}
        self.record: dict[str, Any] | None = None
        self.began = self.saved = time.monotonic()

    def run(self) -> None:
        outcome = "failed"
        try:
            self.fill(dict.fromkeys(self.settings.cells, self.settings.count))
            outcome = "finished"
        except KeyboardInterrupt:
            outcome = "interrupted"
            raise
        finally:
            if self.record:
                self.record |= {
                    "outcome": outcome,
                    "seconds": round(time.monotonic() - self.began, 1),
                }
                with suppress(*([] if outcome == "finished" else [OSError, RunError])):
                    self._save()
        if self.record:
            say(
                f"Computed {counted(self.record['solves'], 'solve')} in {duration(self.record['seconds'])}."
            )
        else:
            say(f"Nothing to compute: {self.store.location} is complete.")

    def fill(self, counts: Mapping[Cell, int]) -> None:
        """Bring each cell up to so many realizations or replicas."""
        missing = self._missing(counts)
        amounts = {
            cell: sum(stop - start for start, stop in gaps) for cell, gaps in missing.items()
        }
        if unknown := [cell for cell in missing if cell not in self.costs.seconds]:
            more = interruptible(lambda stop: cost.estimate(self.settings.model, unknown, stop))
            self.costs = cost.Costs(self.costs.seconds | more.seconds, more.unfinished)
        extent = plan.extent(self.store, self.settings, amounts, self.costs)
        extent.check(self.store.location)
        if missing:
            self._announce(extent, len(missing))
            self.begin_record()
        skeleton.commit(self.store, self.settings.model.network)
        self._survey.forget({cell for cell, _ in self.filled}, self.parts)
        if missing:
            tasks = list(plan.tasks(self.store, self.settings, self.hold, missing, self.costs))
            self._compute(tasks, extent)

    def _missing(self, counts: Mapping[Cell, int]) -> dict[Cell, tuple[plan.Span, ...]]:
        store = self.store
        for cell, count in counts.items():
            for part in self.parts:
                entry = store.entry(cell, part)
                entry.requested = max(entry.requested, count)
        self._survey = survey.Survey(store)
        self._survey.remove_unfinished()
        stocks = self._survey.stocks((cell, part) for cell in counts for part in self.parts)
        if faults := sum(len(stock.faults) for stock in stocks.values()):
            note(f"recomputing what lay in {counted(faults, 'damaged or missing chunk')}.")
        self.filled |= {key: stock.filled for key, stock in stocks.items()}
        self._update_ledger()
        missing, grain = {}, 1 if self.settings.splitting else store.chunk_size
        for cell, count in counts.items():
            needed = survey.needs(store, cell, self.parts[0], count)
            filled = np.min([self.filled[cell, part][: len(needed)] for part in self.parts], axis=0)
            if gaps := plan.spans(filled, needed, grain):
                missing[cell] = gaps
        return missing

    def _announce(self, extent: plan.Extent, cells: int) -> None:
        say(
            f"Computing {counted(extent.solves, 'solve')} in {counted(cells, 'cell')} into "
            f"{self.store.location}: about {size(extent.bytes)}, and {duration(extent.seconds)} on one core."
        )
        advice = "Set solver.max_nodes (try 1e4) for good schedules with proven bounds."
        searching = (
            max(self.costs.seconds.values()) > 1e-3 and self.settings.model.max_nodes is None
        )
        if self.costs.unfinished and not self.record:
            note(
                f"a trial search of {self.costs.unfinished} did not end in seconds, so this sweep may take days or longer. {advice}"
            )
        elif searching and extent.seconds > _DAYS_S:
            note(f"a short trial shows that this sweep takes days on one core. {advice}")

    def begin_record(self) -> None:
        if self.record is None:
            versions = {name: version(name) for name in ("numpy", "numba", "scipy", "zarr", "dask")}
            versions |= {"relaysweep": relaysweep.__version__, "python": platform.python_version()}
            started = datetime.now(UTC).isoformat(timespec="seconds")
            self.record = {"started": started, "outcome": "unfinished", "solves": 0}
            self.record |= {"versions": versions, "settings": self.settings.record()}
            self.store.runs.append(self.record)

    def feed(self, tasks: list[Task]) -> Feed:
        connection = self.pool.connect(self.settings.cluster)
        connection.expect(
            sum(-(-task.stop // task.grain) - task.start // task.grain for task in tasks)
        )
        connection.check_workers(self.hold)
        return Feed(connection, tasks)

    def _compute(self, tasks: list[Task], extent: plan.Extent) -> None:
        feed = self.feed(tasks)
        self._compile([cell for task in tasks for cell in task.columns])
        with closing(Progress(extent.solves, extent.seconds)) as progress:

            def on_result(task: Task, result: dict[str, Any]) -> None:
                assert self.record is not None
                solves = (task.stop - task.start) * plan.solves_each(self.settings)
                progress.advance(
                    solves * len(task.columns),
                    solves * sum(self.costs.seconds[c] for c in task.columns),
                )
                self.record["solves"] += result.get("solves", solves * len(task.columns))
                chunks = np.arange(task.start // task.grain, -(-task.stop // task.grain))
                for cell in task.columns:
                    for part in self.parts:
                        filled = self.filled[cell, part]
                        filled[chunks] = np.maximum(filled[chunks], task.holds(chunks))

            def on_tick() -> None:
                progress.show()
                if time.monotonic() - self.saved > _SAVE_S:
                    self._save()

            feed.run(on_result, on_tick)

    def _compile(self, cells: list[Cell]) -> None:
        """Fill Numba's cache once, or each worker would compile for itself."""
        stopped, model = np.ones(1, np.int64), self.settings.model
        for cell in {cell[:-1]: cell for cell in cells}.values():
            Sampler(model, [cell], self.settings.keep_schedule, stopped).compute(0, 1)

    def _update_ledger(self) -> None:
        for (cell, part), filled in self.filled.items():
            self.store.cells[cell][part].complete = survey.whole_prefix(
                self.store, cell, part, filled
            )

    def _save(self) -> None:
        if not self.hold.stands():
            raise RunError(f"{self.store.location} was removed, or another run took it over.")
        self._update_ledger()
        self.store.save()
        self.saved = time.monotonic()
