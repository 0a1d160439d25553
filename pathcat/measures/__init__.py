"""Measures of association, as pure functions of a table of cells.

To add one, write its function and give it a line in the list below.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from pathcat.errors import PathcatError, listing, suggestion
from pathcat.measures import agresti, chi_square, linear, nominal, ordinal
from pathcat.measures.measure import Measure

__all__ = ["AUTO", "CHOICES", "MEASURES", "MULTIPLE", "Measure", "find_measure"]

_pairs = partial(Measure, counts_pairs=True)
_chi_square = partial(
    Measure, signed=False, needs_order=False, controls="none", square_root=True, index="gk_tau"
)
_linear = partial(Measure, controls="adjusted")


def _nominal(name: str, *rest: Any, **more: Any) -> Measure:
    return replace(Measure(name, *rest, **more), signed=False, needs_order=False, index=name)


def _correlation(name: str, title: str, symbol: str, kind: linear.Kind, **more: Any) -> Measure:
    more["null_error"] = partial(linear.null_error, kind, False)
    return _linear(name, title, symbol, partial(linear.correlation, kind), **more)


def _slope(name: str, title: str, symbol: str, kind: linear.Kind, **more: Any) -> Measure:
    more |= {"source_variance": partial(linear.unexplained_share, kind), "regression": kind}
    more["null_error"] = partial(linear.null_error, kind, True)
    return _linear(name, title, symbol, partial(linear.slope, kind), bounded=False, **more)


_GK = "Goodman and Kruskal's"
_ALL = [
    _pairs("gamma", f"{_GK} gamma", "γ", ordinal.gamma),
    _pairs("somers_d", "Somers' d", "d", ordinal.somers_d, source_variance=ordinal.untied_share),
    _pairs("somers_symmetric", "Somers' symmetric d", "d-sym", ordinal.somers_symmetric),
    _pairs("wilson_e", "Wilson's e", "e", ordinal.wilson_e),
    _pairs("tau_a", "Kendall's tau-a", "τ-a", ordinal.tau_a),
    _pairs("tau_b", "Kendall's tau-b", "τ-b", ordinal.tau_b),
    _pairs("tau_c", "Stuart's tau-c", "τ-c", ordinal.tau_c, controls="none"),
    _nominal("lambda", f"{_GK} lambda", "λ", nominal.gk_lambda),
    _nominal("gk_tau", f"{_GK} tau", "τ", nominal.gk_tau, leave_one_out=nominal.tau_without_one),
    _nominal("theil_u", "Theil's u", "u", nominal.theil_u, leave_one_out=nominal.u_without_one),
    _chi_square("cramers_v", "Cramér's V", "V", chi_square.cramers_v),
    _chi_square("phi", "Pearson's phi", "φ", chi_square.phi, bounded=False),
    _chi_square("contingency", "contingency coefficient", "C", chi_square.contingency),
    _chi_square("tschuprow", "Tschuprow's T", "T", chi_square.tschuprow),
    _correlation("pearson", "Pearson's r", "r", linear.Moments, index="r_squared"),
    _correlation("spearman", "Spearman's rho", "ρ", linear.Ranks),
    _correlation("kendall", "Kendall's partial tau", "τ-k", linear.Signs, adjusts_signs=True),
    _linear("somers_phi", "Somers' phi", "φ-s", linear.somers_phi, adjusts_signs=True),
    _slope("beta", "standardised beta", "β", linear.Moments, index="r_squared"),
    _slope("kendall_beta", "Kendall's beta", "β-k", linear.Signs, adjusts_signs=True),
]
MEASURES = {measure.name: measure for measure in _ALL}
# It stands for Somers' d in the decomposition, which only signed paths have.
AUTO = replace(MEASURES["somers_d"], name="auto", title="Somers' d or Goodman and Kruskal's tau")
CHOICES = MEASURES | {"auto": AUTO}
MULTIPLE = {
    measure.name: measure
    for measure in [
        Measure("agresti_tau", "Agresti's tau", "τ", agresti.agresti_tau, signed=False),
        Measure("agresti_tau2", "Agresti's tau(2)", "τ²", agresti.agresti_tau2, signed=False),
        *(MEASURES[name] for name in ("lambda", "gk_tau", "theil_u")),
        _linear("r_squared", "R²", "R²", linear.r_squared, signed=False),
    ]
}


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
