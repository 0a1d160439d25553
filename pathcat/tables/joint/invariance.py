"""Measurement invariance: ever more kinds of parameter are made equal in the groups, and tested.

For ordered items the steps are Wu and Estabrook's. See "Invariance" in docs/formulas.md.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from pathcat.analysis import Analysis, tidy
from pathcat.analysis.joint_fits import joint_fit_remarks
from pathcat.basics.arrays import Row
from pathcat.errors import ModelError, PathcatError, option
from pathcat.notes import Notes, note
from pathcat.structure.equality import KINDS
from pathcat.structure.joint_fit import JointFit
from pathcat.structure.nesting import Nesting, nesting
from pathcat.structure.table import LOADING, REGRESSION, THRESHOLD
from pathcat.tables.checks import indices
from pathcat.tables.checks.joint_difference import have_converged, pooled_difference
from pathcat.tables.joint.indices import index_row
from pathcat.tables.joint.pooling import required_joint_fits

COLUMNS = (
    *("step", *indices.COLUMNS),
    *("difference", "difference_df", "p_value", "cfi_change", "note"),
)
_OPERATOR_OF_KIND = {"thresholds": THRESHOLD, "loadings": LOADING, "edges": REGRESSION}


class _Step(NamedTuple):
    """A step that was fitted: its `fits`, one for each imputation, and their CFI."""

    name: str
    fits: list[JointFit]
    cfi: float


def invariance(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each step, whatever the fit's own groups share."""
    fits = _fits_of_groups(analysis)
    kinds = _kinds(fits[0])
    rows: list[Row] = []
    fitted: list[_Step] = []
    previous = ""
    for number, name in enumerate(["configural", *kinds]):
        of_step = [_with_equal(fit, kinds[:number]) for fit in fits]
        problem = _why_not_fitted(of_step)
        if problem:
            rows.append({"step": name, "note": problem})
        else:
            row = index_row(of_step)
            step = _Step(name, of_step, row["cfi"])
            test = _against_earlier(step, fitted, previous) if previous else {"note": ()}
            notes = test["note"] + _notes_on_binary_items(step) + row["note"]
            rows.append(row | {"step": name, "p_value": float("nan")} | test | {"note": notes})
            fitted.append(step)
        previous = name
    rows[0]["note"] += joint_fit_remarks(analysis)
    return tidy(rows, COLUMNS)


def _fits_of_groups(analysis: Analysis) -> list[JointFit]:
    if len(analysis.groups) < 2:
        raise PathcatError(
            "The table of invariance compares groups, and this fit has only one. Name them in "
            f"{option('by')}."
        )
    return required_joint_fits(analysis, "invariance", instead="tests of groups")


def _kinds(fit: JointFit) -> list[str]:
    """Return the kinds of parameter that the model has. All have intercepts and residuals."""
    operators = {row.op for row in fit.table.rows}
    lacking = [kind for kind, operator in _OPERATOR_OF_KIND.items() if operator not in operators]
    return [kind for kind in KINDS if kind not in lacking]


def _with_equal(fit: JointFit, equal: Sequence[str]) -> JointFit:
    """Return the fit whose groups share these kinds, on the moments that have been found."""
    if set(equal) == set(fit.options.equal):
        return fit
    other = JointFit(fit.script, replace(fit.options, equal=tuple(equal)), fit.cells, fit.groups)
    other.objective = fit.objective.of_table(other.table)
    other.baseline = fit.baseline
    return other


def _why_not_fitted(fits: Sequence[JointFit]) -> Notes:
    try:
        has_estimates = have_converged(fits)
    except ModelError as error:
        cause, _, _ = str(error).partition(". ")  # The remedy that follows is for a script.
        return note("step_not_fitted", why=cause)
    return () if has_estimates else note("joint_not_converged")


def _against_earlier(step: _Step, fitted: Sequence[_Step], previous: str) -> Row:
    """Test a step against the latest of those `fitted` in which it is nested."""
    own = step.fits[0]
    for earlier in reversed(fitted):
        other = earlier.fits[0]
        if nesting(own.solution, other.solution) is Nesting.NONE:
            continue
        test: Row = {"difference_df": 0, "note": note("step_has_no_df")}
        if own.chi_square.df > other.chi_square.df:
            test = pooled_difference(step.fits, earlier.fits)
        if earlier.name != previous:
            test["note"] += note("step_against_earlier", step=earlier.name)
        return test | {"cfi_change": step.cfi - earlier.cfi}
    return {"note": note("step_not_nested")}


def _notes_on_binary_items(step: _Step) -> Notes:
    """Say that one threshold cannot set an item's unit, so that its loading has no test alone."""
    fit = step.fits[0]
    binary = [name for name in fit.script.indicators if fit.roles.n_thresholds.get(name) == 1]
    if step.name == "loadings" and binary:
        return note("loadings_of_binary_items", names=binary)
    return ()
