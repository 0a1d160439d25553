"""The test between two joint fits. See "Comparing fits" in docs/formulas.md."""

from collections.abc import Sequence

import numpy as np

from pathcat.analysis import Analysis
from pathcat.analysis.joint_fits import joint_fits
from pathcat.basics.arrays import Row
from pathcat.imputation.pooling import d2_chi_square, pool_chi_squares
from pathcat.inference.testing.tails import chi_square_tail
from pathcat.notes import Notes, note
from pathcat.structure.difference import difference
from pathcat.structure.joint_fit import JointFit
from pathcat.structure.nesting import Nesting, nesting
from pathcat.tables.checks.same_data import why_other_data, why_other_moments


def joint_difference_test(previous: Analysis, current: Analysis) -> Row:
    """Test the joint fit that has more df against the other, or say why there is no test."""
    if previous.spec.joint is None or current.spec.joint is None:
        return {"note": note("compared_joint_with_other")}
    before = joint_fits(previous)
    here = joint_fits(current)
    problem = why_other_data(previous, current) or why_other_moments(before[0], here[0])
    if problem:
        return {"note": problem}
    if not have_converged([before[0], here[0]]):
        return {"note": note("compared_not_converged")}

    larger, smaller = sorted([before, here], key=lambda fits: fits[0].chi_square.df)
    how_nested = nesting(smaller[0].solution, larger[0].solution)
    if how_nested is Nesting.NONE:
        return {"note": note("compared_other_moments")}
    if smaller[0].chi_square.df == larger[0].chi_square.df:
        return {"note": note("compared_equivalent")}
    if current.tally.request.impute and current.is_pooled:  # Each fit drew its own values.
        model = smaller[0]
        smaller = [JointFit(model.script, model.options, fit.cells, fit.groups) for fit in larger]
    test = pooled_difference(smaller, larger)
    if how_nested is Nesting.SINGULAR and "p_value" in test:
        test["note"] += note("compared_at_singular_point")
    return test


def have_converged(fits: Sequence[JointFit]) -> bool:
    """Whether all of them have estimates."""
    return all(fit.solution.has_converged for fit in fits)


def pooled_difference(smaller: Sequence[JointFit], larger: Sequence[JointFit]) -> Row:
    """Return `difference`, `difference_df`, `p_value` and `note`, or only a note on why not.

    Each model has a fit for each imputation. The imputations' tests are pooled by D2.
    """
    if not have_converged([*smaller, *larger]):
        return {"note": note("compared_not_converged")}
    found = [difference(*pair) for pair in zip(smaller, larger, strict=True)]
    statistics = np.array([test.statistic for test, _ in found])
    notes: Notes = tuple(dict.fromkeys(record for _, own in found for record in own))
    if np.isnan(statistics).any():
        return {"note": notes}

    df = found[0][0].df
    p_values = np.array([chi_square_tail(statistic, df) for statistic in statistics])
    statistic = float(statistics[0])
    p_value = float(p_values[0])
    if len(found) > 1:
        statistic = d2_chi_square(statistics, df)
        p_value = pool_chi_squares(p_values, df)
    return {"difference": statistic, "difference_df": df, "p_value": p_value, "note": notes}
