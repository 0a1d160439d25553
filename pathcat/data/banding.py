"""Cut continuous variables into bands, so that each can be written as a few indicators."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from pathcat.basics import formatting
from pathcat.basics.arrays import Ints, Name, bands
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import MOST_LEVELS, Variable, as_levels
from pathcat.notes import Notes, note

# An ordered variable of more than MOST_LEVELS levels is cut into BANDS bands (docs/effects.md).
BANDS = 10  # A judgement: deciles.


def _band_of_each_level(variable: Variable, whole: Cells, n_bands: int) -> Ints:
    """Number the band of each level, so that the bands hold equal shares of the sample.

    A latent variable is cut at the quantiles of the standard normal curve instead, so that its
    bands are the same in every draw.
    """
    if variable.is_latent:
        shares_below = special.ndtr(variable.scores)
        # The divisor is just over 1, so that a share of exactly 1 falls in the last band.
        band = shares_below * n_bands // (1 + 1e-9)
        return np.unique(band, return_inverse=True)[1]
    level_counts = np.bincount(whole.codes[variable.name], whole.count, len(variable.levels))
    return bands(np.arange(len(level_counts)), level_counts, n_bands)


def _with_bands_as_levels(variable: Variable, band: Ints) -> Variable:
    """Return the variable with a level for each band, labelled by the band's two ends."""
    firsts = np.flatnonzero(np.diff(band, prepend=-1))
    lasts = [*(firsts[1:] - 1), -1]
    ends = zip(variable.levels[firsts], variable.levels[lasts], strict=True)
    labels = as_levels([formatting.span(low, high) for low, high in ends])
    scores = np.arange(1.0, len(labels) + 1)
    return replace(variable, levels=labels, scores=scores, basis="given", is_latent=False)


class Banding:
    """The bands of the whole sample, which every group shares.

    `counts` names the variables that may be cut, each with its number of bands. One of up to
    `most_levels` stays whole. `band_of` holds, for those that were cut, the band of each original
    level.
    """

    def __init__(
        self, whole: Cells, counts: Mapping[Name, int], most_levels: int = MOST_LEVELS
    ) -> None:
        self.variables = dict(whole.variables)
        self.band_of: dict[Name, Ints] = {}
        for name, n_bands in counts.items():
            variable = whole.variables[name]
            if variable.is_quantity and len(variable.levels) > most_levels:
                band = _band_of_each_level(variable, whole, n_bands)
                self.variables[variable.name] = _with_bands_as_levels(variable, band)
                self.band_of[variable.name] = band

    def recode(self, cells: Cells) -> Cells:
        """Return the same cells, coded by band."""
        codes = {name: band[cells.codes[name]] for name, band in self.band_of.items()}
        variables = {name: self.variables[name] for name in cells.variables}
        return replace(cells, variables=variables, codes={**cells.codes, **codes})

    @cached_property
    def notes(self) -> Notes:
        """A note on how each variable was cut."""
        notes: Notes = ()
        for name in self.band_of:
            labels = self.variables[name].levels
            notes += note("banded", name=name, bands=len(labels), low=labels[0], high=labels[-1])
        return notes
