"""Whether two fits are of the same rows, read and measured in the same way.

A fit keeps no rows, so its cells are compared. Two sets of rows that give the same cells give the
same results, and count as the same.
"""

from collections.abc import Collection, Sequence

import numpy as np

from pathcat.analysis import Analysis
from pathcat.basics.arrays import Floats, Name
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.notes import Notes, note
from pathcat.structure.joint_fit import JointFit

_ROUNDING = 1e-9  # Sums of weights that are added in another order differ by less than this share.


def why_other_data(first: Analysis, second: Analysis) -> Notes:
    """Return a note on the first way in which two fits' variables, rows or designs differ."""
    problem = _why_other_columns(first, second)
    if problem:
        return problem
    cells = first.tally.cells
    other_cells = second.tally.cells
    if not _are_close(cells.n, other_cells.n):
        return note("compared_other_n", n=other_cells.n, before=cells.n)
    if first.is_pooled != second.is_pooled:
        return note("compared_other_imputations")

    # Values that pathcat drew differ from fit to fit, so only what was observed can be compared.
    drawn = _drawn_variables(first) | _drawn_variables(second)
    observed = [name for name in first.tally.request.variables if name not in drawn]
    recoded = _recoded_variables(first, second, observed)
    if recoded:
        others = [name for name in observed if name not in recoded]
        if _have_same_counts(cells, other_cells, others):
            return note("compared_other_coding", names=recoded)
        return note("compared_other_rows")

    problem = _why_other_cells(cells, other_cells, observed)
    if problem:
        return problem
    if not drawn:
        return _why_other_imputations(first, second, observed)
    if not _have_same_gaps_and_items(first, second):
        return note("compared_other_rows")
    return ()


def _why_other_imputations(first: Analysis, second: Analysis, observed: Sequence[Name]) -> Notes:
    """Return a note if imputations that were made elsewhere differ, past the first."""
    if len(first.samples) != len(second.samples):
        return note("compared_other_imputations")
    for sample, other in zip(first.samples[1:], second.samples[1:], strict=True):
        if not _have_same_counts(sample.tally.cells, other.tally.cells, observed):
            return note("compared_other_imputations")
    return ()


def why_other_methods(first: Analysis, second: Analysis) -> Notes:
    """Return a note if two fits hold controls constant, or measure a shared edge, differently."""
    for name in ("controls", "adjust", "layer_weights", "tolerance"):
        if getattr(first.request, name) != getattr(second.request, name):
            return note("compared_other_controls", argument=name)
    has_same_rule = type(first.settings.matching) is type(second.settings.matching)
    if not has_same_rule or set(first.settings.matched) != set(second.settings.matched):
        return note("compared_other_controls", argument="match")

    graph = first.spec.dag.graph
    other_graph = second.spec.dag.graph
    remeasured = []
    for edge in first.spec.dag.edges:
        if edge not in other_graph.edges:
            continue
        if graph.edges[edge].get("measure") != other_graph.edges[edge].get("measure"):
            remeasured.append(edge)
    if remeasured:
        return note("compared_other_edge_measure", edges=remeasured)
    return ()


def why_other_moments(first: JointFit, second: JointFit) -> Notes:
    """Return a note if two joint fits of the same rows fit other moments, or in other ways."""
    if first.options.estimator != second.options.estimator:
        return note("compared_other_estimator")
    if list(first.groups) != list(second.groups):
        return note("compared_other_groups")
    variables = _in_only_one(first.roles.observed, second.roles.observed)
    if variables:
        return note("compared_other_observed", names=variables)
    recoded = _in_only_one(first.script.reversed_items, second.script.reversed_items)
    if recoded:
        return note("compared_other_coding", names=sorted(recoded, key=str))
    if not first.options.estimator.takes_ordered:
        return ()
    treated_otherwise = [
        *_in_only_one(first.roles.exogenous, second.roles.exogenous),
        *_in_only_one(first.roles.n_thresholds, second.roles.n_thresholds),
    ]
    if treated_otherwise:
        return note("compared_other_roles", names=list(dict.fromkeys(treated_otherwise)))
    return ()


