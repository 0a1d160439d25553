"""The working models of one association; see docs/formulas.md, "Modelled controls"."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Name, bands
from pathcat.logits.added_terms import EfficientScores, score_added_terms
from pathcat.logits.likelihoods import Cumulative, Logit, Multinomial
from pathcat.logits.newton import Fitted, Model, fit
from pathcat.logits.overlap import Overlap, separating
from pathcat.logits.predictors import Predictor
from pathcat.logits.sample import LogitData
from pathcat.logits.terms import Terms, products


class Diagnostics(NamedTuple):
    """The diagnostics of a pair of fits, which are kept when the fits are not."""

    terms_used: float  # The effective number of terms of the model with the sources.
    separating: list[Name]  # The variables whose coefficients only the ridge keeps finite.
    pairs_left_out: int  # The pairs of controls whose products there was no room for.


@dataclass(frozen=True, eq=False)
class WorkingModels:
    """The variables of an association, ready to be fitted under any weights of its cells.

    Attributes
    ----------
    count : (n_cells,)
        Each cell's number of observations, unweighted.
    scale : float
        The factor that turns weights into the observations against which the ridges are set.
    n : float
        The effective number of observations.
    reuses_information : bool
        As in `newton.fit`.
    determined_ends : tuple of names
        The ends that some control's levels all but determine.
    starts : dict
        The coefficients of each model's first fit, to start later fits from, by its kind, its
        pair's first outcome and whether it has the sources. A whole fit is not kept, since it
        holds every cell's terms.
    """

    controls: tuple[Predictor, ...]
    sources: tuple[Predictor, ...]
    target: Predictor
    count: Floats
    scale: float
    n: float
    reuses_information: bool = True
    determined_ends: tuple[Name, ...] = ()
    starts: dict[tuple[type[Logit], Predictor, bool], Floats] = field(default_factory=dict)

    @cached_property
    def overlap(self) -> Overlap:
        """How collinear the controls are, with one another and with the sources and target."""
        return Overlap(self.controls, (*self.sources, self.target), self.count)

    def ordinal(self, weight: Floats) -> "ModelPair[Cumulative]":
        """Return cumulative logits of the source on the controls, and of the target on both."""
        return ModelPair(self, Cumulative, self.sources[0], weight)

    def cumulative(self, weight: Floats) -> "ModelPair[Cumulative]":
        """Return cumulative logits of the target, without the sources and with them."""
        return ModelPair(self, Cumulative, self.target, weight)

    def multinomial(self, weight: Floats) -> "ModelPair[Multinomial]":
        """Return multinomial logits of the target, without the sources and with them."""
        return ModelPair(self, Multinomial, self.target, weight)


class ModelPair(Generic[Model]):
    """Two models: one of `first` on the controls, and one of the target on the sources too.

    `weight` is (n_cells,). Each model is fitted when it is first needed, to the cells that have any
    weight, which the attribute `cells` selects.
    """

    def __init__(
        self, working: WorkingModels, kind: type[Model], first: Predictor, weight: Floats
    ) -> None:
        self._working = working
        self._kind = kind
        self._first = first
        self.cells: Any = slice(None) if weight.all() else np.flatnonzero(weight)
        n_logits = 1 if kind is Cumulative else working.target.n_levels - 1
        self.terms = Terms(working.controls, working.sources, working.n, n_logits)
        self._n_source_terms = sum(len(source.main) for source in working.sources)
        # The two models share these terms and weights. Each puts in its own outcome.
        self._shared = self.terms.sample(
            self.cells, first.codes, weight[self.cells] * working.scale
        )

    @cached_property
    def on_controls(self) -> Fitted[Model]:
        """The model of `first` on the controls alone."""
        return self._fit(self._first, has_sources=False)

    @cached_property
    def on_all(self) -> Fitted[Model]:
        """The model of the target on the controls and the sources."""
        target = self._working.target
        if self._first is target:  # The smaller model is nested in this one, and is a good start.
            return self._fit(target, has_sources=True, start=self.on_controls.model.coefficients)
        return self._fit(target, has_sources=True)

    def _sample(self, outcome: Predictor, has_sources: bool) -> LogitData:
        """Return the data of one model, with the outcome's levels that occur numbered from 0."""
        codes = bands(outcome.codes[self.cells], self._shared.weight)
        terms = self._shared.terms
        penalty = self._shared.penalty
        if not has_sources:  # Their terms come last.
            terms = terms[: len(terms) - self._n_source_terms]
            penalty = penalty[: len(penalty) - self._n_source_terms]
        return replace(self._shared, terms=terms, outcome=codes, penalty=penalty)

    def _fit(
        self, outcome: Predictor, has_sources: bool, start: Floats | None = None
    ) -> Fitted[Model]:
        """Fit one model, from the coefficients of its first fit if it has one, else `start`."""
        working = self._working
        sample = self._sample(outcome, has_sources)
        if sample.n_levels < outcome.n_levels:
            # A resample can lack a level. Its coefficients then match those of no other fit.
            return fit(self._kind, sample, start, working.reuses_information)
        key = (self._kind, self._first, has_sources)
        start = working.starts.get(key, start)
        fitted = fit(self._kind, sample, start, working.reuses_information)
        working.starts.setdefault(key, fitted.model.coefficients)
        return fitted

    def health(self) -> Diagnostics:
        """Return the diagnostics of the two fits."""
        names: list[Name] = []
        for fitted in (self.on_controls, self.on_all):
            names += separating(fitted, self.terms)
        return Diagnostics(
            self.on_all.terms_used, list(dict.fromkeys(names)), self.terms.pairs_left_out
        )

    def score_sources(self) -> EfficientScores:
        """Return the scores for testing that the sources add nothing to the controls."""
        terms = self._shared.terms
        source_terms = terms[len(terms) - self._n_source_terms :]
        return score_added_terms(source_terms, self.on_controls, self._working.scale)

    def score_interactions(self) -> EfficientScores:
        """Return the scores for testing that the source's effect does not vary with the controls.

        The added terms are the products of the sources' scores with the controls'.
        """
        working = self._working
        interactions = products(self._scores(working.sources), self._scores(working.controls))
        return score_added_terms(interactions, self.on_all, working.scale)

    def _scores(self, variables: tuple[Predictor, ...]) -> Floats:
        """Stack the variables' scores in the fitted cells, as (n_scores, n_cells)."""
        return np.vstack(
            [variable.scores.take(variable.codes[self.cells], axis=1) for variable in variables]
        )
