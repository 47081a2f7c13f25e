"""The settings of `solve`, for one network without fading."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from relaysweep.network.channel import Channel
from relaysweep.network.scene import Scene
from relaysweep.network.site import Network, refuse_frames
from relaysweep.settings.links import check_network, radio_of, tell_of_budget, with_links
from relaysweep.support.errors import InputError


def steady_scene(
    network: Network,
    exponent: float,
    links: Mapping[str, Any],
    radio: Mapping[str, Any],
    snr_db: float | None,
    power: float | None,
) -> tuple[Scene, float]:
    """The scene, and its SNR or its transmit power."""
    refuse_frames(network)
    if snr_db is not None and (power is not None or radio):
        raise InputError("the SNR is given, and a link budget too. Leave out one.")
    channel = with_links(Channel("none", path_loss_exponent=exponent), links)
    for link in channel.links:
        if link.fading not in (None, "none") or link.shadowing_db or link.link_failure:
            raise InputError(
                f"links.{link.name} is made random, and one network is solved as it stands. "
                "Give only off, gain_db or path_loss_exponent, or sweep it with run."
            )
    channel = replace(channel, radio=radio_of(radio, bool(radio) or power is not None, network))
    check_network(channel, network, is_alone=True)
    scene = Scene(0, "file", len(network.names) - 2, channel, network)
    if channel.radio:
        tell_of_budget(scene, power or 0.0, power or 0.0)
        return scene, power or 0.0
    # Measured links stand as they are. Positions have no level of their own.
    usual = 0.0 if network.positions is None else 10.0
    return scene, usual if snr_db is None else snr_db
