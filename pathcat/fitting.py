"""The entry point for path models."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pathcat.basics.arrays import Name
from pathcat.data.replicates import Replicates
from pathcat.pathfit import PathFit
from pathcat.request import (
    Adjust,
    Controls,
    Equal,
    EstimatorName,
    Inference,
    LayerWeights,
    Lonely,
    Request,
)
from pathcat.running.analysing import analyse
from pathcat.running.refitting import Rows
from pathcat.running.saved_models import using_saved_settings


@using_saved_settings
def fit(
    model: Any,
    data: Any,
    measure: str | Sequence[str] = "somers_d",
    *,
    controls: Controls = "parents",
    covariates: Name | Iterable[Name] = (),
    by: Name | None = None,
    order: Mapping[Any, Iterable[Any]] | None = None,
    missing: Any = None,
    counts: Name | None = None,
    weights: Name | None = None,
    strata: Name | None = None,
    clusters: Name | None = None,
    tolerance: Mapping[Any, float] | None = None,
    match: Any = None,
    layer_weights: LayerWeights = "denominator",
    inference: Inference = "auto",
    confidence: float = 0.95,
    n_resamples: int = 2000,
    rng: int | np.random.Generator | None = 0,
    adjust: Adjust = "layers",
    nominal: Name | Iterable[Name] = (),
    impute: int | None = None,
    imputations: Name | None = None,
    replicates: Replicates | None = None,
    lonely: Lonely = "error",
    correlated: Iterable[Sequence[Name]] = (),
    labels: Mapping[Any, str] | None = None,
    auxiliary: Name | Iterable[Name] = (),
    where: Mapping[Any, Any] | None = None,
    scales: Mapping[Any, Iterable[Name]] | None = None,
    latent: Mapping[Any, Iterable[Name]] | None = None,
    estimator: EstimatorName | None = None,
    ordered: Name | Iterable[Name] | None = None,
    equal: Equal | Iterable[Equal] = (),
) -> PathFit:
    """Value each edge of a causal DAG with a partial association.

    Parameters
    ----------
    model : nx.DiGraph, list of edges, str or path
        The DAG. Text is ``"a -> b -> c; a -> c"``, lavaan's ``"c ~ a + b"`` or dagitty's
        ``"dag { a -> b }"``; backticks quote awkward names. Nodes may carry a `pos`, and a
        `label`, `order`, `nominal` and `missing`, which the arguments override. An edge may carry
        a `measure` of its own, a `name` for `PathFit.defined`, and a list of `moderators`, which
        in text are ``y ~ x + w + x:w``. A .graphml or .gexf file from `PathFit.save`, or the graph
        that networkx reads from it, also supplies every argument that is not given.
    data : DataFrame or path
        A row for each observation, or for each cell if `counts` is given. Rows that lack any
        variable of the model are dropped for all edges alike, and counted in `n_dropped`, unless
        they are imputed. A covariance matrix comes through `from_covariance`.
    measure : str or list of str
        "somers_d", "gamma", "lambda", "gk_tau", "theil_u", or another from the docs. "auto" is
        Somers' d for a pair whose ends are both ordered or binary, epsilon_squared for a nominal
        cause of a measurement, and gk_tau for any other; text of unknown order is then nominal.
    controls : {"parents", "ancestors"}
        What an edge is conditioned on: its target's other parents, or its other ancestors.
    covariates : column or list of columns
        Held constant on every edge and raw association. They need no order.
    by : column, optional
        Fit the model in each of this column's groups.
    order : mapping, optional
        Levels from lowest to highest, as in ``{"ses": ["low", "high"]}``. A key may be a tuple of
        columns, or ``"*"`` for every column whose values the list covers. An inner list merges
        levels, as in ``["low", ["middle", "upper middle"], "high"]``. Under a scale's name it
        lists the answers that its items offered, as in ``{"trust": range(0, 11)}``.
    missing : mapping or list, optional
        Codes to drop, by column (``{"q1": [8, 9]}``) or for every variable (``[99]``).
    counts : column, optional
        Frequencies: a row with count 3 is three observations.
    weights, strata, clusters : column, optional
        The sampling design. A sampling weight never raises n.
    tolerance : mapping, optional
        Controls that are matched rather than held constant, as in ``{"age": 5}``. A column that
        is not in the model becomes a covariate.
    match : Mahalanobis, DistanceWeight, MatchRule or callable, optional
        A general matching rule. A bare function is a `MatchRule` on the covariates.
    layer_weights : {"denominator", "size"}
        How the layers are averaged: by each one's denominator, as in the paper, or by its size.
    inference : {"auto", "wald", "bootstrap", "permutation"}
        How p-values and intervals are found. "wald" is the paper's, and SPSS's.
    confidence : float
        The level of the intervals.
    n_resamples : int
        How many replicates or draws a simulation uses.
    rng : int or Generator
        The seed. The default is fixed, so that a published p-value can be reproduced.
    adjust : {"layers", "model"}
        How controls are held constant. "layers" compares observations that agree on them all, as
        in the paper. "model" compares each with a modelled twin, and suits many controls or
        continuous ones.
    nominal : column or list of columns
        Columns that have no order, whatever their codes say.
    impute : int, optional
        Fill in missing values this many times, such as 20, and pool the results by Rubin's rules.
    imputations : column, optional
        The column that numbers imputations made elsewhere. Number 0, the original data, is left
        out. `data` may instead be a list of frames or paths, one for each imputation.
    replicates : Replicates, optional
        Replicate weights, in place of `strata` and `clusters`.
    lonely : {"error", "adjust", "average", "certainty"}
        What a stratum with one cluster adds to a variance, as in R's survey package: its distance
        from the whole sample's mean, the other strata's average, or nothing.
    correlated : list of pairs
        Pairs, such as two mediators, whose remaining association is left unexplained. In model
        text, write ``a ~~ b`` or ``a <-> b``. Neither may be a cause of the other.
    labels : mapping, optional
        Display names, for every summary, report and picture. Tables keep the columns' own names.
    auxiliary : column or list of columns
        Columns that help to impute, and are not in the model.
    where : mapping, optional
        The people to study, as in ``{"country": ["DE", "FR"], "age": (18, None)}``. A list holds
        levels, and a pair is a closed range of numbers, dates, ordered answers or a scale's mean.
        The others stay in a survey design.
    scales : mapping, optional
        Variables that are the mean of some items, as in ``{"trust": ["t1", "t2", "-t3"]}``. A minus
        reverses an item, and ``"t*"`` is a pattern. Whoever answered half of them has a mean.
    latent : mapping, optional
        The same, for variables that are freed of their items' error; ``trust =~ t1 + t2 + t3`` in
        model text. Each runs with its first item, and is in standard deviations. It is drawn 30
        times, or `impute` times, and the results are pooled. As a control it is modelled.
    estimator : {"ml", "mlr", "fiml", "wlsmv"}, optional
        Fit all the parameters at once, so that a script means what it does to lavaan's ``sem()``:
        by maximum likelihood; the same with robust errors; the same with every answer of those who
        lack some; or on the polychoric correlations of ordered items. The measure is then "slope"
        unless you give "beta". A script that only a joint fit can take gets "mlr".
    ordered : column or list of columns, optional
        The variables that "wlsmv" takes as ordered. The default is the items and the caused
        variables that have up to 11 values.
    equal : str or list of str
        What the groups of `by` share in a joint fit: any of "thresholds", "loadings",
        "intercepts", "residuals" and "edges".

    Returns
    -------
    PathFit

    Raises
    ------
    PathcatError
        If the model or the data cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> import pathcat
    >>> data = pathcat.datasets.college_plans()
    >>> result = pathcat.fit("ses -> iq -> plans; ses -> plans", data)
    >>> result.effects("ses", "plans")[["effect", "estimate", "std_error"]].round(3)
         effect  estimate  std_error
    0    direct     0.212      0.006
    1  indirect     0.045      0.002
    2     total     0.257      0.006
    """
    request = Request(
        model=model,
        measure=measure,
        controls=controls,
        covariates=covariates,
        by=by,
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
        correlated=correlated,
        labels=labels,
        auxiliary=auxiliary,
        where=where,
        scales=scales,
        latent=latent,
        estimator=estimator,
        ordered=ordered,
        equal=equal,
    )
    return PathFit(analyse(request, data), Rows.of(data))
