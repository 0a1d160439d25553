"""How much of each caused variable a joint fit explains."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from pathcat.analysis import Analysis, PathModel
from pathcat.analysis.joint_study import JointStudy
from pathcat.basics.arrays import Name, Row
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.options import SMALLEST_P
from pathcat.inference.result import Procedure, Result, Spread
from pathcat.measures import MULTIPLE
from pathcat.structure.table import COVARIANCE, REGRESSION
from pathcat.tables.joint.estimates import RowEstimates


def explained(analysis: Analysis) -> pd.DataFrame:
    """Return R² of each target: 1 less its standardised residual variance."""

    def rows(model: PathModel) -> Iterator[Row]:
        index = MULTIPLE[model.measure.multiple_measure].name
        for target in model.dag.variables[len(model.dag.roots) :]:
            labels = {"target": target, "sources": model.dag.parents(target), "index": index}
            yield labels | _r_squared(model, target).row()

    return analysis.table(rows, same("target", "sources", "index") | ESTIMATES)


def _r_squared(model: PathModel, target: Name) -> Result:
    """Return R², with Wald's test that all the target's free regressions are zero."""
    study = model.study
    assert isinstance(study, JointStudy)
    fit = study.fit
    variance = fit.table.find(target, COVARIANCE, target, study.number)
    assert variance is not None
    (left,) = RowEstimates.of(fit, True).results([variance], study.settings.options)
    low, high = np.clip([1 - left.conf_high, 1 - left.conf_low], 0, 1).tolist()
    result = Result(1 - left.estimate, left.std_error, np.nan, low, high, left.notes)
    slopes = [
        number
        for number, row in enumerate(fit.table.rows)
        if (row.lhs, row.op, row.group) == (target, REGRESSION, study.number)
    ]
    if not left.std_error > 0:
        return result
    covariance = RowEstimates.of(fit, False).covariance(slopes)
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    errors[errors == 0] = np.inf  # A fixed one plays no part.
    z = fit.solution.values[slopes] / errors
    correlations = covariance / np.outer(errors, errors)
    df = int(np.linalg.matrix_rank(correlations))
    result = replace(result, spread=Spread(limits=(0.0, 1.0)))
    if df == 0:
        return result
    p_value = max(special.chdtrc(df, z @ np.linalg.pinv(correlations) @ z), SMALLEST_P)
    return result.tested(p_value, Procedure.CHI_SQUARE, df=df)
