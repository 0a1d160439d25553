"""The model that the comparative indices of fit set a joint model against."""

from dataclasses import replace

from pathcat.structure.table import (
    COVARIANCE,
    INTERCEPT,
    REGRESSION,
    SCALE,
    THRESHOLD,
    Parameter,
    ParameterTable,
)


def baseline_table(table: ParameterTable) -> ParameterTable:
    """Return the model in which the responses are unrelated.

    As in lavaan, they may depend on the exogenous variables if some of them are ordered.
    """
    roles = replace(table.roles, latent=())
    rows = [row for row in table.rows if row.is_given]
    for group in range(table.n_groups):
        for name in roles.responses:
            n_thresholds = roles.n_thresholds.get(name, 0)
            for number in range(1, n_thresholds + 1):
                rows.append(Parameter(name, THRESHOLD, f"t{number}", group))
            if n_thresholds:
                rows.append(Parameter(name, COVARIANCE, name, group, is_free=False, value=1.0))
                rows.append(Parameter(name, SCALE, name, group, is_free=False, value=1.0))
            else:
                rows.append(Parameter(name, COVARIANCE, name, group))
                rows.append(Parameter(name, INTERCEPT, group=group))
            if roles.n_thresholds:
                rows += [Parameter(name, REGRESSION, cause, group) for cause in roles.exogenous]
    return ParameterTable(roles, tuple(rows), table.n_groups)
