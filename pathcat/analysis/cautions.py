"""Why an estimate is missing, or should be read with care."""

import numpy as np

from pathcat.analysis.question import Question
from pathcat.errors import listing
from pathcat.formatting import count
from pathcat.inference.measured import Measured, Tabulated
from pathcat.measures.nominal import has_tied_modes

FEW_PAIRS = 200
_FEW_PARTNERS = 5


def notes(question: Question, measured: Measured) -> list[str]:
    """Everything that the note should say about the table itself."""
    if np.isnan(measured.value):
        return [_why_undefined(question, measured.data)]
    found = [thin_layers(question, measured.data) or _few_pairs(question, measured.data)]
    if question.measure.name == "lambda" and has_tied_modes(measured.data.table):
        found.append(
            "Modes tie, so lambda has no derivative; its standard error breaks the ties by a "
            "rule that ignores the order of rows and levels."
        )
    return found


def _why_undefined(question: Question, data: Tabulated) -> str:
    ends = (*question.sources, question.target)
    if constant := [name for name in ends if np.ptp(data.cells.codes[name]) == 0]:
        return f"{listing(constant)} is constant here, so no pair can be compared."
    return (
        f"No pair can be compared: with {listing(question.given)} held constant, "
        f"{' and '.join(map(repr, ends))} never both vary."
    )


def is_degenerate(data: Tabulated) -> bool:
    """Whether source and target never both vary in one layer, so that any value is an artefact."""
    return not (np.minimum(*data.table.shapes) > 1).any()


def _pairs(data: Tabulated) -> float:
    sizes = data.table.layers.sum(data.cells.count)
    return float(sizes @ (sizes - 1) / 2)


def thin_layers(question: Question, data: Tabulated) -> str:
    """Say so if the controls leave each observation almost nobody to be compared with."""
    cells = data.cells
    if not question.given or not cells.whole:
        return ""
    pairs = _pairs(data)
    if 2 * pairs / cells.n >= min(_FEW_PARTNERS, cells.n / 10):
        return ""
    return (
        f"The controls cut {count(cells.n)} observations into {data.table.layers.size:,} layers, "
        f"so few pairs can be compared ({count(pairs)}). Merge levels or use fewer controls."
    )


def _few_pairs(question: Question, data: Tabulated) -> str:
    if question.given and data.cells.whole and (pairs := _pairs(data)) < FEW_PAIRS:
        return (
            f"Only {count(pairs)} pairs are matched on the controls; with fewer than {FEW_PAIRS}, "
            "the standard error is a rough guide."
        )
    return ""
