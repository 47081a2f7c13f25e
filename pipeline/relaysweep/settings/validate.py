"""From a composed tree to `Settings`, or to an error that says what to change."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from relaysweep.estimators.interface import Estimator, Request
from relaysweep.estimators.table import ESTIMATORS
from relaysweep.model.model import Model
from relaysweep.network.geometry import Iid, is_defined
from relaysweep.network.numbering import NUMBERINGS
from relaysweep.network.site import Network
from relaysweep.optimizer.limits import MAX_RELAYS
from relaysweep.readers.request import Caller
from relaysweep.schemes.asking import TARGET_RATES
from relaysweep.schemes.table import PROTOCOLS
from relaysweep.settings import cluster
from relaysweep.settings.frames import check_count, check_frames
from relaysweep.settings.functions import harmless_edits
from relaysweep.settings.keys import check_keys
from relaysweep.settings.links import check_iid, check_network, radio_of, tell_of_budget, with_links
from relaysweep.settings.networks import (
    channel_of,
    geometries_of,
    tell_of_averages,
)
from relaysweep.settings.packaged import defaults
from relaysweep.settings.schemes import allocations_of, check_schemes, knowledge_of
from relaysweep.store.layout import POWER, Cell, Power
from relaysweep.store.locate import locate
from relaysweep.support.errors import InputError, choose
from relaysweep.support.messages import note
from relaysweep.support.values import (
    flag,
    items,
    number,
    optional,
    probability,
    series,
    text,
    whole,
)
from relaysweep.sweep.settings import Settings
from relaysweep.usercode.plugin import Plugin

MAX_CELLS, MAX_REALIZATIONS, MAX_SNR_DB = 100_000, 1e13, 200


def validate(tree: Mapping[str, Any], caller: Caller = Caller.RUN_COMMAND) -> Settings:
    channel = tree["channel"]
    if isinstance(channel, dict) and "_target_" not in channel:  # channel.K is channel.k
        tree = {**tree, "channel": {key.lower(): value for key, value in channel.items()}}
    check_keys(tree)
    name = text("name", tree["name"])
    harmless = harmless_edits(tree["harmless_edit"])
    allocations, schemes = allocations_of(tree["allocation"], harmless)
    geometries, model = _model(tree, allocations, schemes, harmless, caller)
    precision = optional(probability, "precision", tree["precision"])
    estimator = _estimator(tree, model)
    check_frames(model, geometries, tree)
    check_count(model, estimator.count)
    precision = precision or estimator.default_precision
    if precision and estimator.cap < estimator.count:
        raise InputError(
            f"{estimator.cap_setting}={estimator.cap} is below the first round of "
            f"{estimator.count:,}. Raise it."
        )
    cells = _cells(tree, geometries, allocations, model)
    check_schemes(model, cells, estimator.keep_schedule)
    return Settings(
        name=name,
        out=locate(f"outputs/{name}" if tree["out"] is None else text("out", tree["out"])),
        cells=cells,
        model=model,
        estimator=estimator,
        precision=precision,
        chunk_size=optional(whole, "chunk_size", tree["chunk_size"], 1, 2**24),
        cluster=cluster.validate(tree["cluster"]),
    )


def _model(
    tree: Mapping[str, Any],
    allocations: list[str],
    schemes: Mapping[str, Plugin],
    harmless: tuple[str, ...],
    caller: Caller,
) -> tuple[list[str], Model]:
    """The geometries' labels, and the model."""
    geometries, own = geometries_of(tree, harmless, caller)
    if tree[POWER] is not None and tree["snr_db"] is not None:
        raise InputError(
            "snr_db and tx_power_dbm are both given, and each sets the SNR. Leave out one."
        )
    channel = with_links(channel_of(tree["channel"], harmless), tree["links"])
    network = next((each for each in own.values() if isinstance(each, Network)), None)
    channel = replace(channel, radio=radio_of(tree["radio"], tree[POWER] is not None, network))
    model = Model(
        geometries=own,
        method=choose("solver.method", tree["solver"]["method"], MAX_RELAYS),
        max_nodes=optional(whole, "solver.max_nodes", tree["solver"]["max_nodes"], 1, 1e18),
        seed=whole("seed", tree["seed"], 0, 2**63),
        channel=channel,
        schemes=schemes,
        knowledge=knowledge_of(tree["csi"]),
        protocols=tuple(key for key in allocations if key in PROTOCOLS and key not in schemes),
        target_rate=optional(number, "target_rate", tree["target_rate"], *TARGET_RATES),
    )
    if network:
        reader = caller if isinstance(tree["network"], dict) else Caller.READ_NETWORK
        tell_of_averages(network, channel, reader)
        check_network(channel, network, is_alone=geometries == ["file"])
    if isinstance(own.get("iid"), Iid):
        check_iid(channel, is_alone=geometries == ["iid"])
    return geometries, model


