"""Natural direct and indirect effects, in each group or between groups."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel, Sample, tidy
from pathcat.basics.arrays import Floats, Name, Row
from pathcat.counterfactual.budget import MOST_WORK
from pathcat.counterfactual.effects import Effects
from pathcat.counterfactual.parts import Kind
from pathcat.counterfactual.request import RATIOS, Comparison
from pathcat.counterfactual.uncertainty import Uncertainty
from pathcat.imputation.columns import (
    ESTIMATES,
    averaged,
    chi_square,
    filled_by_another,
    proportion,
    same,
    with_error,
)
from pathcat.inference.result import Result
from pathcat.inference.variance.covariance import covariance, why_no_errors
from pathcat.notes import Notes, note
from pathcat.tables.groups import check_groups
from pathcat.tables.keys import key_of
from pathcat.tables.mediation.asked import Asked, Options
from pathcat.tables.mediation.inferring import Inferred, options_in_use
from pathcat.tables.mediation.twins import Twins
from pathcat.tables.same_estimate import twin_of

_NAMES = same(
    "source", "target", "scale", "reference", "source_level", "target_level", "effect", "via"
)
COLUMNS = _NAMES | ESTIMATES | proportion("share") | filled_by_another("share_low", "share_high")
JOINT_COLUMNS = averaged("joint_statistic", "joint_df") | chi_square("joint_df")("joint_p_value")
TREND_COLUMNS = with_error("trend") | filled_by_another("trend_std_error", "trend_p_value")
_WITHOUT_SHARE = ("spurious", "raw", "interaction")


def mediation(
    analysis: Analysis,
    source: Name,
    target: Name,
    *,
    refits: bool = True,
    most_work: float = MOST_WORK,
    **given: Any,
) -> pd.DataFrame:
    """Return the effects of the source on the target. No measure enters into them.

    Beside the public options, `most_work` lowers the limit, and `refits=False` spares a bootstrap.
    The table is computed once for whatever asks for it, and so must not be changed.
    """
    analysis = analysis.only(None)
    options = Options(**given)
    asked = Asked(analysis, (source, target), options, most_work)
    resamples = refits and analysis.settings.options.way.resamples

    def compute() -> tuple[pd.DataFrame, float]:
        return _table(analysis, asked, options.between_groups, resamples), asked.budget.largest

    question = vars(options) | {"scale": asked.request.scale}
    key = ("counterfactual effects", source, target, resamples, key_of(question))
    table, work = analysis.remembered(key, compute)
    asked.budget.check(work)  # Or an answer would depend on what was asked before.
    return table


def _table(analysis: Analysis, asked: Asked, between_groups: bool, resamples: bool) -> pd.DataFrame:
    at = same("at") if asked.between.moderators else {}
    if between_groups:
        check_groups(analysis)
        columns = same("group", "other_group") | _NAMES | ESTIMATES | at
        table = tidy(analysis.pooled(partial(_between_groups, asked), columns), list(columns))
    else:
        columns = COLUMNS | at
        if any(across.needs_joint_test for across in asked.request.differences):
            columns |= JOINT_COLUMNS
        if any(across.scores for across in asked.request.differences):
            columns |= TREND_COLUMNS
        table = analysis.table(partial(_rows, asked, resamples), columns).drop(columns="measure")
    if asked.request.scale in RATIOS:  # They are pooled and tested as logarithms.
        limits = ["estimate", "conf_low", "conf_high"]
        with np.errstate(over="ignore"):
            table[limits] = np.exp(table[limits])
        table["std_error"] *= table.estimate
    return table


def _rows(asked: Asked, resamples: bool, model: PathModel) -> Iterator[Row]:
    """Yield the rows of one group."""
    effects = asked.effects(model.study)
    if not isinstance(effects, Effects):
        for label in asked.parts.labels:
            yield asked.naming(label) | Result(notes=effects).row()
        return

    options, notes = options_in_use(model.study.settings.options, resamples)
    if effects.modelled.worlds.rounds:
        notes = note("simulated_worlds") + notes
    inferred = Inferred(effects, model.study.cells, options)
    twins = Twins(asked, model)
    results = _as_in_other_tables(asked, twins, asked.checked(inferred.results(), effects))

    joint_tests = _joint_tests(asked, inferred, results)
    for row, label in enumerate(asked.parts.labels):
        result = results[row].noted(notes)
        if row in joint_tests:
            result = result.noted(note("two_of_several_values"))
        share = _share(asked, inferred, twins, results, row)
        yield asked.naming(label) | result.row() | share | joint_tests.get(row, {})


def _as_in_other_tables(asked: Asked, twins: Twins, results: Sequence[Result]) -> list[Result]:
    """Give each estimate that another table has too the test and interval that it has there.

    Failing that, an effect that is the whole raw association has those of that row.
    """
    labels = asked.parts.labels
    raws: dict[Comparison, list[Result]] = {}
    for label, result in zip(labels, results, strict=True):
        if label.kind.effect == "raw":
            raws[label.comparison] = [result]
    return [
        twin_of(result, itertools.chain(twins.candidates(label), raws.get(label.comparison, [])))
        or result
        for label, result in zip(labels, results, strict=True)
    ]


def _share(
    asked: Asked, inferred: Inferred, twins: Twins, results: Sequence[Result], row: int
) -> Row:
    """Return a row's share of its total, if it has one."""
    parts = asked.parts
    effect = parts.labels[row].kind.effect
    total = row - row % len(parts.kinds) + parts.kinds.index(Kind("total"))
    is_difference = row >= parts.rows_of(len(asked.request.comparisons)).start
    is_known = abs(results[total].estimate) > 0 and not np.isnan(results[row].estimate)
    if is_difference or not is_known or effect in _WITHOUT_SHARE:
        return {}
    if row == total:
        return dict.fromkeys(("share", "share_low", "share_high"), 1.0)
    of_slopes = twins.share(parts.labels[row], results[row], results[total])
    return (of_slopes or inferred.proportion(row, total)).row("share")


