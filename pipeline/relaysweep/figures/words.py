"""Dimensions and labels, in the words of a figure."""

import re
from collections.abc import Mapping
from typing import Any

from relaysweep.analysis.units import with_unit
from relaysweep.figures.style import literal
from relaysweep.schemes.table import SCHEMES
from relaysweep.store.layout import RATE_UNITS, show

# By dimension: what an axis calls it, and its unit.
_NAMES = {
    "snr_db": ("SNR", "dB"),
    "tx_power_dbm": ("transmit power", "dBm"),
    "n_relays": ("relays, N", ""),
    "allocation": ("scheme", ""),
    "rate": ("rate", RATE_UNITS),
    "target_rate": ("target rate", RATE_UNITS),
    "outage": ("outage probability", ""),
    "channel": ("fading", ""),
    "csi": ("channel knowledge", ""),
    "csi.correlation": ("correlation of the known channel with the true one", ""),
    "csi.delay": ("delay of the channel knowledge", "frames"),
    "channel.max_range": ("longest link", "source-destination distances"),
    "geometry.position": ("relay position", "source-destination distances"),
    "geometry.offset": ("relay offset", "source-destination distances"),
    "geometry.spacing": ("relay spacing", "source-destination distances"),
    "network.path": ("network", ""),
    "network.tx_power_dbm": ("transmit power", "dBm"),
    "radio.carrier_ghz": ("carrier", "GHz"),
    "radio.bandwidth_hz": ("bandwidth", "Hz"),
    "radio.distance_m": ("source-destination distance", "m"),
    "solver.method": ("search method", ""),
    "solver.max_nodes": ("search budget", "nodes"),
}
# The same by the last part of a key of ours.
_ENDINGS = {
    "path_loss_exponent": ("path-loss exponent", ""),
    "shadowing_db": ("shadowing", "dB"),
    "link_failure": ("link failure probability", ""),
    "k": ("Rician K", ""),
    "m": ("Nakagami m", ""),
    "gain_db": ("gain", "dB"),
    "fading": ("fading", ""),
    "noise_dbm": ("noise", "dBm"),
    "noise_figure_db": ("noise figure", "dB"),
    "loss_at_1m_db": ("loss at 1 m", "dB"),
}
_LINKS = {
    "sd": "direct-link",
    "sr": "source-relay",
    "rr": "relay-relay",
    "rd": "relay-destination",
}
# For a label, where its name, its value and its unit would say too much.
_SHORT = {
    "snr_db": "{} dB",
    "tx_power_dbm": "{} dBm",
    "n_relays": "N = {}",
    "csi": "{} CSI",
    "csi.correlation": "correlation {}",
    "csi.delay": "delay {}",
    "numbering": "{} numbering",
    "outage": "outage {}",
    "channel": "{} fading",
    "links.sd": "direct link {}",
    **dict.fromkeys(["allocation", "geometry", "scheme", "network.path"], "{}"),
}
_LABELS = {
    "rayleigh": "Rayleigh",
    "rician": "Rician",
    "nakagami": "Nakagami",
    "iid": "i.i.d. links",
    "average_descending": "average descending",
    "average_linear": "average linear",
    "source_relay": "source-relay",
    "relay_relay": "relay-relay",
}


def _name(dim: str) -> tuple[str, str] | None:
    """None for an option of a user's function, which stays as it was typed."""
    group, *rest = dim.split(".")
    if dim in _NAMES or not rest:
        return _NAMES.get(dim, (dim.replace("_", " "), ""))
    if rest[-1] in ("_version_", "_target_"):
        what = "version" if rest[-1] == "_version_" else "function"
        return f"{what} of {[group, *rest][-2]}", ""
    if group == "links":
        words, unit = _ENDINGS.get(rest[-1], ("links", ""))
        return f"{_LINKS[rest[0]]} {words}", unit
    if group in ("geometry", "allocation") or (group == "channel" and rest[-1] not in _ENDINGS):
        return None
    return _ENDINGS.get(rest[-1], (rest[-1].replace("_", " "), ""))


def axis_words(dim: str) -> str:
    words, unit = _name(dim) or ("", "")
    return literal(with_unit(words[0].upper() + words[1:], unit) if words else dim)


def value_words(dim: str, label: Any) -> str:
    """A label alone, as at a tick."""
    text = show(label)
    if dim == "allocation" and text in SCHEMES:
        return SCHEMES[text].title
    is_ours = dim in ("geometry", "numbering", "channel") or dim.endswith(".fading")
    return _LABELS.get(text, text) if is_ours else text


def label_words(labels: Mapping[str, Any]) -> str:
    """NaN stands for a setting that does not apply, and is left out."""
    phrases = []
    for dim, label in labels.items():
        value, name = value_words(dim, label), _name(dim)
        if label != label:
            continue
        if dim in _SHORT:
            phrases.append(re.sub("^none fading", "no fading", _SHORT[dim].format(value)))
        elif name:
            unit = "" if " " in name[1] else name[1]  # the long ones are for axes
            phrases.append(f"{name[0]} {value} {unit}".rstrip())
        else:
            phrases.append(f"{dim} = {value}")
    return literal(", ".join(phrases))
