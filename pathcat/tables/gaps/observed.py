"""The weighted crosstab: the target's shares, or its mean, at each level of the source."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Name, divide
from pathcat.counterfactual.request import Answer
from pathcat.data.cells import Cells
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.parameters import Parameter, Parameters
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.single.shares import score_interval_of_share
from pathcat.inference.variance.clusters import effective_df, people_df
from pathcat.notes import note


def observed_margins(
    cells: Cells,
    pair: tuple[Name, Name],
    code: int,
    answers: Sequence[Answer],
    options: InferenceOptions,
) -> Sequence[Result]:
    """Return each answer's share, or the one mean, among the people at one level of the source.

    With y an answer's indicator or the target's score, and W the weight at the level, a cell there
    has the influence (y - mean) / W. Those elsewhere have none, and stay in the design.
    """
    source, target = pair
    margin, to_margin = cells.collapse(pair)
    is_mean = answers[0].marks is None
    if is_mean:
        values = margin.column(target)[None]
    else:
        marks = np.array([answer.marks for answer in answers], dtype=float)
        values = marks[:, margin.codes[target]]  # (n_answers, n_cells)
    is_member = margin.codes[source] == code
    if not is_member.any():
        level = margin.levels[source][code]
        return [Result(notes=note("empty_level", name=source, level=level))] * len(values)

    def means_under(weights: Floats) -> Floats:
        at_level = weights * is_member
        return divide(at_level @ values.T, at_level.sum(axis=1, keepdims=True), np.nan)

    (means,) = means_under(margin.weight[None])
    if _is_one_cluster(margin, is_member):
        return [Result(mean, notes=note("one_cluster")) for mean in means.tolist()]

    influences = (values - means[:, None]) * is_member / (margin.weight @ is_member)
    key = ("margins", code)
    parameter = Parameter(
        key, set(pair), to_margin, margin.weight, means_under, lambda _: influences
    )
    outputs = Outputs(np.copy, Parameters([parameter], cells, options, {}))
    df = effective_df(margin, [is_member.astype(float)])
    if is_mean:
        error = float(np.sqrt(margin.weight @ influences[0] ** 2))
        return outputs.results(df=min(df, people_df(margin, influences[0], error)))

    size = effective_size(margin, is_member)
    results = []
    for result in outputs.results(df=df):
        if result.std_error == 0:  # Nobody, or everybody, gave the answer.
            result = replace(result, notes=())
        results.append(score_interval_of_share(result, result.std_error**2, size, df, options))
    return results


def effective_size(cells: Cells, is_member: Bools) -> float:
    """Return Kish's effective number of the people in some cells: (Σ w)² / Σ w²."""
    weight = cells.weight * is_member
    return float(divide(weight.sum() ** 2, np.sum(weight * cells.observation_weight), np.inf))


def _is_one_cluster(cells: Cells, is_member: Bools) -> bool:
    design = cells.design
    if design is None or not design.clustered:
        return False
    return np.count_nonzero(design.totals @ is_member.astype(float)) == 1
