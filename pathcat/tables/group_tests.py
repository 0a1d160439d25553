"""One test of all the groups for each edge and total effect, and their trend."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pathcat.analysis import Analysis, tidy
from pathcat.basics.arrays import Floats, Row
from pathcat.inference.options import SMALLEST_P
from pathcat.inference.testing.equality import Compared, FTest
from pathcat.notes import note
from pathcat.tables import effects, groups
from pathcat.tables.checks.omitted import holm
from pathcat.tables.group_estimates import (
    Effect,
    effects_to_test,
    group_scores,
    in_all_groups,
    is_too_large,
)

_NAMES = ("measure", "source", "target", "effect")
_TEST = ("chi_square", "df", "p_value", "holm_p_value")
_TREND = ("trend", "trend_std_error", "trend_p_value")
# Wald's test spends one of the design's degrees of freedom on each contrast. Past this share of
# them it has little power, and past all of them no value. A judgement.
_MOST_SPENT = 1 / 2


def group_tests(analysis: Analysis) -> pd.DataFrame:
    """Return the tests of all groups. Holm's family is the rows of one of the fit's measures."""
    groups.check_has_groups(analysis)
    rows: dict[tuple[Any, ...], Row] = {}
    for measure in analysis.spec.measures:
        family = list(_rows(analysis.only(measure.name)))
        adjusted = holm(np.array([row.get("p_value", np.nan) for row in family], dtype=float))
        for row, p_value in zip(family, adjusted.tolist(), strict=True):
            key = tuple(row[name] for name in _NAMES)  # An edge with its own measure is given once.
            rows.setdefault(key, row | {"holm_p_value": p_value})
    return tidy(list(rows.values()), [*_NAMES, *_TEST, *_TREND, "note"])


def _rows(analysis: Analysis) -> Iterator[Row]:
    """Yield the rows of a fit of one measure, without Holm's p."""
    tested = effects_to_test(analysis.spec.dag)
    if not tested:
        return
    n_groups = len(analysis.groups)
    if n_groups == 2:
        tests = list(_tests_of_two(analysis, tested))
    elif is_too_large(analysis, tested):
        tests = [{"note": note("too_many_groups_to_test", groups=n_groups)}] * len(tested)
    else:
        tests = list(_tests_of_many(analysis, tested))
    for effect, test in zip(tested, tests, strict=True):
        yield {
            "measure": _measure_of(analysis, effect),
            "source": effect.pair[0],
            "target": effect.pair[1],
            "effect": effect.kind,
            **test,
        }


def _measure_of(analysis: Analysis, effect: Effect) -> str:
    model = analysis.models[0]
    if effect.kind == "direct":
        return model.edges[effect.pair].measure.name
    return effects.measure_of_effect(model, effect.pair, effect.kind)


def _tests_of_two(analysis: Analysis, tested: Sequence[Effect]) -> Iterator[Row]:
    """Yield the tests of `compare_groups`, so that one difference has one test."""
    table = groups.compare_groups(analysis)
    differences = {((row.source, row.target), row.effect): row for row in table.itertuples()}
    scores = group_scores(analysis)
    for effect in tested:
        difference = differences[effect.pair, effect.kind]
        p_value = difference.p_value
        if np.isnan(p_value):
            yield {"note": difference.note or note("too_few_groups_to_test")}
            continue
        notes = tuple(record for record in difference.note if record.kind != "outside_interval")
        row = _test_columns(FTest(difference.statistic**2, 1, p_value)) | {"note": notes}
        if scores is not None:
            steps = scores[1] - scores[0]
            trend = (-difference.estimate / steps, difference.std_error / steps, p_value)
            row |= zip(_TREND, trend, strict=True)
        yield row


def _tests_of_many(analysis: Analysis, tested: Sequence[Effect]) -> Iterator[Row]:
    """Yield the test and any trend of each effect, among the groups that have a value of it."""
    models = analysis.models
    options = analysis.settings.options
    scores = group_scores(analysis)
    sizes = _group_sizes(analysis)
    for effect, of_all in zip(tested, in_all_groups(analysis, tested), strict=True):
        if effects.mixes_signs(models[0], effect.used):
            yield {"note": note("mixed_signs")}
            continue
        kept = np.flatnonzero(np.isfinite(of_all.values))
        if len(kept) < 2:
            yield {"note": note("too_few_groups_to_test")}
            continue
        covariance = of_all.covariance[np.ix_(kept, kept)]
        compared = Compared(of_all.values[kept], covariance, of_all.dfs[kept], of_all.design_df)
        is_signed_edge = effect.kind == "direct" and effects.are_signed(models[0], effect.used)
        test = _test(compared, sizes[kept], is_signed_edge)
        if np.isnan(test.p_value):
            yield {"note": note("groups_do_not_vary")}
            continue

        notes = groups.comparison_notes([models[index] for index in kept], effect.used)
        left_out = [models[index].group for index in np.flatnonzero(np.isnan(of_all.values))]
        if left_out:
            notes += note("groups_not_tested", groups=left_out)
        if _outnumbers_design(compared):
            notes += note("many_groups_for_design", df=compared.design_df, groups=len(kept))
        row = _test_columns(test) | {"note": notes}
        if scores is not None:
            trend = compared.trend(scores[kept], sizes[kept], options)
            row |= zip(_TREND, (trend.estimate, trend.std_error, trend.p_value), strict=True)
        yield row


def _group_sizes(analysis: Analysis) -> Floats:
    """Return the number of people in each group, averaged over any imputations."""
    sizes = [[model.study.cells.n for model in sample.models] for sample in analysis.samples]
    return np.mean(sizes, axis=0)


def _outnumbers_design(compared: Compared) -> bool:
    return len(compared.values) - 1 > _MOST_SPENT * compared.design_df


def _test(compared: Compared, sizes: Floats, is_signed_edge: bool) -> FTest:
    """Return Wald's test if the variances are well known, or else the more cautious of two.

    Wald's test weights each group by its own precision. In a small group, and for a product or an
    unsigned measure in any group, the variance moves with the estimate, so that chance gives some
    extreme groups too much weight. Box's test weights them by their sizes.
    """
    if _outnumbers_design(compared):
        return compared.box_test(sizes)
    wald = compared.wald_test()
    has_errors = (np.diag(compared.covariance) > 0).all()
    if is_signed_edge and has_errors and np.isinf(compared.dfs).all():
        return wald
    return max(wald, compared.box_test(sizes), key=lambda test: test.p_value)


def _test_columns(test: FTest) -> Row:
    """Give a test as the chi-square that has its p-value, so that the three columns agree."""
    chi_square = float(special.chdtri(test.df, test.p_value))
    if test.p_value <= SMALLEST_P:  # At its floor, p no longer tells how large the statistic is.
        chi_square = float(np.fmax(chi_square, test.df * test.statistic))
    return {"chi_square": chi_square, "df": float(test.df), "p_value": test.p_value}
