"""Why an association with modelled controls is missing, or should be read with care."""

from collections.abc import Iterator

import numpy as np

from pathcat.adjustments.question import Question
from pathcat.basics.formatting import count
from pathcat.errors import listing
from pathcat.inference.measured import Measured, Tabulated
from pathcat.logits.models import WorkingModels
from pathcat.logits.predictors import Predictor
from pathcat.measures.modelled.health import health
from pathcat.measures.modelled.twins import TwinCounts

_NOTHING_LEFT, _LITTLE_LEFT = 0.015, 0.15
_FEWEST_PER_TERM, _FEW_PER_TERM = 2, 4
_RARE = 5


def why_unfit(question: Question, data: Tabulated, working: WorkingModels) -> str:
    """Why the models give no estimate, if that is so."""
    ends = (*working.sources, working.target)
    if constant := [end.name for end in ends if len(end.sizes) < 2]:
        return f"{listing(constant)} is constant here, so no pair can be compared."
    terms = 1 + sum(len(one.main) for one in (*working.controls, *working.sources))
    if working.n < _FEWEST_PER_TERM * terms:
        return (
            f"{count(data.cells.n)} observations cannot carry the {terms} terms of the working "
            "model. Merge levels or use fewer controls."
        )
    if health(data.table, question.measure) is None:
        return "The working model did not converge. Merge rare levels or use fewer controls."
    for end in (working.sources[0], working.target)[bool(question.more_sources) :]:
        if _share_left(question, data, working, end) < _NOTHING_LEFT:
            return (
                f"No pair can be compared: the controls all but determine {end.name!r}. "
                "Leave out the control that repeats it."
            )
    if float(data.table.shared(question.measure.ratio).bottom) <= 0:
        return "No pair can be compared: given the controls, the two ends never both vary."
    return ""


def _share_left(
    question: Question, data: Tabulated, working: WorkingModels, end: Predictor
) -> float:
    """How much of an end's variation the controls leave, as a share of all that it has."""
    left = working.overlap.share_left(end)
    if not question.measure.counts_pairs:
        return left
    twins, weight = data.table.shared(TwinCounts), data.table.weight
    untied = twins.untied_on_target if end is working.target else twins.untied_on_source
    raw = 1 - ((np.bincount(end.codes, weight) / weight.sum()) ** 2).sum()
    return min(left, float(untied / twins.matched) / raw)


def notes(question: Question, measured: Measured, working: WorkingModels) -> Iterator[str]:
    """What a reader should know about the models behind an estimate."""
    data, found = measured.data, health(measured.data.table, question.measure)
    if np.isnan(measured.value) or found is None:
        yield why_unfit(question, data, working)
        return
    for end in (working.sources[0], working.target)[bool(question.more_sources) :]:
        if _share_left(question, data, working, end) < _LITTLE_LEFT:
            yield (
                f"The controls nearly determine {end.name!r}, so the estimate rests on few "
                "observations and on the form of the working model."
            )
    if working.n < _FEW_PER_TERM * found.terms_used:
        yield (
            f"The working model has about {found.terms_used:.0f} terms for {count(data.cells.n)} "
            "observations, so p and the interval are rough; use fewer controls."
        )
    if collinear := working.overlap.collinear:
        yield f"The controls {listing(collinear)} are collinear, so some of their terms are idle."
    everyone = (*working.controls, *working.sources, working.target)
    rare = [one.name for one in everyone if not one.is_curve and one.sizes.min() < _RARE]
    if rare and data.cells.whole:
        yield (
            f"A level of {listing(rare)} has fewer than {_RARE} observations, too few for the "
            "working model to learn from; consider merging it."
        )
    if separating := [name for name in found.separating if name not in (*collinear, *rare)]:
        yield (
            f"At some level of {listing(separating)} an answer never occurs (separation), so a "
            "light ridge keeps the working model finite."
        )
    if found.pairs_left_out:
        yield (
            f"There are too many products of controls, so those of {found.pairs_left_out} pairs "
            "are left out, and their interactions are not controlled for."
        )
