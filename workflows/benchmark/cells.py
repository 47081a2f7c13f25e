"""Many small cells: the processor time and the memory of `run` and `query`."""

import tempfile

from measure import command, report

SWEEP = "n_relays=1:10", "snr_db=0:0.05:49.96", "realizations=1000", "outage=0.1"
GRIDS = {
    10_000: (),
    100_000: (
        "numbering=[average_descending,average_linear,source_relay,relay_relay,random]",
        "allocation=[optimal,equal]",
    ),
}
TARGETS = {("run", 10_000): "20 s", ("query", 10_000): "5 s"}


def main():
    for cells, more in GRIDS.items():
        with tempfile.TemporaryDirectory() as folder:
            out = f"{folder}/s.zarr"
            for words in (("run", *SWEEP, *more, f"out={out}"), ("query", out)):
                used = command(*words)
                report(
                    f"`{words[0]}` of {cells:,} cells with 1,000 realizations each",
                    f"{used.processor:.1f} s of processor time, {used.seconds:.1f} s in all, "
                    f"{used.peak / 1e6:.0f} MB",
                    TARGETS.get((words[0], cells), "linear"),
                )
