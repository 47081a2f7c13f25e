"""The schemes, by their label on the `allocation` axis."""

from dataclasses import replace
from functools import lru_cache

from relaysweep.schemes import protocols
from relaysweep.schemes.amplify import amplify
from relaysweep.schemes.best_relay import best_relay
from relaysweep.schemes.cut_set import CutSet
from relaysweep.schemes.direct import Direct
from relaysweep.schemes.equal import EqualAllocation
from relaysweep.schemes.interface import Scheme
from relaysweep.schemes.multihop import Multihop
from relaysweep.schemes.optimal import OptimalAllocation
from relaysweep.schemes.repetition import repetition
from relaysweep.schemes.textbook import Textbook
from relaysweep.schemes.two_hop import TwoHop

# Users' functions may have these labels too, so a store records that it means the built-in one.
PROTOCOLS = {
    "fixed_df": Textbook.of(protocols.fixed_df, "fixed DF"),
    "selection_df": Textbook.of(protocols.selection_df, "selection DF"),
    "partial_selection": Textbook.of(protocols.partial_selection, "partial selection"),
    "fixed_gain": Textbook.of(protocols.fixed_gain, "fixed gain"),
    "amplify_all": Textbook.of(protocols.amplify_all, "amplify all"),
}
SCHEMES: dict[str, Scheme] = {
    "optimal": OptimalAllocation(),
    "equal": EqualAllocation(),
    "direct": Direct(),
    "multihop": Multihop(),
    "best_relay": TwoHop(title="best relay", combine=best_relay),
    "repetition": TwoHop(title="repetition", combine=repetition, plans=False),
    "amplify": TwoHop(title="amplify and forward", combine=amplify, amplifies=True),
    "cut_set": CutSet(),
    **PROTOCOLS,
}


@lru_cache(256)
def built_in(
    label: str, method: str, max_nodes: int | None, target_rate: float | None = None
) -> Scheme:
    if label in PROTOCOLS:
        return PROTOCOLS[label].knowing(target_rate=target_rate)
    return replace(SCHEMES[label], method=method, max_nodes=max_nodes)


def is_bound(scheme: object) -> bool:
    """Whether a scheme, or the one with this label, only bounds what schemes can do."""
    return isinstance(SCHEMES.get(scheme) if isinstance(scheme, str) else scheme, CutSet)


def marked(label: object) -> str:
    """The label, for the eye."""
    return f"{label} (bound)" if is_bound(label) else str(label)
