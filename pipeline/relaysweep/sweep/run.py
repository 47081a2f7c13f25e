"""One sweep into one store, from the first check to the last round."""

import copy
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from relaysweep.clusters.pool import Pool
from relaysweep.estimators.gathering import GatheringEstimator
from relaysweep.estimators.interface import Stored
from relaysweep.estimators.table import PARTS
from relaysweep.network.site import file_of
from relaysweep.store import folder, lease, root
from relaysweep.store.layout import Cell
from relaysweep.store.manifest import Manifest
from relaysweep.support.messages import note, say
from relaysweep.sweep.checks import compatible, functions, tryout
from relaysweep.sweep.context import Sweep
from relaysweep.sweep.dispatch import submit
from relaysweep.sweep.planning import cost, repair
from relaysweep.sweep.planning.cost import Costs
from relaysweep.sweep.planning.plan import Plan
from relaysweep.sweep.planning.size import advice, size_of
from relaysweep.sweep.precision import Rounds
from relaysweep.sweep.record import Recorder
from relaysweep.sweep.settings import Settings


def run_sweep(settings: Settings, pool: Pool) -> Manifest:
    """Compute what the store lacks. All that can be refused is, before anything is written."""
    location = folder.store_for(settings.out, PARTS, settings.result_changing(), settings.cells)
    lease.refuse_if_held(location)
    streams, costs = compatible.fingerprints(settings), Costs(settings.model)
    tryout.try_own_draws(settings.model, settings.cells)
    costs.cover([cell for cell in settings.cells if cell.allocation in settings.model.schemes])
    store = root.load(location, PARTS, recover=True)
    if store is None:
        chunk_size = settings.chunk_size or cost.chunk_size(costs, settings)
        store = Manifest(location, PARTS, settings.result_changing(), chunk_size)
    compatible.check_fits(store, settings, streams)
    growth = _growth(store, settings)
    if any(growth.values()):
        arguments = growth, store, settings.estimator, costs
        size_of(*arguments).check(store, advice(*arguments))
    if not store.cells:  # so that a cluster which cannot serve leaves no empty store
        _check_lifetime(settings, costs, settings.cells, pool)
        pool.prepare(settings.cluster)
    with ExitStack() as stack:
        try:
            held = stack.enter_context(lease.hold(location))
        except OSError:
            if not _is_complete(settings, store, streams, costs, pool):
                raise
            computed = False
        else:
            latest = root.load(location, PARTS, recover=True)
            if latest and latest != store:  # another run came between
                compatible.check_fits(latest, settings, streams)
                store = latest
            _enter_settings(store, settings, streams)
            computed = _repair_and_complete(Sweep(settings, store, held, costs), pool)
    if not computed:
        say(f"Nothing to compute: {store.location} is complete.")
    return store


def _is_complete(
    settings: Settings, store: Manifest, streams: Mapping[str, str], costs: Costs, pool: Pool
) -> bool:
    """For a store that cannot be written, and so cannot be held."""
    if store.from_copy or any(_growth(store, settings).values()):
        return False
    scratch = copy.deepcopy(store)
    _enter_settings(scratch, settings, streams)
    sweep = Sweep(settings, scratch, lease.Lease(store.location, "none"), costs)
    counts = dict.fromkeys(settings.cells, settings.estimator.count)
    if settings.precision:
        rounds = Rounds(sweep, settings.precision)
        if rounds.going:
            return False
        counts = rounds.stopped
    plan = Plan(sweep, counts)
    return not plan.missing and not (plan.may_be_short and _deepen(sweep, counts, pool))


def _check_lifetime(settings: Settings, costs: Costs, cells: Collection[Cell], pool: Pool) -> None:
    estimator = settings.estimator
    costs.cover(list(cells))
    uncut = {cell: max(costs.unit_seconds(estimator, cell), costs.seconds[cell]) for cell in cells}
    dearest, seconds = max(uncut.items(), key=lambda item: item[1])
    pool.check_lifetime(settings.cluster, f"one {estimator.part.unit} of {dearest}", seconds)


