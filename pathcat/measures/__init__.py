"""Measures of association, as pure functions of a table of cells.

To add one, write its function and give it a line in `MEASURES`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from pathcat.arrays import Floats
from pathcat.errors import PathcatError, listing, suggestion
from pathcat.measures import agresti, chi_square, linear, nominal, ordinal
from pathcat.measures.estimate import Estimate, Ratio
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
    regression: linear.Kind | None = None
    is_association: bool = True

    def __call__(self, table: Table) -> Estimate:
        """Compute the measure."""
        pooled = self.ratio(table).pooled()
        return pooled.sqrt() if self.square_root else pooled

    def by_size(self, table: Table) -> Estimate:
        """Compute it with the layers weighted by size: Goodman and Kruskal's first weighting."""
        return self.ratio(table).by_size(table.sizes)

    def __reduce__(self) -> tuple[Any, ...]:
        return find_measure, (self.name,)

    @cached_property
    def variance(self) -> "Measure":
        """The quantity v(source), to be measured like any other."""
        return replace(self, name="variance", ratio=self.source_variance, is_association=False)


_PAIRS: dict[str, Any] = {"counts_pairs": True}
_NOMINAL: dict[str, Any] = {"signed": False, "needs_order": False}
_CHI_SQUARE: dict[str, Any] = _NOMINAL | {
    "controls": "none",
    "square_root": True,
    "index": "gk_tau",
}
_LINEAR: dict[str, Any] = {"controls": "adjusted"}


def _correlation(name: str, title: str, symbol: str, kind: linear.Kind, **more: Any) -> Measure:
    return Measure(name, title, symbol, partial(linear.correlation, kind), **_LINEAR, **more)


def _slope(name: str, title: str, symbol: str, kind: linear.Kind, **more: Any) -> Measure:
    more |= {"source_variance": partial(linear.unexplained_share, kind), "regression": kind}
    return Measure(
        name, title, symbol, partial(linear.slope, kind), bounded=False, **_LINEAR, **more
    )


MEASURES = {
    measure.name: measure
    for measure in [
        Measure("gamma", "Goodman and Kruskal's gamma", "γ", ordinal.gamma, **_PAIRS),
        Measure(
            "somers_d",
            "Somers' d",
            "d",
            ordinal.somers_d,
            source_variance=ordinal.untied_share,
            **_PAIRS,
        ),
        Measure(
            "somers_symmetric", "Somers' symmetric d", "d-sym", ordinal.somers_symmetric, **_PAIRS
        ),
        Measure("wilson_e", "Wilson's e", "e", ordinal.wilson_e, **_PAIRS),
        Measure("tau_a", "Kendall's tau-a", "τ-a", ordinal.tau_a, **_PAIRS),
        Measure("tau_b", "Kendall's tau-b", "τ-b", ordinal.tau_b, **_PAIRS),
        Measure("tau_c", "Stuart's tau-c", "τ-c", ordinal.tau_c, controls="none", **_PAIRS),
        Measure(
            "lambda",
            "Goodman and Kruskal's lambda",
            "λ",
            nominal.gk_lambda,
            index="lambda",
            **_NOMINAL,
        ),
        Measure(
            "gk_tau",
            "Goodman and Kruskal's tau",
            "τ",
            nominal.gk_tau,
            index="gk_tau",
            leave_one_out=nominal.tau_without_one,
            **_NOMINAL,
        ),
        Measure(
            "theil_u",
            "Theil's u",
            "u",
            nominal.theil_u,
            index="theil_u",
            leave_one_out=nominal.u_without_one,
            **_NOMINAL,
        ),
        Measure("cramers_v", "Cramér's V", "V", chi_square.cramers_v, **_CHI_SQUARE),
        Measure("phi", "Pearson's phi", "φ", chi_square.phi, bounded=False, **_CHI_SQUARE),
        Measure(
            "contingency", "contingency coefficient", "C", chi_square.contingency, **_CHI_SQUARE
        ),
        Measure("tschuprow", "Tschuprow's T", "T", chi_square.tschuprow, **_CHI_SQUARE),
        _correlation("pearson", "Pearson's r", "r", linear.Moments, index="r_squared"),
        _correlation("spearman", "Spearman's rho", "ρ", linear.Ranks),
        _correlation("kendall", "Kendall's partial tau", "τ-k", linear.Signs),
        Measure("somers_phi", "Somers' phi", "φ-s", linear.somers_phi, **_LINEAR),
        _slope("beta", "standardised beta", "β", linear.Moments, index="r_squared"),
        _slope("kendall_beta", "Kendall's beta", "β-k", linear.Signs),
    ]
}
MULTIPLE = {
    measure.name: measure
    for measure in [
        Measure("agresti_tau", "Agresti's tau", "τ", agresti.agresti_tau, signed=False),
        Measure("agresti_tau2", "Agresti's tau(2)", "τ²", agresti.agresti_tau2, signed=False),
        *(MEASURES[name] for name in ("lambda", "gk_tau", "theil_u")),
        Measure("r_squared", "R²", "R²", linear.r_squared, signed=False, **_LINEAR),
    ]
}


def find_measure(name: Any, choices: dict[str, Measure] = MEASURES) -> Measure:
    """Look up a measure by its name."""
    if isinstance(name, str) and name in choices:
        return choices[name]
    if name == "tau":
        taus = [choice for choice in choices if "tau" in choice]
        raise PathcatError(
            f"The measure 'tau' is ambiguous. Choose one of {listing(taus)}: gk_tau is Goodman "
            "and Kruskal's, for unordered levels, and the others count concordant pairs."
        )
    raise PathcatError(
        f"Unknown measure {name!r}.{suggestion(name, choices)} "
        f"The choices are {listing(choices, most=30)}."
    )
