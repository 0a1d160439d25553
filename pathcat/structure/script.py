"""From a model to its table of parameters, with the defaults of lavaan's `sem()`.

- A latent variable's first loading is 1, and a sole continuous item has no residual.
- Every variable has a free variance. Latent roots covary, and so do the final outcomes.
- Observed roots are exogenous, unless the script gives them a variance, covariance or mean.
- Observed variables have free intercepts, and latent ones have 0. An ordered one has thresholds, an
  intercept of 0 and a scale of 1.
"""

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Name
from pathcat.errors import ModelError, option
from pathcat.graph.statements import Modifier, Statement
from pathcat.structure.equality import with_equal_groups
from pathcat.structure.reading import Script
from pathcat.structure.table import (
    COVARIANCE,
    INTERCEPT,
    LOADING,
    REGRESSION,
    SCALE,
    THRESHOLD,
    Parameter,
    ParameterTable,
    Roles,
    key_of,
)


def parameter_table(
    script: Script, roles: Roles, n_groups: int, equal: Collection[str], needs_means: bool
) -> ParameterTable:
    """Return every group's rows. A model `needs_means` if its estimator does."""
    written = {
        key_of(each.lhs, each.op, each.rhs): each for each in _with_indicators(script, roles)
    }
    has_means = needs_means or n_groups > 1 or any(key[0] == INTERCEPT for key in written)
    # A residual variance can be compared, fixed or labelled only if it sets the unit, not a scale.
    unscaled = {name for name in roles.n_thresholds if "residuals" in equal}
    for each in written.values():
        if each.op == COVARIANCE and each.lhs == each.rhs and each.modifiers:
            unscaled.add(each.lhs)
    defaults = {row.key: row for row in _defaults(script, roles, written, has_means, unscaled)}
    _check_ordered_rows(written.values(), defaults)

    rows: list[Parameter] = []
    stated = set()  # The rows that the script fixes or frees.
    for group in range(n_groups):
        for key, row in defaults.items():
            modifier = _modifier(written[key], group, n_groups) if key in written else Modifier()
            if modifier.value is not None or (key in written and row.op in (INTERCEPT, SCALE)):
                stated.add(len(rows))
            rows.append(_modified(replace(row, group=group), modifier))
    table = ParameterTable(roles, tuple(rows), n_groups, script.constraints)
    return with_equal_groups(table, equal, stated)


def _with_indicators(script: Script, roles: Roles) -> Iterator[Statement]:
    """Yield the statements, with one for each indicator of a nominal cause."""
    for statement in (*script.statements, *script.of_covariates):
        if statement.rhs not in roles.indicators:
            yield statement
            continue
        if statement.modifiers and any(each.value != 0 for each in statement.modifiers):
            raise ModelError(
                f"{statement.rhs!r} has no order, so its edge into {statement.lhs!r} is several "
                "parameters, and can have no label or value. Take that off."
            )
        for column in roles.indicators[statement.rhs]:
            yield statement._replace(rhs=column)


def _defaults(
    script: Script,
    roles: Roles,
    written: dict[tuple[Name, ...], Statement],
    has_means: bool,
    unscaled: Collection[Name],
) -> Iterator[Parameter]:
    """Yield one group's rows as they are before any modifier, the script's own first."""
    first_loadings = {(name, items[0]) for name, items in script.items.items()}
    for lhs, op, rhs, _ in written.values():
        if op == LOADING and (lhs, rhs) in first_loadings:
            yield Parameter(lhs, op, rhs, is_free=False, value=1.0)
        elif op in (LOADING, REGRESSION) or (op == COVARIANCE and lhs != rhs):
            yield Parameter(lhs, op, rhs)

    ordered = roles.n_thresholds
    for name in roles.responses:
        for number in range(1, ordered.get(name, 0) + 1):
            yield Parameter(name, THRESHOLD, f"t{number}")
    sole_items = {items[0] for items in script.items.values() if len(items) == 1}
    for name in (*roles.responses, *roles.latent):
        if name in ordered:
            yield Parameter(name, COVARIANCE, name, is_free=False, value=1.0)
        elif name in sole_items and key_of(name, COVARIANCE, name) not in written:
            yield Parameter(name, COVARIANCE, name, is_free=False, value=0.0)
        else:
            yield Parameter(name, COVARIANCE, name)
    for first, second in script.covarying_by_default:
        if key_of(first, COVARIANCE, second) not in written:
            yield Parameter(first, COVARIANCE, second)
    for first, second in itertools.combinations_with_replacement(roles.exogenous, 2):
        yield Parameter(first, COVARIANCE, second, is_free=False, is_given=True)

    for name in ordered:
        if name not in unscaled:
            is_written = key_of(name, SCALE, name) in written
            yield Parameter(name, SCALE, name, is_free=is_written, value=1.0)
    for name in roles.variables:
        row = Parameter(name, INTERCEPT, is_implicit=not has_means)
        if name in roles.exogenous:
            yield replace(row, is_free=False, is_given=True)
        elif row.key in written or not (name in ordered or name in roles.latent):
            yield row
        else:
            yield replace(row, is_free=False, value=0.0)


def _check_ordered_rows(
    written: Collection[Statement], defaults: Collection[tuple[Name, ...]]
) -> None:
    for lhs, op, rhs, _ in written:
        if key_of(lhs, op, rhs) not in defaults:
            raise ModelError(
                f"The model has '{lhs} {op} {rhs}', but {lhs!r} has no such threshold or scale. "
                f"Those belong to ordered variables under {option('estimator', 'wlsmv')}, and a "
                "variable has one threshold fewer than it has levels."
            )


def _modifier(statement: Statement, group: int, n_groups: int) -> Modifier:
    modifiers: Sequence[Modifier] = statement.modifiers or [Modifier()]
    if len(modifiers) == 1:
        return modifiers[0]
    if len(modifiers) != n_groups:
        raise ModelError(
            f"'{Parameter(*statement[:3])}' has c() for {len(modifiers)} groups, but the fit has "
            f"{n_groups}. Give one entry for each level of {option('by')}, in their order."
        )
    return modifiers[group]


def _modified(row: Parameter, modifier: Modifier) -> Parameter:
    row = replace(row, label=modifier.label)
    if modifier.value is not None:
        row = replace(row, is_free=bool(np.isnan(modifier.value)), value=modifier.value)
    if modifier.start is not None and row.is_free:
        row = replace(row, value=modifier.start)
    return row