def _growth(store: Manifest, settings: Settings) -> dict[Cell, int]:
    """The units that each cell is asked for beyond those of earlier runs."""
    estimator = settings.estimator
    earlier = {cell: own.requested for cell, own in store.entries(estimator.parts[0]).items()}
    return {cell: max(0, estimator.count - earlier.get(cell, 0)) for cell in settings.cells}


def _enter_settings(store: Manifest, settings: Settings, streams: Mapping[str, str]) -> None:
    # Seals are made from the stored spelling: an option of 1.0 must not replace one of 1.
    store.settings |= settings.result_changing() | store.settings
    store.streams |= streams
    functions.record(store, settings)
    if settings.model.network and store.network_file is None:
        store.network_file = file_of(settings.model.network)
    if settings.chunk_size not in (None, store.chunk_size):
        note(f"the store keeps its chunk_size of {store.chunk_size}; values do not depend on it.")


def _repair_and_complete(sweep: Sweep, pool: Pool) -> bool:
    """Say whether there was anything to do."""
    repairs = [
        replace(sweep, settings=own, costs=Costs(own.model))
        for own in repair.needed(sweep.settings, sweep.store)
    ]
    computed = [_complete(own, pool) for own in (*repairs, sweep)]
    return any(computed)


def _complete(sweep: Sweep, pool: Pool) -> bool:
    """Work until each cell has enough, and say whether there was anything to do."""
    settings, estimator = sweep.settings, sweep.settings.estimator
    with Recorder(sweep) as recorder:
        if settings.precision:
            rounds = Rounds(sweep, settings.precision)
            _fill(sweep, rounds.stopped | rounds.going, pool, recorder)
            while rounds.going:
                rounds.advance(submit.measure(sweep, rounds.going, pool, recorder))
                if rounds.going:
                    _fill(sweep, rounds.going, pool, recorder)
            rounds.report()
        else:
            if estimator.count:  # a repair leaves `precision` to go on later
                for cell in settings.cells:
                    sweep.store.entry(cell, estimator.part).pending = False
            _fill(sweep, dict.fromkeys(settings.cells, estimator.count), pool, recorder)
    return recorder.has_begun


def _fill(sweep: Sweep, counts: Mapping[Cell, int], pool: Pool, recorder: Recorder) -> None:
    """Bring each cell up to so many units: plan, submit, record."""
    while counts:
        plan = Plan(sweep, counts)
        plan.size.check(sweep.store, plan.advice)
        if plan.missing:
            _check_lifetime(sweep.settings, sweep.costs, plan.missing, pool)
            plan.announce()
            recorder.begin()
        recorder.commit(plan)
        if plan.missing:
            submit.compute(sweep, plan, pool, recorder)
        counts = _deepen(sweep, counts, pool) if plan.may_be_short else {}


def _deepen(sweep: Sweep, counts: Mapping[Cell, int], pool: Pool) -> dict[Cell, int]:
    """Those of the counts whose lists prove too short. Longer ones are entered in the manifest."""
    estimator = sweep.settings.estimator
    if not isinstance(estimator, GatheringEstimator):
        return {}
    asked = {cell: count for cell, count in counts.items() if count}
    judge = partial(_depths_needed, estimator, bool(sweep.settings.precision))
    short = {}
    for cell, depths in submit.for_each_cell(sweep, judge, asked, pool).items():
        for number, depth in enumerate(depths):
            sweep.store.cells[cell][estimator.part].deepen(number, depth)
            short[cell] = counts[cell]
    return short


def _depths_needed(
    estimator: GatheringEstimator, judges_prefix: bool, stored: Stored, count: int
) -> list[int]:
    """For each stretch; none if the lists will do."""
    prefixes = dict.fromkeys([stored.entry.requested, *([count] if judges_prefix else [])])
    is_short = any(estimator.deepen(stored, prefix) for prefix in prefixes)
    return [depth for _, depth in stored.entry.stretches] if is_short else []
