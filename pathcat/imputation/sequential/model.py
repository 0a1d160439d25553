"""The sequence of regressions, and the Gibbs sweep that draws its parameters and unknown values."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pathcat.basics.arrays import Bools, Floats, Ints, Name
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import DataRequest
from pathcat.imputation.chained import BURN_IN, Chain
from pathcat.imputation.limits import MOST_LATENT_GROUPS
from pathcat.imputation.sequential.design import Basis, Design, Values
from pathcat.imputation.sequential.responses import Latent, Nominal, Ordered
from pathcat.imputation.sequential.tails import Tails
from pathcat.scales.item_models import NormalLikelihood
from pathcat.scales.regressors import check_size

# Metropolis steps for the unknown values in a sweep. A judgement.
_PROPOSALS = 3
# The sweeps that are discarded, and those between two imputations, if nothing is latent. Both are
# judgements.
_BURN_IN_SWEEPS = 80
_SWEEPS_BETWEEN = 10
# The parameters are drawn from a fresh sample of so many people, if a group has more. Their draws
# then vary too much, which errs on the safe side. A judgement, which bounds the time.
_MOST_PEOPLE = 200_000


class _Step(NamedTuple):
    """One variable of the sequence, with its regression's design and its model."""

    name: Name
    design: Design
    response: Latent | Ordered | Nominal


class _People(NamedTuple):
    """Some people's `clusters`, which of their values are missing, and what their items say."""

    number: int
    clusters: Ints | None
    is_missing: Mapping[Name, Bools]
    items: Mapping[Name, NormalLikelihood]


