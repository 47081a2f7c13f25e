"""The Zarr metadata, labels and network that make a store readable without this package.

They follow from the manifest, so a run that was killed while writing them is repaired by the next.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import MemoryStore

from relaysweep.store.frames import ARRAY, StoredFrames
from relaysweep.store.layout import AXES, AXIS_ATTRIBUTES, FRAMES, ROOT, axes_for
from relaysweep.store.lease import Lease
from relaysweep.store.manifest import Manifest
from relaysweep.store.parts import Lists, Part
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.errors import RunError

_VERBATIM = (
    "zarr_format",
    "node_type",
    "shape",
    "data_type",
    "fill_value",
    "chunk_grid",
    "dimension_names",
)
_CODEC_OPTIONS = ("endian", "cname", "clevel", "shuffle", "typesize")
_LABELS = "network/frame_label"
_NETWORK_FOLDERS = ("network", "network/positions", "network/link_snr_db", _LABELS, ARRAY)
_LABELS_PER_CHUNK = 2048  # fixed, so that an old chunk stays valid while its axis grows


class StoredNetwork(NamedTuple):
    """What a store keeps of a user's network."""

    names: tuple[str, ...]
    positions: Floats | None
    link_snr_db: Floats | None
    summary: str
    frames: StoredFrames | None = None
    frame_labels: Sequence[str] | None = None


@contextmanager
def _default_settings() -> Iterator[None]:
    """The user's own are meant for their stores, and could change the format of ours."""
    with zarr.config.set(
        {key: own for defaults in zarr.config.defaults for key, own in defaults.items()}
    ):
        yield


def _add_small(
    group: zarr.Group,
    name: str,
    values: Array,
    dims: tuple[str, ...],
    attributes: Mapping[str, str] | None = None,
) -> None:
    """Add an array with its values: labels, or a part of the network."""
    text = values.dtype.kind in "UO"
    array = group.create_array(
        name,
        shape=values.shape,
        chunks=(_LABELS_PER_CHUNK,) if dims == (name,) else values.shape,
        dtype=str if text else values.dtype,
        compressors=[Crc32cCodec()],
        dimension_names=dims,
        attributes=dict(attributes or {}),
        config={"write_empty_chunks": True},
    )
    array[...] = values.astype(object) if text else values


def _compressors(dtype: str) -> tuple[BloscCodec, Crc32cCodec]:
    shuffle: Any = "shuffle" if dtype.startswith("float") else "bitshuffle"
    blosc = BloscCodec(cname="lz4", clevel=1, shuffle=shuffle, typesize=np.dtype(dtype).itemsize)
    return blosc, Crc32cCodec()


def _add_arrays(root: zarr.Group, manifest: Manifest, part: Part, sizes: Mapping[str, int]) -> None:
    """Add the metadata of a part's variables."""
    dims = AXES + part.dims
    for variable in part.stored(manifest.settings):
        root.create_array(
            part.path(variable),
            shape=[sizes[dim] for dim in dims],
            chunks=(1,) * len(AXES) + part.chunk_shape(manifest.chunk_size),
            dtype=variable.dtype,
            fill_value=variable.fill,
            compressors=_compressors(variable.dtype),
            dimension_names=axes_for(manifest.settings) + part.dims,
            attributes=variable.attributes,
        )


def _add_network(root: zarr.Group, network: StoredNetwork) -> None:
    group = root.create_group("network", attributes={"summary": network.summary})
    _add_small(group, "name", np.array(network.names, dtype=object), ("node",))
    if network.positions is not None:
        _add_small(group, "positions", network.positions, ("node", "coordinate"))
    if network.link_snr_db is not None:
        _add_small(group, "link_snr_db", network.link_snr_db, ("sender", "receiver"))
    if network.frame_labels is not None:
        _add_small(root, _LABELS, np.array(network.frame_labels, dtype=object), ("frame",))
    if frames := network.frames:
        root.create_array(
            ARRAY,
            shape=(frames.count, frames.nodes, frames.nodes),
            chunks=(frames.chunk_size, frames.nodes, frames.nodes),
            dtype="float64",
            fill_value=np.nan,
            compressors=_compressors("float64"),
            dimension_names=("frame", "sender", "receiver"),
            attributes={"units": "dB"},
        )


@_default_settings()
def _files(manifest: Manifest, network: StoredNetwork | None) -> dict[str, bytes]:
    """All files that the manifest calls for, but the root's and the variables' chunks."""
    memory: dict[str, Any] = {}
    root, sizes = zarr.create_group(MemoryStore(memory), zarr_format=3), manifest.sizes()
    groups, names = {"": root}, axes_for(manifest.settings)
    for part in manifest.stored_parts():
        if part.group not in groups:
            groups[part.group] = root.create_group(part.group)
        for axis in part.axes:
            labels = axis.labels(sizes[axis.name])
            _add_small(groups[part.group], axis.name, labels, (axis.name,), axis.attributes)
    for group in groups.values():
        for axis_name, name in zip(AXES, names, strict=True):
            labels = np.array(manifest.axes[axis_name])
            _add_small(group, name, labels, (name,), AXIS_ATTRIBUTES.get(name))
    for part in manifest.stored_parts():
        _add_arrays(root, manifest, part, sizes)
        if isinstance(part, Lists):  # whose shape does not show how many units there are
            counts = np.zeros([sizes[axis] for axis in AXES], np.int64)
            for cell, entry in manifest.entries(part).items():
                counts[manifest.index(cell)] = entry.requested
            _add_small(groups[part.group], "requested", counts, names)
    if network is not None:
        _add_network(root, network)
    return {key: buffer.to_bytes() for key, buffer in memory.items() if key != ROOT}


