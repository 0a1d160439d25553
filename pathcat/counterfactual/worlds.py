"""The target's distribution in each world, by the edge g-formula.

With z a layer and m a combination of the mediators' levels, the chance of level k in a world is

    Σ over z of P(z) · Σ over m of P(y = k | its causes) · Π over j of P(m_j | its causes)

where each variable takes the source at the setting that the world gives to its own edge. A layer is
one combination of the variables that stay fixed, and a world has a value of the source for each of
its edges. Every m is summed, up to 130 points a person. Beyond that, all worlds share one set of
draws, by importance sampling.
This is step 2 of docs/formulas.md, "Counterfactual effects". `forward` computes the terms of the
sum, and explains points, variants and upstream groups.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pathcat.adjustments.modelling import people_of
from pathcat.basics.arrays import Floats, Ints, Name, blocks
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.budget import Budget
from pathcat.counterfactual.forward import Forward, Run
from pathcat.counterfactual.linearisation import Linearisation
from pathcat.counterfactual.parts import Parts
from pathcat.counterfactual.response import LAYER, Points, scatter_add
from pathcat.counterfactual.system import Coefficients, System
from pathcat.data.cells import Cells

# The draws for each person in one round. A judgement: enough to spread evenly over a few levels.
_DRAWS_PER_ROUND = 8
# The rounds drawn at first. A judgement: their spread has to show the error of simulation.
_FIRST_ROUNDS = 5
# Points are summed up to this many a person. A judgement: about three times the first draws.
_MOST_SUMMED_PER_PERSON = 130
# For that rule a smaller sample counts as this large. A judgement: so few points are quick to sum.
_FEWEST_PEOPLE_COUNTED = 1_000
# The numbers in the arrays of one block of points. A judgement, which keeps them to a few MB.
_NUMBERS_PER_BLOCK = 400_000
# `least_work` counts an upstream group for this many worlds. A judgement, meant to count too few.
_WORLDS_PER_UPSTREAM_GROUP = 3


class _Block(NamedTuple):
    """The points of a slice of layers, in one `round` of draws.

    `base_weight` is 1 for points that are summed. For a draw it is 1 / (the number of draws in its
    layer · the chance with which it was drawn).
    """

    points: Points
    base_weight: Floats
    round: int = 0


class LogitWorlds:
    """The outcomes of the worlds under the logit models: the target's distribution in each.

    `parts` lists the worlds and the effects. `rounds` counts the rounds of draws, and is 0 if every
    point is summed.
    """

    def __init__(self, system: System, parts: Parts, rng: Generator, budget: Budget) -> None:
        between = system.between
        self.system = system
        self.rounds = 0
        self._rng = rng
        self._budget = budget
        self._n_effects = len(parts.labels)
        self._forward = Forward(system, parts)
        self._blocks: list[_Block] = []

        n_levels = {name: len(system.responses[name].outcome.sizes) for name in between.affected}
        n_target_chances = self._forward.target_variants.size * n_levels[between.target]
        self._numbers_per_point = self._forward.upstream.size + n_target_chances

        mediator_levels = [n_levels[name] for name in between.mediators]
        n_points = math.prod(mediator_levels) * system.layers.size
        if n_points <= _MOST_SUMMED_PER_PERSON * max(system.people.n, _FEWEST_PEOPLE_COUNTED):
            self._check_work(n_points * self._n_effects)
            self._add_every_point(mediator_levels)
        else:
            self.draw(_FIRST_ROUNDS)

    def _check_work(self, n_visits: int) -> None:
        """Refuse to visit points so many times, if that is past the limit."""
        between = self.system.between
        work = n_visits * self._numbers_per_point * len(between.affected)
        self._budget.check(work)

    def _add_every_point(self, mediator_levels: list[int]) -> None:
        """Add blocks whose grids have an axis for each mediator, and a last one for the layers."""
        names = (*self.system.between.mediators, LAYER)
        numbers_per_layer = math.prod(mediator_levels) * self._numbers_per_point
        for layers in blocks(self.system.layers.size, numbers_per_layer, _NUMBERS_PER_BLOCK):
            grid = (*mediator_levels, layers.stop - layers.start)
            axes = np.ix_(*(np.arange(length) for length in grid))
            # The leading axis is left for the variants.
            indices = {name: axis[None] for name, axis in zip(names, axes, strict=True)}
            self._blocks.append(_Block(Points(layers, indices), np.ones(1)))

    def draw(self, rounds: int) -> None:
        """Add this many rounds of simulated points. Each layer has draws by its size."""
        system = self.system
        layer_sizes = system.layers.sum(system.people.weight)
        n_draws = np.ceil(_DRAWS_PER_ROUND * layer_sizes).astype(int)  # (n_layers,)
        # The estimates visit every round, and the gradient of each effect visits the first ones,
        # because `linearise` is called before any more are drawn.
        n_passes = self.rounds + rounds + _FIRST_ROUNDS * self._n_effects
        self._check_work(n_passes * int(n_draws.sum()))

        numbers_per_layer = int(n_draws.mean() + 1) * self._numbers_per_point
        slices_of_layers = list(blocks(len(n_draws), numbers_per_layer, _NUMBERS_PER_BLOCK))
        for round_number in range(self.rounds, self.rounds + rounds):
            for layers in slices_of_layers:
                self._blocks.append(self._draw_block(layers, n_draws[layers], round_number))
        self.rounds += rounds

    def _draw_block(self, layers: slice, n_draws: Ints, round_number: int) -> _Block:
        """Draw the mediators in causal order, `n_draws` times in each of a slice of layers.

        This is importance sampling. A mediator is drawn from q, the mean of its chances over its
        variants, so that one draw serves every world. The base weight is 1 / (n_draws · Π q), and
        `Forward.run` multiplies it by the chances in each world. The block's arrays are (1,
        n_points).
        """
        coefficients = self.system.coefficients
        layer = np.arange(len(n_draws)).repeat(n_draws)  # (n_points,)
        indices: dict[Name, Ints] = {LAYER: layer[None]}
        base_weight = 1 / n_draws[layer[None]]
        for name in self.system.between.mediators:
            chances, _ = self._forward.chances(name, coefficients, Points(layers, indices))
            proposal = chances.mean(axis=1)  # q: (n_levels, n_points)
            cumulative = proposal.cumsum(axis=0)[:-1]
            uniforms = _stratified_uniforms(layer, self._rng)
            level = (cumulative < uniforms).sum(axis=0)  # The inverse distribution function.
            indices[name] = level[None]
            base_weight = base_weight / np.take_along_axis(proposal, indices[name], axis=0)
        return _Block(Points(layers, indices), base_weight, round_number)

    def outcomes(self) -> Floats:
        """Return the chance of each level of the target in each world, (n_worlds, n_levels)."""
        return self._g_formula(self.system.coefficients, self.system.cells.weight)

    def refitted(self, weight: Floats) -> Floats:
        """Return the outcomes when the models are fitted again to other weights, (n_cells,)."""
        return self._g_formula(self.system.refitted(weight), weight)

    def by_layer(self, worlds: Sequence[int], coefficients: Coefficients) -> Floats:
        """Return the target's chances in some worlds by layer: (worlds, n_levels, n_layers)."""
        upstream = self._forward.upstream
        variants = self._forward.target_variants
        n_levels = self.system.responses[self.system.between.target].outcome.n_levels
        totals = np.zeros((len(worlds), n_levels, self.system.layers.size))
        for block in self._blocks:
            points = block.points
            run = self._forward.run(points, block.base_weight, coefficients)
            grid = run.weights.shape[1:]
            target_chances = run.target_chances.reshape(n_levels, variants.size, *grid)
            n_layers = points.layers.stop - points.layers.start
            for place, world in enumerate(worlds):
                terms = (
                    run.weights[upstream.index[world]] * target_chances[:, variants.index[world]]
                )
                by_layer = scatter_add(terms[:, None], points.indices[LAYER], n_layers)
                totals[place, :, points.layers] += by_layer
        return totals / totals.sum(axis=1, keepdims=True)  # Drawn chances sum to 1 only on average.

    def _g_formula(
        self, coefficients: Coefficients, weight: Floats, most_rounds: float = np.inf
    ) -> Floats:
        """Return Σ over points of P(layer) · the point's weight · the target's chances there.

        `weight`, (n_cells,), gives P(layer). Draws are averaged over the first `most_rounds`. The
        result is (n_worlds, n_levels).
        """
        layer_shares = self._layer_shares(weight, most_rounds)
        total: Floats = np.zeros(1)  # It becomes (n_upstream, n_levels · n_target_variants).
        for block in self._blocks:
            if block.round < most_rounds:
                run = self._forward.run(block.points, block.base_weight, coefficients)
                weights = _overall_weights(run, block.points, layer_shares)
                total = total + weights @ run.target_chances.T
        upstream = self._forward.upstream
        target_variants = self._forward.target_variants
        total = total.reshape(upstream.size, -1, target_variants.size)
        return total[upstream.index, :, target_variants.index]

    def _layer_shares(self, weight: Floats, most_rounds: float = np.inf) -> Floats:
        """Return P(layer), (n_layers,), over the number of rounds that are averaged, if any."""
        n_rounds = max(min(self.rounds, most_rounds), 1)
        return self.system.layers.sum(weight) / weight.sum() / n_rounds

    def linearise(self, d_outcomes: Floats) -> Linearisation:
        """Linearise the effects that have the derivatives (n_effects, n_worlds, n_levels).

        A cell's influence has two terms. One runs through the coefficients, as in
        `System.through_coefficients`. The other runs through P(layer), and is the contribution of
        the cell's layer over that layer's weight.

        Each of R rounds of draws contributes 1 / R of an estimate. So the error of simulation is
        sqrt(R) times the standard deviation of the rounds' contributions.
        """
        system = self.system
        coefficients = system.coefficients
        gradients, contributions = self._gradients_and_contributions(d_outcomes)

        estimation = system.through_coefficients(gradients)
        layer_weights = system.layers.sum(system.cells.weight)
        through_layers = system.layers.spread(contributions.sum(axis=1) / layer_weights)

        def outcomes_after(row: int, mediators: float, target: float) -> Floats:
            moved = {}
            for name, fitted in coefficients.items():
                step = mediators if name in system.between.mediators else target
                moved[name] = fitted + step * estimation.directions[name][row]
            return self._g_formula(moved, system.cells.weight, most_rounds=1)

        simulation_error: Floats | float = 0.0
        if self.rounds > 0:
            by_round = contributions.sum(axis=2)
            simulation_error = by_round.std(axis=1, ddof=1) * np.sqrt(self.rounds)
        return Linearisation(
            ridge_correction=estimation.ridge_correction,
            influences=estimation.through_mediators + estimation.through_target + through_layers,
            through_mediators=estimation.through_mediators,
            model_variance=estimation.model_variance,
            prior_variance=estimation.prior_variance,
            bend_variance=estimation.bend_variance,
            n_informants=estimation.n_informants,
            is_unidentified=estimation.is_unidentified,
            outcomes_after=outcomes_after,
            simulation_error=simulation_error,
        )

    def _gradients_and_contributions(self, d_outcomes: Floats) -> tuple[Coefficients, Floats]:
        """Carry the effects' derivatives back through `_g_formula`.

        With W the overall weights, (n_upstream, n_points), and T the target's chances, that sums
        total = W Tᵀ. So for one effect

            d_log_W = W ∘ (d_total T),    d_T = d_totalᵀ W

        and `Run.chain_rule` takes these on to the gradients, (n_effects, n_coefficients) for each
        model. Summed over a layer's points, d_log_W is also that layer's contribution to
        Σ d_outcomes ∘ outcomes. The contributions are (n_effects, n_rounds or 1, n_layers).
        """
        system = self.system
        coefficients = system.coefficients
        n_effects = len(d_outcomes)
        layer_shares = self._layer_shares(system.cells.weight)
        d_totals = self._d_totals(d_outcomes)

        gradients = {
            name: np.zeros((n_effects, len(fitted))) for name, fitted in coefficients.items()
        }
        contributions = np.zeros((n_effects, max(self.rounds, 1), system.layers.size))
        for block in self._blocks:
            points = block.points
            run = self._forward.run(points, block.base_weight, coefficients)
            weights = _overall_weights(run, points, layer_shares)
            grid = run.weights.shape[1:]
            for row, d_total in enumerate(d_totals):
                if not d_total.any():
                    continue
                d_log_weights = weights * (d_total @ run.target_chances)
                by_point = d_log_weights.sum(axis=0).reshape(grid)
                contributions[row, block.round, points.layers] = _sum_by_layer(by_point, points)
                # d_T is large, and without a name it is freed before the next row's is made.
                for terms in run.chain_rule(d_log_weights, d_total.T @ weights):
                    for name, gradient in terms.items():
                        gradients[name][row] += gradient
        return gradients, contributions

    def _d_totals(self, d_outcomes: Floats) -> Floats:
        """Sum the derivatives of the worlds that share an upstream group and a target's variant.

        The result is (n_effects, n_upstream, n_levels · n_target_variants).
        """
        n_effects, n_worlds, n_levels = d_outcomes.shape
        upstream = self._forward.upstream
        variants = self._forward.target_variants
        d_totals = np.zeros((n_effects, upstream.size, n_levels, variants.size))
        for world in range(n_worlds):
            d_totals[:, upstream.index[world], :, variants.index[world]] += d_outcomes[:, world]
        return d_totals.reshape(n_effects, upstream.size, -1)


