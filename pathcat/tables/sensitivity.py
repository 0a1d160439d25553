"""How the effects depend on where the levels are cut."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from pathcat.analysis import Analysis, PathModel, Study
from pathcat.basics.arrays import Name, Row
from pathcat.errors import ModelError
from pathcat.graph.expressions import EFFECTS
from pathcat.imputation.columns import along, averaged, same, with_error
from pathcat.notes import note, warn
from pathcat.tables.effects import connected, effect_results

MOST_LEVELS = 20
_OF_TOTAL = ("std_error", "p_value", "conf_low", "conf_high")
COLUMNS = {
    **same("source", "target", "variable", "merged") | averaged(*EFFECTS) | with_error("total"),
    **averaged(*(f"{effect}_change" for effect in EFFECTS)),
    **along(*(f"total_{name}" for name in _OF_TOTAL), "note"),
}


def sensitivity(analysis: Analysis, source: Name, target: Name) -> pd.DataFrame:
    """The effects after each merge of two adjacent levels."""
    spec, variables = analysis.spec, analysis.tally.cells.variables
    if not connected(spec.dag, source, target):
        raise ModelError(f"No path leads from {source!r} to {target!r}. Choose a connected pair.")
    # Merging the only two levels would leave a constant.
    names = [n for n in (*spec.dag.variables, *spec.covariates) if len(variables[n].levels) > 2]
    fit = [n for n in names if variables[n].ordered and len(variables[n].levels) <= MOST_LEVELS]
    skipped = [name for name in names if name not in fit or name in analysis.settings.matched]
    if skipped:
        warn(note("not_merged", names=skipped, most=MOST_LEVELS))

    def rows(model: PathModel) -> Iterator[Row]:
        before = list(effect_results(model, [(source, target)]))
        for name in (name for name in names if name not in skipped):
            levels = variables[name].levels.tolist()
            for lower in range(len(levels) - 1):
                study = Study(
                    model.study.cells.merged(name, lower), analysis.settings, analysis.tally.cells
                )
                after = list(effect_results(replace(model, study=study), [(source, target)]))
                row: Row = {"source": source, "target": target, "variable": name}
                row |= {"merged": tuple(levels[lower : lower + 2]), "note": after[-1].notes}
                for effect, old, new in zip(EFFECTS, before, after, strict=True):
                    row |= {effect: new.estimate, f"{effect}_change": new.estimate - old.estimate}
                yield row | {f"total_{key}": getattr(after[-1], key) for key in _OF_TOTAL}

    return analysis.table(rows, COLUMNS)
