"""What a fit's reports, exports and cautions withhold of the columns that are not its answers.

The answers are the model's variables, their items and the groups. Their levels are always shown.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pathcat.analysis.analysis import Analysis
from pathcat.basics.arrays import Bools, Name
from pathcat.data.meaning.disclosure import identifying_levels, is_harmless
from pathcat.data.meaning.missing import is_text
from pathcat.data.meaning.spelling import loose_text
from pathcat.data.request import as_list
from pathcat.notes import Notes
from pathcat.notes.withholding import WITHHELD, columns_named, without_folder, without_values


def withheld_levels(analysis: Analysis, name: Name) -> Bools:
    """Mark the levels of a variable that are withheld. Only a covariate can have any."""
    cells = analysis.tally.cells
    variable = cells.variables[name]
    if name not in analysis.spec.covariates or name in analysis.tally.request.scale_names:
        return np.zeros(len(variable.levels), dtype=bool)

    def compute() -> Bools:
        sizes = np.bincount(cells.codes[name], cells.count, len(variable.levels))
        return identifying_levels(variable, sizes, cells.n, is_used=True)

    return analysis.remembered(("withheld levels", name), compute)


def shown_levels(analysis: Analysis, name: Name) -> list[Any]:
    """Return a variable's levels, with "(withheld 1)" and so on for those that are withheld."""
    levels = analysis.tally.cells.levels[name]
    for number, index in enumerate(np.flatnonzero(withheld_levels(analysis, name)), start=1):
        levels[index] = f"(withheld {number})"
    return levels


def shown_conditions(analysis: Analysis) -> dict[Name, Any] | None:
    """Return `where`, with one mark in place of all the levels that it withholds of a column."""
    where = analysis.tally.request.where
    if where is None:
        return None
    shown = dict(where)
    for name, withheld in analysis.tally.withheld.items():
        if withheld and not _is_answer(analysis, name):
            shown[name] = [*(level for level in where[name] if level not in withheld), WITHHELD]
    return shown


def shown_missing_codes(analysis: Analysis) -> Any:
    """Return `missing` without what people may have typed. Answers keep all their numeric codes."""
    missing = analysis.tally.request.missing
    if not missing:
        return missing
    if not isinstance(missing, Mapping):
        return _shown_codes(missing, keeps_numbers=True)
    return {
        name: _shown_codes(codes, keeps_numbers=name == "*" or _is_answer(analysis, name))
        for name, codes in missing.items()
    }


def _shown_codes(codes: Any, keeps_numbers: bool) -> list[Any]:
    shown = []
    for code in as_list(codes):
        is_kept = is_harmless(code) or (keeps_numbers and not is_text(code))
        shown.append(code if is_kept else WITHHELD)
    return shown


def with_discreet_warnings(analysis: Analysis) -> Analysis:
    """Return the fit with warnings that may be published. Those that were issued said it all."""
    is_private = partial(_is_private, analysis)
    return replace(
        analysis,
        warnings=_discreet(analysis.warnings, is_private),
        tally_warnings=_discreet(analysis.tally_warnings, is_private),
    )


def discreet_notes(analysis: Analysis, notes: Notes) -> Notes:
    """Return the notes of a table's row, without the values of a covariate that withholds any."""

    def is_private(name: Name) -> bool:
        return name in analysis.spec.covariates and bool(withheld_levels(analysis, name).any())

    return _discreet(notes, is_private)


def _discreet(notes: Notes, is_private: Callable[[Name], bool]) -> Notes:
    kept = []
    for record in map(without_folder, notes):
        quotes_a_row = record.kind == "second_header"  # It may be someone's answers after all.
        if quotes_a_row or any(map(is_private, columns_named(record))):
            record = without_values(record, is_harmless)
        kept.append(record)
    return tuple(dict.fromkeys(kept))


def _is_answer(analysis: Analysis, name: Name) -> bool:
    """Whether a name, in any letter case, is that of a column of answers or of a scale."""
    request = analysis.tally.request
    answers = [*request.answers, *request.scale_names]
    answers = [answer for answer in answers if answer not in analysis.spec.covariates]
    return loose_text(name) in map(loose_text, answers) or name in request.scale_names


def _is_private(analysis: Analysis, name: Name) -> bool:
    """Whether a column may hold a value that is withheld. One that was not looked at may."""
    request = analysis.tally.request
    if _is_answer(analysis, name):
        return False
    if name in analysis.spec.covariates:
        return bool(withheld_levels(analysis, name).any())
    if name in request.auxiliary or name in (request.where or {}):
        return name in analysis.tally.withheld
    return True
