"""Measure relaysweep beside its targets: `python workflows/benchmark [PART ...]`.

Run it while nothing else does. docs/performance.md is made from the first two columns.
"""

import os
import sys
from importlib import import_module

PARTS = (
    "small",
    "large",
    "paper",
    "scale",
    "cells",
    "feed",
    "tail",
    "start",
    "schemes",
    "protocols",
    "rare",
    "cuts",
    "importance",
    "weights",
    "snr",
    "averages",
    "frames",
    "soak",
)

if __name__ == "__main__":
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()!r}. Choose from: {', '.join(PARTS)}.")
    for part in sys.argv[1:] or PARTS:
        print(f"\n## {part}\n\n| what | measured | target |\n|---|---|---|", flush=True)
        import_module(part).main()
