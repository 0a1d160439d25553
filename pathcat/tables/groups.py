"""Differences between groups."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel, Sample, tidy
from pathcat.analysis.joint_study import JointStudy, joint_of_studies
from pathcat.audience import audience
from pathcat.basics.arrays import Floats, Ints, Row, divide
from pathcat.data.cells import Cells
from pathcat.errors import LimitError, PathcatError, option
from pathcat.graph.expressions import EFFECTS
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.derived.engine import Outputs, Polynomial, dependence
from pathcat.inference.derived.joint import Joint
from pathcat.inference.result import Result
from pathcat.inference.variance.bootstrap import replicate_covariance
from pathcat.inference.variance.covariance import covariance
from pathcat.notes import Notes, note
from pathcat.tables import effects

MOST_COMPARED_GROUPS = 30  # They make 435 pairs, each with a whole table of effects. A judgement.
COLUMNS = same("group", "other_group", "measure", "source", "target", "effect") | ESTIMATES


def joint_of_groups(sample: Sample, models: Sequence[PathModel]) -> Joint:
    """Return the joint distribution of several groups' edges, one group after another.

    Groups that share clusters are not independent, so the covariance, (groups · edges) square, is
    found on the whole sample: from replicate weights, from the bootstrap, or from the influences.
    """
    studies = [model.study for model in models if isinstance(model.study, JointStudy)]
    if studies:
        return joint_of_studies(studies, list(models[0].edges.values()))
    cells = sample.cells
    joints = [model.joint for model in models]
    first = joints[0]
    results = [result for joint in joints for result in joint.results]
    df = min(joint.df for joint in joints)
    no_errors = effects.first_notes(joint.no_errors for joint in joints)

    if cells.replication:
        replicates = _side_by_side([joint.replicates for joint in joints], shift=0)
        values = np.concatenate([joint.values for joint in joints])
        matrix = cells.replication.covariance(replicates - values)
        return replace(first, results=results, covariance=matrix, replicates=replicates)

    if first.replicates is not None and not no_errors:
        # Each group is redrawn from the same seed, which is right only for shared clusters.
        # Otherwise a shift pairs each replicate with an unrelated one of every other group.
        shift = 0 if cells.design is not None and cells.design.clustered else 1
        replicates = _side_by_side([joint.replicates for joint in joints], shift)
        plausible = _side_by_side([joint.plausible for joint in joints], shift)
        matrix = replicate_covariance(replicates)
        return Joint(results, matrix, first.options, df, (), replicates, plausible)

    influences: list[tuple[Floats, Ints]] = []
    for model in models:
        influences += _influences_on_whole(cells, model)
    return Joint(results, covariance(cells, influences), first.options, df, no_errors)


def _side_by_side(by_group: Sequence[Any], shift: int) -> Floats:
    """Join the groups' arrays of (replicates, edges), rolling the k-th down by k · `shift` rows."""
    return np.hstack([np.roll(array, shift * k, axis=0) for k, array in enumerate(by_group)])


def _influences_on_whole(whole: Cells, model: PathModel) -> Iterator[tuple[Floats, Ints]]:
    """Yield the influences on each edge of one group, with the index of each cell's among them.

    The index covers the `whole` sample. Cells of other groups point to a last influence of zero.
    """
    by = model.spec.by
    is_member = whole.codes[by] == whole.levels[by].index(model.group)
    group_design = model.study.cells.design
    scale: Any = 1.0
    if whole.design and group_design:  # A group averages over its own strata.
        scale = np.sqrt(
            divide(group_design.variance_factors.sum(), whole.design.variance_factors.sum())
        )
    for question in model.edges.values():
        influence, index_in_group = model.study.measured(question).on_sample()
        index = np.full(len(whole), -1, dtype=index_in_group.dtype)
        index[is_member] = index_in_group
        yield np.append(influence * scale, 0), index


