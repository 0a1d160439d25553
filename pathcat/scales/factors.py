"""Set up the items' part of the sampler from the scales, and read its draws back into them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from pathcat.basics.arrays import Floats, Name
from pathcat.data.scale import Scale, ScaleFit
from pathcat.data.tallying.tally import Ranked
from pathcat.notes import note, warn
from pathcat.scales.item_models import graded_levels
from pathcat.scales.items import Items, answers
from pathcat.scales.linked_factors import LinkedFactors, standardised
from pathcat.scales.measurement import MeasurementModel, SharedError
from pathcat.scales.one_factor import loadings_as_written, scale_fit, with_loadings
from pathcat.scales.simple_factors import SimpleFactors

# The skewed populations of docs/calibration.md, whose edges are found well, stay below this. A
# quarter of people at the floor of three items took the draws beyond it, and halved a slope.
_LARGEST_SKEWNESS = 1.4


@dataclass(frozen=True, eq=False)
class Factors:
    """A measurement `model`, with each scale's scored `items`, and its one-factor `fits`.

    The sampler has one score for an item that is on several factors: that of the first. So a
    loading "as written", on the item as a factor lists it, may differ from the sampler's in sign.
    """

    model: MeasurementModel
    items: Items
    fits: Mapping[Name, ScaleFit]

    @property
    def scales(self) -> dict[Name, Scale]:
        """The latent variables, by name."""
        return {scale.name: scale for scale in self.items if scale.is_latent}

    @property
    def named(self) -> list[Name]:
        """The factors whose values and loadings the sampler gives, in its order."""
        return [name for name in self.model.factors if not isinstance(name, SharedError)]

    def of_sampler(
        self, people: Ranked, weight: Floats, rng: Generator
    ) -> SimpleFactors | LinkedFactors:
        """Return the items' part of the sampler, for the usable rows of `people`."""
        rows = []
        loadings = {}
        scores: dict[Name, Floats] = {}
        for name in self.named:
            scale = self.scales[name]
            rows.append(answers(self.items[scale], people.counted)[:, people.usable])
            loadings[name] = loadings_as_written(self.fits[name], scale) * self._signs(scale)
            for item, row in zip(scale.items, rows[-1], strict=True):
                if item in self.model.items:
                    scores.setdefault(item, row)
        if self.model.is_simple:
            return SimpleFactors(rows, list(loadings.values()))
        return LinkedFactors(self.model, scores, loadings, weight / weight.sum(), rng)

    def _signs(self, scale: Scale) -> Floats:
        """Return -1 for each item that this scale reverses and the sampler does not, or back."""
        signs = []
        for item in scale.items:
            is_reversed = False
            if item in self.model.items:
                owners = (self.scales[name] for name in self.named)
                is_reversed = item in next(one for one in owners if item in one.items).reversed
            signs.append(1.0 if is_reversed == (item in scale.reversed) else -1.0)
        return np.array(signs)

    def with_summaries(
        self, draws: Sequence[Floats], weights: Sequence[Floats], rng: Generator
    ) -> tuple[list[dict[Name, Floats]], dict[Name, Floats]]:
        """Return every factor's values in each draw, and the summaries' loadings as written.

        Each of the sampler's `draws` has the shape (named factors, people). A summary is drawn
        from a one-factor model of the values of its first-order factors.
        """
        values = [dict(zip(self.named, draw, strict=True)) for draw in draws]
        loadings = {}
        for name in self.model.summaries:
            scale = self.scales[name]
            signs = self._signs(scale)[:, None]
            rows = [signs * np.array([draw[item] for item in scale.items]) for draw in values]
            weight = np.concatenate(weights)
            fit = scale_fit(scale, np.hstack(rows), weight, np.ones(len(weight)))
            loadings[name] = loadings_as_written(fit, scale)
            for draw, its_rows, weight in zip(values, rows, weights, strict=True):
                drawn = SimpleFactors([its_rows], [loadings[name]]).first_theta(rng)
                draw[name] = standardised(drawn, weight / weight.sum())[0]
        return values, loadings

    def warn_of_skew(self, draws: Sequence[Mapping[Name, Floats]]) -> None:
        """Warn of each factor whose items are all ordered, and whose `draws` have a long tail.

        Such items do not show how far a tail runs beyond their last threshold.
        """
        for name in self.model.free:
            items = self.items[self.scales[name]]
            if not all(graded_levels(item.scores) for item in items):
                continue
            values = np.concatenate([draw[name] for draw in draws])
            skewness = np.mean((values - values.mean()) ** 3) / values.std() ** 3
            if abs(skewness) > _LARGEST_SKEWNESS:
                warn(note("skewed_latent", name=name, skewness=skewness))

    def refitted(self, recorded: Floats, of_summaries: Mapping[Name, Floats]) -> list[ScaleFit]:
        """Return all the fits, with the mean of the `recorded` loadings (sweeps, loadings)."""
        model = self.model
        sizes = [len(model.indicators_of[name]) for name in self.named]
        means = np.split(np.mean(recorded, axis=0), np.cumsum(sizes)[:-1])
        loadings = dict(of_summaries)
        for name, its_means in zip(self.named, means, strict=True):
            scale = self.scales[name]
            loadings[name] = its_means[: len(scale.items)] * self._signs(scale)

        fits = dict(self.fits)
        for name, scale in self.scales.items():
            is_alone = all(map(model.has_one_cause, scale.items))
            fit = with_loadings(fits[name], scale, loadings[name])
            fits[name] = replace(fit, has_other_causes=not is_alone)
        return list(fits.values())
