"""One level of splitting: a weighted sample of the realizations at or below a threshold."""

from dataclasses import dataclass

import numpy as np

from relaysweep.support.arrays import Floats

KEPT = 0.1  # of the probability, from one level to the next


@dataclass(frozen=True)
class Level:
    """Weights are probabilities. Values are (count, 2): the rate and the active relays."""

    rate: Floats  # ascending
    weight: Floats
    seeds: Floats  # some of the points, with their own values and weights
    seed_values: Floats
    seed_weight: Floats
    n_active: float
    mixing: float

    def quantile(self, probability: Floats | float) -> Floats:
        """The rate at which the summed weights reach `probability`."""
        place = np.searchsorted(np.cumsum(self.weight), probability)
        return self.rate[np.minimum(place, len(self.rate) - 1)]

    def below(self, threshold: float) -> float:
        """The probability of a rate at or below `threshold`."""
        return float(self.weight[self.rate <= threshold].sum())

    def next_threshold(self, planned: float, mass: float) -> float | None:
        """The next level's threshold; None if no realization was found below this one's top.

        It is the `planned` one, unless that keeps far more or less than `KEPT` of `mass`.
        """
        usable = self.seed_values[self.seed_weight > 0, 0]
        lower = usable[usable < self.rate[-1]]
        if not len(lower):
            return None
        # A threshold chosen from the sample that measures it would bias each level upwards.
        if lower.min() <= planned < self.rate[-1]:
            against_aim = self.below(planned) / (KEPT * mass)
            if 0.2 < against_aim < 5:
                return planned
        return float(np.clip(self.quantile(KEPT * mass), lower.min(), lower.max()))

    def resample(
        self, threshold: float, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Points at or below the threshold, all of one weight, and their values."""
        running = np.cumsum(self.seed_weight * (self.seed_values[:, 0] <= threshold))
        places = (np.arange(1, count + 1) - rng.random()) / count * running[-1]
        picks = np.searchsorted(running, places)
        return self.seeds[picks], self.seed_values[picks]
