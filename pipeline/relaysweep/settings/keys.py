"""Which settings there are. The packaged YAML files say."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from relaysweep.network.site import Network
from relaysweep.settings.overrides import KINDS
from relaysweep.settings.packaged import choices, defaults, dotted
from relaysweep.support.errors import InputError, choose


def check_keys(tree: Mapping[str, Any]) -> None:
    """Refuse a key that no packaged file has, or that belongs to another choice of its group."""
    known: dict[str, Any] = dict(defaults("config")) | {"cluster": {}, "csi": {}}
    for key, default in known.items():
        is_network = key == "network" and isinstance(tree[key], Network)
        if isinstance(default, dict) and not isinstance(tree[key], dict) and not is_network:
            raise InputError(
                f"{key}={tree[key]!r} is a group of settings. Set its keys, as in {key}.KEY=VALUE."
            )
    owners: dict[str, str] = {}  # for the keys of all choices: the first choice that has it
    for group, kind in KINDS.items():
        chosen = choose(group, tree[group].get(kind), choices(group))
        known[group] = known[group] | defaults(f"{group}/{chosen}")
        for choice in reversed(choices(group)):
            keys = dotted({group: defaults(f"{group}/{choice}")})
            owners |= dict.fromkeys(keys, f"{group}={choice}")
    valid = [*dotted(known), "experiment", *KINDS, "channel._target_"]
    free = ["geometry.", "allocation.", "links.", "network.columns.", "cluster.options."]
    if "_target_" in tree["channel"]:
        free.append("channel.")
    for key in dotted(tree):
        if key not in valid and not key.startswith(tuple(free)) and key != "network":
            raise _unknown(key, valid, owners)


def _unknown(key: str, valid: list[str], owners: Mapping[str, str]) -> InputError:
    if key.startswith("hydra."):
        return InputError(f"{key} is not used: no Hydra folders are made. Set `out` or `name`.")
    if key in owners:
        return InputError(
            f"the setting {key!r} belongs to another choice. Add {owners[key]}, or leave it out."
        )
    spellings = {name.rpartition(".")[2]: name for name in [*owners, *valid]}
    spellings |= {name: name for name in valid}
    nearest = get_close_matches(key.lower(), spellings, n=1, cutoff=0.4)
    hint = f" Did you mean {spellings[nearest[0]]!r}?" if nearest else ""
    return InputError(f"unknown setting {key!r}.{hint} `relaysweep run --help` lists them all.")
