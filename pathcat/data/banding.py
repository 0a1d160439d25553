"""Cut continuous variables into bands, so that each can be written as a few indicators."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from pathcat.basics import formatting
from pathcat.basics.arrays import Ints, Name, bands
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable, as_levels
from pathcat.notes import Notes, note

MOST_LEVELS, BANDS = 12, 10


def _band_of(variable: Variable, whole: Cells, count: int) -> Ints:
    """Bands of equal size. A latent variable has the normal curve's, alike in all draws."""
    if variable.is_latent:
        return np.unique(special.ndtr(variable.scores) * count // (1 + 1e-9), False, True)[1]
    sizes = np.bincount(whole.codes[variable.name], whole.count, len(variable.levels))
    return bands(np.arange(len(sizes)), sizes, count)


class Banding:
    """The bands of the whole sample, which every group shares. `counts` says how many of each."""

    def __init__(self, whole: Cells, counts: Mapping[Name, int]) -> None:
        self.variables, self.band_of = dict(whole.variables), dict[Name, Ints]()
        for variable in (whole.variables[name] for name in counts):
            name, levels = variable.name, variable.levels
            if variable.is_quantity and len(levels) > MOST_LEVELS:
                band = _band_of(variable, whole, counts[name])
                firsts = np.flatnonzero(np.diff(band, prepend=-1))
                ends = zip(levels[firsts], levels[[*firsts[1:] - 1, -1]], strict=True)
                labels = as_levels([formatting.span(*pair) for pair in ends])
                scores = np.arange(1.0, len(labels) + 1)
                self.variables[name] = replace(
                    variable, levels=labels, scores=scores, basis="given"
                )
                self.band_of[name] = band

    def of(self, cells: Cells) -> Cells:
        """The same cells, coded by band."""
        codes = {name: band[cells.codes[name]] for name, band in self.band_of.items()}
        variables = {name: self.variables[name] for name in cells.variables}
        return replace(cells, variables=variables, codes={**cells.codes, **codes})

    @cached_property
    def notes(self) -> Notes:
        """How each variable was cut."""
        cut = ((name, self.variables[name].levels) for name in self.band_of)
        return sum((note("banded", name=v, bands=len(b), low=b[0], high=b[-1]) for v, b in cut), ())
