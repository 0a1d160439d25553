"""Fill in missing values by chained equations, with the logits of the working models."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pathcat.basics.arrays import Floats, Ints, Name
from pathcat.imputation.equations import Incomplete, equation_of
from pathcat.logits import predictors

BURN_IN = 10
_CARRY_OVER = 0.03  # The correlation that may be left between one imputation and the next.
_MOST_SWEEPS = 20
_FEW_MISSING = 0.03  # So few hardly move the others, and are redrawn once an imputation.


def sweeps_between(variables: Sequence[Incomplete], count: Floats) -> int:
    """The rounds between two imputations: more if two variables are seldom seen together."""
    seen = np.array([v.codes >= 0 for v in variables if v.codes.min() < 0], dtype=float)
    if len(seen) < 2:
        return 1
    unseen = np.clip(1 - ((seen * count) @ seen.T).min() / count.sum(), 0.01, 0.99)
    return min(max(math.ceil(math.log(_CARRY_OVER) / math.log(unseen)), 2), _MOST_SWEEPS)


class Chain:
    """Every variable's `current` codes. A row with a missing value must stand for one person."""

    def __init__(
        self, variables: Sequence[Incomplete], count: Floats, clusters: Ints | None, rng: Generator
    ) -> None:
        self.rng, self.count, self.current = rng, count, {}
        self.sweeps = sweeps_between(variables, count)
        self.equations = [equation_of(v, count, clusters) for v in variables if v.codes.min() < 0]
        self.equations.sort(key=lambda equation: len(equation.missing))
        for variable in variables:
            seen, codes = variable.codes >= 0, variable.codes.astype(np.intp)
            terms = predictors.control(variable.name, codes[seen], count[seen], variable.is_ordered)
            codes[~seen] = rng.choice(
                len(terms.sizes), (~seen).sum(), p=terms.sizes / terms.sizes.sum()
            )
            self.current[variable.name] = replace(terms, codes=codes)

    def imputations(self) -> Iterator[dict[Name, Ints]]:
        """Complete codes, time after time."""
        burn_in = max(BURN_IN, 2 * self.sweeps) - self.sweeps if self.sweeps > 1 else 0
        for done in range(burn_in):
            # The first choice of models saw random fillings, which hide part of any misfit.
            self.sweep(is_last=False, chooses=done == burn_in // 2)
        while True:
            for left in reversed(range(self.sweeps)):
                self.sweep(is_last=not left)
            yield self.codes()

    def codes(self) -> dict[Name, Ints]:
        """The codes as they now stand."""
        return {name: predictor.codes.copy() for name, predictor in self.current.items()}

    def sweep(
        self, is_last: bool, chooses: bool = False, latent: Sequence[predictors.Predictor] = ()
    ) -> None:
        """Redraw each incomplete variable, given the others and any latent ones."""
        for equation in self.equations:
            is_new = equation.start is None
            if is_last or is_new or len(equation.missing) > _FEW_MISSING * self.count.sum():
                others = [one for name, one in self.current.items() if name != equation.name]
                drawn = equation.draw([*others, *latent], self.rng, chooses or is_new)
                self.current[equation.name].codes[equation.missing] = drawn
