"""How the effects depend on where the levels are cut."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from pathcat.analysis import Analysis, PathModel, Study
from pathcat.basics.arrays import Name, Row
from pathcat.graph.expressions import EFFECTS
from pathcat.imputation.columns import averaged, filled_by_another, same, with_error
from pathcat.inference.result import Result
from pathcat.notes import note, warn
from pathcat.tables.effects import check_connected, effect_results
from pathcat.tables.same_estimate import twin_of

MOST_LEVELS = 20  # Each merge costs a refit, and among more levels it changes little. A judgement.
COLUMNS = (
    same("source", "target", "variable", "merged")
    | averaged("direct", "indirect")
    | with_error("total")
    | averaged("direct_change", "indirect_change", "total_change")
    | filled_by_another(
        "total_std_error", "total_p_value", "total_conf_low", "total_conf_high", "note"
    )
)


def sensitivity(analysis: Analysis, source: Name, target: Name) -> pd.DataFrame:
    """Return a pair's effects after each merge of two adjacent levels, and how they changed."""
    check_connected(analysis.spec.dag, source, target)
    whole = analysis.tally.cells
    names = _mergeable_variables(analysis)
    pairs = [(source, target)]

    def rows(model: PathModel) -> Iterator[Row]:
        before = list(effect_results(model, pairs))
        for name in names:
            levels = whole.variables[name].levels.tolist()
            for lower in range(len(levels) - 1):
                merged = Study(model.study.cells.merged(name, lower), analysis.settings, whole)
                after = list(effect_results(replace(model, study=merged), pairs))
                if model.tests_estimates_once:
                    after = [
                        twin_of(new, [old]) or new for old, new in zip(before, after, strict=True)
                    ]
                yield {
                    "source": source,
                    "target": target,
                    "variable": name,
                    "merged": (levels[lower], levels[lower + 1]),
                    **_changes(before, after),
                }

    return analysis.table(rows, COLUMNS)


def _mergeable_variables(analysis: Analysis) -> list[Name]:
    """Return the variables whose levels will be merged, and warn of those that are skipped."""
    mergeable = []
    skipped = []
    for name in (*analysis.spec.dag.variables, *analysis.spec.covariates):
        variable = analysis.tally.cells.variables[name]
        n_levels = len(variable.levels)
        if n_levels <= 2:  # Merging the only two levels would leave a constant.
            continue
        if variable.ordered and n_levels <= MOST_LEVELS and name not in analysis.settings.matched:
            mergeable.append(name)
        else:
            skipped.append(name)
    if skipped:
        warn(note("not_merged", names=skipped, most=MOST_LEVELS))
    return mergeable


def _changes(before: Sequence[Result], after: Sequence[Result]) -> Row:
    """Return the three effects after a merge, their changes, and the inference on the total."""
    row: Row = {}
    for effect, old, new in zip(EFFECTS, before, after, strict=True):
        row[effect] = new.estimate
        row[f"{effect}_change"] = new.estimate - old.estimate
    total = after[EFFECTS.index("total")]
    return row | {
        "total_std_error": total.std_error,
        "total_p_value": total.p_value,
        "total_conf_low": total.conf_low,
        "total_conf_high": total.conf_high,
        "note": total.notes,
    }
