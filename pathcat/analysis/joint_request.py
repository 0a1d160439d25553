"""Whether a request is for a joint fit, and what that then asks of the data."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.data.request import DataRequest, as_names
from pathcat.data.scale import Scale, scales_of
from pathcat.errors import ModelError, PathcatError, check_choice, listing, option
from pathcat.graph import Dag
from pathcat.graph.modifiers import is_zero
from pathcat.graph.statements import statements_of
from pathcat.graph.writing import statement_text, unsigned
from pathcat.measures import find_measure
from pathcat.notes import keep, note, warn
from pathcat.request import UNCHOSEN, Request
from pathcat.structure.equality import KINDS
from pathcat.structure.options import ESTIMATORS, MLR, WLSMV, JointOptions
from pathcat.structure.reading import Script

_EDGE_BY_EDGE = {
    "controls": "parents",
    "adjust": "layers",
    "layer_weights": "denominator",
    "tolerance": None,
    "match": None,
}


def with_measure_chosen(request: Request, dag: Dag) -> Request:
    """Give a request that names no measure Somers' d, or for a joint fit lavaan's slopes."""
    if request.measure is not UNCHOSEN:
        return request
    is_asked_for = request.estimator or as_names(request.ordered) or request.equal
    if is_asked_for or dag.joint_only:
        return replace(request, measure="slope")
    return replace(request, measure="somers_d")


def joint_options(request: Request, dag: Dag) -> JointOptions | None:
    """Return the options of a joint fit, or None if the edges are to be fitted one by one."""
    check_choice("estimator", request.estimator, (None, *ESTIMATORS))
    equal = tuple(map(str, as_names(request.equal)))
    ordered = None if request.ordered is None else as_names(request.ordered)
    if request.estimator is not None:
        estimator = ESTIMATORS[request.estimator]
    elif ordered:
        estimator = WLSMV
    elif equal or _features_for_joint_fit(request, dag):
        estimator = MLR
    else:
        return None
    design = (request.weights, request.strata, request.clusters)
    if not estimator.is_robust and any(column is not None for column in design):
        estimator = MLR
    return JointOptions(estimator, ordered, equal)


def _is_linear(request: Request) -> bool:
    return all(find_measure(name).is_least_squares for name in as_names(request.measure))


def _features_for_joint_fit(request: Request, dag: Dag) -> list[str]:
    """Return what in the model calls for a joint fit.

    Plausible values can follow a fuller measurement model too, but a linear measure needs none.
    """
    features = list(dag.joint_only)
    if _is_linear(request):
        features += [f"{item} ~ {cause}" for cause, item in dag.item_edges]
        features += [f"{first} ~~ {second}" for first, second in dag.item_covariances]
        latent = dag.graph.graph.get("latent", {})
        seen = set(latent)
        for name, items in latent.items():
            features += [f"{name} =~ {item}" for item in items if item in seen]
            seen.update(items)
        return features
    followed = _zeros_of_independent_factors(dag)
    return [feature for feature in features if feature not in followed]


def _zeros_of_independent_factors(dag: Dag) -> list[str]:
    """Return lines such as 'W ~~ 0*M' for a wording factor W, which the draws follow unasked."""
    latent = dag.graph.graph.get("latent", {})
    uses = Counter(unsigned(str(entry)) for entries in latent.values() for entry in entries)
    independent = set()
    for name, entries in latent.items():
        has_own_item = any(uses[unsigned(str(entry))] == 1 for entry in entries)
        if name not in dag.linked and name not in uses and not has_own_item:
            independent.add(name)

    lines = []
    for statement in statements_of(dag):
        lhs, op, rhs, modifiers = statement
        if op == "~~" and lhs != rhs and is_zero(modifiers) and independent & {lhs, rhs}:
            lines.append(statement_text(statement))
    return lines


def check_joint_request(request: Request, dag: Dag, options: JointOptions) -> None:
    """Refuse what a joint fit cannot be combined with, and say why one was chosen unasked."""
    features = _features_for_joint_fit(request, dag)
    chosen = option("estimator", options.estimator.name)
    if request.estimator is None and features:
        chosen = f"The model's {listing(features)} needs a joint fit, which"
        keep(note("fitted_jointly", features=features))
    elif request.estimator not in (None, options.estimator.name):
        keep(note("robust_for_design"))

    has_own_measure = any(measure for _, _, measure in dag.graph.edges(data="measure"))
    if has_own_measure or not _is_linear(request):
        raise PathcatError(
            f"{chosen} gives linear coefficients only. Use {option('measure', 'slope')} or "
            f"{option('measure', 'beta')} for every edge."
        )
    for name, default in _EDGE_BY_EDGE.items():
        if getattr(request, name) != default:
            raise PathcatError(f"{chosen} cannot be combined with {option(name)}. Leave that out.")
    if request.inference not in ("auto", "wald"):
        raise PathcatError(
            f"{chosen} cannot be combined with {option('inference', request.inference)}. Leave "
            "that out: indirect effects have Monte Carlo intervals in any case."
        )
    _check_own_options(request, options)
    _check_no_product_is_zero(dag)
    caused = [name for name in _factors(dag) if name not in dag.roots]
    if caused:
        warn(note("product_unrelated", name=caused[0]))


def _check_no_product_is_zero(dag: Dag) -> None:
    """Refuse '0*x:w', which leaves the product out of the model, where lavaan keeps it in."""
    for statement in statements_of(dag):
        if isinstance(statement.rhs, tuple) and is_zero(statement.modifiers):
            raise ModelError(
                f"A joint fit cannot take {statement_text(statement)!r}. Leave out the product; "
                "or, to test it, give it a label such as b and add the line 'b == 0'."
            )


def _check_own_options(request: Request, options: JointOptions) -> None:
    estimator = options.estimator
    for kind in options.equal:
        check_choice("equal", kind, KINDS)
    if options.equal and request.by is None:
        raise PathcatError(
            f"{option('equal')} says what groups share. Name them in {option('by')}."
        )
    if not estimator.takes_ordered:
        wlsmv = option("estimator", "wlsmv")
        if options.ordered:
            raise PathcatError(f"{option('ordered')} serves {wlsmv}. Use that, or leave it out.")
        if "thresholds" in options.equal:
            raise PathcatError(
                f"Only {wlsmv} has thresholds. Use that, or take them out of {option('equal')}."
            )
    if estimator.keeps_incomplete and request.impute:
        raise PathcatError(
            f"{option('estimator', 'fiml')} and {option('impute')} are two remedies for missing "
            f"answers. To impute, use {option('estimator', 'mlr')}."
        )


def _factors(dag: Dag) -> list[Name]:
    """Return the variables that are in a product."""
    return [name for (source, _), moderator in dag.multiplied for name in (source, moderator)]


def with_latent_in_graph(dag: Dag, latent: object) -> Dag:
    """Return the DAG with every latent variable's items, and the correlations that lavaan adds."""
    graph = dag.graph.copy()
    scales = scales_of(None, latent)
    is_used = dict.fromkeys([*dag.variables, *graph.graph.get("latent", {})])
    for scale in scales:
        if scale.name in is_used:
            is_used |= dict.fromkeys(scale.items)
    graph.graph["latent"] = {s.name: list(s.entries) for s in scales if s.name in is_used}
    multiplied = [name for name in _factors(dag) if name in graph.graph["latent"]]
    if multiplied:
        raise ModelError(
            f"A joint fit cannot multiply the latent variable {multiplied[0]!r}. Fit the model "
            f"with no {option('estimator')}, fixed value or constraint, or take out the product."
        )
    script = Script(Dag(graph))
    added = [pair for pair in script.covarying_by_default if script.is_left_to_default(pair)]
    pairs = [
        *graph.graph.get("correlated", ()),
        *(p for p in added if set(p) <= set(dag.variables)),
    ]
    if pairs:
        graph.graph["correlated"] = pairs
    return Dag(graph)


