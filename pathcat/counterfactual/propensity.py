"""Each person's chance of each level of the source, and the weights that follow from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pathcat.adjustments.modelling import chosen_controls
from pathcat.basics.arrays import Floats, Ints, Name, bands, divide, group_by
from pathcat.counterfactual.request import Contrasts, cell_values
from pathcat.counterfactual.response import Response
from pathcat.counterfactual.system import System
from pathcat.data.meaning.variable import MOST_LEVELS
from pathcat.errors import LimitError
from pathcat.logits import predictors
from pathcat.logits.likelihoods import Logit, chance_of_outcome
from pathcat.logits.newton import NoConvergenceError


class Chances(NamedTuple):
    """Each cell's chance of each level of the source, (n_levels, n_cells), and of moderators."""

    given_controls: Floats
    given_mediators: Floats  # And the controls.
    of_moderators: Floats  # (n_cells,): of the levels that it has, given the controls.


class Propensities:
    """Logit models of the source and of any moderators, on the variables that stay fixed.

    - `level_of`, (n_settings,): the source's level in each setting, or -1 if nobody has it.
    - `is_at`, (n_settings, n_cells): whether a cell has a setting's source and moderators.
    - `shares_moderators`, of that shape: whether it has a setting's moderators.

    The model that is given the mediators is needed only for a request that `crosses_worlds`, as one
    does whose mediators and target see different settings.
    """

    def __init__(self, system: System, request: Contrasts, crosses_worlds: bool) -> None:
        self._system = system
        between = system.between
        cells = system.cells
        source = cells.variables[between.source]

        values = cell_values(source, cells.codes[source.name])
        has_level = np.equal.outer(request.settings, values)
        self.shares_moderators = np.ones_like(has_level)
        for name, settings in request.moderator_settings.items():
            observed = cell_values(cells.variables[name], cells.codes[name])
            self.shares_moderators &= np.equal.outer(settings, observed)
        self.is_at = has_level & self.shares_moderators

        codes = cells.codes[source.name].astype(np.intp)
        # Of many levels, those that nobody asks about need not be told apart.
        if not source.is_quantity and len(source.levels) > MOST_LEVELS:
            codes = np.where(has_level.any(axis=0), codes + 1, 0)
        self._codes = bands(codes, cells.count)
        self.level_of = np.where(has_level.any(axis=1), self._codes[has_level.argmax(axis=1)], -1)
        combinations = group_by([cells.codes[name] for name in between.moderators], len(cells))
        self._moderator_codes = combinations.index

        moderators = between.moderators
        self._on_controls = self._fit(self._codes, source.is_quantity, moderators)
        self._on_mediators = self._on_controls
        if between.mediators and crosses_worlds:
            causes = (*between.mediators, *moderators)
            self._on_mediators = self._fit(self._codes, source.is_quantity, causes)
        self._of_moderators = self._fit(self._moderator_codes, False, ()) if moderators else None

    def _fit(self, codes: Ints, is_ordered: bool, moving: Sequence[Name]) -> Logit | None:
        """Fit a logit on the fixed variables and some moving ones. None stands for plain shares.

        Those also serve if the model is too large or does not converge. The correction then has a
        mean of zero as long as the other models are right.
        """
        system = self._system
        cells = system.cells
        fixed = system.between.fixed
        if not (fixed or moving) or codes.max() == 0:
            return None
        outcome = predictors.end(system.between.source, codes, cells.count, is_ordered)
        controls = chosen_controls(fixed, [outcome], cells, system.people).controls
        causes = [system.moving[name] for name in moving]
        # As variables that are set, the moderators may change each mediator's slope in any way.
        moderators = {name: system.moving[name] for name in system.between.moderators}
        try:
            response = Response(
                outcome, is_ordered, causes, controls, system.layers, system.people, moderators
            )
        except (LimitError, NoConvergenceError):
            return None
        return response.plain

    def chances(self, weight: Floats, refits: bool) -> Chances:
        """Return the chances from the models, which are fitted again to these weights if asked."""

        def of(model: Logit | None, codes: Ints) -> Floats:
            if model is None:
                shares = np.bincount(codes, weight) / weight.sum()
                return np.broadcast_to(shares[:, None], (len(shares), len(codes)))
            if refits:
                model = self._system.refit(model, weight)
            return model.chances(model.sample)

        of_moderators = of(self._of_moderators, self._moderator_codes)
        return Chances(
            given_controls=of(self._on_controls, self._codes),
            given_mediators=of(self._on_mediators, self._codes),
            of_moderators=chance_of_outcome(of_moderators, self._moderator_codes),
        )

    def weights(self, chances: Chances, weight: Floats, like: int, among: int | None) -> Floats:
        """Return weights, (n_cells,), that make some people stand for everyone at a setting.

        The people are those at the setting `among`, or at any level of the source if that is None.
        They are to have everyone's controls z, and the mediators m that the setting `like` gives.
        For the levels a of `like` and b of `among`, Bayes' rule makes the weight

            [x = b] · P(a | m, z) / P(b | m, z) / P(a | z)

        which is 1 / P(a | z) if b is a. No one may count for more than the root of their number
        times the mean: that bias vanishes as n grows, and it keeps the variance finite. The weights
        are scaled so that, times the cells' own `weight`, they sum to 1. If nobody is there they
        are 0.
        """
        level = self.level_of[like]
        members = self.shares_moderators[like] if among is None else self.is_at[among]
        if level < 0 or not weight[members].any():
            return np.zeros(len(weight))

        ratio = divide(members, chances.given_controls[level] * chances.of_moderators)
        if among != like:
            ratio = ratio * chances.given_mediators[level]
            if among is not None:
                ratio = divide(ratio, chances.given_mediators[self.level_of[among]])

        mean = ratio @ weight / weight[members].sum()
        n_members = max(self._system.people.weight[members].sum(), 1)
        ratio = np.minimum(ratio, mean * np.sqrt(n_members))
        return divide(ratio, ratio @ weight)
