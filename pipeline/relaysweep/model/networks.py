"""A user's network on its way into a store, and out of it."""

from dataclasses import replace

from relaysweep.model.model import Model
from relaysweep.network.site import Network, trace_of, with_trace
from relaysweep.network.trace import Trace
from relaysweep.store.frames import StoredFrames
from relaysweep.store.manifest import Manifest
from relaysweep.store.skeleton import StoredNetwork, stored_network


def to_store(network: Network, store: Manifest) -> StoredNetwork:
    stored = StoredNetwork(network.names, network.positions, network.link_snr_db, network.summary)
    if not (trace := trace_of(network)):
        return stored
    frames = StoredFrames.of(store, trace.chunk_size, len(network.names))
    return stored._replace(frames=frames, frame_labels=trace.labels)


def from_store(store: Manifest) -> Network | None:
    stored = stored_network(store)
    if stored is None:
        return None
    network = Network(*stored[:4], store.network_settings(), store.network_file)
    if not (frames := stored.frames):
        return network
    trace = Trace(frames.count, frames.chunk_size, frames.chunk, stored.frame_labels)
    return with_trace(network, trace)


def for_workers(model: Model, store: Manifest) -> Model:
    """A model that reads any frames from the store, so that no task carries them."""
    if not model.network or not (frames := to_store(model.network, store).frames):
        return model
    network = with_trace(model.network, Trace(frames.count, frames.chunk_size, frames.chunk))
    return replace(model, geometries={**model.geometries, "file": network})
