"""Why an estimate is missing, or should be read with care."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pathcat.adjustments import modelling_notes
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Floats, Name
from pathcat.data.cells import Cells
from pathcat.data.meaning.order_checks import warn_of_doubtful_order
from pathcat.data.meaning.variable import Variable
from pathcat.inference.measured import Measured, Tabulated
from pathcat.logits.predictors import MOST_BANDS, MOST_INDICATED
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.nominal import has_tied_modes
from pathcat.measures.pairs.concordance import PairCounts
from pathcat.notes import Notes, note, warn

FEW_PAIRS = 200
_FEW_PARTNERS = 5
_FEW_DF = 5
_MANY_LEVELS = 12
_ROOMY_LAYER = 30


def notes(question: Question, measured: Measured, layered: Sequence[Name]) -> list[Notes]:
    """Everything that the note should say about the table; `layered` are its exact controls."""
    data = measured.data
    if data.table.working:
        found = list(modelling_notes.notes(question, measured, data.table.working))
    elif np.isnan(measured.value):
        found = [_why_undefined(question, data), thin_layers(question, data, layered)]
    else:
        found = [thin_layers(question, data, layered) or _few_pairs(question, data)]
    if np.isnan(measured.value):
        return found
    found.append(_by_size(measured))
    if 1 <= (df := measured.df) < _FEW_DF:
        found.append(note("few_clusters", df=df))
    if measured.std_error == 0 and not question.measure.signed:
        found.append(note("no_t_value"))
    if question.measure.adjusts_linearly and layered:
        found.append(note("held_in_layers", names=layered))
    if (
        question.measure.loss is Loss.GUESSES
        and not data.table.working
        and has_tied_modes(data.table)
    ):
        found.append(note("tied_modes"))
    return found


def _why_undefined(question: Question, data: Tabulated) -> Notes:
    ends = (*question.sources, question.target)
    if constant := [name for name in ends if np.ptp(data.cells.codes[name]) == 0]:
        return note("constant_end", names=constant)
    return (
        note("no_pairs_given", given=question.given, ends=ends)
        if question.given
        else note("no_pairs")
    )


def is_degenerate(question: Question, data: Tabulated) -> bool:
    """Whether source and target never both vary in one layer, so that any value is an artefact."""
    table = data.table
    if table.working:
        return bool(modelling_notes.why_unfit(question, data, table.working))
    if table.closeness is not None:
        pairs = table.shared(PairCounts)
        return not (pairs.untied_on_source.value.any() and pairs.untied_on_target.value.any())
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


def thin_layers(question: Question, data: Tabulated, layered: Sequence[Name]) -> Notes:
    """Say so if exact controls leave few to compare, or throw most of the information away."""
    cells, pairs, layers = data.cells, data.pairs_in_layers, data.table.layers
    rows = data.table.rows.size if not question.measure.needs_order and not question.given else 0
    if cells.whole and not data.table.working and rows > max(MOST_BANDS, cells.n / 10):
        return note("fine_source", n=cells.n, levels=rows, measure=question.measure)
    if not layered or not cells.whole or cells.n >= _ROOMY_LAYER * layers.size:
        return ()
    if 2 * pairs / cells.n < min(_FEW_PARTNERS, cells.n / 10):
        kind, kept = "thin_layers", None
    elif cells.n > 10 * _FEW_PARTNERS and (kept := _information_kept(data)) < 1 / 2:
        kind = "wasteful_layers"
    else:
        return ()
    remedy = "fewer_controls" if question.measure.adjusts_linearly else "model_or_fewer"
    finest = cells.variables[max(layered, key=lambda name: len(cells.variables[name].levels))]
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


def _by_size(measured: Measured) -> Notes:
    """A layer's own ratio is biased by about its reciprocal size, which no mean of them removes."""
    layers, n = measured.data.table.layers.size, measured.data.cells.n
    is_by_size = measured.formula == measured.measure.by_size and measured.data.cells.whole
    if is_by_size and (
        n < 10 * layers or abs(measured.value) * layers / n > measured.std_error / 2
    ):
        return note("small_layers_by_size")
    return ()


def _information_kept(data: Tabulated) -> float:
    """The variance of Kendall's tau under independence, over that of its mean over the layers."""
    sizes = data.table.layers.sum(data.cells.count)

    def variance(n: Floats) -> float:
        return float((n * (n - 1)) @ (2 * n + 5) / (n @ (n - 1)) ** 2)

    return variance(sizes.sum(keepdims=True)) / variance(sizes)


def warn_of_spoilt_order(control: Variable) -> None:
    """Warn of a modelled control with a doubtful order, or none but for a few stray levels."""
    if len(control.levels) > MOST_INDICATED and control.ordered:
        warn_of_doubtful_order(control)
    if len(control.levels) > MOST_INDICATED + 1 and (stray := control.spoilers):
        name, levels = control.name, len(control.levels)
        warn(
            note("spoilt_control", name=name, stray=stray, levels=levels, missing={name: stray[:8]})
        )


def _few_pairs(question: Question, data: Tabulated) -> Notes:
    is_paired = question.given and not question.measure.adjusts_linearly and data.cells.whole
    if is_paired and (pairs := _pairs(data)) < FEW_PAIRS:
        return note("few_pairs", pairs=pairs, fewest=FEW_PAIRS)
    return ()
