"""The entry points for a single association, with one source or several."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, get_args

import numpy as np

from pathcat.adjustments.question import Question
from pathcat.analysis import MethodSettings, Study, warn_of_thin_layers
from pathcat.analysis.pairs import Pairs, null_statistic, pairs_of
from pathcat.analysis.study import allowing_for_strata
from pathcat.analysis.tallies import tally_samples
from pathcat.basics.arrays import Name
from pathcat.data.replicates import Replicates
from pathcat.data.request import DataRequest, as_names
from pathcat.data.request_checks import check_roles
from pathcat.errors import PathcatError, check_choice, option
from pathcat.imputation.pooling import pool_results
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.measures import MULTIPLE, find_measure
from pathcat.notes import worded
from pathcat.report.records import describe_association
from pathcat.request import (
    Adjust,
    Alternative,
    Inference,
    LayerWeights,
    Lonely,
    Request,
    SingleInference,
)
from pathcat.scales.checks import unreliable_means
from pathcat.tables.explained import multiple_result


@dataclass(frozen=True)
class Association:
    """One association, with the estimate columns as attributes.

    `statistic` is estimate / std_error. `debiased` differs from `estimate` for unsigned measures
    only. `null_statistic` uses the standard error under the null hypothesis, as SPSS's "Approx. T"
    does. `pairs` counts the observed pairs that were compared, and `levels` has the order used.
    After imputation, `imputations` counts them and `missing_information` is the fraction missing.
    `n_outside` counts those whom `where` leaves out, `n_unknown` of them only for a missing value.
    `ends` has each scale or latent variable, with what its low and its high end mean.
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
    null_statistic: float
    pairs: Pairs | None
    n: float
    n_dropped: float
    confidence: float
    levels: Mapping[Name, Any] = field(repr=False, compare=False)
    imputations: int = field(default=0, repr=False)
    missing_information: float = field(default=0.0, repr=False)
    n_outside: float = field(default=0, repr=False)
    n_unknown: float = field(default=0, repr=False)
    ends: tuple[tuple[Name, str, str], ...] = field(default=(), repr=False)

    def __str__(self) -> str:
        return describe_association(self)