def _estimator(tree: Mapping[str, Any], model: Model) -> Estimator:
    name = choose("estimator", tree["estimator"], ESTIMATORS)
    outages = [probability("outage", p) for p in items("outage", tree["outage"])]
    all_frames = model.frames and tree["realizations"] is None
    count = model.frames if all_frames else tree["realizations"]
    request = Request(
        outage=tuple(dict.fromkeys(outages)),
        keep_schedule=flag("keep_schedule", tree["keep_schedule"]),
        realizations=whole("realizations", count, 1, MAX_REALIZATIONS),
        max_realizations=whole("max_realizations", tree["max_realizations"], 1, MAX_REALIZATIONS),
        model=model,
        options=tree.get(name, {}),
    )
    estimator = ESTIMATORS[name].from_request(request)
    if request.keep_schedule and not estimator.keep_schedule:
        raise InputError(f"estimator={name} stores no schedules. Leave out keep_schedule.")
    return estimator


def _cells(
    tree: Mapping[str, Any], geometries: list[str], allocations: list[str], model: Model
) -> tuple[Cell, ...]:
    networks = _networks(tree, geometries, model)
    asked = items("numbering", tree["numbering"])
    numberings = dict.fromkeys(choose("numbering", item, NUMBERINGS) for item in asked)
    snrs = _powers(tree[POWER], model, networks) if model.channel.radio else _snrs(tree["snr_db"])
    count = len(networks) * len(numberings) * len(allocations) * len(snrs)
    if count > MAX_CELLS:
        raise InputError(
            f"the sweep has {count:,} cells; the limit is {MAX_CELLS:,}. Use fewer labels."
        )
    return tuple(
        Cell(geometry, n_relays, numbering, allocation, snr_db)
        for geometry, n_relays in networks
        for numbering, allocation, snr_db in itertools.product(numberings, allocations, snrs)
    )


def _networks(
    tree: Mapping[str, Any], geometries: list[str], model: Model
) -> list[tuple[str, int]]:
    """The pairs of a geometry and a number of relays that are defined."""
    asked = series("n_relays", tree["n_relays"])
    sizes = [whole("n_relays", f"{n:g}", 0, MAX_RELAYS["auto"]) for n in asked]
    own = [len(model.network.names) - 2] if model.network else []
    is_default = tree["n_relays"] == defaults("config")["n_relays"]
    if geometries == ["file"] and sizes != own and not is_default:
        raise InputError(
            f"n_relays={tree['n_relays']} does not apply to geometry=file, whose network has "
            f"{own[0]} relays. Leave it out, and choose relays with network.relays."
        )
    pairs = [(name, n) for name in geometries for n in (own if name == "file" else sizes)]
    if undefined := [n for name, n in pairs if not is_defined(name, n)]:
        problem = f"a grid needs a square number of relays, not {', '.join(map(str, undefined))}"
        if len(undefined) == len(pairs):
            raise InputError(f"{problem}. Use n_relays=[4,9,16], or another geometry.")
        note(f"{problem}; those cells are left out.")
    return [pair for pair in pairs if is_defined(*pair)]


def _snrs(value: Any) -> list[float]:
    snrs = series("snr_db", value)
    for snr in snrs:
        if abs(snr) > MAX_SNR_DB:
            raise InputError(
                f"snr_db={snr:g} is outside +-{MAX_SNR_DB} dB. "
                f"YAML reads an unquoted {_in_base_60(int(snr))} as that number (base 60): "
                'put a range in quotes, as start:step:stop, like "10:5:30".'
            )
    return snrs


def _powers(value: Any, model: Model, networks: list[tuple[str, int]]) -> list[float]:
    """It also tells what the link budget comes to, in which a wrong unit shows."""
    powers = series(POWER, value)
    scene = model.scene(Cell(*networks[-1], "", "", 0.0))
    tell_of_budget(scene, powers[0], powers[-1])
    return list(map(Power, powers))


def _in_base_60(value: int) -> str:
    hours, rest = divmod(abs(value), 3600)
    digits = [hours, *divmod(rest, 60)] if hours else divmod(rest, 60)
    return ("-" if value < 0 else "") + ":".join(map(str, digits))