def _meaning(content: bytes) -> list[Any]:
    """All that a reader takes from metadata, which versions of Zarr word differently."""
    # Format 1 has counts under either shuffle, and each chunk says which it has.
    metadata = json.loads(content.replace(b'"bitshuffle"', b'"shuffle"'))
    keys = metadata.get("chunk_key_encoding", {})
    codecs = [
        (codec["name"], [codec.get("configuration", {}).get(name) for name in _CODEC_OPTIONS])
        for codec in metadata.get("codecs", [])
    ]
    return [
        *(metadata.get(name) for name in _VERBATIM),
        metadata.get("attributes") or {},
        metadata.get("storage_transformers") or [],
        keys.get("name"),
        keys.get("configuration", {}).get("separator", "/"),
        codecs,
    ]


def _same(key: str, stored: bytes | None, due: bytes) -> bool:
    if stored is None or stored == due or not key.endswith(ROOT):
        return stored == due
    try:
        return _meaning(stored) == _meaning(due)
    except (ValueError, LookupError, TypeError, AttributeError):
        return False


def _differing(manifest: Manifest, files: dict[str, bytes]) -> dict[str, bytes]:
    """The files to write. Labels come before the metadata that reveals them."""
    ordered = sorted(files.items(), key=lambda item: item[0].endswith(ROOT))
    return {key: due for key, due in ordered if not _same(key, manifest.location.read(key), due)}


def _optional_folders(part: Part) -> list[str]:
    """Those whose metadata makes the part visible, unless every store has it."""
    if part.always:
        return []
    if part.group:
        return [part.group]
    return [*(variable.name for variable in part.variables), *part.dims[1:]]


def _left_over(manifest: Manifest, files: dict[str, bytes]) -> list[str]:
    """Metadata that a newer manifest called for. It would show old chunks under new labels."""
    folders = [folder for part in manifest.parts.values() for folder in _optional_folders(part)]
    # A run that is not given the store's network cannot judge its files.
    if "network.digest" not in manifest.settings or f"network/{ROOT}" in files:
        folders += _NETWORK_FOLDERS
    keys = [f"{folder}/{ROOT}" for folder in folders]
    return [key for key in keys if key not in files and manifest.location.read(key) is not None]


def outdated(manifest: Manifest, network: StoredNetwork | None = None) -> list[str]:
    """The labels and metadata that are absent, wrong or left over."""
    files = _files(manifest, network)
    return [*_differing(manifest, files), *_left_over(manifest, files)]


def reconcile(manifest: Manifest, lease: Lease, network: StoredNetwork | None = None) -> None:
    """Bring the rest into line with the saved manifest."""
    files = _files(manifest, network)
    lease.check()
    # Drafts go first, so that an earlier holder who wakes up cannot undo what follows.
    for folder in {key.rpartition("/")[0] for key in files}:
        (manifest.location / folder).remove_drafts()
    for key in _left_over(manifest, files):
        lease.remove(key)
    for key, content in _differing(manifest, files).items():
        lease.write(key, content)


@_default_settings()
def stored_network(manifest: Manifest) -> StoredNetwork | None:
    """The network that `geometry=file` stands for in this store."""
    if "network.digest" not in manifest.settings:
        return None
    folder = manifest.location / "network"
    buffer = zarr.core.buffer.default_buffer_prototype().buffer
    frames, chunks = None, f"{ARRAY.removeprefix('network/')}/c/"
    keys = (key for key in folder.keys() if not key.startswith(chunks))  # noqa: SIM118
    memory = {key: buffer.from_bytes(folder.read(key) or b"") for key in keys}
    try:
        group: Any = zarr.open_group(MemoryStore(memory), mode="r")
        arrays = dict(group.arrays())
        if FRAMES in manifest.settings:
            frames = StoredFrames.of(manifest, *arrays.pop("frame_snr_db").chunks[:2])
        is_short = any(array.nchunks_initialized < 1 for array in arrays.values())
        if is_short or len(arrays.keys() - {"frame_label"}) != 2:
            raise ValueError("a file is missing")
        arrays = {name: array[...] for name, array in arrays.items()}
        names, summary = tuple(map(str, arrays["name"])), group.attrs["summary"]
    except (ValueError, LookupError, OSError) as error:
        raise RunError(f"{folder} is damaged ({error}). Run the sweep again to fix it.") from None
    positions, links, labels = map(arrays.get, ("positions", "link_snr_db", "frame_label"))
    return StoredNetwork(names, positions, links, summary, frames, labels)
