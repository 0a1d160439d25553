"""The entry point for path models."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import MethodSettings, ModelSpecification, assemble, check
from pathcat.basics.arrays import Name
from pathcat.data.replicates import Replicates
from pathcat.data.request import DataRequest, as_names, check_roles
from pathcat.data.scale import Scale
from pathcat.errors import PathcatError, check_choice, option
from pathcat.graph import Dag, checked_dag
from pathcat.graph.dialects import warn_of_dialect
from pathcat.graph.user_model import with_latent_of
from pathcat.imputation.samples import samples
from pathcat.inference.ways import JOINT_WAYS
from pathcat.measures import find_measure
from pathcat.notes import collecting, keep, note, warn
from pathcat.pathfit import PathFit
from pathcat.scales.checks import unreliable_means
from pathcat.tables.defined import check_definitions


def fit(
    model: Any,
    data: Any,
    measure: str | Sequence[str] = "somers_d",
    *,
    controls: str = "parents",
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
    layer_weights: str = "denominator",
    inference: str = "auto",
    confidence: float = 0.95,
    n_resamples: int = 2000,
    rng: int | np.random.Generator | None = 0,
    adjust: str = "layers",
    nominal: Name | Iterable[Name] = (),
    impute: int | None = None,
    imputations: Name | None = None,
    replicates: Replicates | None = None,
    lonely: str = "error",
    correlated: Iterable[Sequence[Name]] = (),
    labels: Mapping[Any, str] | None = None,
    auxiliary: Name | Iterable[Name] = (),
    where: Mapping[Any, Any] | None = None,
    scales: Mapping[Any, Iterable[Name]] | None = None,
    latent: Mapping[Any, Iterable[Name]] | None = None,
) -> PathFit:
    """Value each edge of a causal DAG with a partial association.

    Parameters
    ----------
    model : nx.DiGraph, list of edges, or str
        The DAG. Text is ``"a -> b -> c; a -> c"``, lavaan's ``"c ~ a + b"`` or dagitty's
        ``"dag { a -> b }"``; backticks quote awkward names. Nodes may carry a `label` and a
        `pos`, and an edge a `measure` of its own, a `name` for `PathFit.defined`, and a list of
        `moderators`, which in text are ``y ~ x + w + x:w``.
    data : DataFrame or path
        A row for each observation, or for each cell if `counts` is given. Rows that lack any
        variable of the model are dropped for all edges alike, and counted in `n_dropped`, unless
        they are imputed.
    measure : str or list of str
        "somers_d", "gamma", "lambda", "gk_tau", "theil_u", or another from the docs. "auto" is
        Somers' d for a pair whose ends are both ordered or binary, and gk_tau for any other; text
        of unknown order is then nominal.
    controls : {"parents", "ancestors"}
        What an edge is conditioned on: its target's other parents, or its other ancestors.
    covariates : column or list of columns
        Held constant on every edge and raw association. They need no order.
    by : column, optional
        Fit the model in each of this column's groups.
    order : mapping, optional
        Levels from lowest to highest, as in ``{"ses": ["low", "high"]}``. A key may be a tuple of
        columns, or ``"*"`` for every column whose values the list covers. An inner list merges
        levels, as in ``["low", ["middle", "upper middle"], "high"]``.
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
        levels, and a pair is a closed range. The others stay in a survey design.
    scales : mapping, optional
        Variables that are the mean of some items, as in ``{"trust": ["t1", "t2", "-t3"]}``. A minus
        reverses an item, and ``"t*"`` is a pattern. Whoever answered half of them has a mean.
    latent : mapping, optional
        The same, for variables that are freed of their items' error; ``trust =~ t1 + t2 + t3`` in
        model text. Each runs with its first item, and is in standard deviations. It is drawn 30
        times, or `impute` times, and the results are pooled. As a control it is modelled.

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
    arguments = dict(locals())
    with collecting() as of_model:
        dag = checked_dag(model, correlated)
    arguments["latent"] = with_latent_of(dag, latent)
    measures = tuple(map(find_measure, as_names(measure)))
    if not measures:
        raise PathcatError(f"{option('measure')} is empty. Name one, such as 'somers_d'.")
    if len(measures) > 1 and any(one.is_auto for one in measures):
        raise PathcatError(
            f"{option('measure', 'auto')} cannot be combined with other measures. Give it alone."
        )
    check_choice("controls", controls, ("parents", "ancestors"))
    check_choice("inference", inference, JOINT_WAYS)
    held = as_names(covariates)
    settings = MethodSettings.of(arguments, held)
    held = as_names([*held, *(name for name in settings.matched if name not in dag.graph)])
    groups = () if by is None else as_names([by])
    check_roles(in_the_model=dag.variables, a_covariate=held, the_grouping=groups)
    variables = (*groups, *held, *dag.variables)
    with collecting() as warned:
        keep(tuple(of_model))
        warn_of_dialect(dag, by is not None, any(one.is_least_squares for one in measures))
        if isinstance(model, str):
            _warn_of_interactions(dag, data)
        request = DataRequest.of(variables, arguments | {"products": _products(dag)})
        shown = _labels(labels, variables, dag, request.scales)
        spec = ModelSpecification(dag, measures, controls, held, by, labels=shown)
        questions = [spec.question(m, *edge) for m in measures for edge in dag.edges]
        causes = [name for name in request.latent if name in held or name in spec.causes]
        settings = settings.holding(causes, [question.measure for question in questions])
        settings.check(request, measures, questions)
        tallies = samples(data, request, settings.options)
        analysis = assemble(spec.with_products(tallies[0].cells), tallies, settings)
        keep(unreliable_means(analysis.tally.scales, spec.held))
        check(analysis)
        check_definitions(analysis)
    return PathFit(replace(analysis, warnings=tuple(warned)))


def _products(dag: Dag) -> tuple[tuple[Name, Name], ...]:
    return tuple(dict.fromkeys((source, name) for (source, _), name in dag.moderated))


def _labels(
    labels: Any, variables: Sequence[Name], dag: Dag, scales: Sequence[Scale]
) -> dict[Name, str]:
    """Those that this fit needs, so that one mapping can serve several models."""
    if not isinstance(labels, Mapping | None):
        raise PathcatError(f"{option('labels')} takes a dict, as in {{'ses': 'Social status'}}.")
    items = [name for name in labels or () if any(scale.has(name) for scale in scales)]
    given = (
        {name: labels[name] for name in (*variables, *items) if name in labels} if labels else {}
    )
    if labels and not given:
        dag.check_variable(next(iter(labels)))
    # A file's own labels have None for a column with none.
    found = {name: str(text) for name, text in given.items() if str(text or "").strip()}
    if shared := [text for text, uses in Counter(found.values()).items() if uses > 1]:
        warn(note("shared_label", labels=shared))
    return found


def _warn_of_interactions(dag: Dag, data: Any) -> None:
    """In R's formulas `x*z` is an interaction, but in lavaan's it puts the label x on an edge."""
    columns = {*dag.variables, *(data.columns if isinstance(data, pd.DataFrame) else ())}
    if not dag.defined and (names := [name for name in dag.named_edges if name in columns]):
        warn(note("label_is_column", labels=names))
