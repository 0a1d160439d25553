"""Differences between groups."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel, Sample, tidy
from pathcat.basics.arrays import Floats, Row, divide
from pathcat.errors import LimitError, PathcatError, option
from pathcat.graph import Edge
from pathcat.graph.expressions import EFFECTS
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.derived.engine import Outputs, dependence
from pathcat.inference.derived.joint import Joint
from pathcat.inference.result import Result
from pathcat.inference.variance.bootstrap import replicate_covariance
from pathcat.inference.variance.covariance import covariance
from pathcat.notes import Notes, note
from pathcat.tables import effects

MOST_COMPARED_GROUPS = 30
COLUMNS = same("group", "other_group", "measure", "source", "target", "effect") | ESTIMATES


def joint_of_groups(sample: Sample, models: Sequence[PathModel]) -> Joint:
    """The edges of several groups together. Groups that share clusters are not independent."""
    cells, first = sample.tally.cells, models[0].joint
    results = [result for model in models for result in model.joint.results]
    df = min(model.joint.df for model in models)
    reason = next(filter(None, (model.joint.no_errors for model in models)), ())

    def side_by_side(kind: str, shift: int = 0) -> Floats:
        parts = (getattr(model.joint, kind) for model in models)
        return np.hstack([np.roll(part, shift * at, 0) for at, part in enumerate(parts)])

    if replication := cells.replication:
        rows, values = side_by_side("replicates"), np.concatenate([m.joint.values for m in models])
        spread = replication.covariance(rows - values)
        return replace(first, results=results, covariance=spread, replicates=rows)
    if first.replicates is not None and not reason:
        # Each group is redrawn from the same seed, which is right only for shared clusters.
        shift = 0 if cells.design is not None and cells.design.clustered else 1
        drawn, read = (side_by_side(kind, shift) for kind in ("replicates", "plausible"))
        return Joint(results, replicate_covariance(drawn), first.options, df, (), drawn, read)
    influences, groups = [], cells.levels[models[0].spec.by]
    for model in models:
        members = cells.codes[models[0].spec.by] == groups.index(model.group)
        own: Any = 1.0
        if cells.design and model.study.cells.design:  # A group averages over its own strata.
            own = np.sqrt(
                divide(model.study.cells.design.factors.sum(), cells.design.factors.sum())
            )
        for question in model.edges.values():
            values, index = model.study.measured(question).on_sample()
            everywhere = np.full(len(cells), -1, dtype=index.dtype)
            everywhere[members] = index
            influences.append((np.append(values * own, 0), everywhere))
    return Joint(results, covariance(cells, influences), first.options, df, reason)


def check_groups(analysis: Analysis) -> None:
    """Refuse a fit with no groups to compare, or with too many."""
    count = len(analysis.only(None).models)
    if count < 2:
        raise PathcatError(
            f"There are no groups to compare. Fit with {option('by')}, naming a column that has "
            "two or more levels."
        )
    if count > MOST_COMPARED_GROUPS:
        raise LimitError(
            f"There are {count:,} groups, and at most {MOST_COMPARED_GROUPS} are compared in "
            "pairs. Merge some of them."
        )


def compare_groups(analysis: Analysis) -> pd.DataFrame:
    """The difference of every edge and effect, for each pair of groups."""
    check_groups(analysis)

    def rows(sample: Sample) -> Iterator[Row]:
        for measure in analysis.spec.measures:
            for pair in itertools.combinations(sample.models_of(measure), 2):
                yield from _differences(sample, *pair)

    return tidy(analysis.pooled(rows, COLUMNS), list(COLUMNS))


def _differences(sample: Sample, first: PathModel, second: PathModel) -> Iterator[Row]:
    dag, size = first.dag, len(first.dag.edges)
    if not size:
        return
    joint, questions = joint_of_groups(sample, (first, second)), list(first.edges.values())
    names = {"group": first.group, "other_group": second.group}

    def difference(pairs: Sequence[Edge], edges: Floats) -> Floats:
        return np.subtract(
            *(effects.effects_of(dag, pairs, part) for part in np.split(edges, 2, axis=1))
        )

    for pairs in effects.in_batches(effects.connected(dag, None, None)):
        uses = dependence(partial(effects.effects_of, dag, pairs), size)
        has_path = uses.sum(axis=1) > 0
        results = Outputs(partial(difference, pairs), joint, has_path).results()
        labels = itertools.compress(itertools.product(pairs, EFFECTS), has_path)
        for ((source, target), effect), result, mask in zip(
            labels, results, uses[has_path], strict=True
        ):
            used = np.flatnonzero(mask).tolist()
            if blocked := effects.missing_edges(first, used) or effects.missing_edges(second, used):
                result = Result(notes=blocked)
            else:
                is_signed = all(questions[at].measure.signed for at in used)
                own = effects.other_measures(first, [dag.edges[at] for at in used])
                measure = first.measure
                own += note("standardised_groups") * (
                    measure.is_least_squares and not measure.has_units
                )
                if effects.lacks_interval(first, used) or effects.lacks_interval(second, used):
                    result = replace(result, p_value=np.nan, conf_low=np.nan, conf_high=np.nan)
                result = result.noted(
                    own, *_notes(joint, is_signed), effects.see_edges([first, second], used)
                )
            row = {"source": source, "target": target, "effect": effect, **result.row()}
            yield (
                names
                | row
                | {"measure": effects.measure_of_effect(first, (source, target), effect)}
            )


def _notes(joint: Joint, is_signed: bool) -> Iterator[Notes]:
    if not is_signed and joint.options.way.calibrates:
        yield note("debiased_difference")
    if joint.options.way.permutes:
        yield note("difference_not_permuted")
