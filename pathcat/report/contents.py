"""The tables that every summary and report is made from."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import pandas as pd

from pathcat.adjustments.question import Question, is_taken_as_nominal
from pathcat.analysis.analysis import Analysis
from pathcat.basics.arrays import Name
from pathcat.errors import LimitError
from pathcat.graph import Edge
from pathcat.report.display import Display
from pathcat.tables import (
    correlated,
    decomposition,
    defined,
    edges,
    effects,
    explained,
    groups,
    layers,
    pruning,
)
from pathcat.tables.checks import omitted as checks
from pathcat.tables.shares import level_effects
from pathcat.tables.shares import of_association as shares

MOST_REPORTED_PATHS = 500
MOST_MAIN_PATHS = 8


class Contents:
    """A fit's tables, each computed when it is first needed, with the variables under `labels`."""

    def __init__(self, analysis: Analysis, labels: Mapping[Name, Any] | None = None) -> None:
        self.analysis, self.spec, self.dag = analysis, analysis.spec, analysis.spec.dag
        self.cells, self.options = analysis.tally.cells, analysis.settings.options
        self.labels = analysis.spec.labels if labels is None else labels
        self.display, self.alpha = Display(self.labels), 1 - self.options.confidence

    def _table(self, make: Callable[..., pd.DataFrame], *arguments: Any) -> pd.DataFrame:
        return self.display.table(self.analysis.remembered(make, *arguments))

    @cached_property
    def edges(self) -> pd.DataFrame:
        """The edges."""
        return self._table(edges.edges)

    @cached_property
    def raw(self) -> pd.DataFrame:
        """The raw associations."""
        return self._table(edges.raw)

    def effects(self, target: Name | None = None) -> pd.DataFrame:
        """The effects, on one variable or on all."""
        return self._table(effects.effects, None, target)

    def decomposition(self, target: Name | None = None) -> pd.DataFrame:
        """The decomposition, of the pairs with one target or of all."""
        return self._table(decomposition.decompose, None, target)

    @cached_property
    def defined(self) -> pd.DataFrame:
        """The quantities that the model defines."""
        return self.display.table(defined.defined(self.analysis, {}))

    @cached_property
    def correlated(self) -> pd.DataFrame:
        """The correlated pairs."""
        return self._table(correlated.correlated)

    @cached_property
    def checks(self) -> dict[str, pd.DataFrame]:
        """The model checks that apply, by name."""
        found = {"goodness_of_fit": checks.goodness_of_fit, "omitted": checks.omitted}
        if 2 <= len(self.group_sizes) <= groups.MOST_COMPARED_GROUPS:
            found["group_differences"] = groups.compare_groups
        return {name: self._table(make) for name, make in found.items()}

    @cached_property
    def homogeneity(self) -> pd.DataFrame:
        """The tests that layers agree."""
        return self._table(layers.homogeneity)

    @cached_property
    def explained(self) -> pd.DataFrame:
        """Each target's multiple association with its parents."""
        return self._table(explained.explained)

    @cached_property
    def dropped(self) -> pd.DataFrame:
        """The edges dropped by pruning."""
        return self._table(pruning.dropped_edges)

    @cached_property
    def main_pair(self) -> Edge | None:
        """The pair that most paths join, and of several such the furthest apart."""
        place = self.dag.place
        ranks = {
            (source, target): (number, place[target] - place[source])
            for source in self.dag.variables
            for target, number in self.dag.path_counts(source).items()
        }
        return max(ranks, key=ranks.__getitem__, default=None)

    @property
    def outcome(self) -> Name:
        """The variable that most paths lead to."""
        return self.main_pair[1] if self.main_pair else self.dag.variables[-1]

    @cached_property
    def main_paths(self) -> pd.DataFrame | None:
        """The main pair's paths, if they are few but more than one."""
        pair = self.main_pair
        is_few = pair and 1 < effects.count_paths(self.dag, *pair) <= MOST_MAIN_PATHS
        return self._table(effects.paths, *pair) if pair and is_few else None

    @cached_property
    def shares(self) -> pd.DataFrame | None:
        """The main pair's exact shares, in the measures that have them, if within limits."""
        if self.main_pair is None:
            return None
        measures = {model.question(*self.main_pair).measure for model in self.analysis.models}
        names = [measure.name for measure in measures if not shares.why_no_shares(measure)]
        with suppress(LimitError):
            if names:
                table = self._table(shares.shares, *self.main_pair)
                return table[table.measure.isin(names)].reset_index(drop=True)
        return None

    @cached_property
    def level_effects(self) -> pd.DataFrame | None:
        """The main pair's level effects, wherever its shares are shown."""
        with suppress(LimitError):
            if self.main_pair and self.shares is not None:
                return self._table(level_effects.level_effects, *self.main_pair, None)
        return None

    def paths(self, most: int = MOST_REPORTED_PATHS) -> pd.DataFrame | None:
        """Every path, unless there are too many."""
        is_few = effects.count_paths(self.dag) <= most
        return self._table(effects.paths, None, None) if is_few else None

    @cached_property
    def group_sizes(self) -> dict[Any, float]:
        """Each group's size; its mean over the imputations, if the groups were imputed too."""
        rows = self.analysis.only(None).rows(lambda model: [{"n": model.study.cells.n}])
        return {row["group"]: round(row["n"]) if self.cells.whole else row["n"] for row in rows}

    @property
    def imputations(self) -> int:
        """How many imputations are pooled, if any."""
        return len(self.analysis.imputations) if self.analysis.others else 0

    @cached_property
    def missing_information(self) -> float:
        """The largest fraction of it in any edge."""
        rows = self.analysis.rows(edges.edge_rows)
        return max((row["result"].missing_information for row in rows), default=0.0)

    @property
    def is_auto(self) -> bool:
        """Whether each pair's measure was chosen to suit it."""
        return self.spec.measures[0].is_auto

    @cached_property
    def modelled(self) -> list[Question]:
        """The edges whose controls are modelled."""
        models = self.analysis.models[: len(self.spec.measures)]
        questions = (question for model in models for question in model.edges.values())
        return list(filter(self.analysis.settings.is_modelled, questions))

    @property
    def nominal(self) -> list[Name]:
        """The variables of the model that were taken to have no order."""
        variables = (self.cells.variables[name] for name in self.dag.variables)
        return self.display.names(v.name for v in variables if is_taken_as_nominal(v))
