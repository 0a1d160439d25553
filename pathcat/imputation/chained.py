"""Fill in missing values by chained equations, with the logits of the working models.

This is multiple imputation by chained equations (MICE), or fully conditional specification.
A sweep redraws each incomplete variable from its model given the current values of all the others.
See "Imputation" in docs/formulas.md, where a sweep is called a round.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pathcat.basics.arrays import Bools, Floats, Ints, Name
from pathcat.imputation.equations import ClusterEquation, CodedVariable, equation_of
from pathcat.logits import predictors
from pathcat.logits.predictors import Predictor
from pathcat.logits.responses import MOST_FREE_LEVELS

# The fewest sweeps before the first imputation, if several variables are incomplete. A judgement,
# checked in docs/calibration.md.
BURN_IN = 10
# The correlation that may be left between one imputation and the next. A judgement.
_TARGET_AUTOCORRELATION = 0.03
# The bounds on the sweeps between two imputations. The upper one bounds the time.
_FEWEST_SWEEPS = 2
_MOST_SWEEPS = 20
# A variable that is missing for at most this share of people hardly affects the others' models, so
# it is redrawn only once for each imputation. A judgement, which saves time.
_FEW_MISSING = 0.03


def _sweeps_between(incomplete: Sequence[CodedVariable], count: Floats) -> int:
    """Return the number of sweeps between two imputations.

    The chain's autocorrelation is taken to be q, the largest share of people who lack either of
    two variables. After k sweeps q^k is left, so k is log(target) / log(q), within its bounds. The
    model of a sole incomplete variable rests on no imputed value, so it needs one sweep.
    """
    if len(incomplete) < 2:
        return 1
    is_observed = np.array([variable.codes >= 0 for variable in incomplete], dtype=float)
    n_with_both = (is_observed * count) @ is_observed.T
    share_lacking = 1 - n_with_both.min() / count.sum()
    autocorrelation = np.clip(share_lacking, 0.01, 0.99)  # Its log must be finite, and not 0.
    needed = math.ceil(math.log(_TARGET_AUTOCORRELATION) / math.log(autocorrelation))
    return min(max(needed, _FEWEST_SWEEPS), _MOST_SWEEPS)


class Chain:
    """The state of the chained equations: every variable's `current` codes, with its terms.

    `count` has the number of people in each row, and `clusters` each row's cluster. A row with a
    missing value must stand for one person, which `drawing._person_by_person` ensures.
    """

    def __init__(
        self,
        variables: Sequence[CodedVariable],
        count: Floats,
        clusters: Ints | None,
        rng: Generator,
    ) -> None:
        self.rng = rng
        self.count = count
        incomplete = [variable for variable in variables if variable.codes.min() < 0]
        self.sweeps_between = _sweeps_between(incomplete, count)
        self.equations = [equation_of(variable, count, clusters) for variable in incomplete]
        self.equations.sort(key=lambda equation: len(equation.missing_rows))
        self.current = {variable.name: self._fill_at_random(variable) for variable in variables}

    def _fill_at_random(self, variable: CodedVariable) -> Predictor:
        """Return a variable's terms, with its missing values drawn from its observed shares."""
        is_observed = variable.codes >= 0
        codes = variable.codes.astype(np.intp)
        is_ordered = variable.is_ordered
        if variable.is_grouping and codes.max() < MOST_FREE_LEVELS:
            is_ordered = False  # A few groups may differ in any pattern, and not just by a trend.
        predictor = predictors.control(
            variable.name, codes[is_observed], self.count[is_observed], is_ordered
        )
        shares = predictor.sizes / predictor.sizes.sum()
        n_missing = (~is_observed).sum()
        codes[~is_observed] = self.rng.choice(len(shares), n_missing, p=shares)
        return replace(predictor, codes=codes, is_grouping=variable.is_grouping)

    def hand_over(self, names: Collection[Name]) -> dict[Name, Bools]:
        """Stop drawing some variables, and mark the rows in which each is missing.

        One that the members of a cluster share is kept, since it is drawn once for them all.
        """
        is_missing = {}
        for equation in list(self.equations):
            if equation.name in names and not isinstance(equation, ClusterEquation):
                self.equations.remove(equation)
                is_missing[equation.name] = np.zeros(len(self.count), dtype=bool)
                is_missing[equation.name][equation.missing_rows] = True
        return is_missing

    def imputations(self) -> Iterator[dict[Name, Ints]]:
        """Burn in, and then yield every variable's completed codes, time after time."""
        if self.sweeps_between > 1:
            # The first imputation's own sweeps complete the burn-in.
            burn_in = max(BURN_IN, 2 * self.sweeps_between) - self.sweeps_between
            for index in range(burn_in):
                # The first choice of models saw random fillings, which hide part of any misfit.
                self.sweep(is_last=False, reselect=index == burn_in // 2)
        while True:
            for index in range(self.sweeps_between):
                self.sweep(is_last=index == self.sweeps_between - 1)
            yield self.codes()

    def codes(self) -> dict[Name, Ints]:
        """Return a copy of every variable's current codes."""
        return {name: predictor.codes.copy() for name, predictor in self.current.items()}

    def sweep(
        self, is_last: bool, reselect: bool = False, latent: Sequence[Predictor] = ()
    ) -> None:
        """Redraw each incomplete variable, given the others and any `latent` ones.

        A variable that few people lack is redrawn only in its first sweep, and in one that
        `is_last` before an imputation. With `reselect`, each that is redrawn chooses its model
        afresh.
        """
        for equation in self.equations:
            is_first = not equation.is_fitted
            many_missing = len(equation.missing_rows) > _FEW_MISSING * self.count.sum()
            if is_last or is_first or many_missing:
                others = [other for name, other in self.current.items() if name != equation.name]
                drawn = equation.draw([*others, *latent], self.rng, reselect or is_first)
                self.current[equation.name].codes[equation.missing_rows] = drawn
