"""The estimators, by the value of the setting `estimator`."""

from relaysweep.estimators.importance.estimator import Importance
from relaysweep.estimators.interface import Estimator
from relaysweep.estimators.monte_carlo.estimator import MonteCarlo
from relaysweep.estimators.splitting.estimator import Splitting
from relaysweep.estimators.tail.estimator import Tail
from relaysweep.store.parts import Part

_ALL: tuple[type[Estimator], ...] = (MonteCarlo, Splitting, Tail, Importance)

ESTIMATORS = {estimator.name: estimator for estimator in _ALL}
OWNERS: dict[Part, type[Estimator]] = {
    part: estimator for estimator in _ALL for part in (estimator.part, *estimator.optional_parts)
}
PARTS = {part.name: part for part in OWNERS}  # all that a store may have
