"""From a composed tree to `Settings`, or to an error that says what to change."""

import itertools
import json
import math
import re
from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any

import yaml

from relaysweep.errors import InputError, choose
from relaysweep.network.channel import COMMON, Channel
from relaysweep.network.fading import FADINGS
from relaysweep.network.geometry import GEOMETRIES, is_defined
from relaysweep.network.numbering import NUMBERINGS
from relaysweep.network.plugin import Plugin
from relaysweep.network.site import Network
from relaysweep.notes import note
from relaysweep.optimizer.dispatch import ALLOCATIONS, MAX_RELAYS
from relaysweep.settings import cluster
from relaysweep.settings.compose import PACKAGED
from relaysweep.settings.schema import Model, Settings, Splitting
from relaysweep.settings.values import (
    flag,
    items,
    number,
    optional,
    probability,
    series,
    text,
    whole,
)
from relaysweep.store.layout import DECADES, Cell
from relaysweep.store.location import locate

MAX_CELLS, MAX_REALIZATIONS, MAX_SNR_DB = 100_000, 1e13, 200
_PARAMETERS = {"k": (0, 1e4), "m": (0.5, 1e3)}
_KINDS = {"channel": "fading", "cluster": "kind"}


def validate(tree: Mapping[str, Any]) -> Settings:
    if isinstance(channel := tree["channel"], dict) and "_target_" not in channel:
        tree = {**tree, "channel": {key.lower(): value for key, value in channel.items()}}
    _check_keys(tree)
    name = text("name", tree["name"])
    geometries, own = _geometries(tree)
    method = choose("solver.method", tree["solver"]["method"], MAX_RELAYS)
    budget = optional(whole, "solver.max_nodes", tree["solver"]["max_nodes"], 1, 1e18)
    model = Model(
        whole("seed", tree["seed"], 0, 2**63), _channel(tree["channel"]), own, method, budget
    )
    if model.network and model.network.positions is None and model.channel.max_range is not None:
        raise InputError(
            "channel.max_range needs positions, and the network has links. Leave it out."
        )
    outage = tuple(dict.fromkeys(probability("outage", p) for p in items("outage", tree["outage"])))
    precision = optional(probability, "precision", tree["precision"])
    keep_schedule = flag("keep_schedule", tree["keep_schedule"])
    count = whole("realizations", tree["realizations"], 1, MAX_REALIZATIONS)
    cap = whole("max_realizations", tree["max_realizations"], 1, MAX_REALIZATIONS)
    kind, splitting = tree["cluster"]["kind"].lower(), None
    if choose("estimator", tree["estimator"], ("monte_carlo", "splitting")) == "splitting":
        splitting, count, cap = _splitting(tree["splitting"], model, outage, keep_schedule)
    if precision and cap < count:
        key = "splitting.max_replicas" if splitting else "max_realizations"
        raise InputError(f"{key}={cap} is below the first round of {count:,}. Raise it.")
    return Settings(
        name=name,
        out=locate(f"outputs/{name}" if tree["out"] is None else text("out", tree["out"])),
        cells=_cells(tree, geometries, model),
        model=model,
        splitting=splitting,
        count=count,
        cap=cap,
        precision=precision,
        outage=outage,
        chunk_size=optional(whole, "chunk_size", tree["chunk_size"], 1, 2**24),
        keep_schedule=keep_schedule,
        cluster=cluster.validate(defaults(f"cluster/{kind}") | tree["cluster"] | {"kind": kind}),
    )


@cache
def defaults(name: str) -> dict[str, Any]:
    tree: dict[str, Any] = yaml.safe_load((PACKAGED / f"{name}.yaml").read_text("utf-8"))
    return {key: value for key, value in tree.items() if key != "defaults"}


def _dotted(tree: Mapping[str, Any], prefix: str = "") -> list[str]:
    nested = {key: value for key, value in tree.items() if isinstance(value, dict) and value}
    deeper = [leaf for key in nested for leaf in _dotted(nested[key], f"{prefix}{key}.")]
    return [prefix + key for key in tree if key not in nested] + deeper


