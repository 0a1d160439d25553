"""Each edge and total effect in all the groups, with their covariance from group to group."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel, Sample
from pathcat.basics.arrays import Floats, divide
from pathcat.data.cells import Cells
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.variable import Mark, Variable
from pathcat.graph import Dag, Edge
from pathcat.graph.expressions import EFFECTS
from pathcat.inference.derived.engine import dependence, jacobian
from pathcat.inference.single.signed import satterthwaite_df
from pathcat.inference.testing.equality import Compared
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.tables import effects
from pathcat.tables.groups import joint_of_groups

_MOST_COVARIANCES = 50_000_000  # So many numbers take 400 MB. A judgement.


class Effect(NamedTuple):
    """A pair's "direct" or "total" effect. `used` indexes the edges that it is built from."""

    pair: Edge
    kind: str
    used: list[int]


class _InGroups(NamedTuple):
    """One sample's effects. `values` and `dfs` are (effects, groups), with NaN for no value."""

    values: Floats
    covariances: Floats  # (effects, groups, groups)
    dfs: Floats


def effects_to_test(dag: Dag) -> list[Effect]:
    """Return every edge, and then the total effect of each pair that has an indirect path."""
    found = [Effect(edge, "direct", [index]) for index, edge in enumerate(dag.edges)]
    pairs = effects.connected(dag, None, None)
    if not pairs:
        return found
    uses_edge = dependence(partial(_totals, dag, pairs), len(dag.edges))
    for pair, mask in zip(pairs, uses_edge, strict=True):
        if mask.sum() > 1:
            found.append(Effect(pair, "total", np.flatnonzero(mask).tolist()))
    return found


def _totals(dag: Dag, pairs: Sequence[Edge], edges: Floats) -> Floats:
    """Map (draws, edges) to (draws, pairs)."""
    return effects.effects_of(dag, pairs, edges)[:, EFFECTS.index("total") :: len(EFFECTS)]


def _edges_and_totals(dag: Dag, tested: Sequence[Effect], edges: Floats) -> Floats:
    """Map (draws, edges) to (draws, effects), in the order of `effects_to_test`."""
    pairs = [effect.pair for effect in tested if effect.kind == "total"]
    if not pairs:
        return edges
    return np.hstack([edges, _totals(dag, pairs, edges)])


def group_scores(analysis: Analysis) -> Floats | None:
    """Return the groups' places in steps, (groups,), or None if they have no order.

    Numbers and dates keep their spacing, and a step is the mean gap between neighbours. Ordered
    answers are one step apart.
    """
    variable = analysis.tally.cells.variables[analysis.spec.by]
    if not _has_order(variable):
        return None
    levels = variable.levels.tolist()
    codes = [levels.index(group) for group in analysis.groups]
    if variable.basis == "numbers":
        places = variable.scores[codes]
    elif variable.basis != "given" and variable.levels.inferred_type.startswith("date"):
        dates = pd.to_datetime(variable.levels[codes])
        places = np.array((dates - dates[0]).total_seconds())
    else:
        return np.array(codes, dtype=float)
    return (places - places[0]) / np.diff(places).mean()


def _has_order(variable: Variable) -> bool:
    """Whether the order is more than that of the alphabet, or of a file's codes for countries."""
    if not variable.ordered or variable.nominal or variable.basis == "alphabet":
        return False
    if variable.basis == "codes" and variable.mark is not Mark.ORDINAL:
        return label_ranks(map(str, variable.levels)) == tuple(range(len(variable.levels)))
    return True


def is_too_large(analysis: Analysis, tested: Sequence[Effect]) -> bool:
    """Whether the covariances between the groups would take too much memory."""
    per_two_groups = len(tested)
    if _are_dependent(analysis.samples[0].cells):
        per_two_groups = max(per_two_groups, len(analysis.spec.dag.edges) ** 2)
    return per_two_groups * len(analysis.groups) ** 2 > _MOST_COVARIANCES


def _are_dependent(cells: Cells) -> bool:
    """Whether a design ties the groups together: by clusters, strata or replicate weights."""
    design = cells.design
    if design is None:
        return False
    return design.clustered or design.strata.size > 1 or design.replication is not None


