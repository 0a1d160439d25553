"""What a reader is told of working models: in notes, and in a methods section."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from pathcat.adjustments.layers import Asked
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name
from pathcat.data.meaning.guesses import warn_of_guesses
from pathcat.data.meaning.variable import Variable
from pathcat.inference.measured import Measured, Tabulated
from pathcat.logits.models import WorkingModels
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

# Where the data strain a working model. These are judgements, which docs/controls.md states.
_NOTHING_LEFT = 0.015  # If the controls leave a smaller share of an end, there is no estimate.
_LITTLE_LEFT = 0.15  # If they leave less than this, there is a note.
_FEWEST_PER_TERM = 2  # With fewer observations a term, there is no estimate.
_FEW_PER_TERM = 4  # With fewer than this, there is a note.
_RARE = 5  # A level with fewer observations gets a note.

_FEWEST_PER_STEP = 1.2  # A step needs fewer observations than another term does; a judgement.
_MOST_STRAY_SHOWN = 8  # Keeps the suggested `missing=` short.


def why_unfit(question: Question, data: Tabulated) -> Notes:
    """Return a note if the working models give no estimate."""
    working = data.table.models
    constant = [end.name for end in (*working.sources, working.target) if end.n_levels < 2]
    if constant:
        return note("constant_end", names=constant)

    n = data.cells.n if data.cells.whole else working.n
    n_terms = 1 + sum(len(variable.main) for variable in (*working.controls, *working.sources))
    steps_df = sum(control.df for control in working.controls if control.steps is not None)
    if n < _FEWEST_PER_TERM * n_terms + _FEWEST_PER_STEP * steps_df:
        return note("too_few_for_terms", n=n, terms=n_terms + steps_df)

    if health(data.table, question.measure) is None:
        return note("no_convergence")
    for end in _ends_that_must_vary(question, working):
        if _share_left(question, data, end) < _NOTHING_LEFT:
            return note("determined_end", name=end.name)
    denominator = data.table.shared(question.measure.ratio).denominator
    if float(denominator) <= 0:
        return note("no_modelled_pairs")
    return ()


def _ends_that_must_vary(question: Question, working: WorkingModels) -> tuple[Predictor, ...]:
    """Return the target, and the source too if it is the only one."""
    if question.more_sources:
        return (working.target,)
    return (working.sources[0], working.target)


def _share_left(question: Question, data: Tabulated, end: Predictor) -> float:
    """Return the share of an end's variation that the controls leave.

    This is 1 - R². For a count of pairs it is the lesser of that and a second share: the chance
    that twins differ on the end, over the chance that any two observations do, 1 - Σ p².
    """
    working = data.table.models
    variance_left = working.overlap.share_left(end)
    if not question.measure.counts_pairs:
        return variance_left
    twins = data.table.shared(TwinCounts)
    untied = twins.untied_on_target if end is working.target else twins.untied_on_source
    twins_differ = float(untied / twins.compared)
    weight = data.table.weight
    shares = np.bincount(end.codes, weight) / weight.sum()
    any_two_differ = 1 - (shares**2).sum()
    return min(variance_left, twins_differ / any_two_differ)


def model_notes(question: Question, measured: Measured) -> Notes:
    """Return what a reader should know about the models behind an estimate."""
    data = measured.data
    working = data.table.models
    diagnostics = health(data.table, question.measure)
    if np.isnan(measured.value) or diagnostics is None:
        return why_unfit(question, data)

    notes: Notes = ()
    for end in _ends_that_must_vary(question, working):
        if end.name in working.determined_ends or _share_left(question, data, end) < _LITTLE_LEFT:
            notes += note("nearly_determined", name=end.name)
    if working.n < _FEW_PER_TERM * diagnostics.terms_used:
        notes += note("many_terms", terms=diagnostics.terms_used, n=data.cells.n)
    collinear = working.overlap.collinear
    if collinear:
        notes += note("collinear_controls", names=collinear)
    # Proportions do not say how many observations a level has.
    rare = _with_rare_levels(working) if data.cells.whole else []
    if rare:
        notes += note("rare_in_model", names=rare, fewest=_RARE)
    # Collinear controls and rare levels look like separation too, and are not named twice.
    separating = [name for name in diagnostics.separating if name not in (*collinear, *rare)]
    if separating:
        notes += note("separation", names=separating)
    if diagnostics.pairs_left_out:
        notes += note("products_left_out", pairs=diagnostics.pairs_left_out)
    return notes


def _with_rare_levels(working: WorkingModels) -> list[Name]:
    """Return the variables that enter as indicators, not as steps, and have a rare level."""
    without_steps = [control for control in working.controls if control.steps is None]
    return [
        variable.name
        for variable in (*without_steps, *working.sources, working.target)
        if not variable.is_curve and variable.sizes.min() < _RARE
    ]


def warn_of_spoilt_order(control: Variable) -> None:
    """Warn of a modelled control with a doubtful order, or none but for a few stray levels.

    Its order matters only if it has levels enough to be a curve, without a stray one.
    """
    n_levels = len(control.levels)
    if n_levels > MOST_INDICATED and control.ordered:
        warn_of_guesses([control])
    if n_levels <= MOST_INDICATED + 1:
        return
    stray = control.stray_levels
    if control.rating:
        words = list(control.rating.words)
        order = {control.name: control.rating.order}
        warn(note("worded_control", name=control.name, stray=words, levels=n_levels, order=order))
    elif stray:
        missing = {control.name: stray[:_MOST_STRAY_SHOWN]}
        warn(
            note("spoilt_control", name=control.name, stray=stray, levels=n_levels, missing=missing)
        )


def methods_sentences(asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
    """Yield the sentences of a methods section on the estimator, and on its models' terms."""
    questions = [question for question, _ in asked]
    ordered_levels = _levels_of_ordered(asked)

    yield from _on_estimators(questions)
    yield _on_main_terms(questions, ordered_levels, named)
    yield from _on_steps(asked, named)
    if any(data.table.spent_df for _, data in asked):
        yield (
            "Controls that are constant within clusters were given only the terms that the "
            "clusters can carry, and variances and degrees of freedom allow for those."
        )
    if any(len(question.given) > 1 for question in questions):
        yield "Two-way products of the controls were included, shrunk by a ridge penalty."

    ends = [name for question in questions for name in (question.source, question.target)]
    banded = [name for name in dict.fromkeys(ends) if ordered_levels.get(name, 0) > MOST_BANDS]
    if banded:
        yield f"We cut {named(banded)} into {MOST_BANDS} equal bands as a source or target."


