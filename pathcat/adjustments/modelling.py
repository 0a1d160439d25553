"""Set up the working models of a question, within the limits on their size."""

from collections.abc import Sequence

import numpy as np

from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name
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

# These limits bound the time and the memory of a fit, and each value is a judgement. They are
# listed for users in docs/performance.md, "Limits".
MOST_CELLS = 2_000_000  # The distinct combinations of an edge's variables.
MOST_TERMS = 500  # Main terms, not counting products or steps.
MOST_COEFFICIENTS = 3_000  # Those terms times the logits.
MOST_WITH_PRODUCTS = 100  # The levels of a nominal control. One with more is absorbed.
MOST_STEP_COEFFICIENTS = 5_000  # Steps times logits.
MOST_VALUES = 500_000_000  # Cells times terms: a design matrix of 4 GB.
MOST_WORK = 500_000_000_000  # Cells times squared coefficients: the cost of the information.

_LARGEST_N = 1_000_000  # Beyond this the ridges hardly shrink, and only keep the fit stable.
_PERCENTAGES_BELOW = 101  # Fractional counts of a smaller total are proportions or percentages.


def attach_working_models(table: Table, question: Question, cells: Cells, methods: Methods) -> None:
    """Give a table its working models, not yet fitted, and the allowances for their terms."""
    target = _as_target(question, cells)
    sources = tuple(_as_end(name, cells) for name in question.sources)
    ends = (*sources, target)
    people = people_of(cells, is_effective=methods.chooses_terms)
    if methods.chooses_terms:
        controls, determined_ends = chosen_controls(question.given, ends, cells, people)
        table.spent_df = people.spent_df(controls, ends)
        table.inflation = people.inflation(controls, table.spent_df)
    else:
        controls = tuple(_as_control(name, cells) for name in question.given)
        determined_ends = ()
    table.working = WorkingModels(
        controls,
        sources,
        target,
        cells.count,
        scale=people.n / cells.weight.sum(),
        n=people.n,
        reuses_information=methods.reuses_information,
        determined_ends=determined_ends,
    )


def _as_control(name: Name, cells: Cells) -> Predictor:
    is_ordered = cells.variables[name].is_quantity
    return predictors.control(name, cells.codes[name], cells.count, is_ordered)


def _as_end(name: Name, cells: Cells) -> Predictor:
    is_ordered = cells.variables[name].is_quantity
    return predictors.end(name, cells.codes[name], cells.count, is_ordered)


def _as_target(question: Question, cells: Cells) -> Predictor:
    name = question.target
    if question.measure.is_association:
        return _as_end(name, cells)
    # The variance of a source has no target, and a constant takes its place.
    constant = np.zeros_like(cells.codes[name])
    return predictors.end(name, constant, cells.count, cells.variables[name].is_quantity)


def people_of(cells: Cells, is_effective: bool = True) -> People:
    """Return the sample's units, with weights that are scaled to sum to its size n.

    Under a design and with `is_effective`, n is Kish's effective size, (Σ w)² / Σ w². Proportions
    or percentages stand for a very large sample.
    """
    design = cells.design
    total_weight = cells.weight.sum()
    n = total_weight**2 / design.squares.sum() if design and is_effective else cells.n
    is_proportions = not cells.whole and n < _PERCENTAGES_BELOW
    n = _LARGEST_N if is_proportions else min(n, _LARGEST_N)
    scale = n / total_weight

    weight = cells.weight * scale
    if not design:  # Each observation has a weight of 1, which is its own square.
        return People(cells.count, weight, squares=weight)
    squares = design.squares.sum(axis=0) * scale**2
    clusters = design.totals * scale if design.clustered else None
    return People(cells.count, weight, squares, clusters)


