"""What happens on a link: the settings groups `channel`, `links` and `radio`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relaysweep.network.fading import FADINGS
from relaysweep.network.gains import PATH_LOSS_EXPONENT
from relaysweep.network.links import CLASSES, LinkClass, classes_of
from relaysweep.network.radio import Radio
from relaysweep.support.arrays import Floats
from relaysweep.usercode import plugin

BY_CLASS = ("path_loss_exponent", "shadowing_db", "link_failure")
COMMON = ("path_loss_exponent", "shadowing_db", "max_range", "link_failure")


@dataclass(frozen=True)
class Channel:
    fading: str = "rayleigh"  # or "custom", with `custom`
    parameter: float = 0.0  # the law's K or m
    path_loss_exponent: float = PATH_LOSS_EXPONENT
    shadowing_db: float = 0.0
    max_range: float | None = None
    link_failure: float = 0.0
    custom: plugin.Plugin | None = None
    links: tuple[LinkClass, ...] = ()  # those that differ
    radio: Radio | None = None  # with it, a gain is the SNR at 0 dBm

    def link(self, name: str) -> LinkClass:
        return next((link for link in self.links if link.name == name), LinkClass(name))

    def of(self, name: str) -> "Channel":
        """The plain channel that a class of links has."""
        link = self.link(name)
        changes = {key: getattr(link, key) for key in BY_CLASS if getattr(link, key) is not None}
        if link.fading:
            changes |= {"fading": link.fading, "parameter": link.parameter, "custom": None}
        return replace(self, links=(), radio=None, **changes)

    def fadings(self) -> dict[str, str]:
        """Of the classes that are on, by the setting that chooses each."""
        on = [link for link in map(self.link, CLASSES) if not link.is_off]
        return {
            f"links.{link.name}.fading" if link.fading else "channel": link.fading or self.fading
            for link in on
        }

    def by_pair(self, key: str, nodes: int) -> Floats:
        """One of BY_CLASS for each pair of nodes, or as one number if all have the channel's."""
        if all(getattr(link, key) is None for link in self.links):
            return np.array(getattr(self, key))
        return np.array([getattr(self.of(name), key) for name in CLASSES])[classes_of(nodes)]

    def levels_db(self) -> Floats:
        """What each class adds to the path gain; -inf if it is off."""
        levels = np.array([self.link(name).gain_db for name in CLASSES])
        if self.radio:
            levels += [self.radio.snr_db(self.of(name).path_loss_exponent) for name in CLASSES]
        return np.where([self.link(name).is_off for name in CLASSES], -np.inf, levels)

    @property
    def offset_db(self) -> float:
        """From a label of the last axis to `snr_db`."""
        return self.radio.snr_db(self.path_loss_exponent) if self.radio else 0.0

    def settings(self) -> dict[str, Any]:
        """As a store records it."""
        flat = {"channel": self.fading} | {f"channel.{key}": getattr(self, key) for key in COMMON}
        if self.custom:
            flat |= self.custom.settings("channel")
        elif name := FADINGS[self.fading].parameter:
            flat[f"channel.{name}"] = self.parameter
        for link in self.links:
            flat |= _link_settings(link)
        return flat | (self.radio.settings() if self.radio else {})

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Channel":
        custom = plugin.from_settings(settings, "channel", COMMON)
        name = None if custom else FADINGS[settings["channel"]].parameter
        common = {key: settings[f"channel.{key}"] for key in COMMON}
        links = (_stored_link(settings, link) for link in CLASSES)
        return cls(
            settings["channel"],
            settings[f"channel.{name}"] if name else 0.0,
            custom=custom,
            links=tuple(link for link in links if link != LinkClass(link.name)),
            radio=Radio.from_settings(settings),
            **common,
        )


def _link_settings(link: LinkClass) -> dict[str, Any]:
    if link.is_off:
        return {f"links.{link.name}": "off"}
    values = {key: getattr(link, key) for key in ("fading", *BY_CLASS)}
    values["gain_db"] = link.gain_db or None
    if link.fading and (name := FADINGS[link.fading].parameter):
        values[name] = link.parameter
    return {f"links.{link.name}.{key}": value for key, value in values.items() if value is not None}


def _stored_link(settings: Mapping[str, Any], name: str) -> LinkClass:
    fading = settings.get(f"links.{name}.fading")
    return LinkClass(
        name,
        is_off=f"links.{name}" in settings,
        gain_db=settings.get(f"links.{name}.gain_db", 0.0),
        fading=fading,
        parameter=fading and settings.get(f"links.{name}.{FADINGS[fading].parameter}", 0.0),
        **{key: settings.get(f"links.{name}.{key}") for key in BY_CLASS},
    )