def _joint_tests(asked: Asked, inferred: Inferred, results: Sequence[Result]) -> dict[int, Row]:
    """Test that each effect is the same at all of a moderator's values that have an estimate.

    Ordered values get a test of trend too. Return the columns of each test, by the row of the
    difference that they are to stand in.
    """
    parts = asked.parts
    tests = {}
    for number, across in enumerate(asked.request.differences, len(asked.request.comparisons)):
        if not across.needs_joint_test:
            continue
        by_value = [parts.rows_of(member) for member in across.members]
        for difference, *rows in zip(parts.rows_of(number), *by_value, strict=True):
            known = [row for row in rows if results[row].std_error > 0]
            if len(known) < 2:
                continue
            tests[difference] = dict(zip(JOINT_COLUMNS, inferred.joint_test(known), strict=True))
            if across.scores:
                trend = inferred.trend(known, [across.scores[rows.index(row)] for row in known])
                numbers = (trend.estimate, trend.std_error, trend.p_value)
                tests[difference] |= dict(zip(TREND_COLUMNS, numbers, strict=True))
    return tests


def _between_groups(asked: Asked, sample: Sample) -> Iterator[Row]:
    """Yield each part in one group less that in another."""
    by_group = {model: asked.effects(model.study) for model in sample.models}
    for first, second in itertools.combinations(sample.models, 2):
        results = _differences(asked, sample, {first: by_group[first], second: by_group[second]})
        groups = {"group": first.group, "other_group": second.group}
        of_first = Twins(asked, first)
        of_second = Twins(asked, second)
        for label, result in zip(asked.parts.labels, results, strict=True):
            twin = twin_of(result, of_first.differences(label, sample, of_second))
            yield groups | asked.naming(label) | (twin or result).row()


def _differences(
    asked: Asked, sample: Sample, two_groups: dict[PathModel, Effects | Notes]
) -> list[Result]:
    """Test the differences of two groups' effects, which may share clusters."""
    cells = sample.cells
    n_effects = len(asked.parts.labels)
    influences: Floats = np.zeros((n_effects, len(cells)))
    both = []
    for (model, effects), sign in zip(two_groups.items(), (1, -1), strict=True):
        if not isinstance(effects, Effects):
            return [Result(notes=effects)] * n_effects
        by = model.spec.by
        members = cells.codes[by] == cells.levels[by].index(model.group)
        influences[:, members] = sign * effects.to_cells.spread(effects.influences)
        both.append(effects)

    first, second = both
    values = first.values - second.values
    no_errors = why_no_errors(first.cells) or why_no_errors(second.cells)
    if no_errors:
        results = [Result(value, notes=no_errors) for value in values.tolist()]
    else:
        spread = covariance(cells, [(row, None) for row in influences])
        uncertainty = Uncertainty.of(first).of_difference(Uncertainty.of(second), spread)
        results = uncertainty.results(values, sample.models[0].study.settings.options)
    return asked.checked(results, first, second)
