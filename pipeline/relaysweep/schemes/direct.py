"""`direct`: no relay."""

import numpy as np

from relaysweep import optimizer
from relaysweep.optimizer.schedule import Choice, choice_of
from relaysweep.schemes.chain import Chain
from relaysweep.support.arrays import Floats, Ints


class Direct(Chain):
    """The rate is `C(g_sd)`."""

    title = "direct link"
    plans = False

    def choose(self, capacity: Floats, ranking: Ints | None, stop: Ints, out: Choice) -> None:
        out.rate[:] = out.rate_bound[:] = capacity[:, 0, -1] + 0.0

    def fill_time_shares(self, capacity: Floats, order: Ints, out: Floats) -> None:
        out[:, 0] = 1.0

    def seconds(self, n_relays: int, optimal_numbering: bool) -> float:
        return 1e-8 + 1e-9 * (n_relays + 2) ** 2

    def is_quick(self, n_relays: int, optimal_numbering: bool) -> bool:
        return True

    def sweep(
        self, gain: Floats, ranking: Ints | None, snr: Floats, stop: Ints, with_order: bool = False
    ) -> Choice:
        rate = optimizer.elementary.capacities(snr[:, None] * gain[:, 0, -1], 1.0)
        order = np.broadcast_to(np.int64(-1), (*rate.shape, gain.shape[-1] - 2))
        return choice_of(rate, np.zeros(rate.shape, np.int64), order)
