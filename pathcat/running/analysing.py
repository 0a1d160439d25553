"""From a request and data to a checked analysis. Most mistakes are refused before a row is read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import pandas as pd

from pathcat.analysis import Analysis, MethodSettings, ModelSpecification, assemble, check
from pathcat.analysis.item_check import check_items
from pathcat.analysis.joint_request import (
    check_joint_request,
    joint_data_request,
    with_items_spelt_out,
    with_latent_in_graph,
    with_measure_chosen,
)
from pathcat.analysis.tallies import tally_samples, warn_if_flattened
from pathcat.analysis.withholding import with_discreet_warnings
from pathcat.basics.arrays import Name
from pathcat.data.covariances import Covariances
from pathcat.data.request import DataRequest, as_names
from pathcat.data.request_checks import check_roles
from pathcat.data.tallying.tally import Tally
from pathcat.errors import PathcatError, check_choice, option
from pathcat.graph import Dag, checked_dag, read_model
from pathcat.graph.dialects import warn_of_dialect
from pathcat.graph.user_model import merged_latent
from pathcat.graph.writing import quoted_name
from pathcat.notes import Notes, collecting, keep, note, warn
from pathcat.releases import CURRENT, Methods
from pathcat.request import Controls, Inference, Request
from pathcat.running.describing import described, graph_labels
from pathcat.running.matrices import check_matrix_request, tally_of_matrix, with_estimator_of_matrix
from pathcat.running.saved_models import warn_of_unused_settings
from pathcat.scales.checks import unreliable_means
from pathcat.tables.defined import check_definitions


@dataclass(frozen=True)
class Plan:
    """A checked request: its model, its methods, what it needs of the data, and warnings."""

    request: Request
    spec: ModelSpecification
    settings: MethodSettings
    data_request: DataRequest
    warnings: Notes


def analyse(request: Request, data: Any) -> Analysis:
    """Fit a request to data."""
    plan = planned(request, data)
    return fitted(plan, *tallied(plan, data))


def planned(request: Request, data: Any, methods: Methods = CURRENT) -> Plan:
    """Check a request. No row of `data` is read, only at most the names of its columns."""
    with collecting() as warnings:
        if not isinstance(request.model, str):
            request = replace(request, model=read_model(request.model))  # Our own copy.
            warn_of_unused_settings(request.model)
        dag = checked_dag(request.model, request.correlated, request.latent)
        latent = merged_latent(dag, request.latent)
        if isinstance(data, Covariances):
            request = with_estimator_of_matrix(request)
        request = with_measure_chosen(request, dag)
        check_choice("controls", request.controls, get_args(Controls))
        check_choice("inference", request.inference, get_args(Inference))
        settings = MethodSettings.of(request, as_names(request.covariates), methods)
        spec = ModelSpecification.of(request, dag, settings.matched)

        grouping = () if request.by is None else as_names([request.by])
        check_roles(in_the_model=dag.variables, a_covariate=spec.covariates, the_grouping=grouping)
        others = (*grouping, *spec.covariates)
        if spec.joint is None:
            is_least_squares = any(measure.is_least_squares for measure in spec.measures)
            warn_of_dialect(dag, request.by is not None, is_least_squares)
            data_request = DataRequest.of(
                replace(request, latent=latent),
                (*others, *dag.variables),
                unlinked=_unlinked_factors(spec),
            )
            data_request = replace(
                data_request, item_edges=dag.item_edges, item_covariances=dag.item_covariances
            )
            _warn_of_unjoined_facets(dag, data_request)
        else:
            check_joint_request(request, dag, spec.joint)
            dag = with_latent_in_graph(dag, latent)
            data_request = joint_data_request(request, dag, others, spec.joint)
            spec = replace(spec, dag=dag)
        if isinstance(request.model, str):
            _warn_of_interactions(dag, data)

        data_request = replace(data_request, not_columns=tuple(dag.graph.graph.get("latent", ())))
        data_request = described(data_request, dag.graph)
        data_request = spec.with_products_to_draw(data_request)
        spec = replace(spec, labels=_labels(request.labels, data_request, dag))
        settings = _checked_settings(settings, spec, data_request)

    # Keep the seed, since a generator's state would change before any refit.
    request = replace(request, rng=settings.options.seed)
    return Plan(request, spec, settings, data_request, tuple(warnings))


def tallied(plan: Plan, data: Any) -> tuple[list[Tally], Notes]:
    """Read the rows. Return the tally of each sample, and the warnings that arose."""
    if isinstance(data, Covariances):
        check_matrix_request(plan.spec, plan.data_request, data.means is not None)
        return [tally_of_matrix(data, plan.data_request, plan.settings.options)], ()
    with collecting() as warnings:
        is_joint = plan.spec.joint is not None
        tallies = tally_samples(data, plan.data_request, plan.settings.options, is_joint)
    return tallies, tuple(warnings)


def fitted(plan: Plan, tallies: Sequence[Tally], tally_warnings: Notes) -> Analysis:
    """Set up the plan's model on the tallies, and raise if the data cannot estimate it."""
    if tallies[0].moments is not None:  # A refit comes here with no data.
        check_matrix_request(plan.spec, plan.data_request, tallies[0].moments == "means")
    with collecting() as warnings:
        keep(plan.warnings)
        keep(tally_warnings)
        spec = plan.spec
        if spec.joint is not None:
            columns = [name for name in tallies[0].request.variables if name not in spec.covariates]
            spec = replace(spec, dag=with_items_spelt_out(spec.dag, columns))
        spec = spec.with_products(tallies[0].cells)
        analysis = assemble(plan.request, spec, tallies, plan.settings)
        keep(unreliable_means(analysis.tally.scales, plan.spec.held))
        warn_if_flattened(analysis.tally, plan.data_request)
        check(analysis)
        if spec.joint is None:
            check_definitions(analysis)
        check_items(analysis, plan.spec.dag)
    analysis = replace(analysis, warnings=tuple(warnings), tally_warnings=tally_warnings)
    return with_discreet_warnings(analysis)


