"""The entry point for a single association."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pathcat.analysis.question import Question, check_questions
from pathcat.analysis.study import Settings, Study
from pathcat.arrays import Name
from pathcat.data.request import Request, as_names, check_roles
from pathcat.data.tally import tally
from pathcat.errors import PathcatError, check_choice, option
from pathcat.inference.options import METHODS, Options, as_seed
from pathcat.measures import find_measure
from pathcat.report.records import describe_association


@dataclass(frozen=True)
class Association:
    """One association, with the estimate columns as attributes.

    `statistic` is estimate / std_error. `debiased` differs from `estimate` for unsigned measures
    only. `levels` has the order that was used.
    """

    measure: str
    source: Name
    target: Name
    given: tuple[Name, ...]
    estimate: float
    std_error: float
    statistic: float
    p_value: float
    conf_low: float
    conf_high: float
    note: str
    debiased: float
    n: float
    n_dropped: float
    confidence: float
    levels: Mapping[Name, Any] = field(repr=False, compare=False)

    def __str__(self) -> str:
        return describe_association(self)


def association(
    data: Any,
    source: Name,
    target: Name,
    given: Name | Iterable[Name] = (),
    measure: str = "somers_d",
    *,
    alternative: str = "two-sided",
    order: Mapping[Any, Iterable[Any]] | None = None,
    missing: Any = None,
    counts: Name | None = None,
    weights: Name | None = None,
    strata: Name | None = None,
    clusters: Name | None = None,
    layer_weights: str = "denominator",
    inference: str = "auto",
    confidence: float = 0.95,
    n_resamples: int = 2000,
    rng: int | np.random.Generator | None = 0,
) -> Association:
    """Measure the association of a target with a source, raw or given some controls.

    Parameters
    ----------
    data : DataFrame or path
        As in `fit`.
    source, target : column
        The cause and the response.
    given : column or list of columns
        The controls. One that is held constant needs no order.
    measure : str
        The name of a measure.
    alternative : {"two-sided", "greater", "less"}
        For signed measures. A one-sided test has a one-sided interval.
    order, missing, counts, weights, strata, clusters, layer_weights, confidence, n_resamples, rng
        As in `fit`.
    inference : {"auto", "wald", "bootstrap", "permutation"}
        As in `fit`.

    Returns
    -------
    Association

    Examples
    --------
    >>> import pathcat
    >>> data = pathcat.datasets.college_plans()
    >>> result = pathcat.association(data, "iq", "plans", ["ses", "encouragement"], "gamma")
    >>> round(result.estimate, 4), round(result.std_error, 4), result.n
    (0.4352, 0.0176, 10318)
    """
    question = Question(find_measure(measure), source, target, as_names(given))
    check_roles(
        the_source=as_names([source]), the_target=as_names([target]), a_control=question.given
    )
    check_choice("inference", inference, METHODS)
    options = Options(inference, confidence, n_resamples, as_seed(rng), alternative)
    if alternative != "two-sided" and not question.measure.signed:
        raise PathcatError(
            f"{measure} has no sign, so its test has no side. Leave out {option('alternative')}."
        )
    request = Request(question.variables, order, missing, counts, weights, strata, clusters)
    settings = Settings(options, layer_weights)
    settings.check(request)
    tallied = tally(data, request)
    study = Study(tallied.cells, settings)
    check_questions([question], study.cells)
    study.warn_of_thin_layers([question])
    (result,) = study.results([question])
    return Association(
        measure,
        source,
        target,
        question.given,
        **result.columns(),
        debiased=result.debiased,
        n=study.cells.n,
        n_dropped=tallied.n_dropped,
        confidence=confidence,
        levels=study.cells.levels,
    )
