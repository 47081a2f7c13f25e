"""The settings that say how links differ, and the link budget."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from relaysweep.network.channel import BY_CLASS, Channel
from relaysweep.network.fading import FADINGS
from relaysweep.network.gains import squared_distances
from relaysweep.network.links import CLASSES, LinkClass
from relaysweep.network.radio import THERMAL_DBM_HZ, Radio
from relaysweep.network.scene import Scene
from relaysweep.network.site import Network, span_of
from relaysweep.settings.packaged import defaults
from relaysweep.support.errors import InputError, choose
from relaysweep.support.messages import note
from relaysweep.support.values import flag, number, optional

ENABLED = "enabled"  # `links.sd=off` is kept under this key, beside the class's other settings
LIMITS = {
    "gain_db": (-200, 200),
    "k": (0, 1e4),
    "m": (0.5, 1e3),
    "path_loss_exponent": (0, 10),
    "shadowing_db": (0, 30),
    "link_failure": (0, 1),
}
_RADIO_LIMITS = {
    "carrier_ghz": (1e-6, 1e4),
    "loss_at_1m_db": (0, 200),
    "noise_dbm": (-300, 100),
    "bandwidth_hz": (1, 1e13),
    "noise_figure_db": (0, 100),
    "distance_m": (1e-3, 1e12),
}


def as_mapping(link: Any) -> dict[str, Any]:
    """A class's settings, also if they are only `on` or `off`."""
    if isinstance(link, Mapping):
        return dict(link)
    return {} if link is None else {ENABLED: link}


def with_links(channel: Channel, tree: Mapping[str, Any]) -> Channel:
    """`tree` is the group `links`."""
    given: dict[str, dict[str, Any]] = {name: {} for name in CLASSES}
    for key, value in tree.items():
        name, _, rest = str(key).partition(".")
        given[choose("class of links", name, CLASSES)] |= (
            {rest: value} if rest else as_mapping(value)
        )
    links = [_link(name, given[name], channel) for name in CLASSES]
    off = [link.name for link in links if link.is_off]
    if "sd" in off and {"sr", "rd"} & set(off):
        raise InputError(
            f"with {' and '.join(f'links.{name}' for name in off)} off, nothing reaches the "
            "destination. Leave on links.sd, or both links.sr and links.rd."
        )
    return replace(channel, links=tuple(link for link in links if link != LinkClass(link.name)))


def _link(name: str, given: Mapping[str, Any], channel: Channel) -> LinkClass:
    prefix = f"links.{name}"
    given = {key: value for key, value in given.items() if value is not None}
    is_on = flag(prefix, given.pop(ENABLED, True))
    given = {choose(f"setting of {prefix}", key, [*LIMITS, "fading"]): given[key] for key in given}
    fading = choose(f"{prefix}.fading", given.pop("fading"), FADINGS) if "fading" in given else None
    values = {key: number(f"{prefix}.{key}", given[key], *LIMITS[key]) for key in given}
    if not is_on:
        if values or fading:
            note(f"{prefix} is off, so its other settings have no effect.")
        return LinkClass(name, is_off=True)
    law, parameter = fading or channel.fading, None
    for owner, (key, *_) in FADINGS.items():
        if key in values and owner != law:
            raise InputError(
                f"{prefix}.{key} belongs to {owner} fading, and these links have {law}. "
                f"Add {prefix}.fading={owner}, or leave it out."
            )
    if fading or values.keys() & {"k", "m"}:
        fading, key = law, FADINGS[law].parameter
        usual = defaults(f"channel/{law}").get(key, 0.0) if key else 0.0
        parameter = float(
            values.get(key or "", channel.parameter if law == channel.fading else usual)
        )
    # What equals the channel's is no difference, and so belongs in the same store.
    if (fading, parameter) == (channel.fading, channel.parameter):
        fading = parameter = None
    values = {key: values[key] for key in values if values[key] != getattr(channel, key, None)}
    return LinkClass(
        name,
        gain_db=values.get("gain_db", 0.0),
        fading=fading,
        parameter=parameter,
        **{key: values.get(key) for key in BY_CLASS},  # type: ignore[arg-type]
    )


