"""A local worker process: `python -m relaysweep.clusters.worker ADDRESS`."""

import asyncio
import gc
import logging
import os
import sys
import threading


def _end_with_parent() -> None:
    # The pipe closes however the run ends, `kill -9` included.
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(0)


async def _serve(address: str) -> None:
    import dask
    from distributed import Worker

    from relaysweep.clusters.dask_settings import LOCAL

    dask.config.set(LOCAL)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
    async with Worker(address, nthreads=1, death_timeout=60, **options) as worker:  # type: ignore[arg-type]
        await worker.finished()


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as in cli/main.py
    threading.Thread(target=_end_with_parent, daemon=True).start()
    asyncio.run(_serve(sys.argv[1]))
    os._exit(0)
