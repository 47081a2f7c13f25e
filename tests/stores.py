"""Things that happen to stores, for the tests."""

import json
import zlib
from pathlib import Path

from relaysweep.estimators.table import PARTS
from relaysweep.store import encoding
from relaysweep.store.locate import locate
from relaysweep.store.root import load


def swap(first, second):
    first, second = Path(first), Path(second)
    ours, theirs = first.read_bytes(), second.read_bytes()
    first.write_bytes(theirs)
    second.write_bytes(ours)


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new, 1))


def to_format_1(path):
    """Rewrite a store as release 0.1.0 would have written it."""
    store = load(locate(path), PARTS)
    for cell, parts in store.cells.items():
        for column in (column for part in parts for column in store.columns(cell, part)):
            for chunk in range(column.chunks):
                if (values := column.read(chunk)) is not None:
                    store.location.write(column.path(chunk), encoding.encode(values, None))
    root = json.loads(store.location.read("zarr.json"))
    root["attributes"]["format_version"] = 1
    own = root["attributes"]["relaysweep"]
    del own["code"]
    own.pop("probes", None)
    for entry in (entry for parts in own["cells"].values() for entry in parts.values()):
        del entry["origin"]
    labels = [own["chunk_size"], own["axes"], own["cells"]]
    own["checksum"] = zlib.crc32(json.dumps(labels, sort_keys=True).encode())
    store.location.write("zarr.json", json.dumps(root).encode())
    store.location.write("control/zarr.json", json.dumps(root | {"attributes": {}}).encode())
