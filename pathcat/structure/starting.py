"""Values from which a fit can start, in the units of the data."""

from typing import Any

import networkx as nx
import numpy as np

from pathcat.basics.arrays import Floats, Name
from pathcat.structure.objective import SampleMoments
from pathcat.structure.table import (
    COVARIANCE,
    INTERCEPT,
    LOADING,
    REGRESSION,
    SCALE,
    THRESHOLD,
    Parameter,
    ParameterTable,
    key_of,
)

# A principal component's loadings run high, and are taken at this share. A judgement.
_SHRINKAGE = 0.8
_LEAST_MARKER = 0.2  # A marker is taken to load at least so, or the unit would start absurd.


def starting_values(table: ParameterTable, moments: list[SampleMoments]) -> Floats:
    """Return a value for each row. Those that must be equal get their mean, or the fixed one."""
    values = np.zeros(len(table))
    for group, sample in enumerate(moments):
        start = _Start(table, group, sample)
        for number, row in enumerate(table.rows):
            if row.group == group:
                values[number] = start.of(row) if np.isnan(row.value) else row.value
    for members in table.equal_sets:
        fixed = [number for number in members if not table.rows[number].is_free]
        values[members] = values[fixed or members].mean()
    return values


class _Start:
    """One group's first guesses. A latent variable is taken for its items' principal component."""

    def __init__(self, table: ParameterTable, group: int, sample: SampleMoments) -> None:
        self._place = table.roles.place
        self._sample = sample
        self._rows = [row for row in table.rows if row.group == group]
        self._loadings = [row for row in self._rows if row.op == LOADING]
        self._items = {row.rhs for row in self._loadings}
        observed = table.roles.observed
        self._sd = dict(zip(observed, np.sqrt(np.diag(sample.covariance)), strict=True))
        # Each variable's standardised stand-in, as weights on the observed ones.
        self._stand_ins = {
            name: unit / self._sd[name]
            for name, unit in zip(observed, np.eye(len(observed)), strict=True)
        }
        self._guessed: dict[tuple[Name, Name], float] = {}
        measured_by = nx.DiGraph((row.rhs, row.lhs) for row in self._loadings)
        for name in nx.topological_sort(measured_by):
            if name not in self._stand_ins:
                self._add_latent(name)
        self._regressed: dict[tuple[Any, ...], float] = {}
        if not table.roles.n_thresholds:
            for name in table.roles.responses:
                self._add_regression(name)

    def _add_regression(self, name: Name) -> None:
        """Start at least squares, if the variable is no item and its causes are all observed."""
        sample = self._sample
        rows = [row for row in self._rows if row.op == REGRESSION and row.lhs == name]
        rows = [row for row in rows if row.is_free or row.value != 0]
        causes = [self._place[row.rhs] for row in rows]
        if not rows or name in self._items or max(causes) >= len(sample.means):
            return
        own = self._place[name]
        with_causes = sample.covariance[own, causes]
        slopes = np.linalg.lstsq(sample.covariance[np.ix_(causes, causes)], with_causes)[0]
        self._regressed |= {row.key: slope for row, slope in zip(rows, slopes, strict=True)}
        residual_variance = sample.covariance[own, own] - slopes @ with_causes
        self._regressed[key_of(name, COVARIANCE, name)] = residual_variance
        self._regressed[key_of(name, INTERCEPT)] = sample.means[own] - slopes @ sample.means[causes]

    def _add_latent(self, name: Name) -> None:
        rows = [row for row in self._loadings if row.lhs == name]
        of_items = np.array([self._stand_ins[row.rhs] for row in rows])
        sizes, axes = np.linalg.eigh(of_items @ self._sample.covariance @ of_items.T)
        component = axes[:, -1]
        standardised = component * np.sqrt(sizes[-1]) * _SHRINKAGE
        item_sds = np.array([self._sd[row.rhs] for row in rows])

        markers = [index for index, row in enumerate(rows) if not row.is_free and row.value != 0]
        if markers:
            marker = markers[0]
            sign = np.copysign(1, standardised[marker] * rows[marker].value)
            loading = max(abs(standardised[marker]), _LEAST_MARKER)
            self._sd[name] = loading * item_sds[marker] / abs(rows[marker].value)
        else:
            sign = np.copysign(1, standardised[0])
            fixed = [row.value for row in self._rows if row.is_variance and row.lhs == name]
            self._sd[name] = np.sqrt(fixed[0]) if fixed and fixed[0] > 0 else 1.0
        self._stand_ins[name] = sign * component @ of_items / np.sqrt(sizes[-1])
        for row, loading in zip(rows, sign * standardised * item_sds / self._sd[name], strict=True):
            self._guessed[name, row.rhs] = loading

    def of(self, row: Parameter) -> float:
        """Return where a row starts, or the value of one that the sample gives."""
        sample = self._sample
        place = self._place[row.lhs]
        if row.key in self._regressed:
            return self._regressed[row.key]
        if row.op == LOADING:
            n_factors = sum(other.rhs == row.rhs for other in self._loadings)
            return self._guessed[row.lhs, row.rhs] / n_factors
        if row.op == COVARIANCE and row.is_given:
            return sample.covariance[place, self._place[row.rhs]]
        if row.is_variance:
            return self._sd[row.lhs] ** 2 / (2 if row.lhs in self._items else 1)
        if row.op == INTERCEPT and place < len(sample.means):
            return sample.means[place]
        if row.op == THRESHOLD:
            return sample.thresholds[place][int(str(row.rhs).removeprefix("t")) - 1]
        return 1.0 if row.op == SCALE else 0.0
