"""Run the models forward at some points, in all worlds at once, and carry derivatives back.

A *point* is a layer together with a level of each mediator. Many worlds give a variable the same
setting, and so the same chances at a point. Each distinct case is a *variant* of that variable, and
is computed once. Worlds in which every mediator has the same variant form an *upstream group*: they
differ only on the edge into the target.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from pathcat.basics.arrays import Floats, Groups, Ints, Name, divide, group_by
from pathcat.counterfactual.parts import Parts
from pathcat.counterfactual.response import LAYER, ChainRule, Points, sum_to_shape
from pathcat.counterfactual.system import Coefficients, System
from pathcat.logits.copula import Conditional, rank_masks

# Turns an effect's derivatives with respect to a variable's chances into its gradients: one for
# that variable's model, and one for the model of any mediator that it is tied to.
_JointChainRule: TypeAlias = Callable[[Floats], Coefficients]


class _Variants(NamedTuple):
    """The worlds, in `groups` that give a variable the same chances.

    `settings` has each variant's setting for the variable, and `first_settings` that for any
    mediator that it is tied to. Both are (n_variants,).
    """

    groups: Groups
    settings: Ints
    first_settings: Ints


class _MediatorFactor(NamedTuple):
    """One mediator's factor in the weights of the points.

    - `chance`, (n_variants, *grid): the chance of the level that it has at each point.
    - `positions`, of that shape: where those stand in the flattened chances of all its levels,
      which have the shape `full_shape` and this `chain_rule`.
    - `variant`, (n_upstream,): its variant in each upstream group.
    """

    chance: Floats
    positions: Ints
    full_shape: tuple[int, ...]
    chain_rule: _JointChainRule
    variant: Ints

    def gradients(self, d_log_weights: Floats, grid: tuple[int, ...]) -> Coefficients:
        """Return the gradients that run through this factor, from (n_upstream, n_points).

        A log weight is a sum of log chances. So d_chance is d_log_weights, summed over the upstream
        groups and the points that use the chance, and divided by the chance.
        """
        uses_variant = np.arange(len(self.chance))[:, None] == self.variant
        d_log_chance = (uses_variant @ d_log_weights).reshape(-1, *grid)
        d_chance = divide(sum_to_shape(d_log_chance, self.chance.shape), self.chance)
        d_all = np.bincount(self.positions.ravel(), d_chance.ravel(), math.prod(self.full_shape))
        return self.chain_rule(d_all.reshape(self.full_shape))


class Run(NamedTuple):
    """The models' results at some points, whose grid has n_points in all.

    - `weights`, (n_upstream, *grid): each point's weight within its layer.
    - `target_chances`, (n_levels · n_target_variants, n_points).
    - `chain_rule(d_log_weights, d_target_chances)` yields the terms of an effect's gradients,
      variable by variable. In both arguments the points are flattened into the second axis.
    """

    weights: Floats
    target_chances: Floats
    chain_rule: Callable[[Floats, Floats], Iterator[Coefficients]]


class Forward:
    """The models of a system, ready to be evaluated in the worlds of some parts.

    `upstream` groups the worlds by their mediators' variants, and `target_variants` by the
    target's.
    """

    def __init__(self, system: System, parts: Parts) -> None:
        self._system = system
        between = system.between
        self._edge_settings = dict(zip(between.children, parts.worlds.T, strict=True))
        self._parts = parts
        self._variants = {name: self._variants_of(name) for name in between.affected}
        mediator_variants = [self._variants[name].groups.index for name in between.mediators]
        self.upstream = group_by(mediator_variants, len(parts.worlds))
        self.target_variants = self._variants[between.target].groups

    def _variants_of(self, name: Name) -> _Variants:
        """Group the worlds by a variable's setting, and by that of any mediator it is tied to."""
        settings = self._settings_of(name)
        first_settings = settings
        tie = self._system.ties.get(name)
        if tie is not None and tie.first in self._system.between.mediators:
            first_settings = self._settings_of(tie.first)
        groups = group_by([settings, first_settings], len(settings))
        return _Variants(groups, settings[groups.member], first_settings[groups.member])

    def _settings_of(self, name: Name) -> Ints:
        """Return a variable's setting in each world, (n_worlds,).

        With no edge from the source, any setting with the world's values of the variable's own
        moderators will do. The first is taken, so that it has as few variants as it can.
        """
        if name in self._edge_settings:
            return self._edge_settings[name]
        request = self._parts.request
        parents = self._system.between.parents(name)
        is_alike = np.ones((len(request.settings), len(request.settings)), dtype=bool)
        for moderator, values in request.moderator_settings.items():
            if moderator in parents:
                is_alike &= np.equal.outer(values, values)
        # All the edges of a world share the moderators' values, so its first edge tells which.
        return is_alike.argmax(axis=1)[self._parts.worlds[:, 0]]

    def run(self, points: Points, base_weight: Floats, coefficients: Coefficients) -> Run:
        """Return the weights of the points, and the target's chances at them.

            weight = base_weight · Π over mediators m of P(m's level at the point | m's causes)

        `base_weight` broadcasts to (1, *grid).
        """
        between = self._system.between
        grid = np.broadcast_shapes(*(index.shape for index in points.indices.values()))[1:]

        weights = np.broadcast_to(base_weight, (self.upstream.size, *grid))
        factors = []
        for name in between.mediators:
            factor = self._mediator_factor(name, coefficients, points)
            weights = weights * factor.chance[factor.variant]
            factors.append(factor)

        chances, target_chain_rule = self.chances(between.target, coefficients, points)
        n_levels, n_variants = chances.shape[:2]
        on_grid = np.broadcast_to(chances, (n_levels, n_variants, *grid))

        def chain_rule(d_log_weights: Floats, d_target_chances: Floats) -> Iterator[Coefficients]:
            d_on_grid = d_target_chances.reshape(on_grid.shape)
            yield target_chain_rule(sum_to_shape(d_on_grid, chances.shape))
            for factor in factors:
                yield factor.gradients(d_log_weights, grid)

        return Run(weights, on_grid.reshape(n_levels * n_variants, -1), chain_rule)

    def _mediator_factor(
        self, name: Name, coefficients: Coefficients, points: Points
    ) -> _MediatorFactor:
        """Pick out of a mediator's chances that of the level which it has at each point."""
        chances, chain_rule = self.chances(name, coefficients, points)
        all_positions = np.arange(chances.size).reshape(chances.shape)
        positions = np.take_along_axis(all_positions, points.indices[name][None], axis=0)[0]
        chance = chances.ravel()[positions]
        variant = self._variants[name].groups.index[self.upstream.member]
        return _MediatorFactor(chance, positions, chances.shape, chain_rule, variant)

    def chances(
        self, name: Name, coefficients: Coefficients, points: Points
    ) -> tuple[Floats, _JointChainRule]:
        """Return a variable's chances, (n_levels, n_variants, *grid), and their chain rule.

        As in `Response.chances`, an axis that the chances do not vary along has length 1.
        """
        tie = self._system.ties.get(name)
        # A tie to the source does not count here, because a source that is set has no error.
        if tie is not None and tie.first in self._system.between.mediators:
            return self._tied_chances(name, tie.first, coefficients, points)
        settings = self._variants[name].settings
        chances, chain_rule = self._plain_chances(name, settings, coefficients, points)
        return chances, lambda d_chances: {name: chain_rule(d_chances)}

    def _plain_chances(
        self, name: Name, settings: Ints, coefficients: Coefficients, points: Points
    ) -> tuple[Floats, ChainRule]:
        """Return a variable's chances given its causes alone, at each of the `settings`."""
        between = self._system.between
        n_grid_axes = points.indices[LAYER].ndim - 1
        settings = settings.reshape((-1,) + (1,) * n_grid_axes)
        indices = dict(points.indices)
        for name_set in (between.source, *between.moderators):
            indices[name_set] = settings
        response = self._system.responses[name]
        return response.chances(coefficients[name], Points(points.layers, indices))

    def _tied_chances(
        self, name: Name, first: Name, coefficients: Coefficients, points: Points
    ) -> tuple[Floats, _JointChainRule]:
        """Return a variable's chances given also the level m of the mediator that it is tied to.

        If that mediator has the distribution function F and this variable has G, P(y ≤ k | m) is
        the mean over u, from low = F(m - 1) to high = F(m), of

            Φ((Φ⁻¹(G(k)) - rho · Φ⁻¹(u)) / sqrt(1 - rho²))

        This is the Gaussian copula of docs/formulas.md, "Counterfactual effects". The chances are
        (n_levels, n_variants, *grid).
        """
        variants = self._variants[name]
        model = self._system.responses[name].fitted.model
        plain_chances, plain_chain_rule = self._plain_chances(
            name, variants.settings, coefficients, points
        )
        first_chances, first_chain_rule = self._plain_chances(
            first, variants.first_settings, coefficients, points
        )
        is_below, is_up_to = rank_masks(first_chances, points.indices[first])
        low = (first_chances * is_below).sum(axis=0)
        high = (first_chances * is_up_to).sum(axis=0)
        conditional = Conditional(plain_chances, low, high, model.rho_of(coefficients[name]))

        def chain_rule(d_chances: Floats) -> Coefficients:
            d_plain, d_low, d_high, d_fisher_z = conditional.through(d_chances)
            gradient = plain_chain_rule(d_plain)
            if model.sample.rho is None:  # It is estimated, and its Fisher's z is a coefficient.
                gradient[model.z_index] += d_fisher_z.sum()
            d_low = sum_to_shape(d_low, low.shape)
            d_high = sum_to_shape(d_high, high.shape)
            d_first_chances = is_below * d_low + is_up_to * d_high
            return {name: gradient, first: first_chain_rule(d_first_chances)}

        return conditional.chances, chain_rule
