"""What planning, submitting and recording all work on."""

from dataclasses import dataclass

from relaysweep.store.lease import Lease
from relaysweep.store.manifest import Manifest
from relaysweep.sweep.planning.cost import Costs
from relaysweep.sweep.settings import Settings


@dataclass(frozen=True)
class Sweep:
    """One set of settings, on a store that this process holds."""

    settings: Settings
    store: Manifest
    lease: Lease
    costs: Costs
