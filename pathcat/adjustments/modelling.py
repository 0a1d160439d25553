"""Set up the working models of a question, within the limits on their size."""

from collections.abc import Sequence

from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Floats, Ints, Name
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.logits import predictors
from pathcat.logits.lack_of_fit import (
    MOST_ALWAYS_STEPPED,
    MOST_STEPS,
    Stepped,
    levels_matter,
    with_steps,
)
from pathcat.logits.models import WorkingModels
from pathcat.logits.people import People
from pathcat.logits.predictors import Predictor
from pathcat.logits.terms import MOST_PRODUCTS, Terms
from pathcat.measures.table import Table
from pathcat.notes import Notes, note
from pathcat.releases import Methods

MOST_CELLS = 2_000_000
MOST_TERMS = 500
MOST_COEFFICIENTS = 3_000
MOST_WITH_PRODUCTS = 100  # The levels of a nominal control. One with more is absorbed.
MOST_STEP_COEFFICIENTS = 5_000
MOST_VALUES = 500_000_000
MOST_WORK = 500_000_000_000
_LARGEST_N = 1_000_000  # Beyond this the ridges hardly shrink, and only keep the fit stable.


def fit_out(table: Table, question: Question, cells: Cells, methods: Methods) -> None:
    """Give a table its working models."""
    name, codes, count, is_ordered = _about(question.target, cells)
    # The variance of a source has no target, and a constant takes its place.
    target = predictors.end(name, codes * question.measure.is_association, count, is_ordered)
    sources = tuple(predictors.end(*_about(name, cells)) for name in question.sources)
    people, fixing = people_of(cells, methods.chooses_terms), tuple[Name, ...]()
    if methods.chooses_terms:
        controls, fixing = chosen_controls(question.given, (*sources, target), cells, people)
        table.spent_df = people.spent(controls, (*sources, target))
        table.inflation = people.inflation(controls, table.spent_df)
    else:
        controls = tuple(predictors.control(*_about(name, cells)) for name in question.given)
    scale = people.n / cells.weight.sum()
    table.working = WorkingModels(
        controls, sources, target, cells.count, scale, people.n, methods.reuses_information, fixing
    )


def people_of(cells: Cells, is_effective: bool = True) -> People:
    """The sample's units. Proportions or percentages stand for a very large one."""
    total, design = cells.weight.sum(), cells.design
    n = total**2 / design.squares.sum() if design and is_effective else cells.n
    scale = (_LARGEST_N if not cells.whole and n < 101 else min(n, _LARGEST_N)) / total
    squares = design.squares.sum(axis=0) * scale**2 if design else cells.weight * scale
    clusters = design.totals * scale if design and design.clustered else None
    return People(cells.count, cells.weight * scale, squares, clusters)


def chosen_controls(
    names: Sequence[Name], ends: Sequence[Predictor], cells: Cells, people: People
) -> Stepped:
    """Each control with the terms that the data ask for, and that its units can carry."""
    controls = [
        predictors.absorbed(*_about(name, cells)[:3])
        if _is_absorbed(cells.variables[name])
        else predictors.control(*_about(name, cells))
        for name in names
    ]
    ends = [end for end in ends if len(end.sizes) > 1]
    scarce = people.of_clusters(controls) if people.of_clusters(ends) else []
    controls = [
        people.afforded(one, len(scarce), cells.variables[one.name].is_quantity)
        if one in scarce
        else one
        for one in controls
    ]
    if not ends:
        return Stepped(tuple(controls))
    most = min(people.terms_each(len(scarce)) + 1, MOST_ALWAYS_STEPPED)
    exempt = [
        one.name
        for one in scarce
        if len(one.sizes) > most and one.is_curve and not levels_matter(one, controls, ends, people)
    ]
    logits = max(len(end.scores) for end in ends)
    room = min(MOST_STEPS, MOST_STEP_COEFFICIENTS // logits)
    return with_steps(controls, ends, people, exempt, room)


def _is_absorbed(variable: Variable) -> bool:
    return not variable.is_quantity and len(variable.levels) > MOST_WITH_PRODUCTS


def control_terms(names: Sequence[Name], cells: Cells) -> Terms:
    """The terms of some controls alone."""
    return Terms([predictors.control(*_about(name, cells)) for name in names], (), cells.n)


def _about(name: Name, cells: Cells) -> tuple[Name, Ints, Floats, bool]:
    return name, cells.codes[name], cells.count, cells.variables[name].is_quantity


def past_limits(question: Question, cells: Cells, on_all_cells: bool = True) -> Notes:
    """Why the working models would be too large, if they would, without making a single term."""
    variables = [cells.variables[name] for name in (*question.given, *question.sources)]
    widths = {v.name: predictors.most_terms(len(v.levels), v.is_quantity) for v in variables}
    steps = {v.name: widths[v.name] for v in filter(_is_absorbed, variables[: len(question.given)])}
    widths |= dict.fromkeys(steps, 0)
    terms, target = sum(widths.values()), cells.variables[question.target]
    levels, edge = len(target.levels), [(question.source, question.target)]
    levels = min(levels, predictors.MOST_BANDS) if target.is_quantity else levels
    logits = 1 if question.measure.counts_pairs else levels - 1
    if sum(steps.values()) > (most := min(MOST_STEPS, MOST_STEP_COEFFICIENTS // max(logits, 1))):
        name = max(steps, key=steps.__getitem__)
        return note("too_many_levels", edge=edge, name=name, levels=steps[name] + 1, most=most)
    if terms > MOST_TERMS or terms * logits > MOST_COEFFICIENTS:
        widest = max(widths, key=widths.__getitem__) if terms > logits else target.name
        sizes = {"terms": terms, "size": terms * logits, "most_terms": MOST_TERMS}
        sizes |= {"most": MOST_COEFFICIENTS, "levels": len(cells.variables[widest].levels)}
        return note("too_many_terms", edge=edge, name=widest, **sizes)
    scores = [1 if v.is_quantity else widths[v.name] for v in variables[: len(question.given)]]
    terms += min((sum(scores) ** 2 - sum(width**2 for width in scores)) // 2, MOST_PRODUCTS)
    most = min(MOST_CELLS, MOST_VALUES // (terms + 1), MOST_WORK // (terms * logits + 1) ** 2)
    is_past = len(cells) > most and on_all_cells
    return note("too_many_cells", edge=edge, terms=terms, most=most, cells=len(cells)) * is_past
