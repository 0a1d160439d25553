"""The limit on the work that one pair's effects may take."""

from dataclasses import dataclass

from pathcat.counterfactual.between import Between
from pathcat.errors import LimitError, option

# In steps. A second does about 100 million, so this is about two minutes.
MOST_WORK = 10_000_000_000


@dataclass
class Budget:
    """The `most` steps that are allowed, and the `largest` number that has been asked for."""

    between: Between
    most: float = MOST_WORK
    largest: float = 0.0

    def check(self, work: float) -> None:
        """Refuse worlds that would take too long to sum or to simulate."""
        self.largest = max(self.largest, work)
        if work <= self.most:
            return
        between = self.between
        raise LimitError(
            f"The effect of {between.source!r} on {between.target!r}, through "
            f"{len(between.mediators)} mediators, needs about {work:.1e} steps; the limit is "
            f"{self.most:.0e}. Compare two levels with {option('compare')}, choose a pair with "
            "fewer mediators, or round any continuous variable."
        )
