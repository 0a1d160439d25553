"""The parameters that a joint model could free, each with its score test."""

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis
from pathcat.analysis.joint_fits import joint_fit_remarks, joint_fits
from pathcat.analysis.tidy import tidy
from pathcat.basics.arrays import Floats, Row, divide
from pathcat.basics.formatting import arrows
from pathcat.errors import PathcatError
from pathcat.notes import Notes, note, worded
from pathcat.structure import candidates
from pathcat.structure.joint_fit import JointFit
from pathcat.structure.score_tests import EdgeRows, ScoreTest, score_tests
from pathcat.tables.joint.pooling import required_joint_fits

_COLUMNS = ("lhs", "op", "rhs", "score", "p_value", "change", "moves", "edge", "note")


def has_modifications(analysis: Analysis) -> bool:
    """Whether there is a joint model that has converged, and that leaves something to test."""
    fits = joint_fits(analysis)
    have_converged = all(fit.solution.has_converged for fit in fits)
    return bool(fits) and have_converged and fits[0].chi_square.df > 0


def modifications(analysis: Analysis) -> pd.DataFrame:
    """Return the score test of each parameter that could be freed, the largest first.

    Under "ml", `score` and `change` are lavaan's `mi` and `epc`. Under the other estimators the
    score's variance is the sandwich, so that `p_value` holds for skewed items and survey designs.
    lavaan's `mi` has the normal-theory variance there too, so it differs, though `epc` does not.
    """
    fits = _converged_fits(analysis)
    first = fits[0]
    table = first.table
    lacking = [
        *candidates.of_items(table, first.script),
        *candidates.of_variables(table, first.script),
    ]
    tested = [*candidates.in_each_group(lacking), *candidates.of_restrictions(table)]
    solutions = [fit.solution for fit in fits]
    edges = EdgeRows.of(table, first.script.dag)
    errors = edges.errors(solutions)
    tests = score_tests(first, solutions, tested, edges)

    notes = tuple(dict.fromkeys(each for fit in fits for each in fit.notes))
    notes += joint_fit_remarks(analysis)
    rows = []
    for test in sorted(tests, key=lambda test: -test.score):
        row = _row(test, first) | _largest_move(test, edges, errors)
        rows.append(row | {"note": row["note"] + notes})
    return tidy(rows, [*analysis.spec.group_column, *_COLUMNS])


def _converged_fits(analysis: Analysis) -> list[JointFit]:
    fits = required_joint_fits(analysis, "modifications", instead="omitted edges")
    if not all(fit.solution.has_converged for fit in fits):
        why = worded(note("joint_not_converged"))
        raise PathcatError(f"The table of modifications needs estimates. {why}")
    return fits


def _row(test: ScoreTest, fit: JointFit) -> Row:
    lhs, op, rhs, (group,) = test.candidate
    notes: Notes = ()
    if test.df > 1:
        notes += note("score_of_levels", name=rhs, df=test.df)
    if test.candidate.numbers(fit.table):
        notes += note("score_of_restriction")
    return {
        "group": list(fit.groups)[group],
        "lhs": lhs,
        "op": op,
        "rhs": rhs,
        "score": test.score,
        "p_value": test.p_value,
        "change": test.change,
        "note": notes,
    }


def _largest_move(test: ScoreTest, edges: EdgeRows, errors: Floats) -> Row:
    """Return the edge that would move by the most standard errors, if the model has an edge."""
    if not edges.numbers:
        return {"moves": np.nan, "edge": ""}
    moves = divide(np.abs(test.shifts), errors)
    largest = int(np.argmax(moves))
    return {"moves": float(moves[largest]), "edge": arrows(edges.edges[largest])}
