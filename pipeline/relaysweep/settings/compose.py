"""The one place where Hydra is met. Its compose API writes no folders and configures no logging."""

import copy
import itertools
import math
import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import hydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from relaysweep.estimators.table import ESTIMATORS
from relaysweep.network.site import trace_of
from relaysweep.settings import overrides
from relaysweep.settings.isolation import own_hydra
from relaysweep.settings.links import ENABLED, as_mapping
from relaysweep.settings.overrides import GROUPS, KINDS, MAX_JOBS
from relaysweep.settings.packaged import defaults
from relaysweep.settings.stage import CHOSEN, packaged_files, stage
from relaysweep.store.layout import FRAMES, POWER
from relaysweep.support.errors import InputError
from relaysweep.support.values import flag

_KNOWLEDGE = {"csi.correlation": "outdated", "csi.delay": "delayed"}  # what each means alone


@dataclass
class Composer:
    """Composes the packaged configuration, under the user's own files in `folders`."""

    folders: Sequence[Path] = (Path("conf"), Path())
    _staged: dict[tuple[Any, ...], dict[str, str]] = field(default_factory=dict)
    _composed: dict[tuple[Any, ...], dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def from_folder(cls, folder: Path) -> "Composer":
        if not folder.expanduser().is_dir():
            raise InputError(f"there is no folder {folder} with YAML files. Check --config-dir.")
        return cls([folder.expanduser()])

    def jobs(self, words: Sequence[str], multirun: bool) -> list[dict[str, Any]]:
        """The overrides of each job. An experiment may ask for a multirun, as in Hydra."""
        choices = overrides.parse(words, multirun)
        own = self._compose({"experiment": choices.get("experiment", [None])[0]})["hydra"] or {}
        grid = (own.get("sweeper") or {}).get("params") or {}
        if grid and not multirun and own.get("mode") != "MULTIRUN":
            raise InputError("the experiment has hydra.sweeper.params, a multirun. Add -m.")
        swept = [f"{key}={value}" for key, value in grid.items()]
        choices = overrides.parse(swept, True) | choices
        if math.prod(map(len, choices.values())) > MAX_JOBS:
            raise InputError(
                f"the multirun has over {MAX_JOBS:,} jobs, the limit. Sweep fewer values."
            )
        return [
            dict(zip(choices, values, strict=True))
            for values in itertools.product(*choices.values())
        ]

    def tree(self, job: Mapping[str, Any]) -> dict[str, Any]:
        """All settings of a job, as plain nested values."""
        tree = self._tree(job, {})
        usual = _defaults_for(tree)
        return self._tree(job, usual) if usual else tree

    def _tree(self, job: Mapping[str, Any], usual: Mapping[str, Any]) -> dict[str, Any]:
        """`usual` replaces some of the packaged defaults."""
        chosen = {group: job[group] for group in GROUPS if isinstance(job.get(group), str)}
        composed = self._compose(chosen, usual)
        tree = copy.deepcopy({key: value for key, value in composed.items() if key != "hydra"})
        for group, kind in KINDS.items():
            if group in chosen and "experiment" in chosen:
                # The experiment may have spelled out another choice, key by key.
                alone, mixed = self._compose({group: chosen[group]})[group], tree[group]
                if any(mixed.get(key) != alone.get(key) for key in (kind, "_target_")):
                    shared = {key: mixed[key] for key in alone if key not in (kind, "_target_")}
                    tree[group] = copy.deepcopy(alone) | shared
        if isinstance(tree["links"], dict):  # or `off` and a gain would replace each other
            tree["links"] = {k: v if "." in k else as_mapping(v) for k, v in tree["links"].items()}
        for key, value in _with_implied(job, tree).items():
            no_experiment = key == "experiment" and value is None
            if key not in chosen and not no_experiment:
                _assign(tree, key, value)
        # OmegaConf would take a Network apart, as it does every dataclass.
        kept = {} if isinstance(tree["network"], dict) else {"network": tree.pop("network")}
        try:
            config = OmegaConf.create(tree, flags={"allow_objects": True})
            with own_hydra() if "${" in repr(tree) else nullcontext():  # for `${now:...}`
                resolved: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        except OmegaConfBaseException as error:
            raise InputError(
                f"cannot fill in {error.full_key}: {str(error).splitlines()[0]}. Give it a value."
            ) from None
        return {**_unboxed(resolved), **kept}

    def _compose(
        self, choices: Mapping[str, Any], usual: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        chosen = {group: str(name) for group, name in choices.items() if name is not None}
        usual, staged = usual or {}, tuple(chosen.items())
        if not chosen:
            return _defaults(usual)
        if staged not in self._staged:
            self._staged[staged] = stage(self.folders, chosen)
        if (key := (staged, *usual.items())) not in self._composed:
            files = self._staged[staged] | packaged_files(usual)
            try:
                self._composed[key] = _composed(tuple(files.items()), tuple(chosen))
            except (HydraException, OmegaConfBaseException, ValueError) as error:
                cause = " ".join(str(error).split("Config search path")[0].split())
                cause = cause.replace(CHOSEN, chosen.get("experiment", ""))
                raise InputError(
                    f"cannot compose the settings: {cause} Fix the YAML file."
                ) from None
        return self._composed[key]


def _defaults_for(tree: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that other settings change. Whatever is given goes before them."""
    usual: dict[str, Any] = {}
    estimator, network = ESTIMATORS.get(str(tree["estimator"])), tree["network"]
    if estimator and estimator.default_outage:
        usual["outage"] = estimator.default_outage
    if trace_of(network) or (isinstance(network, dict) and flag(FRAMES, network["frames"])):
        usual |= {"channel": "none", "realizations": None}
    return usual


def _with_implied(job: Mapping[str, Any], tree: Mapping[str, Any]) -> dict[str, Any]:
    """The job's settings, with what they plainly mean spelled out."""
    job = {(f"{k}.{ENABLED}" if _switches_links(k, v) else k): v for k, v in job.items()}
    power = job.get(POWER, tree[POWER])
    if power is not None and (POWER in job or tree["snr_db"] == defaults("config")["snr_db"]):
        job.setdefault("snr_db", None)
    job = _with_named_geometry(job, tree["geometry"])
    if not job.keys() & {"csi", "csi.kind"} and tree["csi"] == defaults("csi/perfect"):
        for key in sorted(_KNOWLEDGE.keys() & job.keys()):
            job["csi.kind"] = _KNOWLEDGE[key]
    for axis in ("geometry", "allocation"):
        if callable(job.get(axis)):  # so that options given beside it are merged in
            job = {axis: {"_target_": job.pop(axis)}} | job
    own = [key for key in job if key.startswith("allocation.")]
    has_others = "allocation" in job or tree["allocation"] != defaults("config")["allocation"]
    others = job.get("allocation", tree["allocation"])
    if own and has_others and not isinstance(others, Mapping):
        definition: dict[str, Any] = {}
        for key in own:
            _assign(definition, key, job.pop(key))
        job["allocation"] = [others, definition["allocation"]]
    return job


def _switches_links(key: str, value: Any) -> bool:
    return key.startswith("links.") and key.count(".") == 1 and not isinstance(value, Mapping)


def _with_named_geometry(job: dict[str, Any], given: Any) -> dict[str, Any]:
    """Geometries that come with options, and with no function for those, go under `name`."""
    options = dict(given) if isinstance(given, Mapping) else {}
    options |= {key.partition(".")[2]: job[key] for key in job if key.startswith("geometry.")}
    chosen = job.get("geometry", given)
    if not options or "_target_" in options or not isinstance(chosen, str | list | tuple):
        return job
    if "parallel" not in str(chosen).lower() and not any(k.startswith("geometry.") for k in job):
        return job  # another geometry replaces an experiment's, with its options
    return {"geometry.name": chosen} | {key: job[key] for key in job if key != "geometry"}


def _defaults(usual: Mapping[str, Any]) -> dict[str, Any]:
    """What Hydra composes when no group is chosen, without waiting for it."""
    tree = defaults("config")
    return {
        **tree,
        **usual,
        "channel": tree["channel"] | defaults(f"channel/{usual.get('channel', 'rayleigh')}"),
        "cluster": defaults("cluster/local"),
        "csi": defaults("csi/perfect"),
        "hydra": None,
    }


@lru_cache(32)  # Hydra takes a third of a second
def _composed(files: tuple[tuple[str, str], ...], groups: tuple[str, ...]) -> Any:
    with tempfile.TemporaryDirectory() as folder, own_hydra():
        for name, text in files:
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text, "utf-8")
        with hydra.initialize_config_dir(folder, version_base="1.3"):
            words = [f"{group}={CHOSEN}" for group in groups]
            config = hydra.compose("config", words, return_hydra_config=True)
    return OmegaConf.to_container(config, enum_to_str=True)


def _assign(tree: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key. A mapping is merged into what is there."""
    head, _, rest = key.partition(".")
    head = head.lower() if head.lower() in tree else head
    if rest or isinstance(value, Mapping):
        if not isinstance(tree.get(head), dict):
            tree[head] = {}
        below = {rest: value} if rest else value
        for name, item in below.items():
            _assign(tree[head], str(name), item)
    else:
        tree[head] = _plain(value)


class _Boxed:
    """A user's callable, which OmegaConf would take apart if it were a dataclass."""

    def __init__(self, function: Any) -> None:
        self.function = function


def _unboxed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _unboxed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_unboxed(item) for item in value]
    return value.function if isinstance(value, _Boxed) else value


def _plain(value: Any) -> Any:
    """A value from Python, in the types that OmegaConf takes."""
    if callable(value):
        return _Boxed(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value).replace("${", "\\${")
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "__array__"):
        array = value.__array__()
        # By way of text, a float32 0.1 stays 0.1.
        return (array.astype(str).astype(float) if array.dtype.kind == "f" else array).tolist()
    if isinstance(value, Sequence | set | frozenset) and not isinstance(value, str | bytes):
        return [_plain(item) for item in itertools.islice(value, MAX_JOBS)]
    return value
