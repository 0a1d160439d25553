"""The table of several fits, each tested against the one before it."""

from collections.abc import Mapping

import pandas as pd

from pathcat.analysis import Analysis, tidy
from pathcat.basics.arrays import Row
from pathcat.notes import Notes, note
from pathcat.tables.checks import indices
from pathcat.tables.checks.difference import difference_test
from pathcat.tables.checks.joint_difference import joint_difference_test
from pathcat.tables.checks.same_data import why_other_data, why_other_methods
from pathcat.tables.checks.terms import terms_only_in, why_not_nested
from pathcat.tables.registry import TABLES

_FIT_COLUMNS = (
    *indices.COLUMNS,
    *("deviance", "df", "deviance_p_value", "aic", "bic"),
    *("fisher_c", "fisher_df", "fisher_p_value"),
)
_TEST_COLUMNS = ("difference", "difference_df", "p_value", "note")


def comparison(analyses: Mapping[str, Analysis]) -> pd.DataFrame:
    """Return a row for each named fit, group and measure."""
    rows = []
    previous = None
    for name, analysis in analyses.items():
        for place, row in enumerate(_fit_rows(analysis)):
            test: Row = {"note": ()}
            if previous is not None:
                test = _against(previous, analysis, place)
                if "p_value" in test:
                    test["note"] += _cautions(previous, analysis)
            if "p_value" in test and row["note"]:
                test["note"] += note("compared_own_notes")
            rows.append(row | test | {"model": name, "note": test["note"] + row["note"]})
        previous = analysis

    has_groups = any(analysis.spec.by is not None for analysis in analyses.values())
    group_column = ["group"] if has_groups else []
    return tidy(rows, ["model", *group_column, "measure", "n", *_FIT_COLUMNS, *_TEST_COLUMNS])


def _fit_rows(analysis: Analysis) -> list[Row]:
    """Return the goodness of fit of each of the analysis's models, with its n."""
    table = TABLES["goodness_of_fit"].records(analysis)
    rows = table.rename(columns={"p_value": "deviance_p_value"}).to_dict("records")
    for place, row in enumerate(rows):
        sizes = [sample.models[place].study.cells.n for sample in analysis.samples]
        if analysis.spec.joint is not None:  # Its row is for all the groups.
            sizes = [sample.cells.n for sample in analysis.samples]
        # An imputed grouping gives a group another size in each imputation.
        row["n"] = sizes[0] if len(set(sizes)) == 1 else sum(sizes) / len(sizes)
        if analysis.spec.prunings:
            row["note"] += note("after_selection")
    return rows


def _against(previous: Analysis, current: Analysis, place: int) -> Row:
    """Test the current fit's model at this place against its like in the previous fit."""
    if previous.spec.joint is not None or current.spec.joint is not None:
        return joint_difference_test(previous, current)
    model = current.models[place]
    problem = why_other_data(previous, current) or why_other_methods(previous, current)
    if problem:
        return {"note": problem}
    keys = [(other.group, other.measure.name) for other in previous.models]
    if model.measure.name not in [name for _, name in keys]:
        return {"note": note("compared_other_measure", measure=model.measure)}
    if (model.group, model.measure.name) not in keys:
        return {"note": note("compared_other_groups")}
    problem = why_not_nested(previous.spec.dag, current.spec.dag)
    if problem:
        return {"note": problem}

    if terms_only_in(current.spec.dag, previous.spec.dag):
        return difference_test(current, place, previous.spec.dag)
    previous_place = keys.index((model.group, model.measure.name))
    return difference_test(previous, previous_place, current.spec.dag)


def _cautions(previous: Analysis, current: Analysis) -> Notes:
    """Return what weakens a test, however it was made."""
    notes: Notes = ()
    if previous.spec.prunings or current.spec.prunings:
        notes += note("compared_after_pruning")
    if current.is_pooled and current.tally.request.imputations is None:
        notes += note("compared_on_draws")
    return notes
