"""The entry point for ordinary regression."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.adjustments.layers import MOST_INDICATORS
from pathcat.adjustments.question import Question
from pathcat.analysis import MethodSettings, Study
from pathcat.analysis.regression import least_squares
from pathcat.basics.arrays import Floats, Name
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import DataRequest, as_names
from pathcat.data.request_checks import check_roles
from pathcat.data.tallying.inputs import load
from pathcat.data.tallying.rows import rows_inside
from pathcat.data.tallying.tally import rank_data, row_scores
from pathcat.errors import LimitError, OrderError, PathcatError, listing, option
from pathcat.measures import MULTIPLE
from pathcat.report.records import describe_regression
from pathcat.request import Request


@dataclass(frozen=True, eq=False)
class Regression:
    """A least-squares fit.

    `coefficients` has a row for each `term`, with the estimate columns and the `standardised`
    slope. `fitted` and `residuals` follow the rows of the data, and are NaN in an unused row.
    `n_outside` counts those whom `where` leaves out, `n_unknown` of them only for a missing value.
    """

    target: Name
    coefficients: pd.DataFrame
    r_squared: float
    adjusted_r_squared: float
    residual_std_error: float
    df: float
    f_statistic: float
    f_p_value: float
    n: float
    n_dropped: float
    fitted: pd.Series = field(repr=False)
    residuals: pd.Series = field(repr=False)
    n_outside: float = field(default=0, repr=False)
    n_unknown: float = field(default=0, repr=False)

    @property
    def intercept(self) -> float:
        """The fitted value where every source is zero."""
        return float(self.coefficients.estimate.iloc[0])

    @property
    def slopes(self) -> dict[Name, float]:
        """The raw slope of each source."""
        return dict(zip(self.coefficients.term[1:], self.coefficients.estimate[1:], strict=True))

    def __str__(self) -> str:
        return describe_regression(self)


def regression(
    data: Any,
    sources: Name | Iterable[Name],
    target: Name,
    *,
    order: Mapping[Any, Iterable[Any]] | None = None,
    missing: Any = None,
    counts: Name | None = None,
    weights: Name | None = None,
    strata: Name | None = None,
    clusters: Name | None = None,
    confidence: float = 0.95,
    nominal: Name | Iterable[Name] = (),
    where: Mapping[Any, Any] | None = None,
    impute: None = None,
) -> Regression:
    """Regress a target on its sources by least squares, with an intercept.

    Ordered levels score 1, 2, ... The standard errors are the classical ones, as R's `lm` gives;
    under a survey design they come from linearisation.

    Parameters
    ----------
    data : DataFrame or path
        As in `fit`. The columns used are loaded into memory, since every row gets a fitted value.
    sources : column or list of columns
        The predictors.
    target : column
        The response.
    order, missing, counts, weights, strata, clusters, confidence
        As in `fit`.
    nominal : column or list of columns
        Sources that have no order. Each level but the first gets a term, such as "region[W]".
    where : mapping, optional
        As in `fit`. The people whom it leaves out get no fitted value.
    impute : None
        A regression is not imputed. For pooled slopes, use `fit` with ``measure="slope"``.

    Returns
    -------
    Regression

    Examples
    --------
    >>> import pathcat
    >>> cities = pathcat.datasets.angell_cities()
    >>> result = pathcat.regression(cities, ["hetero", "mobility"], "moral")
    >>> result.coefficients[["term", "estimate", "std_error"]].round(3)
              term  estimate  std_error
    0  (intercept)    19.941      1.193
    1       hetero    -0.109      0.017
    2     mobility    -0.193      0.035
    """
    request = Request(
        order=order,
        missing=missing,
        counts=counts,
        weights=weights,
        strata=strata,
        clusters=clusters,
        confidence=confidence,
        nominal=nominal,
        where=where,
        impute=impute,
    )
    if request.impute is not None:
        raise PathcatError(
            f"regression does not take {option('impute')}: its fitted values, residuals and F test "
            f"belong to one data set. For pooled slopes, use fit with {option('measure', 'slope')}."
        )
    names = as_names(sources)
    if not names:
        raise PathcatError("There are no sources. Name at least one column.")
    check_roles(a_source=names, the_target=as_names([target]))
    data_request = DataRequest.of(request, [*names, target])
    frame = load(data, data_request)
    ranked = rank_data(frame, data_request)
    tallied = ranked.tally()

    *source_scores, observed = row_scores(frame, tallied)
    scores = dict(zip(names, source_scores, strict=True))
    cells, terms = _with_indicators(tallied.cells, scores, target)
    first_term, *more_terms = terms
    measure = replace(MULTIPLE["r_squared"], name="regression", is_slope=True)
    question = Question(measure, first_term, target, more_sources=tuple(more_terms))
    study = Study(cells, MethodSettings.of(request))
    study.check([question])
    figures = least_squares(study, question)

    intercept, *slopes = figures["coefficients"].estimate
    has_outcome = ~np.isnan(observed) & rows_inside(frame, ranked.chosen)
    fitted = np.where(has_outcome, intercept + np.dot(slopes, list(terms.values())), np.nan)
    return Regression(
        target,
        **figures,
        n_dropped=tallied.n_dropped,
        fitted=pd.Series(fitted, frame.index, name="fitted"),
        residuals=pd.Series(observed - fitted, frame.index, name="residual"),
        n_outside=tallied.n_outside,
        n_unknown=tallied.n_unknown,
    )


def _with_indicators(
    cells: Cells, scores: Mapping[Name, Floats], target: Name
) -> tuple[Cells, dict[Name, Floats]]:
    """Give each level of a nominal source, but its first, an indicator among the cells' variables.

    `scores` has each source's score in each row. Return the cells, and the same for each term.
    """
    terms: dict[Name, Floats] = {}
    for name, in_rows in scores.items():
        variable = cells.variables[name]
        if variable.basis != "nominal":
            _require_order(variable, f", or name it in {option('nominal', [name])}")
            terms[name] = in_rows
            continue
        if len(variable.levels) > MOST_INDICATORS:
            raise LimitError(f"{name!r} has over {MOST_INDICATORS} levels. Merge some of them.")
        for code, level in enumerate(variable.levels.tolist()[1:], start=1):
            term = f"{name}[{level}]"
            cells = cells.with_numeric_variable(term, cells.column(name, code))
            terms[term] = np.where(np.isnan(in_rows), np.nan, in_rows == variable.scores[code])
    _require_order(cells.variables[target])
    return cells, terms


def _require_order(variable: Variable, other_remedy: str = "") -> None:
    if not variable.is_quantity:
        raise OrderError(
            f"A regression needs the order of {variable.name!r}, whose levels are "
            f"{listing(variable.levels.tolist())}. Give it in {option('order')}, drop a non-answer "
            f"with {option('missing')}{other_remedy}."
        )
