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
from pathcat.data.request import DataRequest, as_names, check_roles
from pathcat.data.tallying.inputs import load
from pathcat.data.tallying.tally import row_scores, tally
from pathcat.errors import LimitError, OrderError, PathcatError, listing, option
from pathcat.inference.options import InferenceOptions
from pathcat.inference.ways import DEFAULT
from pathcat.measures import MULTIPLE
from pathcat.report.records import describe_regression


@dataclass(frozen=True, eq=False)
class Regression:
    """A least-squares fit.

    `coefficients` has a row for each `term`, with the estimate columns and the `standardised`
    slope. `fitted` and `residuals` follow the rows of the data, and are NaN where one is missing.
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
    arguments = dict(locals())
    if not (names := as_names(sources)):
        raise PathcatError("There are no sources. Name at least one column.")
    check_roles(a_source=names, the_target=as_names([target]))
    request = DataRequest.of([*names, target], arguments)
    frame = load(data, request)
    tallied = tally(frame, request)
    *predictors, observed = row_scores(frame, tallied)
    cells, terms = _with_indicators(
        tallied.cells, dict(zip(names, predictors, strict=True)), target
    )
    names, predictors = tuple(terms), list(terms.values())
    study = Study(cells, MethodSettings(InferenceOptions(DEFAULT, confidence)))
    measure = replace(MULTIPLE["r_squared"], name="regression", is_slope=True)
    question = Question(measure, names[0], target, more_sources=names[1:])
    study.check([question])
    figures = least_squares(study, question)
    intercept, *slopes = figures["coefficients"].estimate
    fitted = np.where(np.isnan(observed), np.nan, intercept + np.dot(slopes, predictors))
    return Regression(
        target,
        **figures,
        n_dropped=tallied.n_dropped,
        fitted=pd.Series(fitted, frame.index, name="fitted"),
        residuals=pd.Series(observed - fitted, frame.index, name="residual"),
    )


def _with_indicators(
    cells: Cells, sources: Mapping[Name, Floats], target: Name
) -> tuple[Cells, dict[Name, Floats]]:
    """The cells with the levels of each nominal source as variables, and every term's rows."""
    terms: dict[Name, Floats] = {}
    for variable in (cells.variables[name] for name in (*sources, target)):
        name, levels = variable.name, variable.levels.tolist()
        if not variable.is_quantity and (name == target or variable.basis != "nominal"):
            other = f", or name it in {option('nominal', [name])}" * (name != target)
            raise OrderError(
                f"A regression needs the order of {name!r}, whose levels are {listing(levels)}. "
                f"Give it in {option('order')}, drop a non-answer with {option('missing')}{other}."
            )
        if variable.basis != "nominal":
            terms |= {name: sources[name]} if name != target else {}
            continue
        if len(levels) > MOST_INDICATORS:
            raise LimitError(f"{name!r} has over {MOST_INDICATORS} levels. Merge some of them.")
        for at, level in enumerate(levels[1:], start=1):
            cells = cells.with_number(term := f"{name}[{level}]", cells.column(name, at))
            terms[term] = (sources[name] == variable.scores[at]) + 0 * sources[name]
    return cells, terms
