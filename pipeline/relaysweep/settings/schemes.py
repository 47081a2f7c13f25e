"""The settings that say what is compared: the schemes, and what they know of the channels."""

from collections.abc import Mapping, Sequence
from typing import Any

from relaysweep.model.model import Model
from relaysweep.network.knowledge import KINDS, Knowledge
from relaysweep.schemes.table import PROTOCOLS, SCHEMES
from relaysweep.settings.functions import labelled
from relaysweep.settings.packaged import defaults
from relaysweep.store.layout import Cell
from relaysweep.support.errors import InputError, choose
from relaysweep.support.messages import note
from relaysweep.support.values import items, number, whole
from relaysweep.usercode.plugin import Plugin


def allocations_of(value: Any, harmless: tuple[str, ...]) -> tuple[list[str], dict[str, Plugin]]:
    """The labels of the `allocation` axis, and the functions of those that are not built in."""
    labels, own = [], dict[str, Plugin]()
    asked = items("allocation", value)
    named = [choose("allocation", item, SCHEMES) for item in asked if isinstance(item, str)]
    taken = [label for label in SCHEMES if label not in PROTOCOLS or label in named]
    for item in asked:
        if isinstance(item, dict) or callable(item):
            label, own[label] = labelled("allocation", item, [*taken, *own], harmless)
        else:
            label = choose("allocation", item, SCHEMES)
        labels.append(label)
    return list(dict.fromkeys(labels)), own


def knowledge_of(tree: Mapping[str, Any]) -> Knowledge:
    kind = choose("csi", tree["kind"], KINDS)
    if kind == "delayed":
        delay = tree.get("delay", defaults("csi/delayed")["delay"])
        return Knowledge(kind, delay=whole("csi.delay", delay, 0, 1e9))
    if kind != "outdated":
        return Knowledge(kind)
    correlation = tree.get("correlation", defaults("csi/outdated")["correlation"])
    return Knowledge(kind, number("csi.correlation", correlation, 0, 1))


def check_schemes(model: Model, cells: Sequence[Cell], keep_schedule: bool) -> None:
    """Refuse what the schemes cannot do."""
    for cell in cells:
        model.scheme(cell).check(cell.n_relays, cell.numbering == "optimal")
    for setting, fading in model.channel.fadings().items():
        if model.knowledge.kind == "outdated" and fading != "rayleigh":
            raise InputError(
                f"csi=outdated is defined for Rayleigh fading, not for {setting}={fading}. "
                f"Use {setting}=rayleigh, or csi=mean, which works with every channel."
                + (" For stale frames, use csi.delay." if model.frames else "")
            )
    if model.max_nodes is not None and not model.knowledge.is_perfect:
        raise InputError(
            f"under csi={model.knowledge.kind} a better plan can deliver less, so a search that is "
            "cut short bounds nothing. Leave out solver.max_nodes, or use fewer relays."
        )
    for plugin in model.schemes.values():
        if keep_schedule:
            raise InputError(
                f"{plugin.target} gives rates and no time shares. "
                "Leave out keep_schedule, or add your scheme in a run of its own."
            )
        if any(cell.numbering == "optimal" and cell.n_relays > 1 for cell in cells):
            note(f"under numbering=optimal, {plugin.target} gets the relays in index order.")
