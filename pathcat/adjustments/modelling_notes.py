"""What a reader is told of working models: in notes, and in a methods section."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pathcat.adjustments.layers import Asked
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name
from pathcat.data.meaning.guesses import warn_of_guesses
from pathcat.data.meaning.variable import Variable
from pathcat.inference.measured import Measured, Tabulated
from pathcat.logits.predictors import (
    FEWEST_WITH_TAILS,
    MOST_BANDS,
    MOST_INDICATED,
    SPLINE_DF,
    Predictor,
)
from pathcat.measures.modelled.health import health
from pathcat.measures.modelled.twins import TwinCounts
from pathcat.notes import Notes, note, warn

_NOTHING_LEFT, _LITTLE_LEFT = 0.015, 0.15
_FEWEST_PER_TERM, _FEW_PER_TERM = 2, 4
_RARE = 5


def why_unfit(question: Question, data: Tabulated) -> Notes:
    """Why the models give no estimate, if that is so."""
    working = data.table.models
    ends = (*working.sources, working.target)
    if constant := [end.name for end in ends if len(end.sizes) < 2]:
        return note("constant_end", names=constant)
    terms = 1 + sum(len(one.main) for one in (*working.controls, *working.sources))
    steps = sum(int(one.steps.max()) for one in working.controls if one.steps is not None)
    if (
        n := data.cells.n if data.cells.whole else working.n
    ) < _FEWEST_PER_TERM * terms + 1.2 * steps:
        return note("too_few_for_terms", n=n, terms=terms + steps)
    if health(data.table, question.measure) is None:
        return note("no_convergence")
    for end in (working.sources[0], working.target)[bool(question.more_sources) :]:
        if _share_left(question, data, end) < _NOTHING_LEFT:
            return note("determined_end", name=end.name)
    if float(data.table.shared(question.measure.ratio).bottom) <= 0:
        return note("no_modelled_pairs")
    return ()


def _share_left(question: Question, data: Tabulated, end: Predictor) -> float:
    """How much of an end's variation the controls leave, as a share of all that it has."""
    working = data.table.models
    left = working.overlap.share_left(end)
    if not question.measure.counts_pairs:
        return left
    twins, weight = data.table.shared(TwinCounts), data.table.weight
    untied = twins.untied_on_target if end is working.target else twins.untied_on_source
    raw = 1 - ((np.bincount(end.codes, weight) / weight.sum()) ** 2).sum()
    return min(left, float(untied / twins.matched) / raw)


def model_notes(question: Question, measured: Measured) -> Iterator[Notes]:
    """What a reader should know about the models behind an estimate."""
    data, working = measured.data, measured.data.table.models
    found = health(measured.data.table, question.measure)
    if np.isnan(measured.value) or found is None:
        yield why_unfit(question, data)
        return
    for end in (working.sources[0], working.target)[bool(question.more_sources) :]:
        if end.name in working.fixing or _share_left(question, data, end) < _LITTLE_LEFT:
            yield note("nearly_determined", name=end.name)
    if working.n < _FEW_PER_TERM * found.terms_used:
        yield note("many_terms", terms=found.terms_used, n=data.cells.n)
    if collinear := working.overlap.collinear:
        yield note("collinear_controls", names=collinear)
    everyone = (
        *(one for one in working.controls if one.steps is None),
        *working.sources,
        working.target,
    )
    rare = [one.name for one in everyone if not one.is_curve and one.sizes.min() < _RARE]
    if rare and data.cells.whole:
        yield note("rare_in_model", names=rare, fewest=_RARE)
    if separating := [name for name in found.separating if name not in (*collinear, *rare)]:
        yield note("separation", names=separating)
    if found.pairs_left_out:
        yield note("products_left_out", pairs=found.pairs_left_out)


def warn_of_spoilt_order(control: Variable) -> None:
    """Warn of a modelled control with a doubtful order, or none but for a few stray levels."""
    if len(control.levels) > MOST_INDICATED and control.ordered:
        warn_of_guesses([control])
    if len(control.levels) > MOST_INDICATED + 1 and (stray := control.spoilers):
        name, levels = control.name, len(control.levels)
        warn(
            note("spoilt_control", name=name, stray=stray, levels=levels, missing={name: stray[:8]})
        )


def described(asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
    """The estimator, and the terms of its models."""
    questions = [question for question, _ in asked]
    variables = {name: v for _, data in asked for name, v in data.cells.variables.items()}
    yield "Controls were held constant by working models, not in layers."
    if any(question.measure.counts_pairs for question in questions):
        yield (
            "For counts of pairs, each observation was compared with a modelled twin, by a "
            "one-step estimator from cumulative logit models of the source given the controls and "
            "of the target given both."
        )
    if not all(question.measure.counts_pairs for question in questions):
        yield (
            "Unsigned measures compare the errors of multinomial logit models of the target with "
            "and without the source."
        )
    sizes = {name: len(v.levels) for name, v in variables.items() if v.is_quantity}
    terms = dict.fromkeys(name for q in questions for name in (*q.given, q.source))
    if curves := [name for name in terms if sizes.get(name, 0) > MOST_INDICATED]:
        held = {name for question in questions for name in question.given}
        has_tails = any(sizes[name] >= FEWEST_WITH_TAILS for name in curves if name in held)
        tails = f" (a control of {FEWEST_WITH_TAILS} or more levels also by its normal score and "
        yield (
            f"In these models, {named(curves)} entered by natural cubic "
            f"splines in the midrank with {SPLINE_DF} degrees of freedom"
            f"{(tails + 'its square)') * has_tails}, and any other variables by indicators."
        )
    else:
        yield "Variables entered these models as indicators."
    controls = [one for _, data in asked for one in data.table.models.controls]
    steps = [(one, int(one.steps.max()) + 1) for one in controls if one.steps is not None]
    if levels := dict.fromkeys(one.name for one, size in steps if size == len(one.sizes)):
        yield (
            f"An indicator for each level of {named(levels)} was added, under a light ridge, where "
            "the levels were few or nominal, or a test found that the curve did not fit them."
        )
    if fine := dict.fromkeys(one.name for one, size in steps if size < len(one.sizes)):
        yield f"Indicators of fine bands of {named(fine)} were added where its curve did not fit."
    if any(data.table.spent_df for _, data in asked):
        yield (
            "Controls that are constant within clusters were given only the terms that the "
            "clusters can carry, and variances and degrees of freedom allow for those."
        )
    if any(len(question.given) > 1 for question in questions):
        yield "Two-way products of the controls were included, shrunk by a ridge penalty."
    ends = dict.fromkeys(name for q in questions for name in (q.source, q.target))
    if banded := [name for name in ends if sizes.get(name, 0) > MOST_BANDS]:
        cut = named(banded)
        yield f"We cut {cut} into {MOST_BANDS} equal bands as a source or target."
