"""The record of a measure of association: its formula and its traits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from pathcat.basics.arrays import Floats
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.linear import ProductsKind
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.table import Table


def unit(table: Table) -> Ratio:
    """Return the constant 1, which is v(source) for most measures."""
    return Ratio(table.sizes, table.sizes)


@dataclass(frozen=True, eq=False)
class Measure:
    """A formula, and what the rest of pathcat has to know about it.

    Other code asks for a measure's traits, and uses its name only to show it. So a new distinction
    between measures is a new trait here.
    """

    name: str
    title: str
    symbol: str
    ratio: Callable[[Table], Ratio]  # Its numerator and denominator in each layer.
    signed: bool = True
    needs_order: bool = True
    ranks_target: bool = False  # It needs the order of the target, though not of the source.
    bounded: bool = True
    square_root: bool = False  # The ratio is the measure's square.
    is_association: bool = True  # False for v(source), which is measured in the same way.
    is_auto: bool = False  # It stands for whichever measure suits the pair.
    takes_controls: bool = True  # If False, controls are refused, so its table has one layer.
    source_variance: Callable[[Table], Ratio] = unit  # v(source), in the decomposition.
    share_scores: Callable[[Floats], Floats] | None = None  # The scores S of exact shares.
    multiple_measure: str = "agresti_tau"  # The multiple measure that suits it.
    undirected: str = ""  # The measure that takes its place where neither end is the cause.

    counts_pairs: bool = False
    is_of_odds: bool = False  # It is a function of the odds of concordance alone.
    is_share_of_variance: bool = False  # An index on the scale of a squared correlation.

    loss: Loss | None = None  # The errors of guessing that it reduces.
    leave_one_out: Callable[[Table], Floats] | None = None  # A closed form for the jackknife.
    jackknife_sees_all: bool = False  # The jackknife finds all its bias, even in small cells.

    adjusts_linearly: bool = False
    products: ProductsKind | None = None  # The cross-products that it adjusts.
    is_slope: bool = False  # A regression coefficient.
    has_units: bool = False  # It is in units of the target per unit of the source.
    adjusts_signs: bool = False  # It adjusts signs of pairs, so never removes a control wholly.
    ranks_one_control: bool = False  # It takes exactly one control, which must be ordered.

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
        return self.products is not None and self.signed and not self.is_slope

    def __call__(self, table: Table) -> Estimate:
        """Compute the measure, with the layers weighted by their denominators."""
        pooled = table.shared(self.ratio).pooled()
        return pooled.sqrt() if self.square_root else pooled

    def by_size(self, table: Table) -> Estimate:
        """Compute it with the layers weighted by size: Goodman and Kruskal's first weighting."""
        return table.shared(self.ratio).by_size(table.sizes)

    def denominator(self, table: Table) -> Estimate:
        """Return the raw denominator as a share: of the n² / 2 pairs, or of the n observations."""
        n = table.sizes
        total = n * n / 2 if self.counts_pairs else n
        return self.ratio(table).denominator / total

    @cached_property
    def variance(self) -> "Measure":
        """The quantity v(source), to be measured like any other."""
        return replace(self, name="variance", ratio=self.source_variance, is_association=False)