def _check_keys(tree: Mapping[str, Any]) -> None:
    """The packaged files say which keys there are."""
    known = dict(defaults("config")) | {"cluster": {}}
    for group in (key for key, value in known.items() if isinstance(value, dict)):
        if not isinstance(tree[group], dict) and not (
            group == "network" and isinstance(tree[group], Network)
        ):
            raise InputError(
                f"{group}={tree[group]!r} is a group of settings. Set its keys, as in {group}.KEY=VALUE."
            )
    elsewhere = {}
    for group, kind in _KINDS.items():
        choices = sorted(path.stem for path in (PACKAGED / group).glob("*.yaml"))
        known[group] = known[group] | defaults(
            f"{group}/{choose(group, tree[group].get(kind), choices)}"
        )
        for choice in reversed(choices):
            elsewhere |= dict.fromkeys(
                _dotted({group: defaults(f"{group}/{choice}")}), f"{group}={choice}"
            )
    valid = [*_dotted(known), "experiment", *_KINDS, "channel._target_"]
    free = (
        "geometry.",
        "cluster.options.",
        *(["channel."] if "_target_" in tree["channel"] else []),
    )
    for key in _dotted(tree):
        if key in valid or key.startswith(free) or key == "network":
            continue
        if key in elsewhere:
            raise InputError(
                f"the setting {key!r} belongs to another choice. Add {elsewhere[key]}, or leave it out."
            )
        leaves = {name.rpartition(".")[2]: name for name in [*elsewhere, *valid]} | {
            name: name for name in valid
        }
        nearest = get_close_matches(key.lower(), leaves, n=1, cutoff=0.4)
        hint = f" Did you mean {leaves[nearest[0]]!r}?" if nearest else ""
        raise InputError(f"unknown setting {key!r}.{hint} `relaysweep run --cfg` lists them all.")


def _plugin(key: str, definition: Mapping[str, Any]) -> Plugin:
    options = dict(definition)
    target = options.pop("_target_", None)
    function = target if callable(target) else None
    if function:
        target = (
            f"{function.__module__}.{getattr(function, '__qualname__', type(function).__name__)}"
        )
    if not isinstance(target, str) or "." not in target:
        raise InputError(
            f"{key}={dict(definition)} names no function. Give {key}._target_=module.function."
        )
    try:
        return Plugin(target, json.loads(json.dumps(options, allow_nan=False)), function)
    except (TypeError, ValueError):
        raise InputError(
            f"the options of {target} cannot be recorded. Give finite numbers, text or lists."
        ) from None


def _channel(tree: Mapping[str, Any]) -> Channel:
    common: dict[str, Any] = {
        "path_loss_exponent": number(
            "channel.path_loss_exponent", tree["path_loss_exponent"], 0, 10
        ),
        "shadowing_db": number("channel.shadowing_db", tree["shadowing_db"], 0, 30),
        "max_range": optional(number, "channel.max_range", tree["max_range"], 1e-9, 1e9),
        "link_failure": number("channel.link_failure", tree["link_failure"], 0, 1),
    }
    if "_target_" in tree:
        definition = {key: value for key, value in tree.items() if key not in (*COMMON, "fading")}
        return Channel("custom", custom=_plugin("channel", definition), **common)
    fading = choose("channel", tree["fading"], FADINGS)
    key = FADINGS[fading].parameter
    value = tree.get(key, defaults(f"channel/{fading}")[key]) if key else 0.0
    return Channel(
        fading, number(f"channel.{key}", value, *_PARAMETERS[key]) if key else 0.0, **common
    )


def _network(tree: Mapping[str, Any] | Network) -> Network | None:
    if isinstance(tree, Network):
        return tree
    if tree["path"] is None:
        for key in (key for key in tree if tree[key] != defaults("config")["network"][key]):
            raise InputError(f"network.{key} is set, but no file is. Give network.path.")
        return None
    for key in (key for key in ("source", "destination") if tree[key] is None):
        raise InputError(f"network.path is set, but network.{key} is not. Give the node's name.")
    from relaysweep.network.files.read import read_network

    network = read_network(
        text("network.path", tree["path"]), **{k: tree[k] for k in tree if k != "path"}
    )
    note(f"read {network.summary}")
    return network


