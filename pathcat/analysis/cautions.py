"""Why an estimate is missing, or should be read with care."""

from collections.abc import Sequence

import numpy as np

from pathcat.analysis import modelling_notes
from pathcat.analysis.question import Question
from pathcat.arrays import Floats, Name
from pathcat.data.variable import Variable
from pathcat.errors import listing, option, warn
from pathcat.formatting import count
from pathcat.inference.measured import Measured, Tabulated
from pathcat.measures.nominal import has_tied_modes
from pathcat.measures.pairs import PairCounts
from pathcat.working.predictors import MOST_INDICATED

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
    if data.cells.design is not None and 1 <= (df := data.cells.design.df) < _FEW_DF:
        found.append(f"So few clusters leave only {df:g} degrees of freedom, and a rough interval.")
    if measured.std_error == 0 and not question.measure.signed:
        found.append("The standard error is zero, so there is no t-value.")
    if question.measure.controls == "adjusted" and layered:
        found.append(f"{listing(layered)} has no order, so it is held constant, not adjusted for.")
    if question.measure.name == "lambda" and not data.table.working and has_tied_modes(data.table):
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
    if not layered or not cells.whole or cells.n >= _ROOMY_LAYER * layers.size:
        return ""
    if 2 * pairs / cells.n < min(_FEW_PARTNERS, cells.n / 10):
        loss = f"so few pairs can be compared ({count(pairs)})"
    elif cells.n > 10 * _FEW_PARTNERS and (kept := _information_kept(data)) < 1 / 2:
        loss = f"which keep only about {kept:.0%} of the information"
    else:
        return ""
    remedy = "Merge levels or use fewer controls."
    if question.measure.controls == "layers":
        remedy = f"Use {option('adjust', 'model')}, which needs no layers, or fewer controls."
    finest = cells.variables[max(layered, key=lambda name: len(cells.variables[name].levels))]
    if finest.basis == "numbers" and len(finest.levels) > _MANY_LEVELS:
        width = float(f"{finest.scores[cells.codes[finest.name]].std() / 4:.1g}")
        tolerance = option("tolerance", {finest.name: int(width) if width >= 1 else width})
        how = (
            "match on it" if question.measure.counts_pairs else "cut it into bands, or use somers_d"
        )
        remedy += (
            f" As {finest.name!r} is nearly continuous, you could also {how} with {tolerance}."
        )
    return (
        f"The controls cut {count(cells.n)} observations into {layers.size:,} layers, {loss}. "
        f"{remedy}"
    )


def _information_kept(data: Tabulated) -> float:
    """The variance of Kendall's tau under independence, over that of its mean over the layers."""
    sizes = data.table.layers.sum(data.cells.count)

    def variance(n: Floats) -> float:
        return float((n * (n - 1)) @ (2 * n + 5) / (n @ (n - 1)) ** 2)

    return variance(sizes.sum(keepdims=True)) / variance(sizes)


def warn_of_spoilt_order(control: Variable) -> None:
    """Warn that a modelled control is taken as nominal for the sake of a few stray levels."""
    if len(control.levels) > MOST_INDICATED + 1 and (stray := control.spoilers):
        warn(
            f"The control {control.name!r} holds {listing(stray)}, so it has no order and each of "
            f"its {len(control.levels):,} levels gets a term. To model it as a curve, add "
            f"{option('missing', {control.name: stray[:8]})}."
        )


def _few_pairs(question: Question, data: Tabulated) -> str:
    is_paired = question.given and question.measure.controls == "layers" and data.cells.whole
    if is_paired and (pairs := _pairs(data)) < FEW_PAIRS:
        return (
            f"Only {count(pairs)} pairs are matched on the controls; with fewer than {FEW_PAIRS}, "
            "the standard error is a rough guide."
        )
    return ""
