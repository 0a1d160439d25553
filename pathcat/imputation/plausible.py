"""Plausible values: draws of the latent variables, and with them of any missing values."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pathcat.basics.arrays import Floats, Groups, Ints, Name
from pathcat.basics.progress import tracked
from pathcat.data.request import DataRequest
from pathcat.imputation.chained import BURN_IN, Chain
from pathcat.logits import predictors
from pathcat.notes import note, warn
from pathcat.scales.sampler import Sampler
from pathcat.scales.structure import conditions

DRAWS = 30  # Two seeds then differ by about a fifth of a standard error.
_SWEEPS_BETWEEN, _FIRST_SWEEPS = 8, 60
_FEWEST_SWEEPS = 240  # A shorter record cannot show that the chain has settled.
_MOST_DOUBLINGS = 4
_ENOUGH, _TOO_FEW = 20, 10  # Independent draws that the record is worth.
_BANDS = 100


@dataclass(frozen=True, eq=False)
class Draw:
    """A row of values for each latent variable, and the completed codes of the other variables."""

    values: Floats
    codes: Mapping[Name, Ints]


@dataclass(eq=False)
class PlausibleValues:
    """The sampler of the latent variables, in step with the chain of the observed ones."""

    sampler: Sampler
    chain: Chain
    numbers: Mapping[Name, Floats]
    request: DataRequest
    clusters: Ints | None

    @property
    def names(self) -> tuple[Name, ...]:
        """The latent variables."""
        return self.request.latent

    def draws(self, number: int) -> list[Draw]:
        """So many draws, spaced ever wider until they are nearly independent."""
        stream = self._stream(max(_SWEEPS_BETWEEN, math.ceil(_FEWEST_SWEEPS / number)))
        kept = _taken(stream, number, 1)
        for doubling in range(1, _MOST_DOUBLINGS + 1):
            if self.sampler.independent_sweeps().min() >= max(_ENOUGH, number * _ENOUGH / DRAWS):
                break
            kept = kept[1::2] + _taken(stream, number - number // 2, 2**doubling)
        for name, size in zip(self.names, self.sampler.independent_sweeps().tolist(), strict=True):
            if size < _TOO_FEW:
                warn(note("unsettled", name=name, sweeps=len(self.sampler.history), size=size))
        return kept

    def _stream(self, sweeps: int) -> Iterator[Draw]:
        self._explain()
        for done in range(BURN_IN):
            self._advance(_FIRST_SWEEPS // BURN_IN, False, chooses=done == BURN_IN // 2)
        self.sampler.forget()
        rounds = max(self.chain.sweeps, 2)
        while True:
            for left in reversed(range(rounds)):
                self._advance(math.ceil(sweeps / rounds), is_last=not left)
            yield Draw(self.sampler.drawn, self.chain.codes())

    def _advance(self, sweeps: int, is_last: bool, chooses: bool = False) -> None:
        if self.chain.equations:
            self.chain.sweep(
                is_last, chooses, list(map(_predictor, self.names, self.sampler.values))
            )
            self._explain()
        for _ in range(sweeps):
            self.sampler.sweep()

    def _explain(self) -> None:
        current, n, clusters = self.chain.current, len(self.chain.count), self.clusters
        by, interacting = self.request.by, {*itertools.chain(*self.request.products)}
        observed = [one for name, one in current.items() if name != by]
        groups = np.zeros(n, dtype=int) if by is None else current[by].codes
        grouped = None if clusters is None else Groups(clusters, int(clusters.max()) + 1)
        self.sampler.explain(
            conditions(observed, self.numbers, grouped, n, interacting), groups, clusters
        )


def _taken(stream: Iterator[Draw], number: int, step: int) -> list[Draw]:
    every = ((one, 1) for one in itertools.islice(stream, step - 1, number * step, step))
    return list(tracked(every, number, "Drawing latent values"))


def _predictor(name: Name, values: Floats) -> predictors.Predictor:
    """Equal bands give a latent variable the same terms in every round."""
    bands = values.argsort().argsort() * min(_BANDS, len(values)) // len(values)
    return predictors.control(name, bands, np.ones(len(values)), True)
