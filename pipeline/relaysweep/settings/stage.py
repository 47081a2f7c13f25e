"""The YAML files that Hydra sees: it would let none of the user's shadow a packaged one."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from relaysweep.settings.overrides import GROUPS
from relaysweep.settings.packaged import PACKAGED
from relaysweep.settings.yamlfile import as_yaml, read
from relaysweep.support.errors import InputError, unknown
from relaysweep.support.messages import note

CHOSEN = "_chosen"
_SUFFIXES = (".yaml", ".yml")


def _find(folders: Sequence[Path], group: str, name: str, skip: Sequence[Path]) -> Path:
    """A path, else a file in the user's folders, else a packaged one; in any case."""
    path = Path(os.path.expanduser(name))
    explicit = path.suffix.lower() in _SUFFIXES
    places = [Path()] if explicit else []
    for folder in folders:
        places.append(folder / group)
        if explicit or group == "experiment":
            places.append(folder)
    names = [path] if explicit else [Path(f"{path}{suffix}") for suffix in _SUFFIXES]
    exact = [place / own for place in places for own in names]
    group_folders = [folder / group for folder in (*folders, PACKAGED)]
    listed = [file for folder in group_folders for file in sorted(folder.glob("*.y*ml"))]
    stems = name.lower(), name.lower().replace("-", "_")
    alike = [file for file in listed if file.stem.lower() in stems]
    for file in (*exact, *alike):
        if file.is_file() and file.resolve() not in skip:
            return file
    if explicit:
        raise InputError(f"there is no file {name}. Check the path, or give --config-dir.")
    raise unknown(group, name, dict.fromkeys(file.stem for file in listed))


def _files(
    folders: Sequence[Path], group: str, stem: str, name: str, above: Sequence[Path]
) -> dict[str, str]:
    """A group's choice, renamed to `stem`, and the files that it refers to."""
    path = _find(folders, group, name, above)
    files: dict[str, str] = {}
    if not path.resolve().is_relative_to(PACKAGED):
        note(f"{group} read from {path}")
        folders = [path.parent, *folders]
    tree, is_global = read(path, group)
    referred = tree.get("defaults", []) if group == "experiment" else []
    for k, entry in enumerate(referred):
        ((key, choice),) = entry.items() if isinstance(entry, dict) else [("experiment", entry)]
        own, renamed = key.removeprefix("override /"), f"{stem}_{k}"
        if own not in GROUPS:
            raise unknown(f"group in {path}", own, GROUPS)
        if choice != "_self_":
            files |= _files(folders, own, renamed, choice, [*above, path.resolve()])
            tree["defaults"][k] = {key: renamed} if isinstance(entry, dict) else renamed
    return files | {f"{group}/{stem}.yaml": as_yaml(tree, is_global)}


def stage(folders: Sequence[Path], chosen: Mapping[str, str]) -> dict[str, str]:
    """By relative path: each group's choice, under the name `CHOSEN`."""
    files: dict[str, str] = {}
    for group, name in chosen.items():
        files |= _files(folders, group, CHOSEN, name, [])
    return files


def packaged_files(usual: Mapping[str, Any]) -> dict[str, str]:
    """Likewise the packaged defaults, with other values for some keys and groups."""
    config = yaml.safe_load((PACKAGED / "config.yaml").read_text("utf-8"))
    files = {}
    for entry in config["defaults"][1:]:
        ((group, choice),) = entry.items()
        if choice := usual.get(group, choice):
            entry[group], name = choice, f"{group}/{choice}.yaml"
            files[name] = (PACKAGED / name).read_text("utf-8")
    config |= {key: value for key, value in usual.items() if key not in GROUPS}
    return files | {"config.yaml": yaml.safe_dump(config, sort_keys=False)}
