"""The test of a joint model, and the indices of fit that follow from it and from its baseline."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, tidy
from pathcat.analysis.joint_fits import joint_fit_remarks, joint_fits, why_no_joint_fit
from pathcat.basics.arrays import Row
from pathcat.imputation.pooling import d2_chi_square, pool_chi_squares
from pathcat.inference.options import SMALLEST_P
from pathcat.notes import Notes, note
from pathcat.structure.joint_fit import JointFit
from pathcat.tables.checks import indices, omitted
from pathcat.tables.checks.normal_theory import Discrepancy
from pathcat.tables.defined import ACROSS


def index_row(fits: Sequence[JointFit]) -> Row:
    """Return the columns of `goodness_of_fit` for one joint model, fitted to each imputation.

    `deviance` is the statistic before any scaling, and `p_value` that of `chi_square`.
    """
    notes: Notes = ()
    for fit in fits:
        notes = notes or fit.notes
    if not all(fit.solution.has_converged for fit in fits):
        return {"note": note("joint_not_converged")}
    first = fits[0]
    df = first.chi_square.df
    statistics = np.array([fit.chi_square.statistic for fit in fits])
    baselines = np.array([fit.baseline.statistic for fit in fits])
    row = _information_criteria(fits) | {"df": df}
    row["deviance"] = np.mean([fit.chi_square.plain for fit in fits]) if df else 0.0
    if not np.isfinite([*statistics, *baselines]).all():
        return row | {"note": notes + note("no_scaled_test")}

    p_values = np.maximum([fit.chi_square.p_value for fit in fits], SMALLEST_P)
    chi_square, baseline, p_value = statistics[0], baselines[0], p_values[0]
    if len(fits) > 1:
        chi_square = d2_chi_square(statistics, df)
        baseline = d2_chi_square(baselines, first.baseline.df)
        p_value = pool_chi_squares(p_values, df)
        notes += note("pooled_indices")
    if df == 0:
        p_value = np.nan
        notes += note("joint_saturated")

    srmr = np.mean([fit.objective.srmr(fit.solution.values) for fit in fits])
    misfit = Discrepancy(float(chi_square), df, float(baseline), first.baseline.df, float(srmr))
    # As in lavaan, RMSEA is for a group of the mean size, and least squares takes 1 off that.
    size = first.cells.n / len(first.groups) - first.options.estimator.takes_ordered
    return row | indices.index_columns(misfit, size) | {"p_value": p_value, "note": notes}


def _information_criteria(fits: Sequence[JointFit]) -> Row:
    """Return -2 ln L + 2k and -2 ln L + k ln n, for k parameters. Least squares has neither."""
    first = fits[0]
    table = first.table
    n_implicit = sum(table.rows[members[0]].is_implicit for members in table.free_sets)
    k = first.solution.n_free - n_implicit
    misfit = -2 * np.mean([fit.objective.log_likelihood(fit.solution.values) for fit in fits])
    return {"aic": misfit + 2 * k, "bic": misfit + k * np.log(first.cells.n)}


def of_joint_fit(analysis: Analysis) -> pd.DataFrame:
    """Return the fit of a joint model, in one row for all its groups."""
    row = index_row(joint_fits(analysis)) | {"group": ACROSS}
    rows = [row | {"measure": measure.name} for measure in analysis.spec.measures]
    return tidy(rows, [*analysis.spec.group_column, "measure", *omitted.FIT_COLUMNS])


def with_items(analysis: Analysis) -> pd.DataFrame:
    """Return the fit of edges that were fitted one by one, with the indices of any joint model.

    Those of the edges alone would take the latent variables on trust.
    """
    table = omitted.goodness_of_fit(analysis)
    fits = joint_fits(analysis)
    if not fits:
        return table.assign(note=[own + why_no_joint_fit(analysis) for own in table.note])
    row = index_row(fits)
    of_whole = note("indices_with_items", estimator=fits[0].options.estimator.name)
    of_whole += joint_fit_remarks(analysis) + row["note"]
    notes = [
        tuple(record for record in own if record.kind not in indices.KINDS_OF_NOTE) + of_whole
        for own in table.note
    ]
    return table.assign(
        **{str(column): row.get(column, np.nan) for column in indices.COLUMNS}, note=notes
    )
