"""Run the models forward: the target's distribution in each world (the edge g-formula).

A world sets the source apart for each of its edges. Every combination of the mediators is summed
if that is cheaper than simulating them. Otherwise all worlds share one set of weighted draws.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from pathcat.adjustments.modelling import people_of
from pathcat.basics.arrays import Floats, Groups, Ints, Name, blocks, divide, group_by
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.parts import Parts
from pathcat.counterfactual.response import FIXED, Back, Points, scattered, summed_to
from pathcat.counterfactual.system import Coefficients, System
from pathcat.data.cells import Cells
from pathcat.errors import LimitError, option
from pathcat.logits.copula import Conditional, ranks

MOST_WORK = 10_000_000_000  # Steps, of which a second does about 100 million.
_DRAWS_PER_ROUND, _FIRST_ROUNDS = 8, 5  # Draws for each person.
_EXACT_UP_TO = 130  # Combinations for each person.
_NUMBERS_PER_BLOCK = 400_000


class Pulled(NamedTuple):
    """For some values: a `shift` to add, the cells' `influences`, and their error of simulation.

    `moved` gives the worlds, roughly, when the models move so as to raise one value by a step.
    """

    shift: Floats
    influences: Floats
    moved: Callable[[int, float], Floats]
    noise: Floats | float = 0.0


class _Block(NamedTuple):
    points: Points
    share: Floats  # Of its fixed cell.
    round: int = 0


class LogitWorlds:
    """Worlds as rows of settings, with a column for each of the source's children."""

    def __init__(self, system: System, parts: Parts, rng: Generator, most_work: float) -> None:
        self.system, self._rng, between = system, rng, system.between
        self._most_work, self._rows, worlds = most_work, len(parts.labels), parts.worlds
        self._own = dict(zip(between.children, worlds.T, strict=True))
        # Where the source is no cause, any setting with the world's value of the moderator will do.
        of_moderator = parts.request.moderator_settings
        is_alike = np.equal.outer(
            *[parts.request.settings * 0 if of_moderator is None else of_moderator] * 2
        )
        self._nowhere = is_alike.argmax(axis=1)[worlds[:, 0]]
        self._variants = {name: self._variants_of(name) for name in between.affected}
        keys = [self._variants[name][1].index for name in between.mediators]
        self._upstream = group_by(keys, len(worlds))
        self._sizes = {v: len(system.responses[v].outcome.sizes) for v in between.affected}
        self._last = self._variants[between.target][1]
        self._width = self._upstream.size + self._last.size * self._sizes[between.target]
        self.rounds, self._blocks = 0, list[_Block]()
        combinations = math.prod(self._sizes[name] for name in between.mediators)
        if combinations * system.fixed.size <= _EXACT_UP_TO * max(system.people.n, 1_000):
            self._blocks = list(self._grid(combinations))
        else:
            self.draw(_FIRST_ROUNDS)

    def _variants_of(self, name: Name) -> tuple[list[Ints], Groups]:
        """The distinct settings that a variable meets, with those of any mediator it is tied to."""
        names = (name, self.system.ties.get(name, [None])[0])
        settings = [self._own.get(one, self._nowhere) for one in names]
        groups = group_by(settings, len(self._nowhere))
        return [one[groups.member] for one in settings], groups

    def _check(self, points: float) -> None:
        between = self.system.between
        check_work(points * self._width * len(between.affected), self._most_work, between)

    def _grid(self, combinations: int) -> Iterator[_Block]:
        mediators, size = self.system.between.mediators, self.system.fixed.size
        self._check(combinations * size * self._rows)
        for cells in blocks(size, combinations * self._width, _NUMBERS_PER_BLOCK):
            lengths = (1, *map(self._sizes.get, mediators), cells.stop - cells.start)
            _, *at = np.ix_(*(np.arange(length or 0) for length in lengths))
            yield _Block(Points(cells, dict(zip((*mediators, FIXED), at, strict=True))), np.ones(1))

    def draw(self, rounds: int) -> None:
        """Add rounds of draws. Each mediator comes from its mean chances over all its settings."""
        system, coefficients = self.system, self.system.coefficients
        each = np.ceil(_DRAWS_PER_ROUND * system.fixed.sum(system.people.weight)).astype(int)
        self._check((self.rounds + rounds + _FIRST_ROUNDS * self._rows) * int(each.sum()))
        parts = list(blocks(len(each), int(each.mean() + 1) * self._width, _NUMBERS_PER_BLOCK))
        for number, cells in itertools.product(range(self.rounds, self.rounds + rounds), parts):
            index = np.arange(cells.stop - cells.start).repeat(each[cells])[None]
            at, share = {FIXED: index}, 1 / each[cells][index]
            for name in system.between.mediators:
                chances = self._chances(name, coefficients, Points(cells, at))[0].mean(axis=1)
                below = chances.cumsum(axis=0)[:-1]
                at[name] = (below < self._even_uniforms(index[0])).sum(axis=0)[None]
                share = share / np.take_along_axis(chances, at[name], 0)
            self._blocks.append(_Block(Points(cells, at), share, number))
        self.rounds += rounds

    def _even_uniforms(self, index: Ints) -> Floats:
        """A Latin hypercube's coordinate within each run of one fixed cell."""
        sizes, order = np.bincount(index), np.argsort(index + self._rng.random(len(index)) / 2)
        return (order - (np.cumsum(sizes) - sizes)[index] + self._rng.random(len(index))) / sizes[
            index
        ]

    def _chances(
        self, name: Name, coefficients: Coefficients, points: Points
    ) -> tuple[Floats, Any]:
        """A variable's chances in each variant, and what turns slopes on them into gradients."""
        system, shape = self.system, (-1, *[1] * (points.at[FIXED].ndim - 1))

        def of(one: Name, settings: Ints) -> tuple[Floats, Back]:
            set_apart = (system.between.source, system.between.moderator)
            at = {**points.at, **dict.fromkeys(set_apart, settings.reshape(shape))}
            return system.responses[one].chances(coefficients[one], Points(points.cells, at))

        (own, theirs), first = self._variants[name][0], system.ties.get(name, [None])[0]
        chances, back = of(name, own)
        if first not in system.between.mediators:  # A source that is set has no error.
            return chances, lambda slopes: {name: back(slopes)}
        model, (other, other_back) = system.responses[name].fitted.model, of(first, theirs)
        below, up_to = ranks(other, points.at[first])
        low, high = ((other * marks).sum(axis=0) for marks in (below, up_to))
        given = Conditional(chances, low, high, model.rho_of(coefficients[name]))

        def both_back(slopes: Floats) -> Coefficients:
            on_plain, on_low, on_high, on_rho = given.through(slopes)
            on_low, on_high = (summed_to(part, low.shape) for part in (on_low, on_high))
            gradient = back(on_plain)
            gradient[model.rho_place] += on_rho.sum() * (model.sample.rho is None)
            return {name: gradient, first: other_back(below * on_low + up_to * on_high)}

        return given.chances, both_back

    def _run(self, block: _Block, coefficients: Coefficients) -> tuple[Floats, Floats, Any]:
        """Each point's weight in each upstream world, the target's chances, and the way back."""
        between, at, factors = self.system.between, block.points.at, []
        shape = np.broadcast_shapes(*(index.shape for index in at.values()))[1:]
        weights = np.broadcast_to(block.share, (self._upstream.size, *shape))
        for name in between.mediators:
            chances, back = self._chances(name, coefficients, block.points)
            places = np.take_along_axis(
                np.arange(chances.size).reshape(chances.shape), at[name][None], 0
            )[0]
            own, variant = (
                chances.ravel()[places],
                self._variants[name][1].index[self._upstream.member],
            )
            weights = weights * own[variant]
            factors.append(
                (np.arange(len(own))[:, None] == variant, own, places, chances.shape, back)
            )
        last, last_back = self._chances(between.target, coefficients, block.points)
        whole = np.broadcast_to(last, (*last.shape[:2], *shape))

        def backward(on_logs: Floats, on_last: Floats) -> Iterator[Coefficients]:
            yield last_back(summed_to(on_last.reshape(whole.shape), last.shape))
            for members, own, places, size, back in factors:
                slopes = divide(summed_to((members @ on_logs).reshape(-1, *shape), own.shape), own)
                yield back(
                    np.bincount(places.ravel(), slopes.ravel(), math.prod(size)).reshape(size)
                )

        return weights, whole.reshape(math.prod(last.shape[:2]), -1), backward

    def values(
        self,
        coefficients: Coefficients | None = None,
        weight: Floats | None = None,
        rounds: float = np.inf,
    ) -> Floats:
        """The chance of each level of the target, a row for each world, by so many rounds."""
        shares = self._shares(self.system.cells.weight if weight is None else weight, rounds)
        total = np.zeros(1)
        for block in (one for one in self._blocks if one.round < rounds):
            weights, last, _ = self._run(block, coefficients or self.system.coefficients)
            weights = weights * shares[block.points.cells][block.points.at[FIXED]]
            total = total + weights.reshape(len(weights), -1) @ last.T
        return total.reshape(len(total), -1, self._last.size)[
            self._upstream.index, :, self._last.index
        ]

    def _shares(self, weight: Floats, rounds: float = np.inf) -> Floats:
        return self.system.fixed.sum(weight) / weight.sum() / max(min(self.rounds, rounds), 1)

    def under(self, weight: Floats) -> Floats:
        """The same when the models are fitted again to other weights."""
        return self.values(self.system.refitted(weight), weight)

    def pulled(self, slopes: Floats) -> Pulled:
        """What the data do to values that have these slopes on the worlds' chances."""
        system, coefficients = self.system, self.system.coefficients
        shares = self._shares(system.cells.weight)
        pulls = np.zeros((len(slopes), self._upstream.size, slopes.shape[2], self._last.size))
        for world, (upstream, last) in enumerate(
            zip(self._upstream.index, self._last.index, strict=True)
        ):
            pulls[:, upstream, :, last] += slopes[:, world]
        gradients = {name: np.zeros((len(slopes), len(one))) for name, one in coefficients.items()}
        by_cell = np.zeros((len(slopes), max(self.rounds, 1), system.fixed.size))
        for block in self._blocks:
            (weights, last, backward), (cells, at) = self._run(block, coefficients), block.points
            flat = (weights * shares[cells][at[FIXED]]).reshape(len(weights), -1)
            for row, pull in enumerate(pulls.reshape(*pulls.shape[:2], -1)):
                if pull.any():
                    on_logs = flat * (pull @ last)
                    sums = on_logs.sum(axis=0).reshape(1, 1, *weights.shape[1:])
                    by_cell[row, block.round, cells] = scattered(
                        sums, at[FIXED], len(shares[cells])
                    )[0]
                    for name, gradient in (
                        item for part in backward(on_logs, pull.T @ flat) for item in part.items()
                    ):
                        gradients[name][row] += gradient
        shift, influences, moves = system.through_fits(gradients)
        influences += system.fixed.spread(
            by_cell.sum(axis=1) / system.fixed.sum(system.cells.weight)
        )

        def moved(row: int, step: float) -> Floats:
            there = {v: one + step * moves[v][row] for v, one in coefficients.items()}
            return self.values(there, rounds=1)

        noise = (
            by_cell.sum(axis=2).std(axis=1, ddof=1) * np.sqrt(self.rounds) if self.rounds else 0.0
        )
        return Pulled(shift, influences, moved, noise)


def least_work(between: Between, cells: Cells, codes: Mapping[Name, Ints], parts: Parts) -> float:
    """Less than the worlds will need, known before any model is fitted."""
    *sizes, answers = (int(codes[name].max()) + 1 for name in between.affected)
    drawn = _DRAWS_PER_ROUND * _FIRST_ROUNDS * people_of(cells).n
    points = min(math.prod(sizes) * cells.groups(between.fixed).size, drawn)
    return points * (len(parts.worlds) / 3 + answers) * len(between.affected) * len(parts.labels)


def check_work(work: float, most: float, between: Between) -> None:
    """Refuse worlds that would take too long to sum or to simulate."""
    if work > most:
        raise LimitError(
            f"The effect of {between.source!r} on {between.target!r}, through "
            f"{len(between.mediators)} mediators, needs about {work:.1e} steps; the limit is "
            f"{most:.0e}. Compare two levels with {option('compare')}, choose a pair with fewer "
            "mediators, or round any continuous variable."
        )
