"""The parameters that a joint model could free."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from pathcat.basics.arrays import Name
from pathcat.structure.reading import Script
from pathcat.structure.table import (
    COVARIANCE,
    LOADING,
    REGRESSION,
    SCALE,
    Parameter,
    ParameterTable,
)


class Candidate(NamedTuple):
    """What one line of a script would free in some `groups`. A nominal `rhs` is several rows."""

    lhs: Name
    op: str
    rhs: Name
    groups: tuple[int, ...]

    def rows(self, table: ParameterTable) -> list[Parameter]:
        """Return its rows, fixed at zero. The table may have them already."""
        return [
            Parameter(self.lhs, self.op, column, group, is_free=False, value=0.0)
            for group in self.groups
            for column in table.roles.columns_of(self.rhs)
        ]

    def numbers(self, table: ParameterTable) -> list[int]:
        """Return the numbers of those of its rows that the table has."""
        found = (table.find(row.lhs, row.op, row.rhs, row.group) for row in self.rows(table))
        return [number for number in found if number is not None]


def with_candidates(table: ParameterTable, candidates: Sequence[Candidate]) -> ParameterTable:
    """Add the rows that the table lacks, fixed at zero."""
    lacking = [each for each in candidates if not each.numbers(table)]
    return table.with_rows([row for each in lacking for row in each.rows(table)])


def with_freed(table: ParameterTable, candidate: Candidate) -> ParameterTable:
    """Return the table in which a candidate's rows are free, and equal to no other."""
    table = with_candidates(table, [candidate])
    rows = list(table.rows)
    for number in candidate.numbers(table):
        rows[number] = replace(rows[number], is_free=True, label=None, tie=None)
    return replace(table, rows=tuple(rows))


def in_each_group(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Split each candidate into one for each of its groups."""
    return [each._replace(groups=(group,)) for each in candidates for group in each.groups]


def observed_items(script: Script) -> list[Name]:
    """Return the items that are not latent variables themselves."""
    return [name for name in script.indicators if name not in script.items]


def of_items(table: ParameterTable, script: Script) -> list[Candidate]:
    """Return the cross-loadings, correlated errors and edges into items that the table lacks."""
    items = observed_items(script)
    no_causes = {*script.indicators, *script.dag.products}
    causes = [name for name in script.observed if name not in no_causes]
    lines = [
        *((name, LOADING, item) for name in script.items for item in items),
        *((first, COVARIANCE, second) for first, second in itertools.combinations(items, 2)),
        *((item, REGRESSION, cause) for cause in causes for item in items),
    ]
    return list(_lacking(table, lines))


def of_variables(table: ParameterTable, script: Script) -> list[Candidate]:
    """Return an edge and a covariance for each two of the DAG's variables that nothing joins.

    The edge runs in the DAG's causal order, unless that is into an exogenous variable.
    """
    names = dict.fromkeys([*script.dag.variables, *script.items])
    in_order = sorted(names, key=lambda name: name not in script.exogenous)
    lines = []
    for source, target in itertools.combinations(in_order, 2):
        if target in script.exogenous:
            continue
        if source in script.dag.variables and target in script.dag.variables:
            lines.append((target, REGRESSION, source))
        if source not in script.exogenous:
            lines.append((source, COVARIANCE, target))
    return list(_lacking(table, lines))


def _lacking(table: ParameterTable, lines: Sequence[tuple[Name, str, Name]]) -> Iterator[Candidate]:
    """Yield the lines whose two ends nothing joins, and that would close no cycle."""
    links = [row for row in table.rows if row.op in (LOADING, REGRESSION, COVARIANCE)]
    joined = {frozenset((row.lhs, row.rhs)) for row in links}
    arrows = nx.DiGraph(_arrow(row.lhs, row.op, row.rhs) for row in links if row.op != COVARIANCE)
    reach = nx.transitive_closure(arrows)
    for lhs, op, rhs in lines:
        column = table.roles.columns_of(rhs)[0]
        cause, effect = _arrow(lhs, op, column)
        closes_cycle = op != COVARIANCE and reach.has_edge(effect, cause)
        if frozenset((lhs, column)) not in joined and not closes_cycle:
            yield Candidate(lhs, op, rhs, tuple(range(table.n_groups)))


def _arrow(lhs: Name, op: str, rhs: Name) -> tuple[Name, Name]:
    return (lhs, rhs) if op == LOADING else (rhs, lhs)


def of_restrictions(table: ParameterTable) -> list[Candidate]:
    """Return the rows that are fixed, or equal to another, each in its own group.

    Those that only set a unit or a zero are among them, and turn out to have no test.
    """
    roles = table.roles
    owners = {column: name for name, columns in roles.indicators.items() for column in columns}
    is_alone = {members[0] for members in table.free_sets if len(members) == 1}
    found = []
    for number, row in enumerate(table.rows):
        is_remainder = row.is_variance and table.find(row.lhs, SCALE, row.lhs) is not None
        if not (number in is_alone or row.is_given or row.is_implicit or is_remainder):
            found.append(Candidate(row.lhs, row.op, owners.get(row.rhs, row.rhs), (row.group,)))
    return list(dict.fromkeys(found))
