"""Measures of association, as pure functions of a table of cells.

To add one, write its function and give it a line in the list below.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from pathcat.errors import PathcatError, listing, suggestion
from pathcat.measures import agresti, chi_square, linear, nominal, ordinal, ranks, share_scores
from pathcat.measures.linear import (
    Moments,
    ProductsKind,
    Ranks,
    Signs,
    collinear_predictors,
    null_standard_error,
)
from pathcat.measures.measure import Measure
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.pairs.concordance import PairCounts, pair_counts
from pathcat.measures.table import Closeness, Column, Formula, Table

# Families of measures, each with the traits that its members share.
_pair_counting = partial(Measure, counts_pairs=True, share_scores=share_scores.of_pairs)
_unsigned = partial(Measure, signed=False, needs_order=False)
_chi_square = partial(_unsigned, takes_controls=False, square_root=True, multiple_measure="gk_tau")
_linear = partial(Measure, adjusts_linearly=True)
_slope = partial(_linear, is_slope=True, bounded=False)


def _correlation(name: str, title: str, symbol: str, kind: ProductsKind, **traits: Any) -> Measure:
    """Describe the partial correlation that comes from this kind of cross-products."""
    ratio = partial(linear.correlation, kind)
    return _linear(name, title, symbol, ratio, products=kind, adjusts_signs=kind is Signs, **traits)


def _standardised_slope(
    name: str, title: str, symbol: str, kind: ProductsKind, **traits: Any
) -> Measure:
    """Describe the standardised slope that comes from this kind of cross-products."""
    return _slope(
        name,
        title,
        symbol,
        partial(linear.slope, kind),
        products=kind,
        adjusts_signs=kind is Signs,
        source_variance=partial(linear.unexplained_share, kind),
        **traits,
    )


_GK = "Goodman and Kruskal's"
_ALL = [
    _pair_counting("gamma", f"{_GK} gamma", "γ", ordinal.gamma, is_of_odds=True),
    _pair_counting(
        "somers_d", "Somers' d", "d", ordinal.somers_d, source_variance=ordinal.untied_share
    ),
    _pair_counting("somers_symmetric", "Somers' symmetric d", "d-sym", ordinal.somers_symmetric),
    _pair_counting("wilson_e", "Wilson's e", "e", ordinal.wilson_e),
    _pair_counting("tau_a", "Kendall's tau-a", "τ-a", ordinal.tau_a),
    _pair_counting("tau_b", "Kendall's tau-b", "τ-b", ordinal.tau_b),
    _pair_counting("tau_c", "Stuart's tau-c", "τ-c", ordinal.tau_c, takes_controls=False),
    _unsigned(
        "lambda",
        f"{_GK} lambda",
        "λ",
        nominal.gk_lambda,
        loss=Loss.GUESSES,
        multiple_measure="lambda",
    ),
    _unsigned(
        "gk_tau",
        f"{_GK} tau",
        "τ",
        nominal.gk_tau,
        loss=Loss.BRIER,
        multiple_measure="gk_tau",
        leave_one_out=nominal.tau_without_one,
        jackknife_sees_all=True,
        share_scores=share_scores.of_tau,
    ),
    _unsigned(
        "theil_u",
        "Theil's u",
        "u",
        nominal.theil_u,
        loss=Loss.LOG,
        multiple_measure="theil_u",
        leave_one_out=nominal.u_without_one,
        share_scores=share_scores.of_u,
    ),
    _unsigned(
        "epsilon_squared",
        "the rank epsilon squared",
        "ε²",
        ranks.epsilon_squared,
        ranks_target=True,
        loss=Loss.BRIER,
        multiple_measure="epsilon_squared",
        share_scores=share_scores.of_ranks,
    ),
    _chi_square("cramers_v", "Cramér's V", "V", chi_square.cramers_v),
    _chi_square("phi", "Pearson's phi", "φ", chi_square.phi, bounded=False),
    _chi_square("contingency", "contingency coefficient", "C", chi_square.contingency),
    _chi_square("tschuprow", "Tschuprow's T", "T", chi_square.tschuprow),
    _correlation("pearson", "Pearson's r", "r", Moments, multiple_measure="r_squared"),
    _correlation("spearman", "Spearman's rho", "ρ", Ranks),
    _correlation("kendall", "Kendall's partial tau", "τ-k", Signs),
    _linear(
        "somers_phi",
        "Somers' phi",
        "φ-s",
        linear.somers_phi,
        adjusts_signs=True,
        ranks_one_control=True,
    ),
    _standardised_slope(
        "beta",
        "standardised beta",
        "β",
        Moments,
        multiple_measure="r_squared",
        undirected="pearson",
    ),
    _slope(
        "slope",
        "the unstandardised slope",
        "b",
        linear.raw_slope,
        products=Moments,
        has_units=True,
        source_variance=linear.unexplained_variance,
        multiple_measure="r_squared",
        undirected="pearson",
    ),
    _standardised_slope("kendall_beta", "Kendall's beta", "β-k", Signs, undirected="kendall"),
]
MEASURES = {measure.name: measure for measure in _ALL}
# It stands for Somers' d in the decomposition, which only signed paths have.
AUTO = replace(MEASURES["somers_d"], name="auto", title=f"Somers' d or {_GK} tau", is_auto=True)
CHOICES = MEASURES | {"auto": AUTO}

# The measures of a target's association with several sources at once.
_MULTIPLE = [
    Measure("agresti_tau", "Agresti's tau", "τ", agresti.agresti_tau, signed=False),
    Measure(
        "agresti_tau2",
        "Agresti's tau(2)",
        "τ²",
        agresti.agresti_tau2,
        signed=False,
        is_share_of_variance=True,
    ),
    MEASURES["lambda"],
    MEASURES["gk_tau"],
    MEASURES["theil_u"],
    MEASURES["epsilon_squared"],
    _linear(
        "r_squared",
        "R²",
        "R²",
        linear.r_squared,
        signed=False,
        is_share_of_variance=True,
        products=Moments,
    ),
]
MULTIPLE = {measure.name: measure for measure in _MULTIPLE}


def find_measure(name: Any, choices: dict[str, Measure] = CHOICES) -> Measure:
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
