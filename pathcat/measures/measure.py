"""What a measure is."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from pathcat.basics.arrays import Floats
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.linear import Kind
from pathcat.measures.table import Table


def unit(table: Table) -> Ratio:
    """The constant 1."""
    return Ratio(table.sizes, table.sizes)


@dataclass(frozen=True, eq=False)
class Measure:
    """A formula, and what the rest of pathcat has to know about it.

    `controls` says how it takes them: "layers", "adjusted" (linearly), or "none".
    `source_variance` gives v(source) for the decomposition, where that is not 1.
    `leave_one_out` is a closed form for the jackknife. `index` names the multiple measure that
    suits it. A `regression` needs sources that are not collinear in these cross-products.
    `null_error` is a linear measure's standard error under independence. One that `adjusts_signs`
    of pairs for its controls, rather than values, never removes them wholly.
    """

    name: str
    title: str
    symbol: str
    ratio: Callable[[Table], Ratio]
    signed: bool = True
    needs_order: bool = True
    bounded: bool = True
    controls: str = "layers"
    counts_pairs: bool = False
    square_root: bool = False
    source_variance: Callable[[Table], Ratio] = unit
    leave_one_out: Callable[[Table], Floats] | None = None
    index: str = "agresti_tau"
    regression: Kind | None = None
    null_error: Callable[[Table], float] | None = None
    is_association: bool = True
    adjusts_signs: bool = False

    def __call__(self, table: Table) -> Estimate:
        """Compute the measure."""
        pooled = table.shared(self.ratio).pooled()
        return pooled.sqrt() if self.square_root else pooled

    def by_size(self, table: Table) -> Estimate:
        """Compute it with the layers weighted by size: Goodman and Kruskal's first weighting."""
        return table.shared(self.ratio).by_size(table.sizes)

    @cached_property
    def variance(self) -> "Measure":
        """The quantity v(source), to be measured like any other."""
        return replace(self, name="variance", ratio=self.source_variance, is_association=False)