def _unlinked_factors(spec: ModelSpecification) -> list[Name]:
    """Return the factors that the text defines, and that are in no edge and no covariance."""
    dag = spec.dag
    linked = dag.linked.union(spec.covariates)
    return [name for name in dag.graph.graph.get("latent", {}) if name not in linked]


def _warn_of_unjoined_facets(dag: Dag, data_request: DataRequest) -> None:
    """Warn if a factor and one that measures it both have edges, and no edge joins the two."""
    linked = set(dag.variables).difference(data_request.unlinked)
    for scale in data_request.scales:
        for part in scale.items:
            if {scale.name, part} <= linked and scale.name not in dag.parents(part):
                line = f"{quoted_name(part)} ~ {quoted_name(scale.name)}"
                warn(note("facet_without_edge", whole=scale.name, part=part, line=line))


def _checked_settings(
    settings: MethodSettings, spec: ModelSpecification, data_request: DataRequest
) -> MethodSettings:
    """Model any latent control, and refuse methods that do not suit the model or the design."""
    questions = [
        spec.question(measure, *edge) for measure in spec.measures for edge in spec.dag.edges
    ]
    may_be_held = spec.causes.union(spec.covariates)
    latent_controls = [name for name in data_request.latent if name in may_be_held]
    settings = settings.holding(latent_controls, [question.measure for question in questions])
    settings.check(data_request, spec.measures, questions)
    return settings


def _labels(labels: Any, data_request: DataRequest, dag: Dag) -> dict[Name, str]:
    """Return the labels that this fit needs, so that one mapping can serve several models."""
    if not isinstance(labels, dict | None):
        raise PathcatError(f"{option('labels')} takes a dict, as in {{'ses': 'Social status'}}.")
    given = labels or {}
    labels = graph_labels(dag.graph) | given
    items = [name for name in labels if any(scale.has(name) for scale in data_request.scales)]
    names = dict.fromkeys([*data_request.variables, *dag.variables, *items])
    labelled = [name for name in names if name in labels]
    if given and given.keys().isdisjoint(labelled):
        dag.check_variable(next(iter(given)))

    # A file's own labels have None for a column with none.
    shown = {name: str(labels[name]) for name in labelled if str(labels[name] or "").strip()}
    shared = [text for text, uses in Counter(shown.values()).items() if uses > 1]
    if shared:
        warn(note("shared_label", labels=shared))
    return shown


def _warn_of_interactions(dag: Dag, data: Any) -> None:
    """In R's formulas `x*z` is an interaction, but in lavaan's it puts the label x on an edge."""
    columns = set(dag.variables)
    if isinstance(data, pd.DataFrame):
        columns.update(data.columns)
    mistaken = [label for label in dag.named_edges if label in columns]
    if mistaken and not dag.defined:
        warn(note("label_is_column", labels=mistaken))