def radio_of(tree: Mapping[str, Any], has_power: bool, network: Network | None) -> Radio | None:
    """`tree` is the group `radio`."""
    tree = {choose("setting of radio", key, _RADIO_LIMITS): value for key, value in tree.items()}
    values = {key: optional(number, f"radio.{key}", tree[key], *_RADIO_LIMITS[key]) for key in tree}
    radio = Radio(**values)
    if not has_power:
        if given := radio.settings():
            raise InputError(
                f"{next(iter(given))} belongs to a sweep of the transmit power. "
                "Give tx_power_dbm in place of snr_db, or leave it out."
            )
        return None
    if (radio.carrier_ghz is None) == (radio.loss_at_1m_db is None):
        raise InputError(
            "tx_power_dbm needs one way to give the loss at 1 m. "
            "Give either radio.carrier_ghz or radio.loss_at_1m_db."
        )
    _check_noise(radio)
    if network and network.positions is None:
        raise InputError(
            "tx_power_dbm and radio need positions, and the network has links. Give the power as "
            "network.tx_power_dbm, and sweep snr_db as an offset to it."
        )
    radio = replace(radio, distance_m=radio.distance_m or (span_of(network) if network else None))
    if radio.distance_m is None:
        raise InputError(
            "tx_power_dbm needs the distance from source to destination. Give radio.distance_m."
        )
    return (
        replace(radio, noise_figure_db=radio.noise_figure_db or 0.0)
        if radio.bandwidth_hz
        else radio
    )


def _check_noise(radio: Radio) -> None:
    if radio.noise_dbm is None and radio.bandwidth_hz is None:
        raise InputError(
            "tx_power_dbm needs the noise. "
            "Give radio.noise_dbm, or radio.bandwidth_hz with radio.noise_figure_db."
        )
    if radio.noise_dbm is not None and (radio.bandwidth_hz or radio.noise_figure_db is not None):
        same = ""
        if radio.bandwidth_hz:
            figure = radio.noise_dbm - THERMAL_DBM_HZ - 10 * math.log10(radio.bandwidth_hz)
            same = f"; a figure of {figure:.6g} gives that noise" if figure >= 0 else ""
        raise InputError(
            "the noise is given in two ways. Give either radio.noise_dbm, or radio.bandwidth_hz "
            f"with radio.noise_figure_db{same}."
        )


def check_network(channel: Channel, network: Network, is_alone: bool) -> None:
    """Refuse or tell what needs positions, if the network has none."""
    if network.positions is not None:
        return
    if channel.max_range is not None:
        raise InputError(
            "channel.max_range needs positions, and the network has links. Leave it out."
        )
    if is_alone:
        _tell_of_exponents(channel, "a network of links")


def check_iid(channel: Channel, is_alone: bool) -> None:
    if channel.max_range is not None and channel.max_range < 1:
        raise InputError(
            "in geometry=iid every link has the length 1, so this channel.max_range leaves none. "
            "Leave it out, and use links.sd=off for no direct link."
        )
    if is_alone and not channel.radio:
        _tell_of_exponents(channel, "geometry=iid")


def _tell_of_exponents(channel: Channel, where: str) -> None:
    if channel.path_loss_exponent != Channel().path_loss_exponent:
        note(f"channel.path_loss_exponent has no effect on {where}.")
    for link in channel.links:
        if link.path_loss_exponent is not None:
            note(f"links.{link.name}.path_loss_exponent has no effect on {where}.")


def tell_of_budget(scene: Scene, lowest: float, highest: float) -> None:
    """For these powers in dBm. A wrong unit shows in what they come to."""
    radio, offset = scene.channel.radio, scene.channel.offset_db
    assert radio
    assert radio.distance_m
    snrs = " to ".join(dict.fromkeys(f"{power + offset:.4g}" for power in (lowest, highest)))
    words = f"over {radio.distance_m:.6g} m and a noise of {radio.noise:.4g} dBm, snr_db is {snrs}"
    if max(abs(lowest + offset), abs(highest + offset)) > 200:
        raise InputError(
            f"{words}, which is outside +-200. Check the units of radio and the power."
        )
    note(f"{words}.")
    positions, _ = scene.fixed_layout or (None, None)
    if positions is not None and scene.n_relays:
        squared = squared_distances(positions)
        if radio.distance_m**2 * squared[squared > 0].min() < 1:
            note("some links are shorter than 1 m. They get the same path-loss exponent.")
