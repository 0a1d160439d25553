"""Set up the working models of a question, within the limits on their size."""

from collections.abc import Sequence

from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Floats, Ints, Name
from pathcat.data.cells import Cells
from pathcat.logits import predictors
from pathcat.logits.models import WorkingModels
from pathcat.logits.terms import MOST_PRODUCTS, Terms
from pathcat.notes import Notes, note

MOST_CELLS = 2_000_000
MOST_TERMS = 500
MOST_COEFFICIENTS = 3_000
MOST_VALUES = 500_000_000
MOST_WORK = 500_000_000_000
_LARGEST_N = 1_000_000  # Beyond this the ridges hardly shrink, and only keep the fit stable.


def working_models(question: Question, cells: Cells) -> WorkingModels:
    """The models for a question, on the cells of its table."""
    name, codes, count, is_ordered = _about(question.target, cells)
    # The variance of a source has no target, and a constant takes its place.
    target = predictors.end(name, codes * question.measure.is_association, count, is_ordered)
    is_population = not cells.whole and cells.n < 101  # Proportions or percentages.
    n = _LARGEST_N if is_population else min(cells.n, _LARGEST_N)
    controls = tuple(predictors.control(*_about(name, cells)) for name in question.given)
    sources = tuple(predictors.end(*_about(name, cells)) for name in question.sources)
    return WorkingModels(controls, sources, target, cells.count, n / cells.weight.sum(), n)


def control_terms(names: Sequence[Name], cells: Cells) -> Terms:
    """The terms of some controls alone."""
    return Terms([predictors.control(*_about(name, cells)) for name in names], (), cells.n)


def _about(name: Name, cells: Cells) -> tuple[Name, Ints, Floats, bool]:
    return name, cells.codes[name], cells.count, cells.variables[name].is_quantity


def past_limits(question: Question, cells: Cells, on_all_cells: bool = True) -> Notes:
    """Why the working models would be too large, if they would, without making a single term."""
    variables = [cells.variables[name] for name in (*question.given, *question.sources)]
    widths = {v.name: predictors.most_terms(len(v.levels), v.is_quantity) for v in variables}
    terms, target = sum(widths.values()), cells.variables[question.target]
    levels, edge = len(target.levels), [(question.source, question.target)]
    levels = min(levels, predictors.MOST_BANDS) if target.is_quantity else levels
    logits = 1 if question.measure.counts_pairs else levels - 1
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
