"""Why an estimate in layers is missing, or should be read with care."""

import math
from typing import Any

import numpy as np

from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Floats
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.inference.measured import Measured, Tabulated
from pathcat.logits.predictors import MOST_BANDS
from pathcat.notes import Notes, note

FEW_PAIRS = 200
_FEW_PARTNERS = 5
_MANY_LEVELS = 12
_ROOMY_LAYER = 30


def thin_layers(question: Question, data: Tabulated) -> Notes:
    """Say so if exact controls leave few to compare, or throw most of the information away."""
    cells, pairs, layers = data.cells, data.pairs_in_layers, data.table.layers
    rows = data.table.rows.size if not question.measure.needs_order and not question.given else 0
    if cells.whole and not data.adjustment.refits and rows > max(MOST_BANDS, cells.n / 10):
        return note("fine_source", n=cells.n, levels=rows, measure=question.measure)
    if not data.layered or not cells.whole or cells.n >= _ROOMY_LAYER * layers.size:
        return ()
    if 2 * pairs / cells.n < min(_FEW_PARTNERS, cells.n / 10):
        kind, kept = "thin_layers", None
    elif cells.n > 10 * _FEW_PARTNERS and (kept := _information_kept(data)) < 1 / 2:
        kind = "wasteful_layers"
    else:
        return ()
    remedy = "fewer_controls" if question.measure.adjusts_linearly else "model_or_fewer"
    finest = cells.variables[max(data.layered, key=lambda name: len(cells.variables[name].levels))]
    advice, about = _on_fine_control(finest, cells, question.measure.counts_pairs)
    return note(
        kind, remedy, advice, n=cells.n, layers=layers.size, pairs=pairs, kept=kept, **about
    )


def _on_fine_control(
    control: Variable, cells: Cells, can_match: bool
) -> tuple[str, dict[str, Any]]:
    """Any advice on a control with many values, and its particulars."""
    if control.basis != "numbers" or len(control.levels) <= _MANY_LEVELS:
        return "", {}
    if len(control.levels) == cells.n and (control.scores % 1 == 0).all():
        return "identifier", {"name": control.name}
    # A tolerance leaves a bias that goes with its square, and this keeps that below the noise.
    width = control.scores[cells.codes[control.name]].std() * min(1 / 4, 0.8 * cells.n**-0.25)
    if not (can_match and width):
        return "", {}
    unit = 10 ** math.floor(math.log10(width))
    rounded = math.floor(width / unit) * unit
    tolerance = {control.name: rounded if unit >= 1 else float(f"{rounded:g}")}
    return "match_on_it", {"name": control.name, "tolerance": tolerance}


def _information_kept(data: Tabulated) -> float:
    """The variance of Kendall's tau under independence, over that of its mean over the layers."""
    sizes = data.table.layers.sum(data.cells.count)

    def variance(n: Floats) -> float:
        return float((n * (n - 1)) @ (2 * n + 5) / (n @ (n - 1)) ** 2)

    return variance(sizes.sum(keepdims=True)) / variance(sizes)


def why_undefined(question: Question, data: Tabulated) -> Notes:
    """Why no pair can be compared."""
    ends = (*question.sources, question.target)
    if constant := [name for name in ends if np.ptp(data.cells.codes[name]) == 0]:
        return note("constant_end", names=constant)
    kind = "no_pairs_given" if question.given else "no_pairs"
    return note(kind, given=question.given, ends=ends)


def small_layers_by_size(measured: Measured) -> Notes:
    """A layer's own ratio is biased by about its reciprocal size, which no mean of them removes."""
    layers, n = measured.data.table.layers.size, measured.data.cells.n
    is_by_size = measured.formula == measured.measure.by_size and measured.data.cells.whole
    is_biased = n < 10 * layers or abs(measured.value) * layers / n > measured.std_error / 2
    return note("small_layers_by_size") * bool(is_by_size and is_biased)
