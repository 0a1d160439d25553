"""Every parameter of a joint model, free or fixed, as lavaan lists them."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from pathcat.analysis import Analysis, tidy
from pathcat.basics.arrays import Row
from pathcat.imputation.columns import ESTIMATES, filled_by_another, same, with_error
from pathcat.inference.options import InferenceOptions
from pathcat.measures import MEASURES
from pathcat.notes import note
from pathcat.structure.joint_fit import JointFit
from pathcat.tables.joint.definitions import definition_rows
from pathcat.tables.joint.estimates import RowEstimates
from pathcat.tables.joint.pooling import pooled_rows, required_joint_fits

COLUMNS = (
    same("lhs", "op", "rhs", "label")
    | ESTIMATES
    | with_error("standardized")
    | filled_by_another("standardized_std_error")
)


def parameters(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each parameter in each group, and then for each definition."""
    required_joint_fits(analysis, "parameters", instead="edges")
    options = analysis.settings.options
    rows = pooled_rows(analysis, lambda fit: _rows(fit, options), COLUMNS)
    if analysis.spec.joint is not None and analysis.spec.dag.defined:
        rows += _definitions(analysis)
    return tidy(rows, [*analysis.spec.group_column, *COLUMNS])


def _rows(fit: JointFit, options: InferenceOptions) -> Iterator[Row]:
    table = fit.table
    shown = [number for number, row in enumerate(table.rows) if not row.is_implicit]
    in_units = RowEstimates.of(fit, is_standardised=False).results(shown, options)
    standardised = RowEstimates.of(fit, is_standardised=True).results(shown, options)
    remainders = {number for ram in fit.solution.rams for number in ram.own[ram.remainders]}
    groups = list(fit.groups)
    for number, result, as_standardised in zip(shown, in_units, standardised, strict=True):
        row = table.rows[number]
        if result.std_error == 0 and (row.is_given or number in remainders):
            why = note("given_moment") if row.is_given else note("remainder_variance")
            result = replace(result, notes=why + fit.notes)
        yield {
            "group": groups[row.group],
            "lhs": row.lhs,
            "op": row.op,
            "rhs": row.rhs,
            "label": row.label or "",
            **result.row(),
            "standardized": as_standardised.estimate,
            "standardized_std_error": as_standardised.std_error,
        }


def _definitions(analysis: Analysis) -> list[Row]:
    in_units = definition_rows(analysis, MEASURES["slope"])
    standardised = definition_rows(analysis, MEASURES["beta"])
    return [
        row
        | {"lhs": row["name"], "op": ":=", "rhs": row["expression"], "label": row["name"]}
        | {"standardized": other["estimate"], "standardized_std_error": other["std_error"]}
        for row, other in zip(in_units, standardised, strict=True)
    ]
