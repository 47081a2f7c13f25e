"""The settings that say what is drawn: geometries, the user's network and the channel."""

import warnings
from collections.abc import Mapping
from typing import Any

from relaysweep.network.channel import COMMON, Channel
from relaysweep.network.fading import FADINGS
from relaysweep.network.geometry import GEOMETRIES
from relaysweep.network.site import Network, shortfall_db
from relaysweep.readers.request import Caller
from relaysweep.settings.functions import labelled, plugin_of
from relaysweep.settings.packaged import defaults
from relaysweep.support.errors import InputError, InputWarning, choose
from relaysweep.support.messages import note
from relaysweep.support.values import (
    items,
    number,
    optional,
    text,
)
from relaysweep.usercode.plugin import Plugin

_PARAMETERS = {"k": (0, 1e4), "m": (0.5, 1e3)}


def channel_of(tree: Mapping[str, Any], harmless: tuple[str, ...]) -> Channel:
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
        return Channel("custom", custom=plugin_of("channel", definition, harmless), **common)
    fading = choose("channel", tree["fading"], FADINGS)
    key = FADINGS[fading].parameter
    if key is None:
        return Channel(fading, **common)
    value = tree.get(key, defaults(f"channel/{fading}")[key])
    return Channel(fading, number(f"channel.{key}", value, *_PARAMETERS[key]), **common)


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


def warn_of_fading_twice(network: Network, channel: Channel, caller: Caller) -> None:
    """A mean in dB of faded packets is below their mean power, which is what a sweep fades."""
    shortfall = shortfall_db(network)
    if channel.fading != "none" and shortfall > 1:
        warnings.warn(
            f"the network's rows were averaged in dB, which puts a typical link {shortfall:.1f} dB "
            "below its mean power. This sweep fades it again, so outage comes out too high. If "
            f"the rows differ by fading, read them with {caller.spell({'average': 'power'})}",
            InputWarning,
            stacklevel=6,
        )


def geometries_of(
    tree: Mapping[str, Any], harmless: tuple[str, ...], caller: Caller
) -> tuple[list[str], dict[str, Network | Plugin]]:
    """The labels of the `geometry` axis, and what those that are not built in stand for."""
    network, built_in = _network(tree["network"], caller), [*GEOMETRIES, "file"]
    own: dict[str, Network | Plugin] = {"file": network} if network else {}
    labels = []
    default = "file" if network else "line"
    for item in items("geometry", default if tree["geometry"] is None else tree["geometry"]):
        if not (isinstance(item, dict) or callable(item)):
            labels.append(choose("geometry", item, built_in))
            continue
        label, plugin = labelled("geometry", item, [*built_in, *own], harmless)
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
