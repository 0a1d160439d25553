"""From the user's data to the tally of each sample. Only some requests impute on the way."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pathcat.analysis.joint_request import with_patterns_spelt_out
from pathcat.basics.arrays import Bools, Name
from pathcat.data.cells import Cells
from pathcat.data.request import DataRequest
from pathcat.data.scale import ScaleFit
from pathcat.data.tallying.answers import answer_cells
from pathcat.data.tallying.inputs import count
from pathcat.data.tallying.side_columns import withheld_of_side_columns
from pathcat.data.tallying.stacks import check_same_size, imputations_in, stack_imputations
from pathcat.data.tallying.tally import Ranked, Tally, rank_rows
from pathcat.errors import option
from pathcat.imputation.drawing import drawn_tallies
from pathcat.inference.options import InferenceOptions
from pathcat.notes import note, warn
from pathcat.scales.checks import warnings_of
from pathcat.scales.items import Items, answers, with_scales
from pathcat.scales.one_factor import scale_fit


def tally_samples(
    data: Any, request: DataRequest, options: InferenceOptions, is_joint: bool = False
) -> list[Tally]:
    """Tally the data once, or once for each imputation. All the tallies share their levels."""
    request = request.with_plain_values()
    if isinstance(data, list | tuple):
        data, request = stack_imputations(data, request)
    counted = count(data, request)
    request = replace(request, scales=counted.scales)
    if is_joint:
        request = with_patterns_spelt_out(request)

    stack = []  # The rows of each imputation that was made elsewhere.
    if request.imputations is not None:
        stack = [np.flatnonzero(is_in) for is_in in imputations_in(counted, request)]
        counted = counted.take(np.concatenate(stack))
    counted, items = with_scales(counted, request, len(stack) or 1)
    ranked = rank_rows(counted, request)
    parts = _unstacked(ranked, [len(rows) for rows in stack]) if stack else [ranked]
    scale_fits = _scale_fits(ranked, items, len(parts))

    has_gaps = any(ranked.lacking.get(name) for name in request.variables)
    if request.latent or (request.impute and has_gaps):
        tallies, scale_fits = drawn_tallies(parts, items, scale_fits, options.rng("impute"))
    else:
        tallies = [part.tally() for part in parts]

    for doubt in warnings_of(scale_fits):
        warn(doubt)
    withheld = withheld_of_side_columns(counted, request, len(parts))
    given = [_answers_given(part, items) for part in parts]
    return [
        replace(tally, scales=tuple(scale_fits), withheld=withheld, answers=its_answers)
        for tally, its_answers in zip(tallies, itertools.cycle(given))
    ]


def _answers_given(ranked: Ranked, items: Items) -> Cells | None:
    """Tally the items, with any reversal undone, and the observed variables."""
    scores = {}
    for scale, its_items in items.items():
        for item in its_items:
            (of_rows,) = answers([item], ranked.counted)
            if item.name in scale.reversed:
                of_rows = item.ends.low + item.ends.high - of_rows
            scores[item.name] = of_rows
    return answer_cells(ranked, scores) if scores else None


def warn_if_flattened(tally: Tally, wanted: DataRequest) -> None:
    """Warn if values were drawn with no regard to a product, as a stored fit's may have been."""
    drawn = tally.request
    has_products = set(wanted.products) <= set(drawn.products)
    has_outcomes = set(wanted.outcomes) <= set(drawn.outcomes)
    were_kept = has_products and has_outcomes and drawn.draws_for_products(tally.lacking)
    if wanted.draws_for_products(tally.lacking) and not were_kept:
        warn(note("product_flattened"))


def _unstacked(ranked: Ranked, n_rows: Sequence[int]) -> list[Ranked]:
    """Split a stack into its imputations, which have `n_rows` rows each, in turn."""
    n_imputations = len(n_rows)
    lacking = {name: total / n_imputations for name, total in ranked.lacking.items()}
    lacking_in = {
        name: [total / n_imputations for total in by_group]
        for name, by_group in ranked.lacking_in.items()
    }
    parts = []
    for rows in np.split(np.arange(sum(n_rows)), np.cumsum(n_rows)[:-1]):
        parts.append(replace(ranked.take(rows), lacking=lacking, lacking_in=lacking_in))

    complete_rows = {
        f"number {number}": part.counted.observed[part.usable].sum()
        for number, part in enumerate(parts, start=1)
    }
    check_same_size(
        complete_rows,
        "The imputations differ in their complete rows",
        f"Impute every variable of the model, or check {option('missing')}.",
    )
    return parts


def _scale_fits(ranked: Ranked, items: Items, n_imputations: int) -> list[ScaleFit]:
    """Measure each scale's reliability. A stack holds each person once for each imputation."""
    fits = []
    counted = ranked.counted
    weights = counted.sums.get("weight", counted.sums["count"])
    for scale, scale_items in items.items():
        rows = _rows_for_reliability(ranked, scale.name)
        scores = answers(scale_items, counted)[:, rows]
        people = counted.observed[rows] / n_imputations
        fit = scale_fit(scale, scores, weights[rows], people)
        fits.append(replace(fit, ends=tuple(item.ends for item in scale_items)))
    return fits


def _rows_for_reliability(ranked: Ranked, name: Name) -> Bools:
    """Mark the rows that are used; or, if `where` cuts this scale, those that it is cut from.

    Among people who were chosen by their mean, even good items correlate weakly or negatively.
    """
    if name not in ranked.chosen:
        return ranked.usable
    counted = ranked.counted
    rows = (counted.observed > 0) & ~counted.is_missing(name)
    for other, is_chosen in ranked.chosen.items():
        if other != name:
            rows &= is_chosen[counted.columns[other].codes]
    return rows
