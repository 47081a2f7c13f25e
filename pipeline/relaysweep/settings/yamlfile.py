"""Users' YAML, rewritten so that Hydra reads what they meant."""

import re
from pathlib import Path
from typing import Any

import yaml

from relaysweep.settings.overrides import KINDS, TEXT_KEYS
from relaysweep.support.decoding import decode
from relaysweep.support.errors import InputError

_NUMBER = re.compile(r"[-+]?((0|[1-9][\d_]*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_MAX_BYTES, _MAX_VALUES = 2**20, 100_000


def _tree(root: yaml.Node, prefix: str) -> Any:
    """Plain values. YAML itself takes 10:30:5 for 37805, 010 for 8 and `no` for false."""
    budget = iter(range(_MAX_VALUES))

    def build(node: yaml.Node, key: str) -> Any:
        if next(budget, None) is None:
            raise yaml.YAMLError(f"it holds over {_MAX_VALUES:,} values")
        if isinstance(node, yaml.SequenceNode):
            return [build(item, key) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            mapping: dict[str, Any] = {}
            for name, value in node.value:
                if str(name.value) in mapping:
                    raise yaml.YAMLError(f"line {name.start_mark.line + 1} repeats {name.value}")
                mapping[str(name.value)] = build(value, f"{key}.{name.value}".lstrip("."))
            return mapping.pop("<<", {}) | mapping
        word = node.value
        if node.tag.endswith(":null"):
            return None
        if getattr(node, "style", None) or TEXT_KEYS.fullmatch(key):
            return word
        if _NUMBER.fullmatch(word):
            return float(word) if re.search("[.eE]", word) else int(word)
        return {"true": True, "false": False}.get(word.lower(), word)

    return build(root, prefix)


def _with_group_choices(tree: dict[str, Any]) -> dict[str, Any]:
    """Accept `channel: rician`, also in the defaults list, for `override /channel: rician`."""
    listed = tree.pop("defaults", None) or []
    includes, chosen = [tree.pop("experiment", None)], {}
    for entry in listed if isinstance(listed, list) else [listed]:
        choices = entry if isinstance(entry, dict) else {"experiment": entry}
        for key, choice in choices.items():
            group = str(key).removeprefix("override").strip(" /")
            if group == "experiment":
                includes.append(choice)
            else:
                chosen[group] = choice
    includes = [str(name) for name in includes if name not in (None, "config", "/config", "_self_")]
    chosen |= {group: tree.pop(group) for group in KINDS if isinstance(tree.get(group), str)}
    overrides = [{f"override /{group}": str(choice)} for group, choice in chosen.items()]
    return {"defaults": [*includes, "_self_", *overrides], **tree}


def _nested(tree: dict[str, Any]) -> dict[str, Any]:
    """Accept `channel.k: 3`, as on the command line."""
    for key in [key for key in tree if "." in key]:
        head, rest = key.split(".", 1)
        if head == "geometry" and isinstance(tree.get(head), str | list):
            tree[head] = {"name": tree[head]}
        if isinstance(tree.setdefault(head, {}), dict):
            tree[head] = _nested(tree[head] | {rest: tree.pop(key)})
    return tree


def read(path: Path, group: str) -> tuple[dict[str, Any], bool]:
    """The file as Hydra should see it in `group`, and whether its keys are at the top level."""
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path} is over 1 MB, too large for settings. Check the path.")
    text, _ = decode(content, str(path))
    is_global = group == "experiment" or bool(re.search(r"^#\s*@package\s+_global_", text, re.M))
    try:
        root = yaml.compose(text.replace("\u00a0", " "), yaml.SafeLoader)
        tree = {} if root is None else _tree(root, "" if is_global else group)
        if not isinstance(tree, dict):
            raise yaml.YAMLError("it is not a list of `key: value` lines")
        tree = _nested(_with_group_choices(tree) if group == "experiment" else tree)
    except (yaml.YAMLError, RecursionError, TypeError, ValueError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
        raise InputError(
            f"cannot read {path}: {cause}. Fix the YAML; indent with spaces."
        ) from None
    return tree, is_global


def as_yaml(tree: dict[str, Any], is_global: bool) -> str:
    header = "# @package _global_\n" if is_global else ""
    return header + yaml.dump(tree, Dumper=_Quoting, sort_keys=False)


class _Quoting(yaml.SafeDumper):
    """OmegaConf would read a bare 1e3, which to PyYAML is text, as a number."""


_Quoting.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)