def check_has_groups(analysis: Analysis) -> None:
    """Refuse a fit with no groups to compare."""
    if len(analysis.groups) < 2:
        raise PathcatError(
            f"There are no groups to compare. Fit with {option('by')}, naming a column that has "
            "two or more levels."
        )


def check_groups(analysis: Analysis) -> None:
    """Refuse a fit with no groups to compare, or with too many."""
    check_has_groups(analysis)
    n_groups = len(analysis.groups)
    if n_groups > MOST_COMPARED_GROUPS:
        raise LimitError(
            f"There are {n_groups:,} groups, and at most {MOST_COMPARED_GROUPS} are compared in "
            f"pairs. Merge some of them, or test them all at once with "
            f"{audience().table('group_tests')}."
        )


def compare_groups(analysis: Analysis) -> pd.DataFrame:
    """Return the difference of every edge and effect, for each pair of groups."""
    check_groups(analysis)

    def rows(sample: Sample) -> Iterator[Row]:
        for measure in analysis.spec.measures:
            for first, second in itertools.combinations(sample.models_of(measure), 2):
                yield from _difference_rows(sample, first, second)

    return tidy(analysis.pooled(rows, COLUMNS), list(COLUMNS))


def _differences(function: Polynomial, edges: Floats) -> Floats:
    """Compute a function of the first group's edges, less the same of the second's.

    `edges` is (draws, 2 · edges), with the two groups side by side.
    """
    of_first, of_second = np.split(edges, 2, axis=1)
    return function(of_first) - function(of_second)


def difference_of_sums(
    sample: Sample, first: PathModel, second: PathModel, function: Polynomial
) -> list[Result]:
    """Estimate sums of products of edges in the first group less the second, with no notes."""
    joint = joint_of_groups(sample, (first, second))
    return Outputs(partial(_differences, function), joint).results()


def _difference_rows(sample: Sample, first: PathModel, second: PathModel) -> Iterator[Row]:
    """Yield the difference in each effect for which the DAG has a path."""
    dag = first.dag
    if not dag.edges:
        return
    joint = joint_of_groups(sample, (first, second))
    for pairs in effects.in_batches(effects.connected(dag, None, None)):
        function = partial(effects.effects_of, dag, pairs)
        uses_edge = dependence(function, len(dag.edges))
        has_path = uses_edge.sum(axis=1) > 0
        results = Outputs(partial(_differences, function), joint, has_path).results()
        labels = itertools.compress(itertools.product(pairs, EFFECTS), has_path)
        for (pair, effect), result, mask in zip(labels, results, uses_edge[has_path], strict=True):
            used = np.flatnonzero(mask).tolist()
            yield {
                "group": first.group,
                "other_group": second.group,
                "measure": effects.measure_of_effect(first, pair, effect),
                "source": pair[0],
                "target": pair[1],
                "effect": effect,
                **_checked_against_edges(first, second, used, result).row(),
            }


def _checked_against_edges(
    first: PathModel, second: PathModel, used: Sequence[int], result: Result
) -> Result:
    """Withhold what either group's edges, at the indices `used`, cannot support, and add notes."""
    for model in (first, second):
        reason = effects.why_no_sum(model, used)
        if reason:
            return Result(notes=reason)
    if effects.lacks_interval(first, used) or effects.lacks_interval(second, used):
        result = effects.without_inference(result)

    return result.noted(comparison_notes([first, second], used))


def comparison_notes(models: Sequence[PathModel], used: Sequence[int]) -> Notes:
    """Return what a reader should know on comparing, between groups, a sum of these edges."""
    first = models[0]
    way = first.joint.options.way
    notes = effects.other_measures(first, [first.dag.edges[index] for index in used])
    if first.measure.is_least_squares and not first.measure.has_units:
        notes += note("standardised_groups")
    if way.calibrates and not effects.are_signed(first, used):
        notes += note("debiased_difference")
    if way.permutes:
        notes += note("difference_not_permuted")
    return notes + effects.see_edges(models, used)
