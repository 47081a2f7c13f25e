"""A Dask scheduler that is already running."""

import json
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import Client, Security

from relaysweep.clusters.base import Connection
from relaysweep.support.errors import InputError

_TLS = {"ca_file": "tls_ca_file", "cert": "tls_client_cert", "key": "tls_client_key"}


def _address_in(file: str, timeout: float) -> str:
    """Dask's own wait for a scheduler file has no end."""
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline:
        with suppress(OSError, ValueError, LookupError, TypeError):
            return str(json.loads(Path(file).read_bytes())["address"])
        time.sleep(0.1)
    raise InputError(
        f"cluster.scheduler_file={file} did not come to hold an address within {timeout:g} s. "
        "Start `dask scheduler --scheduler-file` with that path, or raise cluster.timeout."
    )


class Existing(Connection):
    remedy = "Start some and run again, or raise cluster.worker_timeout if they wait in a queue."

    def __init__(self, options: Mapping[str, Any]) -> None:
        timeout, tls = options["timeout"], {_TLS[key]: path for key, path in options["tls"].items()}
        address = options["address"] or _address_in(options["scheduler_file"], timeout)
        address = f"tls://{address}" if tls and "://" not in address else address
        try:
            security = Security(**tls) if tls else None
            super().__init__(
                Client(address, timeout=timeout, security=security, set_as_default=False)
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at {address} ({error}). Check the address, that "
                "the scheduler runs, and cluster.tls.* if it asks for TLS."
            ) from None
        self.patience = options["worker_timeout"]

    def close(self) -> None:
        with suppress(Exception):
            self.client.close(timeout=2)
