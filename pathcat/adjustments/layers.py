"""Why an estimate is missing, or should be read with care."""

import math
from collections.abc import Sequence

import numpy as np

from pathcat.adjustments import modelling_notes
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Floats, Name
from pathcat.basics.formatting import count
from pathcat.data.cells import Cells
from pathcat.data.meaning.order_checks import warn_of_doubtful_order
from pathcat.data.meaning.variable import Variable
from pathcat.errors import listing, option, warn
from pathcat.inference.measured import Measured, Tabulated
from pathcat.logits.predictors import MOST_BANDS, MOST_INDICATED
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.nominal import has_tied_modes
from pathcat.measures.pairs.concordance import PairCounts

FEW_PAIRS = 200
_FEW_PARTNERS = 5
_FEW_DF = 5
_MANY_LEVELS = 12
_ROOMY_LAYER = 30


def notes(question: Question, measured: Measured, layered: Sequence[Name]) -> list[str]:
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
        found.append(
            f"So few clusters bear on this that they leave only {df:.2g} degrees of freedom, and a "
            "rough p and interval."
        )
    if measured.std_error == 0 and not question.measure.signed:
        found.append("The standard error is zero, so there is no t-value.")
    if question.measure.adjusts_linearly and layered:
        found.append(f"{listing(layered)} has no order, so it is held constant, not adjusted for.")
    if (
        question.measure.loss is Loss.GUESSES
        and not data.table.working
        and has_tied_modes(data.table)
    ):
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


def thin_layers(question: Question, data: Tabulated, layered: Sequence[Name]) -> str:
    """Say so if exact controls leave few to compare, or throw most of the information away."""
    cells, pairs, layers = data.cells, data.pairs_in_layers, data.table.layers
    rows = data.table.rows.size if not question.measure.needs_order and not question.given else 0
    if cells.whole and not data.table.working and rows > max(MOST_BANDS, cells.n / 10):
        return (
            f"{count(cells.n)} observations fall into {rows:,} levels of the source, which "
            f"inflates {question.measure.name}. Cut it into bands, or merge levels."
        )
    if not layered or not cells.whole or cells.n >= _ROOMY_LAYER * layers.size:
        return ""
    if 2 * pairs / cells.n < min(_FEW_PARTNERS, cells.n / 10):
        loss = f"so few pairs can be compared ({count(pairs)})"
    elif cells.n > 10 * _FEW_PARTNERS and (kept := _information_kept(data)) < 1 / 2:
        loss = f"which keep only about {kept:.0%} of the information"
    else:
        return ""
    remedy = "Merge levels or use fewer controls."
    if not question.measure.adjusts_linearly:
        remedy = f"Use {option('adjust', 'model')}, which needs no layers, or fewer controls."
    finest = cells.variables[max(layered, key=lambda name: len(cells.variables[name].levels))]
    if finest.basis == "numbers" and len(finest.levels) > _MANY_LEVELS:
        remedy += _on_fine_control(finest, cells, question.measure.counts_pairs)
    return (
        f"The controls cut {count(cells.n)} observations into {layers.size:,} layers, {loss}. "
        f"{remedy}"
    )


def _on_fine_control(control: Variable, cells: Cells, can_match: bool) -> str:
    if len(control.levels) == cells.n and (control.scores % 1 == 0).all():
        return f" {control.name!r} differs in every row: if it is an identifier, leave it out."
    if not can_match:
        return ""
    # A tolerance leaves a bias that goes with its square, and this keeps that below the noise.
    width = control.scores[cells.codes[control.name]].std() * min(1 / 4, 0.8 * cells.n**-0.25)
    unit = 10 ** math.floor(math.log10(width))
    rounded = math.floor(width / unit) * unit
    tolerance = option("tolerance", {control.name: rounded if unit >= 1 else float(f"{rounded:g}")})
    return (
        f" As {control.name!r} is nearly continuous, you could also match on it with {tolerance}."
    )


def _by_size(measured: Measured) -> str:
    """A layer's own ratio is biased by about its reciprocal size, which no mean of them removes."""
    layers, n = measured.data.table.layers.size, measured.data.cells.n
    is_by_size = measured.formula == measured.measure.by_size and measured.data.cells.whole
    if is_by_size and (
        n < 10 * layers or abs(measured.value) * layers / n > measured.std_error / 2
    ):
        return (
            "Weighted by size, layers this small bias the estimate, so p and the interval are not "
            f"to be trusted. Leave out {option('layer_weights')}, or use "
            f"{option('adjust', 'model')}."
        )
    return ""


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
        warn(
            f"The control {control.name!r} holds {listing(stray)}, so it has no order and each of "
            f"its {len(control.levels):,} levels gets a term. To model it as a curve, add "
            f"{option('missing', {control.name: stray[:8]})}."
        )


def _few_pairs(question: Question, data: Tabulated) -> str:
    is_paired = question.given and not question.measure.adjusts_linearly and data.cells.whole
    if is_paired and (pairs := _pairs(data)) < FEW_PAIRS:
        return (
            f"Only {count(pairs)} pairs are matched on the controls; with fewer than {FEW_PAIRS}, "
            "the standard error is a rough guide."
        )
    return ""
