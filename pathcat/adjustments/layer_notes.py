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

# Each of these decides only whether a note is shown, and each is a judgement.
FEW_PAIRS = 200  # With fewer pairs compared, a standard error is a rough guide.
_FEW_PARTNERS = 5  # Layers are thin if an observation shares its layer with fewer, on average.
_SMALL_SAMPLE = 50  # Up to here, only thinness is reported, and not a loss of information.
_LEAST_INFORMATION = 1 / 2  # Layers that keep a smaller share of it are wasteful.
_ROOMY_LAYER = 30  # Layers of this mean size are neither thin nor wasteful.
_SMALL_GROUP = 10  # Layers, or levels of a source, of a smaller mean size bias a ratio.
_MANY_LEVELS = 12  # A numeric control with more is nearly continuous.
# The tolerance that is advised, in standard deviations, is the factor over n^(1/4), up to the
# widest. A tolerance leaves a bias that goes with its square, and this keeps that below the noise.
_TOLERANCE_FACTOR = 0.8
_WIDEST_TOLERANCE = 1 / 4


def thin_layers(question: Question, data: Tabulated) -> Notes:
    """Return a note if the table is cut too finely, by the source's levels or by exact controls.

    Layers are thin if they leave few pairs to compare, and wasteful if they throw most of the
    information away.
    """
    cells = data.cells
    if not cells.whole:  # Proportions give no sample size.
        return ()
    if _has_fine_source(question, data):
        return note("fine_source", n=cells.n, levels=data.table.rows.size, measure=question.measure)
    n_layers = data.table.layers.size
    if not data.layered or cells.n >= _ROOMY_LAYER * n_layers:
        return ()

    pairs = data.pairs_in_layers
    mean_partners = 2 * pairs / cells.n
    # A small sample has few partners to offer, so a tenth of it is enough.
    if mean_partners < min(_FEW_PARTNERS, cells.n / 10):
        kind = "thin_layers"
        kept = None
    elif cells.n > _SMALL_SAMPLE:
        kind = "wasteful_layers"
        kept = _information_kept(data)
        if kept >= _LEAST_INFORMATION:
            return ()
    else:
        return ()

    remedy = "fewer_controls" if question.measure.adjusts_linearly else "model_or_fewer"
    if data.table.is_nested:  # A working model would need a term for each cluster.
        remedy = "only_within_clusters"
    controls = [cells.variables[name] for name in data.layered]
    finest = max(controls, key=lambda control: len(control.levels))
    advice, particulars = _advice_on_fine_control(finest, cells, question.measure.counts_pairs)
    return note(
        kind, remedy, advice, n=cells.n, layers=n_layers, pairs=pairs, kept=kept, **particulars
    )


def _has_fine_source(question: Question, data: Tabulated) -> bool:
    """Whether a raw measure that takes no order is inflated by the source's many small levels."""
    if question.measure.needs_order or question.given or data.adjustment.refits:
        return False
    return data.table.rows.size > max(MOST_BANDS, data.cells.n / _SMALL_GROUP)


def _advice_on_fine_control(
    control: Variable, cells: Cells, can_match: bool
) -> tuple[str, dict[str, Any]]:
    """Return the catalog's name for advice on a control of many values, or "", and particulars."""
    if control.basis != "numbers" or len(control.levels) <= _MANY_LEVELS:
        return "", {}
    if len(control.levels) == cells.n and (control.scores % 1 == 0).all():
        return "identifier", {"name": control.name}
    std_deviation = control.scores[cells.codes[control.name]].std()
    width = std_deviation * min(_WIDEST_TOLERANCE, _TOLERANCE_FACTOR * cells.n**-0.25)
    if not can_match or width == 0:
        return "", {}
    tolerance = {control.name: _rounded_down(width)}
    return "match_on_it", {"name": control.name, "tolerance": tolerance}


def _rounded_down(value: float) -> float:
    """Round a positive number down to one significant digit."""
    unit = 10 ** math.floor(math.log10(value))
    rounded = math.floor(value / unit) * unit
    if unit >= 1:
        return rounded
    return float(f"{rounded:g}")  # 3 * 0.1 would be shown as 0.30000000000000004.


def _information_kept(data: Tabulated) -> float:
    """Return the variance of Kendall's tau without layers over that with them, if independent."""
    layer_sizes = data.table.layers.sum(data.cells.count)
    as_one_layer = layer_sizes.sum(keepdims=True)
    return _null_variance_of_tau(as_one_layer) / _null_variance_of_tau(layer_sizes)


def _null_variance_of_tau(n: Floats) -> float:
    """Return Σ n (n - 1) (2n + 5) / (Σ n (n - 1))², for layers of the sizes n.

    But for a factor of 2/9, this is the variance of the pooled tau under independence, untied.
    """
    return float((n * (n - 1)) @ (2 * n + 5) / (n @ (n - 1)) ** 2)


def why_undefined(question: Question, data: Tabulated) -> Notes:
    """Return a note on why no pair can be compared."""
    ends = (*question.sources, question.target)
    constant = [name for name in ends if np.ptp(data.cells.codes[name]) == 0]
    if constant:
        return note("constant_end", names=constant)
    kind = "no_pairs_given" if question.given else "no_pairs"
    return note(kind, given=question.given, ends=ends)


def small_layers_by_size(measured: Measured) -> Notes:
    """Return a note if layers are weighted by size, and are small enough to bias the estimate.

    A layer's own ratio is biased by about its reciprocal size, which no mean of them removes.
    """
    cells = measured.data.cells
    is_by_size = measured.formula == measured.measure.by_size
    if not is_by_size or not cells.whole:
        return ()
    n_layers = measured.data.table.layers.size
    bias = abs(measured.value) * n_layers / cells.n
    if cells.n < _SMALL_GROUP * n_layers or bias > measured.std_error / 2:
        return note("small_layers_by_size")
    return ()
