"""The working models of one association."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Name, bands
from pathcat.logits.added_terms import Pulls, pulls_on
from pathcat.logits.likelihoods import Cumulative, Logit, Multinomial
from pathcat.logits.newton import Fitted, Model, fit
from pathcat.logits.overlap import Overlap, separating
from pathcat.logits.predictors import Predictor
from pathcat.logits.terms import Terms, products


class Health(NamedTuple):
    """What is worth keeping of a pair of fits, to judge them by."""

    terms_used: float
    separating: list[Name]
    pairs_left_out: int


@dataclass(frozen=True, eq=False)
class WorkingModels:
    """The variables of an association, ready to be fitted under any weights of its cells.

    `scale` turns weights into the observations against which the ridges are set.
    """

    controls: tuple[Predictor, ...]
    sources: tuple[Predictor, ...]
    target: Predictor
    count: Floats
    scale: float
    n: float
    reuses_information: bool = True
    fixing: tuple[Name, ...] = ()  # The ends that some control's levels all but determine.
    # A fit holds every cell's terms, so only its coefficients are kept, to start the next from.
    starts: dict[tuple[type[Logit], bool], Floats] = field(default_factory=dict)

    @cached_property
    def overlap(self) -> Overlap:
        """How far the controls repeat one another and the ends."""
        return Overlap(self.controls, (*self.sources, self.target), self.count)

    def ordinal(self, weight: Floats) -> "Both[Cumulative]":
        """Cumulative logits of the source on the controls, and of the target on both."""
        return Both(self, Cumulative, self.sources[0], weight)

    def multinomial(self, weight: Floats) -> "Both[Multinomial]":
        """Multinomial logits of the target, without the sources and with them."""
        return Both(self, Multinomial, self.target, weight)


class Both(Generic[Model]):
    """A model of `first` on the controls, and one of the target on the sources too.

    Each is fitted when it is first needed, to the `cells` that have any weight.
    """

    def __init__(
        self, working: WorkingModels, kind: type[Model], first: Predictor, weight: Floats
    ) -> None:
        self._working, self._kind, self._first = working, kind, first
        self.cells: Any = slice(None) if weight.all() else np.flatnonzero(weight)
        logits = 1 if kind is Cumulative else len(working.target.sizes) - 1
        self.terms = Terms(working.controls, working.sources, working.n, logits)
        self._all = self.terms.sample(self.cells, first.codes, weight[self.cells] * working.scale)
        self._source_terms = sum(len(source.main) for source in working.sources)

    @cached_property
    def on_controls(self) -> Fitted[Model]:
        """The model without the sources."""
        return self._fit(self._first, slice(-self._source_terms or None), None)

    @cached_property
    def on_all(self) -> Fitted[Model]:
        """The model of the target on the controls and the sources."""
        target = self._working.target
        return self._fit(target, slice(None), self.on_controls if self._first is target else None)

    def _fit(self, outcome: Predictor, rows: slice, nested: Fitted[Model] | None) -> Fitted[Model]:
        whole, codes = self._all, bands(outcome.codes[self.cells], self._all.weight)
        sample = replace(whole, terms=whole.terms[rows], outcome=codes, penalty=whole.penalty[rows])
        start = nested.model.coefficients if nested else None
        if len(sample.totals) < len(outcome.sizes):  # A resample can lack a level.
            return fit(self._kind, sample, start, self._working.reuses_information)
        key, starts = (self._kind, outcome is self._first and nested is None), self._working.starts
        found = fit(self._kind, sample, starts.get(key, start), self._working.reuses_information)
        starts.setdefault(key, found.model.coefficients)
        return found

    def health(self) -> Health:
        """Judge the two fits."""
        fits = (self.on_controls, self.on_all)
        names = dict.fromkeys(name for one in fits for name in separating(one, self.terms))
        return Health(self.on_all.terms_used, list(names), self.terms.pairs_left_out)

    def pulls_on_sources(self) -> Pulls:
        """What tests that the sources add nothing to the controls."""
        added = self._all.terms[len(self._all.terms) - self._source_terms :]
        return pulls_on(added, self.on_controls, self._working.scale)

    def pulls_on_interactions(self) -> Pulls:
        """What tests that the source's effect is the same whatever the controls."""
        source, controls = (
            np.vstack([one.scores.take(one.codes[self.cells], 1) for one in part])
            for part in (self._working.sources, self._working.controls)
        )
        return pulls_on(products(source, controls), self.on_all, self._working.scale)