def in_all_groups(analysis: Analysis, tested: Sequence[Effect]) -> list[Compared]:
    """Return each effect of a fit of one measure, in all its groups. NaN stands for no value.

    Over m imputations, the covariance is Rubin's W + (1 + 1/m)·B. If the share λ of a variance is
    due to B, its degrees of freedom are 1 / (λ² / (m - 1) + (1 - λ)² / df), after Satterthwaite.
    """
    m = len(analysis.samples)
    n_groups = len(analysis.groups)
    values = np.empty((m, len(tested), n_groups))
    dfs = np.empty_like(values)
    within = np.zeros((len(tested), n_groups, n_groups))
    for index, sample in enumerate(analysis.samples):
        found = _in_one_sample(sample, tested)
        values[index] = found.values
        dfs[index] = found.dfs
        within += found.covariances / m

    design_df = degrees_of_freedom(analysis.samples[0].cells)
    compared = []
    for row, covariance in enumerate(within):
        inverse_dfs = np.mean(1 / dfs[:, row], axis=0)
        if m > 1:
            between = (1 + 1 / m) * np.cov(np.nan_to_num(values[:, row]), rowvar=False)
            covariance += between
            share = divide(np.diag(between), np.diag(covariance))
            inverse_dfs = share**2 / (m - 1) + (1 - share) ** 2 * inverse_dfs
        pooled_dfs = divide(np.ones(n_groups), inverse_dfs, np.inf)
        compared.append(Compared(values[:, row].mean(axis=0), covariance, pooled_dfs, design_df))
    return compared


def _in_one_sample(sample: Sample, tested: Sequence[Effect]) -> _InGroups:
    """Return the effects at the debiased edges, with their covariances by the delta method."""
    models = sample.models
    dag = models[0].dag
    function = partial(_edges_and_totals, dag, tested)
    values = np.full((len(tested), len(models)), np.nan)
    dfs = np.full_like(values, np.inf)
    covariances = np.zeros((len(tested), len(models), len(models)))

    gradients = {}  # By group, (effects, edges).
    for group, model in enumerate(models):
        centres, variances, edge_dfs = _edges_of(model)
        is_known = np.isfinite(centres)
        if not is_known.any():
            continue
        point = np.nan_to_num(centres)
        (outputs,) = function(point[None])
        for row, effect in enumerate(tested):
            if is_known[effect.used].all():
                values[row, group] = outputs[row]
                dfs[row, group] = edge_dfs[effect.used].min()
        gradient = jacobian(function, point)
        of_edges = np.nan_to_num(model.joint.covariance)
        np.fill_diagonal(of_edges, variances)
        covariances[:, group, group] = ((gradient @ of_edges) * gradient).sum(axis=1)
        gradients[group] = gradient

    if _are_dependent(sample.cells) and len(gradients) > 1:
        groups = list(gradients)
        between = _between_groups(sample, groups, np.array(list(gradients.values())))
        covariances[np.ix_(range(len(tested)), groups, groups)] += between
    return _InGroups(values, covariances, dfs)


def _between_groups(sample: Sample, groups: Sequence[int], gradients: Floats) -> Floats:
    """Return the effects' covariances between groups, (effects, groups, groups), with no variances.

    `gradients` is (groups, effects, edges).
    """
    n_groups, _, n_edges = gradients.shape
    joint = joint_of_groups(sample, [sample.models[group] for group in groups])
    blocks = np.nan_to_num(joint.covariance).reshape(n_groups, n_edges, n_groups, n_edges)
    between = np.empty((gradients.shape[1], n_groups, n_groups))
    for group, gradient in enumerate(gradients):
        with_edges = np.tensordot(gradient, blocks[group], axes=1)  # (effects, groups, edges)
        between[:, group] = np.einsum("rge,gre->rg", with_edges, gradients)
        between[:, group, group] = 0
    return between


def _edges_of(model: PathModel) -> Floats:
    """Return the edges' debiased values, variances and degrees of freedom, (3, edges).

    A small or sparse group has a wider interval than its standard error implies. Its variance is
    then the one that the interval implies, apart from Student's t, for which the tests allow.
    An edge with no interval has the value NaN.
    """
    joint = model.joint
    options = joint.options.at_95
    columns = []
    for index, question in enumerate(model.edges.values()):
        result = joint.results[index]
        variance = joint.covariance[index, index]
        if np.isnan([result.estimate, result.conf_low, variance]).any():
            columns.append((np.nan, 0.0, np.inf))
            continue
        df = satterthwaite_df(model.study.measured(question))
        low, high = result.spread.quantiles(np.array([-1, 1]) * options.critical())
        implied_error = (high - low) / (2 * options.critical(df))
        centre = result.estimate if np.isnan(result.debiased) else result.debiased
        columns.append((centre, max(variance, implied_error**2), df))
    return np.array(columns).T
