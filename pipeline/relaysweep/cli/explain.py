"""`relaysweep explain`."""

from argparse import Namespace

from relaysweep.analysis.explain import explained
from relaysweep.analysis.results import open_stores
from relaysweep.analysis.select import select
from relaysweep.analysis.tables.plain import as_json
from relaysweep.cli.picture import check_picture, draw
from relaysweep.estimators.table import PARTS
from relaysweep.store import folder
from relaysweep.store.locate import locate
from relaysweep.support.messages import printable


def main(arguments: Namespace) -> int:
    check_picture(arguments.output)
    stores = folder.find(locate(arguments.store), PARTS)
    cube = select(open_stores(stores), arguments.sel)
    found = explained(cube, stores, arguments.index, arguments.trust)
    if arguments.format == "json":
        which = {"realization": found.realization, "stored_rate": found.stored_rate}
        print(as_json(found.cell.labels() | which | found.in_trace | found.frame.summary()), end="")
    else:
        is_stored = found.stored_rate is not None
        check = "matches the stored rate" if is_stored else "lies above the stored tail"
        source = "the stored frame" if found.in_trace else f"seed {found.seed}"
        origin = f"redrawn from {source}; it {check}"
        print(printable(f"{found.title}\n{origin}\n{found.frame.text()}"), end="")
    draw(found.frame, found.title, arguments.output)
    return 0
