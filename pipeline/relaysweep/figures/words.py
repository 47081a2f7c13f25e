"""Dimensions and labels, in the words of a figure."""

from collections.abc import Mapping
from typing import Any

from relaysweep.figures.style import literal
from relaysweep.schemes.table import SCHEMES
from relaysweep.store.layout import show

_AXIS = {
    "snr_db": "SNR (dB)",
    "tx_power_dbm": "Transmit power (dBm)",
    "target_rate": "Target rate (bit/channel use)",
    "geometry.position": "Position of the relays, from source (0) to destination (1)",
    "n_relays": "Relays, N",
    "rate": "Rate (bit/channel use)",
    "outage": "Outage probability",
    "csi.correlation": "Correlation of the known channel with the true one",
}
_WORDS = {
    "snr_db": "{} dB",
    "tx_power_dbm": "{} dBm",
    "n_relays": "N = {}",
    "allocation": "{}",
    "csi": "{} CSI",
    "csi.correlation": "correlation {}",
    "numbering": "{} numbering",
    "geometry": "{}",
    "outage": "outage {}",
    "rate": "rate {}",
    "scheme": "{}",
    "channel": "{} fading",
}


def axis_words(dim: str) -> str:
    return literal(_AXIS.get(dim, dim))


def label_words(labels: Mapping[str, Any]) -> str:
    """NaN stands for a setting that does not apply, and is left out."""
    apply = {dim: show(label) for dim, label in labels.items() if label == label}
    if apply.get("allocation") in SCHEMES:
        apply["allocation"] = SCHEMES[apply["allocation"]].title
    words = (_WORDS.get(dim, "{1} = {0}").format(label, dim) for dim, label in apply.items())
    return literal(", ".join(words).replace("none fading", "no fading"))
