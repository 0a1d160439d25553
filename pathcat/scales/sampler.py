"""Draw everyone's latent values, in turn with the models of the items and of the structure."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from pathcat.basics.arrays import Floats, Groups, Ints, group_by
from pathcat.scales import skew
from pathcat.scales.item_models import GradedItems, NormalItems, kind_of
from pathcat.scales.structure import Conditions, Structure

_HIGHEST_START = 0.9
_MOST_WATCHED = 20
_PROPOSALS = 2


class Sampler:
    """A Gibbs sampler. Each latent variable is kept at a mean of 0 and a variance of 1."""

    def __init__(
        self, scores: Sequence[Floats], loadings: Sequence[Floats], weight: Floats, rng: Generator
    ) -> None:
        """Each latent variable has a block of its items' `scores`, and their first `loadings`."""
        self.rng, self.shares = rng, weight / weight.sum()
        self.owner = np.repeat(np.arange(len(scores)), list(map(len, scores)))
        self.belongs = (self.owner == np.arange(len(scores))[:, None]).astype(float)
        every = np.vstack(scores)
        self.first_loadings = np.clip(np.concatenate(loadings), -_HIGHEST_START, _HIGHEST_START)
        kinds = np.array(list(map(kind_of, every)))
        self.rows = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
        self.models = [
            (GradedItems if kinds[at[0]] else NormalItems)(every[at], self.first_loadings[at])
            for at in self.rows
        ]
        self.patterns = group_by(list(np.isfinite(every).astype(np.int8)), len(weight))
        self.values = self._start(every)
        self.structures: dict[int, Structure] = {}
        self.forget()

    def _start(self, scores: Floats) -> Floats:
        """Draws as if every item were continuous, and nothing else were known."""
        normal, loadings = NormalItems(scores, self.first_loadings), self.first_loadings[:, None]
        trust = loadings / (1 - loadings**2) * normal.seen
        precision = 1 + self.belongs @ (trust * loadings)
        means = self.belongs @ (trust * normal.scores) / precision
        return self._standard(self.rng.normal(means, precision**-0.5))

    def _standard(self, values: Floats) -> Floats:
        centred = values - (values @ self.shares)[:, None]
        return centred / np.sqrt(centred**2 @ self.shares)[:, None]

    def explain(self, conditions: Conditions, groups: Ints, clusters: Ints | None) -> None:
        """Take up the observed variables. Each group has a structure of its own."""
        self.watched, self.members = conditions.free[:_MOST_WATCHED], []
        for group in np.unique(groups).tolist():
            people = np.flatnonzero(groups == group)
            own = self.structures.setdefault(group, Structure(len(self.values), conditions.blocks))
            terms, moderators = conditions.terms[:, people], conditions.moderators[:, people]
            own.explain(terms, moderators, None if clusters is None else clusters[people])
            keys = np.arange(len(people)) if len(moderators) else self.patterns.index[people]
            self.members.append((own, people, group_by([keys], len(people))))

    def sweep(self) -> None:
        """Draw every parameter, and then every value."""
        precision, pull = np.zeros((2, *self.values.shape))
        for model, rows in zip(self.models, self.rows, strict=True):
            found = model.draw(self.values[self.owner[rows]], self.rng)
            precision += self.belongs[:, rows] @ found[0]
            pull += self.belongs[:, rows] @ found[1]
        for structure, people, alike in self.members:
            own = self.values[:, people], precision[:, people], pull[:, people]
            self.values[:, people] = self._next_values(structure, alike, *own)
        self.values = self._standard(self.values)
        self._record()

    def _next_values(
        self, structure: Structure, alike: Groups, values: Floats, precision: Floats, pull: Floats
    ) -> Floats:
        """Propose values as if the residuals were normal, and accept them by Metropolis's rule."""
        rng = self.rng
        roots, means = structure.draw(values, rng)
        of_items = precision[:, alike.member].T[:, None] * np.eye(len(values))
        covariances = np.linalg.inv(roots.swapaxes(1, 2) @ roots + of_items)[alike.index]
        residuals = np.einsum("nij,jn->in", roots, values) - means
        shapes = structure.shapes
        tilt = skew.log_tilt(shapes, residuals)
        for _ in range(_PROPOSALS):
            # A pull with noise whose covariance is the precision, divided by that, is a draw.
            noisy = rng.normal(pull, np.sqrt(precision))
            noisy += np.einsum("nji,jn->in", roots, rng.normal(means))
            proposed = np.einsum("nij,jn->in", covariances, noisy)
            its_tilt = skew.log_tilt(shapes, np.einsum("nij,jn->in", roots, proposed) - means)
            is_taken = its_tilt - tilt > -rng.exponential(size=len(tilt))
            values, tilt = np.where(is_taken, proposed, values), np.where(is_taken, its_tilt, tilt)
        return values

    def _record(self) -> None:
        loadings = np.empty(len(self.owner))
        for model, rows in zip(self.models, self.rows, strict=True):
            loadings[rows] = model.loadings
        # A latent variable's mirror image fits as well, and a chain on weak items can reach it.
        turns = np.where(self.belongs @ (loadings * self.first_loadings) < 0, -1, 1)
        self.drawn = self.values * turns[:, None]
        self.loadings.append(loadings * turns[self.owner])
        self.history.append((self.drawn * self.shares) @ np.vstack([self.drawn, self.watched]).T)

    def forget(self) -> None:
        """Let the record start here."""
        self.loadings: list[Floats] = []
        self.history: list[Floats] = []

    def independent_sweeps(self) -> Floats:
        """What the record is worth in independent draws, for each variable's slowest covariance."""
        history = np.array(self.history)
        return effective_size(history.reshape(len(history), -1)).reshape(history.shape[1:]).min(1)


def effective_size(series: Floats) -> Floats:
    """The effective size of each column, by Geyer's initial positive sequence."""
    length, centred = len(series), series - series.mean(axis=0)
    spectrum = np.abs(np.fft.rfft(centred, 2 * length, axis=0)) ** 2
    covariances = np.fft.irfft(spectrum, axis=0)[: length - length % 2] / length
    is_constant = covariances[0] < 1e-20
    pairs = (covariances[::2] + covariances[1::2]) / np.where(is_constant, np.inf, covariances[0])
    return length / np.maximum(2 * np.sum(pairs * np.cumprod(pairs > 0, axis=0), axis=0) - 1, 1)