def chosen_controls(
    names: Sequence[Name], ends: Sequence[Predictor], cells: Cells, people: People
) -> Stepped:
    """Return each control with the terms that the data ask for, and that its units can carry.

    See docs/formulas.md, "Modelled controls", on steps and on independent units.
    """
    controls = []
    for name in names:
        if _is_absorbed(cells.variables[name]):
            controls.append(predictors.absorbed(name, cells.codes[name], cells.count))
        else:
            controls.append(_as_control(name, cells))
    ends = [end for end in ends if end.n_levels > 1]
    if not ends:
        return Stepped(tuple(controls))

    # Cluster-level controls are short of units only if an end is cluster-level too.
    cluster_level = people.cluster_level(controls) if people.cluster_level(ends) else []
    for index, control in enumerate(controls):
        if control in cluster_level:
            is_ordered = cells.variables[control.name].is_quantity
            controls[index] = people.limited(control, len(cluster_level), is_ordered)

    # Such a control gets no steps if it has too many levels, unless a test finds that they matter.
    # The test takes it with the terms that it had before they were limited.
    most_levels = min(people.terms_per_control(len(cluster_level)) + 1, MOST_ALWAYS_STEPPED)
    exempt = []
    for control in cluster_level:
        is_long_curve = control.is_curve and control.n_levels > most_levels
        if is_long_curve and not levels_matter(control, controls, ends, people):
            exempt.append(control.name)

    n_logits = max(len(end.scores) for end in ends)
    return with_steps(controls, ends, people, exempt, room=_most_steps(n_logits))


def _is_absorbed(variable: Variable) -> bool:
    return not variable.is_quantity and len(variable.levels) > MOST_WITH_PRODUCTS


def _most_steps(n_logits: int) -> int:
    return min(MOST_STEPS, MOST_STEP_COEFFICIENTS // n_logits)


def control_terms(names: Sequence[Name], cells: Cells) -> Terms:
    """Return the main terms and the products of some controls, with no steps and no source."""
    return Terms([_as_control(name, cells) for name in names], (), cells.n)


def past_limits(question: Question, cells: Cells, on_all_cells: bool = True) -> Notes:
    """Return a note if the working models would be too large, without making a single term.

    Without `on_all_cells`, only some cells will be fitted, so their number is no obstacle.
    """
    edge = [(question.source, question.target)]
    n_logits = _n_logits(question, cells)
    controls = [cells.variables[name] for name in question.given]
    main_terms: dict[Name, int] = {}
    for name in (*question.given, *question.sources):
        variable = cells.variables[name]
        main_terms[name] = predictors.most_terms(len(variable.levels), variable.is_quantity)
    # An absorbed control has steps in place of main terms.
    steps = {
        control.name: main_terms[control.name] for control in controls if _is_absorbed(control)
    }
    for name in steps:
        main_terms[name] = 0

    most_steps = _most_steps(max(n_logits, 1))
    if sum(steps.values()) > most_steps:
        widest = max(steps, key=lambda name: steps[name])
        n_levels = steps[widest] + 1
        return note("too_many_levels", edge=edge, name=widest, levels=n_levels, most=most_steps)

    n_main = sum(main_terms.values())
    if n_main > MOST_TERMS or n_main * n_logits > MOST_COEFFICIENTS:
        if n_main > n_logits:
            widest = max(main_terms, key=lambda name: main_terms[name])
        else:
            widest = question.target
        return note(
            "too_many_terms",
            edge=edge,
            name=widest,
            terms=n_main,
            size=n_main * n_logits,
            most_terms=MOST_TERMS,
            most=MOST_COEFFICIENTS,
            levels=len(cells.variables[widest].levels),
        )

    n_scores = [1 if control.is_quantity else main_terms[control.name] for control in controls]
    # The sum of a · b over all pairs of controls is ((Σ a)² - Σ a²) / 2.
    n_products = (sum(n_scores) ** 2 - sum(count**2 for count in n_scores)) // 2
    n_terms = n_main + min(n_products, MOST_PRODUCTS)
    most_cells = min(
        MOST_CELLS, MOST_VALUES // (n_terms + 1), MOST_WORK // (n_terms * n_logits + 1) ** 2
    )
    if on_all_cells and len(cells) > most_cells:
        return note("too_many_cells", edge=edge, terms=n_terms, most=most_cells, cells=len(cells))
    return ()


def _n_logits(question: Question, cells: Cells) -> int:
    """Return how many slopes each term would have in the model of the target."""
    if question.measure.counts_pairs or question.measure.ranks_target:
        return 1
    target = cells.variables[question.target]
    if target.is_quantity:
        return min(len(target.levels), predictors.MOST_BANDS) - 1
    return len(target.levels) - 1
