"""Rows that come from joint fits, pooled over any imputations."""

from collections.abc import Callable, Iterable

from pathcat.analysis import Analysis
from pathcat.analysis.joint_fits import joint_fits, why_no_joint_fit
from pathcat.basics.arrays import Row
from pathcat.errors import PathcatError, option
from pathcat.imputation.columns import Columns, pool
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.notes import worded
from pathcat.structure.joint_fit import JointFit


def has_joint_model(analysis: Analysis) -> bool:
    """Whether the fit is a joint one, or has one beside it."""
    return bool(joint_fits(analysis))


def required_joint_fits(analysis: Analysis, table: str, instead: str) -> list[JointFit]:
    """Return the joint fits, or refuse the `table` and point to the one that serves `instead`."""
    fits = joint_fits(analysis)
    if not fits:
        why = worded(why_no_joint_fit(analysis)) or (
            "This fit has no latent variable, and its edges were fitted one by one. Use "
            f"{option('estimator', 'mlr')}, or see the table of {instead}."
        )
        raise PathcatError(f"The table of {table} needs a joint model. {why}")
    return fits


def pooled_rows(
    analysis: Analysis, rows_of: Callable[[JointFit], Iterable[Row]], columns: Columns
) -> list[Row]:
    """Return the rows of the one joint fit, or those of several pooled into one set."""
    fits = joint_fits(analysis)
    tables = [list(rows_of(fit)) for fit in fits]
    if len(tables) == 1:
        return tables[0]
    return pool(tables, columns, analysis.settings.options, degrees_of_freedom(fits[0].cells))