def _geometries(tree: Mapping[str, Any]) -> tuple[list[str], dict[str, Network | Plugin]]:
    network, built_in = _network(tree["network"]), [*GEOMETRIES, "file"]
    own: dict[str, Network | Plugin] = {"file": network} if network else {}
    labels = []
    default = "file" if network else "line"
    for item in items("geometry", default if tree["geometry"] is None else tree["geometry"]):
        if not isinstance(item, dict):
            labels.append(choose("geometry", item, built_in))
            continue
        plugin = _plugin("geometry", {key: value for key, value in item.items() if key != "name"})
        label = str(item.get("name", plugin.target.rpartition(".")[2]))
        if label.lower() in built_in or label in own or not re.fullmatch(r"[^\W\d]\w*", label):
            raise InputError(
                f"{label!r} cannot label your geometry. Give a new word as geometry.name."
            )
        labels.append(label)
        own[label] = plugin
    if ("file" in labels) != bool(network):
        remedy = (
            "Add file to geometry" if network else "Give network.path, .source and .destination"
        )
        raise InputError(
            f"geometry=file and a network go together, and only one is given. {remedy}."
        )
    return list(dict.fromkeys(labels)), own


def _snrs(value: Any) -> list[float]:
    snrs = series("snr_db", value)
    for snr in (snr for snr in snrs if abs(snr) > MAX_SNR_DB):
        hours, rest = divmod(abs(int(snr)), 3600)
        typed = "-" * (snr < 0) + (f"{hours}:" if hours else "") + f"{rest // 60}:{rest % 60}"
        raise InputError(
            f"snr_db={snr:g} is outside +-{MAX_SNR_DB} dB. YAML reads an unquoted {typed} as that "
            'number (base 60): put a range in quotes, as start:step:stop, like "10:5:30".'
        )
    return snrs


def _cells(tree: Mapping[str, Any], geometries: list[str], model: Model) -> tuple[Cell, ...]:
    sizes = [
        whole("n_relays", f"{n:g}", 0, MAX_RELAYS["auto"])
        for n in series("n_relays", tree["n_relays"])
    ]
    numberings, allocations = (
        list(dict.fromkeys(choose(axis, item, valid) for item in items(axis, tree[axis])))
        for axis, valid in (("numbering", NUMBERINGS), ("allocation", ALLOCATIONS))
    )
    own = [len(model.network.names) - 2] if model.network else []
    if (
        geometries == ["file"]
        and sizes != own
        and tree["n_relays"] != defaults("config")["n_relays"]
    ):
        raise InputError(
            f"n_relays={tree['n_relays']} does not apply to geometry=file, whose network has "
            f"{own[0]} relays. Leave it out, and choose relays with network.relays."
        )
    networks = [(g, n) for g in geometries for n in (own if g == "file" else sizes)]
    if undefined := [n for geometry, n in networks if not is_defined(geometry, n)]:
        problem = f"a grid needs a square number of relays, not {', '.join(map(str, undefined))}"
        if len(undefined) == len(networks):
            raise InputError(f"{problem}. Use n_relays=[4,9,16], or another geometry.")
        note(f"{problem}; those cells are left out.")
    axes: list[Any] = [
        [pair for pair in networks if is_defined(*pair)],
        numberings,
        allocations,
        _snrs(tree["snr_db"]),
    ]
    if (count := math.prod(map(len, axes))) > MAX_CELLS:
        raise InputError(
            f"the sweep has {count:,} cells; the limit is {MAX_CELLS:,}. Use fewer labels."
        )
    cells = tuple(Cell(*pair, *rest) for pair, *rest in itertools.product(*axes))
    for cell in cells:
        model.solver(cell).check(cell.n_relays, cell.numbering == "optimal")
    return cells


def _splitting(
    tree: Mapping[str, Any], model: Model, outage: tuple[float, ...], keep_schedule: bool
) -> tuple[Splitting, int, int]:
    if model.channel.custom or any(isinstance(own, Plugin) for own in model.geometries.values()):
        raise InputError(
            "estimator=splitting cannot steer a _target_ function's random numbers. Use "
            "estimator=monte_carlo, or give fixed positions as a network."
        )
    if keep_schedule:
        raise InputError(
            "estimator=splitting stores curves, not realizations. Leave out keep_schedule."
        )
    if max(outage) > 0.9:
        raise InputError(
            f"outage={max(outage):g} is no rare event. Use estimator=monte_carlo above 0.9."
        )
    if min(outage) < 10.0 ** (1 - DECADES):
        raise InputError(
            f"outage={min(outage):g} is below 1e-{DECADES - 1}, the limit. Ask for more."
        )
    chains = Splitting(
        whole("splitting.chains", tree["chains"], 50, 1e5),
        whole("splitting.steps", tree["steps"], 10, 1e4),
    )
    replicas, cap = (
        whole(f"splitting.{key}", tree[key], 8, 10_000) for key in ("replicas", "max_replicas")
    )
    return chains, replicas, cap