def joint_data_request(
    request: Request, dag: Dag, others: Sequence[Name], options: JointOptions
) -> DataRequest:
    """Ask for the items as plain variables. `others` are any grouping and the covariates.

    A latent variable stays among the scales only as long as it has a pattern to be spelt out.
    """
    script = Script(dag)
    latent = scales_of(None, dag.graph.graph["latent"])
    variables = (*others, *script.observed)
    of_means = DataRequest.of(replace(request, latent=None), variables)
    patterns = [
        Scale(scale.name, tuple(entry for entry in scale.entries if "*" in str(entry)), True)
        for scale in latent
        if scale.patterns
    ]
    data_request = _with_meanings_of_items(of_means, latent)
    data_request = replace(data_request, scales=(*data_request.scales, *patterns))
    if not options.estimator.keeps_incomplete:
        return data_request
    # As in lavaan, people who lack an exogenous variable are dropped.
    needed = {*others, *script.exogenous, *_factors(dag)}
    may_lack = [name for name in variables if name not in needed]
    return replace(data_request, may_lack=(*may_lack, *(scale.name for scale in patterns)))


def with_patterns_spelt_out(request: DataRequest) -> DataRequest:
    """Turn the items that patterns have matched into plain variables."""
    latent = [scale for scale in request.scales if scale.is_latent]
    items = tuple(item for scale in latent for item in scale.items)
    may_lack = (*request.may_lack, *items) if request.may_lack else ()
    plain = replace(
        request,
        variables=as_names([*request.variables, *items]),
        scales=tuple(scale for scale in request.scales if not scale.is_latent),
        may_lack=may_lack,
    )
    return _with_meanings_of_items(plain, latent)


def _with_meanings_of_items(request: DataRequest, latent: Iterable[Scale]) -> DataRequest:
    """Hand each item the order and the missing codes that were given under its scale's name."""
    changes: dict[str, Any] = {}
    for argument in ("order", "missing"):
        given = getattr(request, argument)
        if not isinstance(given, Mapping):
            continue
        by_name = dict(given)
        for scale in latent:
            if scale.name in given:
                by_name = dict.fromkeys(scale.items, given[scale.name]) | by_name
                if not scale.patterns:
                    del by_name[scale.name]
        changes[argument] = by_name
    return replace(request, **changes)


def with_items_spelt_out(dag: Dag, columns: Sequence[Name]) -> Dag:
    """Return the DAG with each pattern of items replaced by the `columns` that it matches."""
    free = [name for name in columns if name not in dag.variables]
    graph = dag.graph.copy()
    graph.graph["latent"] = {
        scale.name: list(scale.among(free).entries if scale.patterns else scale.entries)
        for scale in scales_of(None, dag.graph.graph["latent"])
    }
    return Dag(graph)
