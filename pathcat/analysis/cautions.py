"""Why an estimate is missing, or should be read with care."""

from collections.abc import Sequence

import numpy as np

from pathcat.analysis.question import Question
from pathcat.arrays import Name
from pathcat.errors import listing, option
from pathcat.formatting import count
from pathcat.inference.measured import Measured, Tabulated
from pathcat.measures.nominal import has_tied_modes
from pathcat.measures.pairs import PairCounts

FEW_PAIRS = 200
_FEW_PARTNERS = 5
_FEW_DF = 5
_MANY_LEVELS = 12


def notes(question: Question, measured: Measured, layered: Sequence[Name]) -> list[str]:
    """Everything that the note should say about the table; `layered` are its exact controls."""
    data = measured.data
    thin = thin_layers(question, data, layered)
    if np.isnan(measured.value):
        return [_why_undefined(question, data), thin]
    found = [thin or _few_pairs(question, data)]
    if data.cells.design is not None and 1 <= (df := data.cells.design.df) < _FEW_DF:
        found.append(f"So few clusters leave only {df:g} degrees of freedom, and a rough interval.")
    if measured.std_error == 0 and not question.measure.signed:
        found.append("The standard error is zero, so there is no t-value.")
    if question.measure.controls == "adjusted" and layered:
        found.append(f"{listing(layered)} has no order, so it is held constant, not adjusted for.")
    if question.measure.name == "lambda" and has_tied_modes(data.table):
        found.append(
            "Modes tie, so lambda has no derivative; its standard error breaks the ties by a "
            "rule that ignores the order of rows and levels."
        )
    return found


def _why_undefined(question: Question, data: Tabulated) -> str:
    ends = (*question.sources, question.target)
    if constant := [name for name in ends if np.ptp(data.cells.codes[name]) == 0]:
        return f"{listing(constant)} is constant here, so no pair can be compared."
    if not question.given:
        return "No pair can be compared."
    return (
        f"No pair can be compared: given {listing(question.given)}, "
        f"{' and '.join(map(repr, ends))} never both vary."
    )


def is_degenerate(question: Question, data: Tabulated) -> bool:
    """Whether source and target never both vary in one layer, so that any value is an artefact."""
    table = data.table
    if table.closeness is not None:
        pairs = table.shared(PairCounts)
        untied = (pairs.untied + tied for tied in (pairs.tied_source, pairs.tied_target))
        return not all(float(count.total()) for count in untied)
    if question.measure.counts_pairs and table.shared(PairCounts).untied.value.any():
        return False
    return not (np.minimum(*table.shapes) > 1).any()


def _pairs(data: Tabulated) -> float:
    """How many pairs of observations are compared, whatever their sampling weights."""
    table = data.table
    if table.closeness is not None:
        unweighted = table if data.cells.design is None else table.reweighted(data.cells.count, 1.0)
        return round(float(unweighted.shared(PairCounts).matched.total()))
    return data.pairs_in_layers


def thin_layers(question: Question, data: Tabulated, layered: Sequence[Name]) -> str:
    """Say so if exact controls leave each observation almost nobody to be compared with."""
    cells, pairs = data.cells, data.pairs_in_layers
    if not layered or not cells.whole or 2 * pairs / cells.n >= min(_FEW_PARTNERS, cells.n / 10):
        return ""
    remedy = "Merge levels or use fewer controls."
    finest = cells.variables[max(layered, key=lambda name: len(cells.variables[name].levels))]
    if finest.basis == "numbers" and len(finest.levels) > _MANY_LEVELS:
        width = float(f"{finest.scores[cells.codes[finest.name]].std() / 4:.1g}")
        tolerance = option("tolerance", {finest.name: int(width) if width >= 1 else width})
        how = (
            "match on it" if question.measure.counts_pairs else "cut it into bands, or use somers_d"
        )
        remedy = f"{finest.name!r} is nearly continuous: {how} with {tolerance}."
    return (
        f"The controls cut {count(cells.n)} observations into {data.table.layers.size:,} layers, "
        f"so few pairs can be compared ({count(pairs)}). {remedy}"
    )


def _few_pairs(question: Question, data: Tabulated) -> str:
    is_paired = question.given and question.measure.controls == "layers" and data.cells.whole
    if is_paired and (pairs := _pairs(data)) < FEW_PAIRS:
        return (
            f"Only {count(pairs)} pairs are matched on the controls; with fewer than {FEW_PAIRS}, "
            "the standard error is a rough guide."
        )
    return ""