def _levels_of_ordered(asked: Asked) -> dict[Name, int]:
    """Return the number of levels of each ordered variable."""
    variables: dict[Name, Variable] = {}
    for _, data in asked:
        variables.update(data.cells.variables)
    return {
        name: len(variable.levels) for name, variable in variables.items() if variable.is_quantity
    }


def _on_estimators(questions: Sequence[Question]) -> Iterator[str]:
    yield "Controls were held constant by working models, not in layers."
    if any(question.measure.counts_pairs for question in questions):
        yield (
            "For counts of pairs, each observation was compared with a modelled twin, by a "
            "one-step estimator from cumulative logit models of the source given the controls and "
            "of the target given both."
        )
    unsigned = [question.measure for question in questions if not question.measure.counts_pairs]
    if any(measure.ranks_target for measure in unsigned):
        yield (
            "Epsilon squared compares the squared errors of the midranks that cumulative logit "
            "models of the target expect, with and without the source."
        )
    if not all(measure.ranks_target for measure in unsigned):
        yield (
            "Unsigned measures compare the errors of multinomial logit models of the target with "
            "and without the source."
        )


def _on_main_terms(
    questions: Sequence[Question],
    ordered_levels: dict[Name, int],
    named: Callable[[Iterable[Name]], str],
) -> str:
    entered = [name for question in questions for name in (*question.given, question.source)]
    curves = [
        name for name in dict.fromkeys(entered) if ordered_levels.get(name, 0) > MOST_INDICATED
    ]
    if not curves:
        return "Variables entered these models as indicators."
    controls = {name for question in questions for name in question.given}
    tails = ""
    if any(ordered_levels[name] >= FEWEST_WITH_TAILS for name in curves if name in controls):
        tails = (
            f" (a control of {FEWEST_WITH_TAILS} or more levels also by its normal score and "
            "its square)"
        )
    return (
        f"In these models, {named(curves)} entered by natural cubic splines in the midrank with "
        f"{SPLINE_DF} degrees of freedom{tails}, and any other variables by indicators."
    )


def _on_steps(asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
    controls = [control for _, data in asked for control in data.table.models.controls]
    stepped = [control for control in controls if control.steps is not None]
    by_level = dict.fromkeys(
        control.name for control in stepped if control.n_steps == control.n_levels
    )
    by_band = dict.fromkeys(
        control.name for control in stepped if control.n_steps < control.n_levels
    )
    if by_level:
        yield (
            f"An indicator for each level of {named(by_level)} was added, under a light ridge, "
            "where the levels were few or nominal, or a test found that the curve did not fit them."
        )
    if by_band:
        yield (
            f"Indicators of fine bands of {named(by_band)} were added where its curve did not fit."
        )