def association(
    data: Any,
    source: Name,
    target: Name,
    given: Name | Iterable[Name] = (),
    measure: str = "somers_d",
    *,
    alternative: Alternative = "two-sided",
    order: Mapping[Any, Iterable[Any]] | None = None,
    missing: Any = None,
    counts: Name | None = None,
    weights: Name | None = None,
    strata: Name | None = None,
    clusters: Name | None = None,
    tolerance: Mapping[Any, float] | None = None,
    match: Any = None,
    layer_weights: LayerWeights = "denominator",
    inference: SingleInference = "auto",
    confidence: float = 0.95,
    n_resamples: int = 2000,
    rng: int | np.random.Generator | None = 0,
    adjust: Adjust = "layers",
    nominal: Name | Iterable[Name] = (),
    impute: int | None = None,
    imputations: Name | None = None,
    replicates: Replicates | None = None,
    lonely: Lonely = "error",
    auxiliary: Name | Iterable[Name] = (),
    where: Mapping[Any, Any] | None = None,
    scales: Mapping[Any, Iterable[Name]] | None = None,
    latent: Mapping[Any, Iterable[Name]] | None = None,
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
        The name of a measure, or "auto" as in `fit`.
    alternative : {"two-sided", "greater", "less"}
        For signed measures. A one-sided test has a one-sided interval.
    order, missing, counts, weights, strata, clusters, layer_weights, confidence, n_resamples, rng
        As in `fit`.
    tolerance, match
        As in `fit`. The columns that they name are controls, whether or not they are in `given`.
        A bare function is a `MatchRule` on all of `given`.
    inference : {"auto", "wald", "bootstrap", "permutation", "conservative"}
        As in `fit`. "conservative" uses Quade's upper bound on the variance.
    adjust, nominal, impute, imputations, replicates, lonely, auxiliary, where, scales, latent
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
    request = Request(
        measure=measure,
        alternative=alternative,
        order=order,
        missing=missing,
        counts=counts,
        weights=weights,
        strata=strata,
        clusters=clusters,
        tolerance=tolerance,
        match=match,
        layer_weights=layer_weights,
        inference=inference,
        confidence=confidence,
        n_resamples=n_resamples,
        rng=rng,
        adjust=adjust,
        nominal=nominal,
        impute=impute,
        imputations=imputations,
        replicates=replicates,
        lonely=lonely,
        auxiliary=auxiliary,
        where=where,
        scales=scales,
        latent=latent,
    )
    check_choice("inference", inference, get_args(SingleInference))
    held = as_names(given)
    settings = MethodSettings.of(request, held)
    controls = as_names([*held, *settings.matched])
    question = Question(find_measure(measure), source, target, controls)
    return _answer(data, question, request, settings)


def multiple_association(
    data: Any,
    sources: Name | Iterable[Name],
    target: Name,
    measure: str = "agresti_tau",
    *,
    given: Name | Iterable[Name] = (),
    order: Mapping[Any, Iterable[Any]] | None = None,
    missing: Any = None,
    counts: Name | None = None,
    weights: Name | None = None,
    strata: Name | None = None,
    clusters: Name | None = None,
    inference: Inference = "auto",
    confidence: float = 0.95,
    n_resamples: int = 2000,
    rng: int | np.random.Generator | None = 0,
    nominal: Name | Iterable[Name] = (),
    impute: int | None = None,
    imputations: Name | None = None,
    replicates: Replicates | None = None,
    lonely: Lonely = "error",
    auxiliary: Name | Iterable[Name] = (),
    where: Mapping[Any, Any] | None = None,
    scales: Mapping[Any, Iterable[Name]] | None = None,
) -> Association:
    """Measure how well several sources together predict a target.

    Parameters
    ----------
    data : DataFrame or path
        As in `fit`.
    sources : list of columns
        At most 8 for Agresti's measures.
    target : column
        The response.
    measure : {"agresti_tau", "agresti_tau2", "lambda", "gk_tau", "theil_u", "r_squared"}
        Agresti's tau predicts each pair's order by the majority of its kind, and tau2 in
        proportion. Pairs tied on the target are left out, so both work with or without ties. For a
        measurement with nominal sources, use "epsilon_squared".
    given : column or list of columns
        Controls.
    order, missing, counts, weights, strata, clusters, inference, confidence, n_resamples, rng
        As in `fit`.
    nominal, impute, imputations, replicates, lonely, auxiliary, where, scales
        As in `fit`.

    Returns
    -------
    Association
        Its `source` is the tuple of sources.

    Examples
    --------
    >>> import pathcat
    >>> data = pathcat.datasets.college_plans()
    >>> round(pathcat.multiple_association(data, ["ses", "iq"], "plans").estimate, 6)
    0.549117
    """
    request = Request(
        measure=measure,
        order=order,
        missing=missing,
        counts=counts,
        weights=weights,
        strata=strata,
        clusters=clusters,
        inference=inference,
        confidence=confidence,
        n_resamples=n_resamples,
        rng=rng,
        nominal=nominal,
        impute=impute,
        imputations=imputations,
        replicates=replicates,
        lonely=lonely,
        auxiliary=auxiliary,
        where=where,
        scales=scales,
    )
    check_choice("inference", inference, get_args(Inference))
    settings = MethodSettings.of(request)
    names = as_names(sources)
    if not names:
        raise PathcatError("There are no sources. Name at least one column.")
    index = find_measure(measure, MULTIPLE)
    question = Question(index, names[0], target, as_names(given), more_sources=names[1:])
    return replace(_answer(data, question, request, settings), source=names)


def _answer(
    data: Any, question: Question, request: Request, settings: MethodSettings
) -> Association:
    """Tally the data, and put one question to them."""
    data_request = DataRequest.of(request, [*question.given, *question.sources, question.target])
    check_roles(the_source=question.sources, the_target=[question.target], a_control=question.given)
    latent_controls = [name for name in question.given if name in data_request.latent]
    settings = settings.holding(latent_controls, [question.measure])
    settings.check(data_request, [question.measure], [question])

    tallies = tally_samples(data, data_request, settings.options)
    question = question.resolved(tallies[0].cells)
    if settings.options.alternative != "two-sided" and not question.measure.signed:
        raise PathcatError(
            f"{question.measure.name} has no sign, so its test has no side. "
            f"Leave out {option('alternative')}."
        )
    studies = [
        Study(allowing_for_strata(tally.cells, settings, [question]), settings) for tally in tallies
    ]
    first = studies[0]
    first.check([question])
    warn_of_thin_layers([first], [question])

    results = [multiple_result(study, question) for study in studies]
    result = pool_results(results, settings.options, degrees_of_freedom(first.cells))
    columns = result.columns()
    columns["note"] = worded(columns["note"] + unreliable_means(tallies[0].scales, question.given))
    is_pooled = len(studies) > 1  # Counts of pairs belong to one sample.
    return Association(
        question.measure.name,
        question.source,
        question.target,
        question.given,
        **columns,
        debiased=result.debiased,
        null_statistic=np.nan if is_pooled else null_statistic(first.measured(question)),
        pairs=None if is_pooled else pairs_of(first.measured(question)),
        n=first.cells.n,
        n_dropped=tallies[0].n_dropped,
        confidence=settings.options.confidence,
        levels=first.cells.levels,
        imputations=len(studies) if is_pooled else 0,
        missing_information=result.missing_information,
        n_outside=tallies[0].n_outside,
        n_unknown=tallies[0].n_unknown,
        ends=tuple((fit.name, fit.direction.low, fit.direction.high) for fit in tallies[0].scales),
    )
