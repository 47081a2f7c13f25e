"""`equal`: the best subset of relays when every sender has the same time."""

from relaysweep import optimizer
from relaysweep.schemes.searched import Kernels, ScreenKernel, SearchedScheme
from relaysweep.support.arrays import Floats, Ints


class EqualAllocation(SearchedScheme):
    """The rate is the least information at any receiver, divided by the number of slots."""

    title = "equal allocation"
    lanes_up_to = 20

    def kernels(self) -> Kernels:
        return Kernels(
            lanes=optimizer.lanes.solve_equal,
            search=optimizer.equal_search.solve,
            exhaustive=optimizer.exhaustive.solve_equal,
            recursive=optimizer.recursive.solve_equal,
        )

    def screen_kernel(self, n_relays: int) -> ScreenKernel:
        return optimizer.screen.equal

    def walk_microseconds(self, n_relays: int) -> float:
        return 0.0  # it prunes so early that the links cost more

    def fill_time_shares(self, capacity: Floats, order: Ints, out: Floats) -> None:
        optimizer.shares.fill_equal(order, out)
