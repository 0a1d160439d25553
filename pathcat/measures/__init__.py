"""Measures of association, as pure functions of a table of cells.

To add one, write its function and give it a line in the list below.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from pathcat.errors import PathcatError, listing, suggestion
from pathcat.measures import agresti, chi_square, linear, nominal, ordinal, share_scores
from pathcat.measures.linear import Kind, Moments, Ranks, Signs, collinear, null_error
from pathcat.measures.measure import Measure
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.pairs.concordance import PairCounts, pair_counts
from pathcat.measures.table import Closeness, Column, Formula, Table

_pairs = partial(Measure, counts_pairs=True, share_scores=share_scores.of_pairs)
_unsigned = partial(Measure, signed=False, needs_order=False)
_chi_square = partial(_unsigned, takes_controls=False, square_root=True, index="gk_tau")
_linear = partial(Measure, adjusts_linearly=True)
_of_signs = partial(_linear, adjusts_signs=True)
_index = partial(Measure, signed=False, is_share_of_variance=True)
_linear_index = partial(_index, adjusts_linearly=True, products=linear.Moments)


def _of_products(name: str, title: str, symbol: str, kind: linear.Kind, **more: Any) -> Measure:
    ratio = partial(linear.slope if more.get("is_slope") else linear.correlation, kind)
    more |= {"products": kind, "adjusts_signs": kind is linear.Signs}
    return _linear(name, title, symbol, ratio, **more)


def _slope(name: str, title: str, symbol: str, kind: linear.Kind, **more: Any) -> Measure:
    more["source_variance"] = partial(linear.unexplained_share, kind)
    return _of_products(name, title, symbol, kind, is_slope=True, bounded=False, **more)


_GK = "Goodman and Kruskal's"
_ALL = [
    _pairs("gamma", f"{_GK} gamma", "γ", ordinal.gamma, is_of_odds=True),
    _pairs("somers_d", "Somers' d", "d", ordinal.somers_d, source_variance=ordinal.untied_share),
    _pairs("somers_symmetric", "Somers' symmetric d", "d-sym", ordinal.somers_symmetric),
    _pairs("wilson_e", "Wilson's e", "e", ordinal.wilson_e),
    _pairs("tau_a", "Kendall's tau-a", "τ-a", ordinal.tau_a),
    _pairs("tau_b", "Kendall's tau-b", "τ-b", ordinal.tau_b),
    _pairs("tau_c", "Stuart's tau-c", "τ-c", ordinal.tau_c, takes_controls=False),
    _unsigned("lambda", f"{_GK} lambda", "λ", nominal.gk_lambda, loss=Loss.GUESSES, index="lambda"),
    _unsigned(
        *("gk_tau", f"{_GK} tau", "τ", nominal.gk_tau),
        loss=Loss.BRIER,
        index="gk_tau",
        leave_one_out=nominal.tau_without_one,
        jackknife_sees_all=True,
        share_scores=share_scores.of_tau,
    ),
    _unsigned(
        *("theil_u", "Theil's u", "u", nominal.theil_u),
        loss=Loss.LOG,
        index="theil_u",
        leave_one_out=nominal.u_without_one,
        share_scores=share_scores.of_u,
    ),
    _chi_square("cramers_v", "Cramér's V", "V", chi_square.cramers_v),
    _chi_square("phi", "Pearson's phi", "φ", chi_square.phi, bounded=False),
    _chi_square("contingency", "contingency coefficient", "C", chi_square.contingency),
    _chi_square("tschuprow", "Tschuprow's T", "T", chi_square.tschuprow),
    _of_products("pearson", "Pearson's r", "r", linear.Moments, index="r_squared"),
    _of_products("spearman", "Spearman's rho", "ρ", linear.Ranks),
    _of_products("kendall", "Kendall's partial tau", "τ-k", linear.Signs),
    _of_signs("somers_phi", "Somers' phi", "φ-s", linear.somers_phi, ranks_one_control=True),
    _slope(
        "beta", "standardised beta", "β", linear.Moments, index="r_squared", undirected="pearson"
    ),
    _linear(
        *("slope", "the unstandardised slope", "b", linear.raw_slope),
        products=linear.Moments,
        is_slope=True,
        has_units=True,
        bounded=False,
        source_variance=linear.unexplained_variance,
        index="r_squared",
        undirected="pearson",
    ),
    _slope("kendall_beta", "Kendall's beta", "β-k", linear.Signs, undirected="kendall"),
]
MEASURES = {measure.name: measure for measure in _ALL}
# It stands for Somers' d in the decomposition, which only signed paths have.
AUTO = replace(MEASURES["somers_d"], name="auto", title=f"Somers' d or {_GK} tau", is_auto=True)
CHOICES = MEASURES | {"auto": AUTO}
_MULTIPLE = [
    Measure("agresti_tau", "Agresti's tau", "τ", agresti.agresti_tau, signed=False),
    _index("agresti_tau2", "Agresti's tau(2)", "τ²", agresti.agresti_tau2),
    *(MEASURES[name] for name in ("lambda", "gk_tau", "theil_u")),
    _linear_index("r_squared", "R²", "R²", linear.r_squared),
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