def _overall_weights(run: Run, points: Points, layer_shares: Floats) -> Floats:
    """Return each point's weight within its layer times the layer's, (n_upstream, n_points)."""
    shares = layer_shares[points.layers][points.indices[LAYER]]
    weights = run.weights * shares
    return weights.reshape(len(weights), -1)


def _sum_by_layer(values: Floats, points: Points) -> Floats:
    """Sum values, in the shape of the points' grid, within each layer of the slice."""
    n_layers = points.layers.stop - points.layers.start
    one_row = values.reshape(1, 1, *values.shape)  # With an axis for the variants.
    return scatter_add(one_row, points.indices[LAYER], n_layers)[0]


def _stratified_uniforms(layer: Ints, rng: Generator) -> Floats:
    """Return a uniform for each point: one coordinate of a Latin hypercube within each layer.

    `layer`, (n_points,), is sorted. A layer of n points gets (rank + U) / n, where the ranks are 0
    to n - 1 in random order, and each U is uniform.
    """
    n_points = len(layer)
    sizes = np.bincount(layer)
    starts = np.cumsum(sizes) - sizes
    # Noise of under a half shuffles the points of a layer, and keeps the layers apart.
    shuffled = np.argsort(layer + rng.random(n_points) / 2)
    rank = shuffled - starts[layer]
    return (rank + rng.random(n_points)) / sizes[layer]


def least_work(between: Between, cells: Cells, codes: Mapping[Name, Ints], parts: Parts) -> float:
    """Return a low estimate of the steps that the worlds will need, before any model is fitted."""
    *mediator_levels, target_levels = (int(codes[name].max()) + 1 for name in between.affected)
    n_summed = math.prod(mediator_levels) * cells.groups(between.fixed).size
    n_drawn = _DRAWS_PER_ROUND * _FIRST_ROUNDS * people_of(cells).n
    n_points = min(n_summed, n_drawn)
    numbers_per_point = len(parts.worlds) / _WORLDS_PER_UPSTREAM_GROUP + target_levels
    return n_points * numbers_per_point * len(between.affected) * len(parts.labels)