class SequentialModel:
    """A regression of each of these on all that stand before it, in each group of `by=`.

    1. The incomplete variables that are in a product.
    2. The latent variables that no product affects.
    3. The products' targets and all that they affect, in causal order.
    4. The auxiliary quantities, since they may be effects too.

    The other variables stand before them all, and need no regression. No edge of the user's model
    is assumed. It takes over from the `chain` the missing values of the variables in 1 and 3, and
    writes its draws into the chain's codes. An outcome may be drawn beyond its observed range, if
    it has `tails`. The chain then holds the nearest observed level, and `codes` gives wide codes.
    """

    def __init__(
        self,
        chain: Chain,
        variables: Mapping[Name, Variable],
        request: DataRequest,
        clusters: Ints | None,
    ) -> None:
        self.chain = chain
        numbers = {name: v.scores for name, v in variables.items() if v.is_quantity}
        self.numbers = numbers
        self.request = request
        self.clusters = clusters
        observed = dict(chain.current)
        check_size(list(observed.values()), len(chain.count))
        self.by = request.by
        if self.by is not None and observed[self.by].n_levels > MOST_LATENT_GROUPS:
            self.by = None  # The groups are then one more variable.
        observed.pop(self.by, None)

        factors = dict.fromkeys(itertools.chain.from_iterable(request.products))
        self.is_missing = chain.hand_over([*factors, *request.outcomes])
        causes = [
            name for name in (*self.is_missing, *request.latent) if name not in request.outcomes
        ]
        auxiliary = [name for name in request.auxiliary if name in observed and name in numbers]
        self.sequence = list(dict.fromkeys([*causes, *request.outcomes, *auxiliary]))

        bases = {name: Basis.of(variable, numbers.get(name)) for name, variable in observed.items()}
        bases |= {name: Basis(name) for name in request.latent}
        self.tails: dict[Name, Tails] = {}
        self.wide_codes: dict[Name, Ints] = {}
        for name in request.outcomes:
            if name not in self.is_missing:
                continue
            tails = Tails.of(variables[name], observed[name].sizes)
            if tails is not None:
                self.tails[name] = tails
                self.wide_codes[name] = tails.widened(observed[name].codes)
                bases[name] = bases[name].with_tails(tails, observed[name].sizes)

        earlier = [basis for name, basis in bases.items() if name not in self.sequence]
        self.designs = {}
        for name in self.sequence:
            self.designs[name] = Design(earlier, request.products)
            earlier = [*earlier, bases[name]]
        self.steps_of_group: dict[int, list[_Step]] = {}

    @property
    def rng(self) -> Generator:
        """The chain's generator."""
        return self.chain.rng

    def _new_step(self, name: Name) -> _Step:
        design = self.designs[name]
        n_clusters = 0 if self.clusters is None else int(self.clusters.max()) + 1
        if name in self.request.latent:
            return _Step(name, design, Latent(design, n_clusters))
        sizes = self.chain.current[name].sizes
        if name not in self.numbers:
            return _Step(name, design, Nominal(design, n_clusters, sizes))
        # An outcome starts from its own numbers, as the user's model has it. Others use ranks.
        numbers = self.numbers[name] if name in self.request.outcomes else None
        if name in self.tails:
            numbers = self.tails[name].numbers
            sizes = np.pad(sizes, self.tails[name].widths)
        return _Step(name, design, Ordered(design, n_clusters, sizes, numbers))

    def codes(self) -> dict[Name, Ints]:
        """Return a copy of every variable's current codes, which are wide if it has tails."""
        return self.chain.codes() | {name: wide.copy() for name, wide in self.wide_codes.items()}

    def imputations(self) -> Iterator[dict[Name, Ints]]:
        """Burn in, and then yield every variable's completed codes, if none is latent."""
        for cycle in range(BURN_IN):
            # As in `Chain.imputations`, the models are chosen again halfway through the burn-in.
            self._cycle(_BURN_IN_SWEEPS // BURN_IN, is_last=False, reselect=cycle == BURN_IN // 2)
        n_cycles = self.chain.sweeps_between
        while True:
            for cycle in range(n_cycles):
                self._cycle(math.ceil(_SWEEPS_BETWEEN / n_cycles), is_last=cycle == n_cycles - 1)
            yield self.codes()

    def _cycle(self, n_sweeps: int, is_last: bool, reselect: bool = False) -> None:
        self.chain.sweep(is_last, reselect)
        no_latent = np.zeros((0, len(self.chain.count)))
        for _ in range(n_sweeps):
            self.sweep(no_latent, NormalLikelihood(no_latent, no_latent))

    def sweep(self, theta: Floats, likelihood: NormalLikelihood) -> Floats:
        """Draw every parameter and every unknown value once, and return the new θ.

        `theta` and the `likelihood` that the items give it have the shape (latent variables, rows).
        """
        theta = theta.copy()
        values: Values = {name: variable.codes for name, variable in self.chain.current.items()}
        values |= self.wide_codes
        values |= dict(zip(self.request.latent, theta, strict=True))
        n_rows = len(self.chain.count)
        has_unknowns = np.full(n_rows, len(theta) > 0)
        for is_missing in self.is_missing.values():
            has_unknowns |= is_missing

        groups = np.zeros(n_rows, dtype=int) if self.by is None else values[self.by]
        for group in np.flatnonzero(np.bincount(groups)).tolist():
            if group not in self.steps_of_group:
                self.steps_of_group[group] = [self._new_step(name) for name in self.sequence]
            steps = self.steps_of_group[group]
            rows = np.flatnonzero(groups == group)
            self._draw_parameters(steps, values, rows)
            self._draw_unknowns(steps, values, rows[has_unknowns[rows]], likelihood)
        for name, tails in self.tails.items():
            self.chain.current[name].codes[:] = tails.narrowed(self.wide_codes[name])
        return theta

    def _draw_parameters(self, steps: list[_Step], values: Values, rows: Ints) -> None:
        """Draw a group's regressions. A complete row may stand for several people."""
        count = self.chain.count[rows]
        if count.sum() > _MOST_PEOPLE:
            members = self.rng.choice(rows, _MOST_PEOPLE, p=count / count.sum())
        else:
            members = rows.repeat(count.round().astype(int))
        own = {name: of_all[members] for name, of_all in values.items()}
        clusters = None if self.clusters is None else self.clusters[members]
        for name, design, response in steps:
            terms = design.terms(own, len(members), clusters)
            response.draw_parameters(own[name], terms, self.rng)

    def _draw_unknowns(
        self, steps: list[_Step], values: Values, rows: Ints, likelihood: NormalLikelihood
    ) -> None:
        """Redraw in place the unknown values in some rows, each person's all at once.

        They are proposed in the order of the sequence, each given what stands before it. With w for
        their true density over the proposal's, Metropolis's rule accepts them with the probability
        min(1, new w / old w). So w holds the likelihood of the outcomes that were observed.
        """
        people = self._people(rows, likelihood)
        current = {name: of_all[rows] for name, of_all in values.items()}
        unknown = [*people.is_missing, *people.items]
        log_weight = self._run(steps, current, people, proposes=False)
        for _ in range(_PROPOSALS):
            proposal = dict(current)
            new_log_weight = self._run(steps, proposal, people, proposes=True)
            is_accepted = new_log_weight - log_weight > -self.rng.exponential(size=len(rows))
            for name in unknown:
                current[name] = np.where(is_accepted, proposal[name], current[name])
            log_weight = np.where(is_accepted, new_log_weight, log_weight)
        for name in unknown:
            values[name][rows] = current[name]

    def _people(self, rows: Ints, likelihood: NormalLikelihood) -> _People:
        items = {}
        for name, precision, weighted_mean in zip(self.request.latent, *likelihood, strict=True):
            items[name] = NormalLikelihood(precision[rows], weighted_mean[rows])
        is_missing = {name: of_all[rows] for name, of_all in self.is_missing.items()}
        clusters = None if self.clusters is None else self.clusters[rows]
        return _People(len(rows), clusters, is_missing, items)

    def _run(self, steps: list[_Step], values: Values, people: _People, proposes: bool) -> Floats:
        """Return each person's log w. If it `proposes`, it first replaces the unknown `values`."""
        log_weight = np.zeros(people.number)
        for name, design, response in steps:
            terms = design.terms(values, people.number, people.clusters)
            if isinstance(response, Latent):
                if proposes:
                    values[name] = response.propose(terms, people.items[name], self.rng)
                log_weight += response.log_weight(values[name], terms, people.items[name])
                continue
            log_chance = response.log_chance(values[name], terms)
            if name in people.is_missing:
                is_missing = people.is_missing[name]
                log_chance[is_missing] = 0  # The proposal's density is the true one.
                if proposes:
                    values[name] = values[name].copy()
                    values[name][is_missing] = response.draw(terms.of(is_missing), self.rng)
            log_weight += log_chance
        return log_weight
