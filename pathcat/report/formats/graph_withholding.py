"""Which orders, missing codes and conditions stay out of a graph's file.

Each is written whole or not at all, since a part of one would give other estimates unnoticed.
"""

from typing import Any

import numpy as np

from pathcat.analysis import Analysis
from pathcat.analysis.withholding import shown_conditions, withheld_levels
from pathcat.basics.arrays import Name
from pathcat.data.meaning.disclosure import is_harmless, may_identify
from pathcat.data.meaning.levels import listed_levels
from pathcat.data.meaning.missing import is_text
from pathcat.data.meaning.spelling import loose_text
from pathcat.data.meaning.variable import as_levels
from pathcat.data.request import EVERY_COLUMN
from pathcat.graph.descriptions import Description


def hides_conditions(analysis: Analysis) -> bool:
    """Whether `where` names a level that reports withhold."""
    return shown_conditions(analysis) != analysis.tally.request.where


def withheld_attributes(analysis: Analysis, name: Name, description: Description) -> list[str]:
    """Return which of a column's "order" and "missing" hold a value that could identify someone."""
    withheld = []
    if _reveals_a_level(analysis, name, listed_levels(description.get("order", []))):
        withheld.append("order")
    if _reveals_a_code(analysis, name, description.get("missing", [])):
        withheld.append("missing")
    return withheld


def _reveals_a_level(analysis: Analysis, name: Name, levels: list[Any]) -> bool:
    private = _private_levels(analysis)
    if name == EVERY_COLUMN:
        hidden = {loose_text(level) for of_column in private.values() for level in of_column}
        return any(loose_text(level) in hidden for level in levels)
    if not levels or loose_text(name) not in map(loose_text, _other_columns(analysis)):
        return False
    # An order may also list the levels of people who were left out of the fit.
    is_private = loose_text(name) in map(loose_text, private)
    return is_private or _look_personal(name, list(filter(is_text, levels)))


def _reveals_a_code(analysis: Analysis, name: Name, codes: list[Any]) -> bool:
    """Missing codes were never tallied, so nothing says how few people gave one.

    Those of the model's own variables are kept, unless they look like a name or an address.
    """
    doubtful = [code for code in codes if not is_harmless(code)]
    if not doubtful:
        return False
    others = _other_columns(analysis)
    if loose_text(name) in map(loose_text, others):
        return True
    texts = list(filter(is_text, doubtful))
    if name == EVERY_COLUMN and others:
        return bool(texts)
    return _look_personal(name, texts)


def _look_personal(name: Name, texts: list[str]) -> bool:
    """Whether any of these texts would be withheld, however many people gave it."""
    if not texts:
        return False
    crowds = np.full(len(texts), np.inf)
    looks = may_identify((name,), as_levels(texts), crowds, np.inf, is_labelled=False, is_used=True)
    return bool(looks.any())


def _other_columns(analysis: Analysis) -> list[Name]:
    """Return the columns that were read and are no answers: covariates, filters and the like."""
    request = analysis.tally.request
    covariates = analysis.spec.covariates
    return [name for name in request.keys if name in covariates or name not in request.answers]


def _private_levels(analysis: Analysis) -> dict[Name, list[Any]]:
    """Return the columns that have levels to withhold, each with those that are known."""
    tally = analysis.tally
    private = {}
    for name in _other_columns(analysis):
        if name in analysis.spec.covariates:
            levels = tally.cells.variables[name].levels[withheld_levels(analysis, name)]
            if len(levels):
                private[name] = levels.tolist()
        elif name in tally.withheld:
            private[name] = list(tally.withheld[name])
    return private
