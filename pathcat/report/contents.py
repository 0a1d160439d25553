"""The tables that every summary and report is made from."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pathcat.adjustments.question import is_taken_as_nominal
from pathcat.analysis import MIXED, Analysis
from pathcat.basics.arrays import Name
from pathcat.imputation.columns import averaged
from pathcat.measures import MEASURES
from pathcat.notes import Notes, of_kind, worded
from pathcat.report.display import Display
from pathcat.tables.edges import EDGE_COLUMNS, edge_rows
from pathcat.tables.mediation.overview import leads
from pathcat.tables.registry import TABLES

_MUCH, _VISIBLE = 1 / 3, 0.01  # A bias that changes a reading: as a share, and at two decimals.


class Contents:
    """A fit's tables, each computed when it is first needed, with the variables under `labels`."""

    def __init__(
        self,
        analysis: Analysis,
        labels: Mapping[Name, Any] | None = None,
        as_prose: bool = False,
        has_appendix: bool = True,
    ) -> None:
        self.analysis, self.spec, self.dag = analysis, analysis.spec, analysis.spec.dag
        self.cells, self.options = analysis.tally.cells, analysis.settings.options
        self.labels = analysis.spec.labels if labels is None else labels
        self.display, self.alpha = Display(self.labels, as_prose), 1 - self.options.confidence
        self.as_prose, self.has_appendix = as_prose, has_appendix

    def table(self, name: str, *arguments: Any) -> pd.DataFrame:
        """A table of the registry."""
        return self.display.table(TABLES[name].records(self.analysis, *arguments))

    def reported(self, name: str) -> pd.DataFrame | None:
        """What reports hold of it, if anything."""
        table = TABLES[name].reported(self.analysis)
        return None if table is None else self.display.table(table)

    def worded(self, notes: Notes) -> str:
        """Notes as the reader is to see them."""
        return worded(notes, self.labels, self.as_prose)

    @cached_property
    def edges(self) -> pd.DataFrame:
        """The edges."""
        return self.table("edges")

    @cached_property
    def fair_edges(self) -> pd.DataFrame:
        """The edges, with the debiased value as the estimate if it is much less: `is_debiased`."""
        table = self.edges
        fair = table.debiased.astype(float).clip(lower=0)
        is_unsigned = np.array([not MEASURES[name].signed for name in table.measure], dtype=bool)
        differs = (
            table.estimate - fair > np.maximum(table.estimate * _MUCH, _VISIBLE)
        ) & is_unsigned
        table = table.assign(is_debiased=differs, estimate=table.estimate.mask(differs, fair))
        return table.assign(statistic=table.statistic.mask(differs))

    @property
    def outcome(self) -> Name:
        """The variable that most paths lead to."""
        return self.dag.main_pair[1] if self.dag.main_pair else self.dag.variables[-1]

    @cached_property
    def group_sizes(self) -> dict[Any, float]:
        """Each group's size; its mean over the imputations, if the groups were imputed too."""
        rows = self.analysis.only(None).rows(
            lambda model: [{"n": model.study.cells.n}], averaged("n")
        )
        return {row["group"]: round(row["n"]) if self.cells.whole else row["n"] for row in rows}

    @property
    def imputations(self) -> int:
        """How many imputations are pooled, if any."""
        return len(self.analysis.samples) if self.analysis.is_pooled else 0

    @property
    def draws_are(self) -> str:
        """What the pooled samples are called."""
        return "plausible values" if self.analysis.tally.request.latent else "imputations"

    @cached_property
    def missing_information(self) -> float:
        """The largest fraction of it in any edge."""
        rows = self.analysis.rows(edge_rows, EDGE_COLUMNS)
        return max((row["result"].missing_information for row in rows), default=0.0)

    @property
    def is_auto(self) -> bool:
        """Whether each pair's measure was chosen to suit it."""
        return self.spec.measures[0].is_auto

    @cached_property
    def modelled(self) -> bool:
        """Whether any edge's controls are modelled."""
        models = self.analysis.models[: len(self.spec.measures)]
        return any(m.study.adjustment(q).refits for m in models for q in m.edges.values())

    @cached_property
    def leads_with_mediation(self) -> bool:
        """Whether counterfactual effects take the place of products."""
        return bool(self.dag.edges) and leads(self.analysis)

    def unmixed(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of products, less those of a signed with an unsigned measure that "auto" made."""
        if not self.is_auto:
            return table
        is_mixed = np.array(
            [bool(of_kind(notes, "some_own_measures")) for notes in table.note], bool
        )
        return table[(table.measure != MIXED) & ~is_mixed]

    @property
    def nominal(self) -> list[Name]:
        """The variables of the model that were taken to have no order."""
        variables = (self.cells.variables[name] for name in self.dag.variables)
        return self.display.names(v.name for v in variables if is_taken_as_nominal(v))
