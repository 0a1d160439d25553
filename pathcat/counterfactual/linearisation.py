"""What least squares and the logit models both say about how some effects depend on the data."""

from collections.abc import Callable
from typing import NamedTuple

from pathcat.basics.arrays import Bools, Floats, divide
from pathcat.data.cells import Cells

_PERSON_AS_PROPORTION = 1e-9  # Proportions have no sample size, and stand for a very large one.


class Linearisation(NamedTuple):
    """How some effects depend on the data. Each array is (n_effects,) unless it says otherwise.

    - `ridge_correction`: added to the effects, it puts back what the ridges took.
    - `influences`, (n_effects, n_cells): not yet centred.
    - `through_mediators`, of that shape: the part of them that runs through the mediators' models.
    - `model_variance`: the sampling variance that the models expect, were they right.
    - `prior_variance`: how far the ridges may have moved an effect, if each is read as a prior.
    - `bend_variance`: how far it may be off through bends that are in proportion to their slopes.
    - `n_informants`: how many people it effectively rests on.
    - `is_unidentified`: whether an effect hangs on coefficients that the data cannot tell apart.
    - `outcomes_after(row, mediators, target)`: the worlds' outcomes, roughly, after the mediators'
      models and the target's move by so many standard errors, each the way that raises one effect.
    - `simulation_error`: the Monte Carlo standard error, or 0 if nothing is drawn.
    """

    ridge_correction: Floats
    influences: Floats
    through_mediators: Floats
    model_variance: Floats
    prior_variance: Floats
    bend_variance: Floats
    n_informants: Floats
    is_unidentified: Bools
    outcomes_after: Callable[[int, float, float], Floats]
    simulation_error: Floats | float = 0.0


def variance_of_variance(variance: Floats, leverages: Floats, cells: Cells) -> Floats:
    """Return variance² / n, where n is the effective number of people behind each variance.

    `leverages`, (n_effects, n_cells), are the squares of the factors by which one model turns each
    person's residual into an effect. With the weights w, and sums over people,

        n = (Σ w² · leverage)² / Σ (w² · leverage)²

    Over several models, the effective number is (Σ variance)² over the sum of these results. Unlike
    the residuals, it shows when an effect is fitted to the very few people who decide it.
    """
    observation_weight = cells.observation_weight if cells.whole else _PERSON_AS_PROPORTION
    by_person = leverages * observation_weight**2
    n_in_cell = cells.weight / observation_weight
    return variance**2 * divide(by_person**2 @ n_in_cell, (by_person @ n_in_cell) ** 2)