def _why_other_columns(first: Analysis, second: Analysis) -> Notes:
    """Return a note if the fits differ in their groups, their covariates or their variables."""
    if first.spec.by != second.spec.by:
        return note("compared_other_groups")
    covariates = _in_only_one(first.spec.covariates, second.spec.covariates)
    if covariates and first.spec.joint is None:  # In a joint fit they are causes like any other.
        return note("compared_other_covariates", names=covariates)
    variables = _in_only_one(first.tally.request.variables, second.tally.request.variables)
    if variables and first.spec.joint is not None:
        return note("compared_other_observed", names=variables)
    if variables:
        return note("compared_other_variables", names=variables)
    return ()


def _in_only_one(first: Collection[Name], second: Collection[Name]) -> list[Name]:
    return [name for name in (*first, *second) if (name in first) != (name in second)]


def _drawn_variables(analysis: Analysis) -> set[Name]:
    """Return the variables of which pathcat drew some values: the latent and the imputed."""
    tally = analysis.tally
    drawn = set(tally.request.latent)
    if tally.request.impute:
        drawn.update(name for name, number in tally.lacking.items() if number)
    return drawn


def _recoded_variables(first: Analysis, second: Analysis, observed: Sequence[Name]) -> list[Name]:
    """Return the variables whose items, levels, order or scores differ between two fits."""
    scales = _scale_definitions(first)
    other_scales = _scale_definitions(second)
    recoded = []
    for name in first.tally.request.variables:
        variable = first.tally.cells.variables[name]
        other = second.tally.cells.variables[name]
        if scales.get(name) != other_scales.get(name):
            recoded.append(name)
        elif name in scales and name not in observed:
            continue  # Its levels were drawn.
        elif not _have_same_coding(variable, other):
            recoded.append(name)
    return recoded


def _scale_definitions(analysis: Analysis) -> dict[Name, tuple[set[Name], bool]]:
    scales = analysis.tally.request.scales
    return {scale.name: (set(scale.entries), scale.is_latent) for scale in scales}


def _have_same_coding(variable: Variable, other: Variable) -> bool:
    if variable.levels.tolist() != other.levels.tolist():
        return False
    return variable.is_quantity == other.is_quantity and _are_close(variable.scores, other.scores)


def _have_same_gaps_and_items(first: Analysis, second: Analysis) -> bool:
    """Whether each variable lacks as many answers in both fits, and each scale is as reliable."""
    if first.tally.lacking != second.tally.lacking:
        return False
    alphas = sorted(scale.alpha for scale in first.tally.scales)
    other_alphas = sorted(scale.alpha for scale in second.tally.scales)
    return _are_close(alphas, other_alphas)


def _have_same_counts(first: Cells, second: Cells, names: Sequence[Name]) -> bool:
    """Whether two samples have the same marginal table of these variables."""
    margin, _ = first.collapse(names)
    other, _ = second.collapse(names)
    has_same_cells = all(np.array_equal(margin.codes[name], other.codes[name]) for name in names)
    return has_same_cells and _are_close(margin.count, other.count)


def _why_other_cells(first: Cells, second: Cells, names: Sequence[Name]) -> Notes:
    """Return a note if the margins of these variables differ in counts, weights or design."""
    if not _have_same_counts(first, second, names):
        return note("compared_other_rows")
    margin, _ = first.collapse(names)
    other, _ = second.collapse(names)
    if not _are_close(margin.weight, other.weight):
        return note("compared_other_weights")
    if not _are_close(_design_summary(margin), _design_summary(other)):
        return note("compared_other_design")
    return ()


def _design_summary(cells: Cells) -> Floats:
    """Return numbers that tell designs apart, however their clusters and strata are numbered.

    Each cell gets an arbitrary score. The weighted scores are totalled in each cluster, stratum
    and replicate, and the totals are sorted.
    """
    design = cells.design
    if design is None:
        return np.zeros(0)
    scores = np.random.default_rng(0).random(len(cells))
    by_unit = design.totals @ scores
    parts = [by_unit, design.strata.sum(by_unit), design.n_drawn, design.variance_factors]
    if design.replication is not None:
        parts += [design.replication.totals @ scores, design.replication.multipliers]
    return np.concatenate([np.sort(part) for part in parts])


def _are_close(first: object, second: object) -> bool:
    """Whether two numbers or arrays have the same shape, and the same values but for rounding."""
    values = np.asarray(first, dtype=float)
    others = np.asarray(second, dtype=float)
    if values.shape != others.shape:
        return False
    return np.allclose(values, others, rtol=_ROUNDING, atol=0, equal_nan=True)
