"""What a measure is."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from pathcat.basics.arrays import Floats
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.linear import Kind
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.table import Table


def unit(table: Table) -> Ratio:
    """The constant 1."""
    return Ratio(table.sizes, table.sizes)


@dataclass(frozen=True, eq=False)
class Measure:
    """A formula, and what the rest of pathcat has to know about it.

    Nothing asks a measure for its name, but to show it. A new distinction is a new trait here.
    """

    name: str
    title: str
    symbol: str
    ratio: Callable[[Table], Ratio]
    signed: bool = True
    needs_order: bool = True
    bounded: bool = True
    square_root: bool = False  # The ratio is the measure's square.
    is_association: bool = True
    is_auto: bool = False  # It stands for whichever measure suits the pair.
    takes_controls: bool = True
    source_variance: Callable[[Table], Ratio] = unit  # v(source), in the decomposition.
    share_scores: Callable[[Floats], Floats] | None = None
    index: str = "agresti_tau"  # The multiple measure that suits it.
    undirected: str = ""  # The measure that takes its place where neither end is the cause.

    counts_pairs: bool = False
    is_of_odds: bool = False  # It is a function of the odds of concordance alone.
    is_share_of_variance: bool = False  # An index on the scale of a squared correlation.

    loss: Loss | None = None  # The errors of guessing that it reduces.
    leave_one_out: Callable[[Table], Floats] | None = None  # A closed form for the jackknife.
    jackknife_sees_all: bool = False  # Its bias has no part that small cells hide.

    adjusts_linearly: bool = False
    products: Kind | None = None  # The cross-products that it adjusts.
    is_slope: bool = False
    has_units: bool = False  # Those of the target, for each unit of the source.
    adjusts_signs: bool = False  # Of pairs, and so never removes a control wholly.
    ranks_one_control: bool = False

    @property
    def short_title(self) -> str:
        """Its title in a table or a menu."""
        return self.title.replace("Goodman and Kruskal's ", "")

    @property
    def is_index(self) -> bool:
        """Whether it is an unsigned measure of ordered variables, made for several sources."""
        return self.needs_order and not self.signed

    @property
    def is_least_squares(self) -> bool:
        """Whether it is a coefficient of an ordinary regression."""
        return self.is_slope and not self.adjusts_signs

    @property
    def is_correlation(self) -> bool:
        """Whether it is the correlation of two residuals."""
        return bool(self.products) and self.signed and not self.is_slope

    def __call__(self, table: Table) -> Estimate:
        """Compute the measure."""
        pooled = table.shared(self.ratio).pooled()
        return pooled.sqrt() if self.square_root else pooled

    def by_size(self, table: Table) -> Estimate:
        """Compute it with the layers weighted by size: Goodman and Kruskal's first weighting."""
        return table.shared(self.ratio).by_size(table.sizes)

    def denominator(self, table: Table) -> Estimate:
        """The raw denominator, for proportions: of ordered pairs, or of observations."""
        size = table.sizes
        return self.ratio(table).bottom / (size * size / 2 if self.counts_pairs else size)

    @cached_property
    def variance(self) -> "Measure":
        """The quantity v(source), to be measured like any other."""
        return replace(self, name="variance", ratio=self.source_variance, is_association=False)
