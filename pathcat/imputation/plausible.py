"""Plausible values: draws of the latent variables, and with them of any missing values.

Two samplers take turns. In one cycle, the chained equations redraw the missing values given the
latent variables, and the Gibbs sampler then makes several sweeps given the completed data. See
"Latent variables" in docs/formulas.md, where a sweep is called a round.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pathcat.basics.arrays import Floats, Groups, Ints, Name
from pathcat.basics.progress import tracked
from pathcat.data.request import DataRequest
from pathcat.imputation.chained import BURN_IN, Chain
from pathcat.imputation.sequential.model import SequentialModel
from pathcat.logits import predictors
from pathcat.notes import note, warn
from pathcat.scales.linked_factors import LinkedFactors
from pathcat.scales.regressors import build_regressors, linear_terms_of
from pathcat.scales.sampler import Sampler

# The default number of draws. Two seeds then differ by about a fifth of a standard error.
DRAWS = 30
# The Gibbs sweeps between two draws, before any doubling. A judgement, checked in
# docs/calibration.md.
_FIRST_GAP = 8
# The fewest sweeps to record. A shorter record cannot show that the chain has converged.
_FEWEST_SWEEPS = 240
# How often the gap may be doubled. This bounds the time at 16 times the least.
_MOST_DOUBLINGS = 4
# The effective size to aim at with `DRAWS` draws, and in proportion with more. A judgement.
_TARGET_EFFECTIVE_SIZE = 20
# Below this effective size, half of that aim, a warning says that the chain mixes poorly.
_LEAST_EFFECTIVE_SIZE = 10
# A latent variable predicts missing values by its percentile, which is fine enough for a curve.
_PREDICTOR_BANDS = 100


@dataclass(frozen=True, eq=False)
class Draw:
    """Latent `values` (latent variables, people), and the other variables' completed `codes`."""

    values: Floats
    codes: Mapping[Name, Ints]


@dataclass(eq=False)
class PlausibleValues:
    """The sampler of the latent variables, in step with the chain of the observed ones.

    `numbers` are the values of each quantity's levels, and `clusters` has each person's cluster.
    Any `sequential` model takes the place of the sampler's own regressions.
    """

    sampler: Sampler
    chain: Chain
    numbers: Mapping[Name, Floats]
    request: DataRequest
    clusters: Ints | None
    sequential: SequentialModel | None = None

    @property
    def names(self) -> tuple[Name, ...]:
        """The names of the latent variables that have structural regressions."""
        return self.request.latent

    def draws(self, number: int) -> list[Draw]:
        """Return `number` draws, thinning the chain until they are nearly independent.

        While the record's effective size is too small, the gap between draws is doubled: every
        second draw is dropped, and the chain runs on to replace them.
        """
        gap = max(_FIRST_GAP, math.ceil(_FEWEST_SWEEPS / number))
        target_size = max(_TARGET_EFFECTIVE_SIZE, number * _TARGET_EFFECTIVE_SIZE / DRAWS)
        stream = self._stream(gap)
        kept = _take(stream, number, thinning=1)
        for doubling in range(1, _MOST_DOUBLINGS + 1):
            if self.sampler.effective_sizes().min() >= target_size:
                break
            kept = kept[1::2]
            kept += _take(stream, number - len(kept), thinning=2**doubling)
        self._warn_if_unsettled()
        return kept

    def _warn_if_unsettled(self) -> None:
        n_sweeps = len(self.sampler.covariances)
        sizes = self.sampler.effective_sizes().tolist()
        for name, size in zip(self.names, sizes, strict=True):
            if size < _LEAST_EFFECTIVE_SIZE:
                warn(note("unsettled", name=name, sweeps=n_sweeps, size=size))

    def _stream(self, gap: int) -> Iterator[Draw]:
        """Burn in, and then yield draws without end, at least `gap` Gibbs sweeps apart."""
        self._update_regressors()
        n_sweeps = self.sampler.factors.burn_in_sweeps // BURN_IN
        for cycle in range(BURN_IN):
            # As in `Chain.imputations`, the models are chosen again halfway through the burn-in.
            self._cycle(n_sweeps, is_last=False, reselect=cycle == BURN_IN // 2)
        self.sampler.clear_record()

        n_cycles = max(self.chain.sweeps_between, 2)
        sweeps_per_cycle = math.ceil(gap / n_cycles)
        while True:
            for cycle in range(n_cycles):
                self._cycle(sweeps_per_cycle, is_last=cycle == n_cycles - 1)
            yield Draw(self.sampler.oriented_values, (self.sequential or self.chain).codes())

    def _cycle(self, n_sweeps: int, is_last: bool, reselect: bool = False) -> None:
        """Redraw any missing values as `Chain.sweep` does, and make `n_sweeps` Gibbs sweeps."""
        if self.chain.equations:
            self.chain.sweep(is_last, reselect, self._latent_predictors())
            self._update_regressors()
        draw_theta = None if self.sequential is None else self.sequential.sweep
        for _ in range(n_sweeps):
            self.sampler.sweep(draw_theta)

    def _latent_predictors(self) -> list[predictors.Predictor]:
        """Return θ, and what any items say of an incomplete variable that has an edge into them."""
        values = dict(zip(self.names, self.sampler.theta, strict=True))
        factors = self.sampler.factors
        if isinstance(factors, LinkedFactors):
            values |= factors.evidence_on([equation.name for equation in self.chain.equations])
        return [_as_predictor(name, its_values) for name, its_values in values.items()]

    def _update_regressors(self) -> None:
        """Hand the sampler the observed variables, as they are now completed."""
        current = self.chain.current
        n_people = len(self.chain.count)
        factors = self.sampler.factors
        if isinstance(factors, LinkedFactors):
            factors.cause_terms = {
                name: linear_terms_of(current[name], self.numbers) for name in factors.model.causes
            }
        if self.sequential is not None:  # It reads them from the chain.
            scores = [variable.scores[:, variable.codes] for variable in current.values()]
            self.sampler.monitor(np.vstack([np.zeros((0, n_people)), *scores]))
            return
        by = self.request.by
        groups = np.zeros(n_people, dtype=int) if by is None else current[by].codes
        observed = [predictor for name, predictor in current.items() if name != by]
        interacting = set(itertools.chain.from_iterable(self.request.products))
        clusters = None
        if self.clusters is not None:
            clusters = Groups(self.clusters, int(self.clusters.max()) + 1)
        regressors = build_regressors(observed, self.numbers, clusters, n_people, interacting)
        self.sampler.set_regressors(regressors, groups, self.clusters)


def _take(stream: Iterator[Draw], number: int, thinning: int) -> list[Draw]:
    """Return `number` draws, keeping the last of every `thinning`, and show the progress."""
    thinned = itertools.islice(stream, thinning - 1, number * thinning, thinning)
    batches_of_one = ((draw, 1) for draw in thinned)
    return list(tracked(batches_of_one, number, "Drawing latent values"))


def _as_predictor(name: Name, values: Floats) -> predictors.Predictor:
    """Cut a latent variable into equal bands, so that it has the same terms in every cycle."""
    n_people = len(values)
    ranks = values.argsort().argsort()
    bands = ranks * min(_PREDICTOR_BANDS, n_people) // n_people
    return predictors.control(name, bands, np.ones(n_people), is_ordered=True)
