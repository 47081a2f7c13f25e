"""The settings that say what is drawn: geometries, the user's network and the channel."""

import warnings
from collections.abc import Mapping
from typing import Any

from relaysweep.network.channel import BY_CLASS, COMMON, Channel
from relaysweep.network.fading import FADINGS
from relaysweep.network.geometry import ALIKE, GEOMETRIES, Iid, Parallel
from relaysweep.network.scene import Definition
from relaysweep.network.site import Network, frame_column, shortfall_db
from relaysweep.readers.request import Caller
from relaysweep.settings.functions import labelled, plugin_of
from relaysweep.settings.links import LIMITS
from relaysweep.settings.packaged import defaults
from relaysweep.support.errors import InputError, InputWarning, choose
from relaysweep.support.messages import note
from relaysweep.support.values import (
    items,
    number,
    optional,
    text,
)


def channel_of(tree: Mapping[str, Any], harmless: tuple[str, ...]) -> Channel:
    common: dict[str, Any] = {
        key: number(f"channel.{key}", tree[key], *LIMITS[key]) for key in BY_CLASS
    }
    common["max_range"] = optional(number, "channel.max_range", tree["max_range"], 1e-9, 1e9)
    if "_target_" in tree:
        definition = {key: value for key, value in tree.items() if key not in (*COMMON, "fading")}
        return Channel("custom", custom=plugin_of("channel", definition, harmless), **common)
    fading = choose("channel", tree["fading"], FADINGS)
    key = FADINGS[fading].parameter
    if key is None:
        return Channel(fading, **common)
    value = tree.get(key, defaults(f"channel/{fading}")[key])
    return Channel(fading, number(f"channel.{key}", value, *LIMITS[key]), **common)


def _network(tree: Mapping[str, Any] | Network, caller: Caller) -> Network | None:
    if isinstance(tree, Network):
        return tree
    if tree["path"] is None:
        for key, value in tree.items():
            if value != defaults("config")["network"][key]:
                raise InputError(f"network.{key} is set, but no file is. Give network.path.")
        return None
    for key in ("source", "destination"):
        if tree[key] is None:
            raise InputError(
                f"network.path is set, but network.{key} is not. Give the node's name."
            )
    from relaysweep.readers.read import read_for

    network = read_for(caller, text("network.path", tree["path"]), tree)
    note(f"read {network.summary}")
    return network


def tell_of_averages(network: Network, channel: Channel, caller: Caller) -> None:
    """If fading is laid over the means of a log."""
    if set(channel.fadings().values()) == {"none"}:
        return
    if column := frame_column(network):
        note(
            f"the network's rows were averaged over {column!r}, and fading is laid over the means. "
            f"To sweep the frames themselves, read them with {caller.spell({'frames': True})}"
        )
    # A mean in dB of faded packets is below their mean power, which is what a sweep fades.
    if (shortfall := shortfall_db(network)) > 1:
        warnings.warn(
            f"the network's rows were averaged in dB, which puts a typical link {shortfall:.1f} dB "
            "below its mean power. This sweep fades it again, so outage comes out too high. If "
            f"the rows differ by fading, read them with {caller.spell({'average': 'power'})}",
            InputWarning,
            stacklevel=6,
        )


def _with_options(item: Any) -> list[tuple[Any, Mapping[str, Any]]]:
    """The geometries in an item of `geometry`, each with the options that are for `parallel`."""
    if not isinstance(item, dict) or "_target_" in item:
        return [(item, {})]
    options = {key.lower(): value for key, value in item.items() if key != "name"}
    named = items("geometry", item.get("name", "parallel"))
    if options.keys() - vars(Parallel()).keys():
        raise InputError(
            f"geometry={item} names no function. Give geometry._target_=module.function. "
            "The options of geometry=parallel are position, offset and spacing."
        )
    if options and "parallel" not in (str(name).lower() for name in named):
        raise InputError(
            f"geometry.{min(options)} belongs to geometry=parallel. Add that, or leave it out."
        )
    return [(name, options) for name in named]


def _parallel(options: Mapping[str, Any]) -> Parallel:
    limits = {"position": (-1e3, 1e3), "offset": (-1e3, 1e3), "spacing": (1e-6, 1e3)}
    chosen = Parallel(
        **{key: number(f"geometry.{key}", options[key], *limits[key]) for key in options}
    )
    if chosen.squared_lengths().min() < 1e-18:
        raise InputError(
            f"geometry.position={chosen.position:g} puts the relays on the source or the "
            "destination, where path loss is undefined. Move them, or give a geometry.offset."
        )
    return chosen


def geometries_of(
    tree: Mapping[str, Any], harmless: tuple[str, ...], caller: Caller
) -> tuple[list[str], dict[str, Definition]]:
    """The labels of the `geometry` axis, and what those that are not in GEOMETRIES stand for."""
    network, taken = _network(tree["network"], caller), [*GEOMETRIES, "file"]
    own: dict[str, Definition] = {"file": network} if network else {}
    labels = []
    default = "file" if network else "line"
    asked = items("geometry", default if tree["geometry"] is None else tree["geometry"])
    for item, options in (each for given in asked for each in _with_options(given)):
        if isinstance(item, dict) or callable(item):
            label, own[label] = labelled("geometry", item, [*taken, *own], harmless)
        elif (label := choose("geometry", item, [*taken, *ALIKE])) in ALIKE:
            alike = _parallel(options) if label == "parallel" else Iid()
            if own.setdefault(label, alike) != alike:
                raise InputError(
                    f"the label {label} stands for two geometries. Give a function of yours a "
                    "geometry.name, and sweep a position with `relaysweep run -m`."
                )
        labels.append(label)
    if ("file" in labels) != bool(network):
        remedy = (
            "Add file to geometry" if network else "Give network.path, .source and .destination"
        )
        raise InputError(
            f"geometry=file and a network go together, and only one is given. {remedy}."
        )
    return list(dict.fromkeys(labels)), own
