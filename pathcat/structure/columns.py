"""The observed variables of a joint model as columns, checked for what no fit can take."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints, Name
from pathcat.data.cells import Cells
from pathcat.data.meaning.order_checks import require_order
from pathcat.errors import DataError, LimitError, ModelError, listing, option, suggestion
from pathcat.structure.options import JointOptions
from pathcat.structure.patterns import distinct_masks
from pathcat.structure.reading import Script
from pathcat.structure.table import ParameterTable, Roles

MOST_VALUES_IF_ORDERED = 11  # A rating from 0 to 10.
# The moments of all the groups. Their covariance matrix has the square of this, about 400 MB, and
# 100 items of seven levels have 5,550.
MOST_MOMENTS = 7_000
MOST_MOMENTS_TIMES_CELLS = 150_000_000  # Their influences, under "wlsmv" and "fiml": 1.2 GB.
MOST_ROWS = 5_000  # Of the table. Several matrices have the square of this, each 200 MB.
MOST_ROWS_TIMES_CELLS = 100_000_000  # The rows' influences, held in a few copies of 800 MB.
# Under "fiml" each pattern of missing answers has a few matrices, which then take about 2 GB.
MOST_PATTERNS_TIMES_ENTRIES = 30_000_000
# A mean that is this many standard deviations from zero costs the information ten of its digits.
_FAR = 100_000
_COLLINEAR = 1e-10  # An eigenvalue of a correlation matrix that is zero but for rounding.
_AT_FAULT = 1e-4  # A variable is named if it has more than this weight in that eigenvector.


def roles_of(script: Script, cells: Cells, options: JointOptions) -> Roles:
    """Say which variables are responses, which of those are ordered, and which are exogenous."""
    variables = cells.variables
    responses = tuple(name for name in script.observed if name not in script.exogenous)
    unordered = [variables[name] for name in responses if not variables[name].is_quantity]
    for variable in unordered:
        if variable.basis == "nominal" or variable.nominal:
            raise ModelError(
                f"{variable.name!r} has no order, and a joint fit takes such a variable only as a "
                f"cause with no cause of its own. Leave out {option('estimator')} and use "
                f"{option('measure', 'auto')}, or merge its levels into two."
            )
    require_order(unordered, "A joint fit", may_be_nominal=False)

    exogenous: list[Name] = []
    indicators = {}
    for name in script.exogenous:
        if variables[name].is_quantity:
            exogenous.append(name)
        else:
            indicators[name] = tuple(f"{name}[{level}]" for level in cells.levels[name][1:])
            exogenous += indicators[name]
    ordered = _ordered(script, responses, cells, options)
    n_thresholds = {name: len(variables[name].levels) - 1 for name in ordered}
    return Roles(responses, tuple(exogenous), tuple(script.items), n_thresholds, indicators)


def _ordered(
    script: Script, responses: Sequence[Name], cells: Cells, options: JointOptions
) -> list[Name]:
    if not options.estimator.takes_ordered:
        return []
    if options.ordered is None:
        return [
            name
            for name in responses
            if (name in script.indicators or name in script.caused)
            and len(cells.levels[name]) <= MOST_VALUES_IF_ORDERED
        ]
    for name in options.ordered:
        if name not in script.observed:
            raise ModelError(
                f"{option('ordered')} names {name!r}, which is no observed variable of the model."
                f"{suggestion(name, script.observed)} Choose from {listing(responses)}."
            )
    return [name for name in responses if name in options.ordered]


def check_size(roles: Roles, n_groups: int, n_cells: int, options: JointOptions) -> None:
    """Refuse a model whose moments would not fit in memory."""
    n_observed = len(roles.observed)
    per_group = n_observed * (n_observed + 1) // 2 + n_observed + sum(roles.n_thresholds.values())
    estimator = options.estimator
    n_moments = per_group * n_groups if estimator.takes_ordered else per_group
    if n_moments > MOST_MOMENTS:
        raise LimitError(
            f"{n_observed:,} observed variables make {n_moments:,} moments, and a joint fit takes "
            f"{MOST_MOMENTS:,}. Use fewer items or groups, or give some scales as means in "
            f"{option('scales')}."
        )
    holds_every_moment = estimator.takes_ordered or estimator.keeps_incomplete
    if holds_every_moment and per_group * n_cells > MOST_MOMENTS_TIMES_CELLS:
        raise LimitError(
            f"{per_group:,} moments of {n_cells:,} different people are too many for "
            f"{option('estimator', estimator.name)}; the limit on their product is "
            f"{MOST_MOMENTS_TIMES_CELLS:,}. Use {option('estimator', 'mlr')}, or fewer items."
        )


def check_rows(table: ParameterTable, n_cells: int, options: JointOptions) -> None:
    """Refuse a table whose information, or whose influences on the cells, would not fit."""
    if len(table) > MOST_ROWS:
        raise LimitError(
            f"The model has {len(table):,} parameters, free or fixed, and a joint fit takes "
            f"{MOST_ROWS:,}. Use fewer items or groups."
        )
    estimator = options.estimator
    has_cells_for_units = estimator.is_robust and not estimator.takes_ordered
    if has_cells_for_units and len(table) * n_cells > MOST_ROWS_TIMES_CELLS:
        raise LimitError(
            f"{len(table):,} parameters and {n_cells:,} different people are too many for robust "
            f"errors; the limit on their product is {MOST_ROWS_TIMES_CELLS:,}. Use fewer items or "
            f"groups, or {option('estimator', 'ml')} if there is no survey design."
        )


def check_patterns(values: Floats, members: Iterable[Ints]) -> None:
    """Refuse more patterns of missing answers than would fit in memory."""
    n_patterns = sum(len(distinct_masks(values[:, own])[0]) for own in members)
    most = MOST_PATTERNS_TIMES_ENTRIES // len(values) ** 2
    if n_patterns > most:
        raise LimitError(
            f"There are {n_patterns:,} patterns of missing answers, and with {len(values):,} "
            f"variables {option('estimator', 'fiml')} takes {most:,}. Use fewer items, or "
            f"{option('estimator', 'mlr')} with {option('impute')}."
        )


def far_from_zero(values: Floats) -> Bools:
    """Return whether each column's mean is so large that it drowns the column's spread."""
    return np.abs(np.nanmean(values, axis=1)) > _FAR * np.nanstd(values, axis=1)


def columns(roles: Roles, cells: Cells, reversed_items: Collection[Name]) -> Floats:
    """Return the observed variables, (n_observed, n_cells), with NaN for a missing answer.

    An ordered response has its codes, and any other variable its scores. A missing answer has the
    code that follows the last level's.
    """
    by_name = {}
    for name, indicators in roles.indicators.items():
        for level, column in enumerate(indicators, start=1):
            by_name[column] = cells.column(name, level)
    for name in roles.observed:
        if name in by_name:
            continue
        scores = cells.variables[name].scores
        if name in roles.n_thresholds:
            scores = np.arange(len(scores), dtype=float)
        if name in reversed_items:
            scores = scores.min() + scores.max() - scores
        by_name[name] = np.append(scores, np.nan)[cells.codes[name]]
    return np.array([by_name[name] for name in roles.observed])


def check_group(roles: Roles, values: Floats, group: Any) -> None:
    """Refuse one group's columns if one is constant, lacks a level, or follows from others."""
    where = "" if group is None else f" in the group {group!r}"
    for name, column in zip(roles.observed, values, strict=True):
        n_values = len(np.unique(column[~np.isnan(column)]))
        if n_values < 2:
            raise DataError(
                f"{name!r} is constant{where}, so nothing can be associated with it. Leave it out, "
                "merge its levels, or check which rows were kept."
            )
        if n_values <= roles.n_thresholds.get(name, 0):
            raise DataError(
                f"Nobody{where} gives one of the answers to {name!r}, so a threshold cannot be "
                f"estimated. Merge that answer with its neighbour in {option('order')}."
            )

    is_observed = ~np.isnan(values)
    complete = values[:, is_observed.all(axis=0)]
    if is_observed.all() or complete.shape[1] > 2 * len(values):
        _check_not_collinear(roles.observed, complete, where)


def _check_not_collinear(names: Sequence[Name], values: Floats, where: str) -> None:
    if values.shape[1] <= len(names):
        raise DataError(
            f"The {len(names)} observed variables take only {values.shape[1]} different sets of "
            f"values{where}, which is too few for a joint fit. Use fewer variables."
        )
    varies = np.flatnonzero(np.ptp(values, axis=1) > 0)
    sizes, axes = np.linalg.eigh(np.atleast_2d(np.corrcoef(values[varies])))
    if sizes[0] < _COLLINEAR:
        at_fault = [names[index] for index in varies[np.abs(axes[:, 0]) > _AT_FAULT]]
        raise DataError(
            f"{listing(at_fault)} are collinear{where}: one follows exactly from the rest. Leave "
            "one of them out."
        )
