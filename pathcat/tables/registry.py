"""Every table of a fit. `PathFit`, the command, the exports and the reports all read this list."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from functools import partial
from typing import Any

import pandas as pd

from pathcat.analysis import Analysis
from pathcat.errors import LimitError
from pathcat.notes import note, of_kind
from pathcat.tables import cautions, effects, groups, layers
from pathcat.tables.checks.omitted import goodness_of_fit, omitted
from pathcat.tables.decomposition import decompose
from pathcat.tables.defined import defined
from pathcat.tables.description import describe
from pathcat.tables.edges import correlated, covariance, edges, raw
from pathcat.tables.explained import explained
from pathcat.tables.mediation import disagreement
from pathcat.tables.mediation.moderators import moderation
from pathcat.tables.mediation.overview import overview
from pathcat.tables.mediation.robustness import robustness
from pathcat.tables.mediation.table import mediation
from pathcat.tables.pruning import dropped_edges
from pathcat.tables.scales import loadings, reliability
from pathcat.tables.sensitivity import sensitivity
from pathcat.tables.shares.of_association import has_shares, splittable

Pair = Enum("Pair", ["NONE", "OPTIONAL", "REQUIRED"])


@dataclass(frozen=True)
class TableKind:
    """A table, under the name of its `PathFit` method. A note calls its rows by `subject`.

    `make` takes the analysis, any source and target, and its `options`. Exports and reports hold
    it if it `applies`; one that requires a pair is then of the main pair, if within its limits.
    """

    name: str
    title: str
    subject: str
    make: Callable[..., pd.DataFrame]
    applies: Callable[[Analysis], Any] = lambda _: True
    pair: Pair = Pair.NONE
    options: tuple[str, ...] = ()
    exported_as: str = ""
    trim: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table
    unasked: Callable[[Analysis], pd.DataFrame | None] | None = None  # In place of the main pair's.
    has_whole_notes: bool = False  # Its rows repeat what holds for the whole fit, as pruning does.
    note_column: str = "note"

    def records(self, analysis: Analysis, *arguments: Any, **options: Any) -> pd.DataFrame:
        """The table, with its notes as records."""
        return self._noted(analysis, self.make(analysis, *arguments, **options))

    def _noted(self, analysis: Analysis, table: Any) -> Any:
        more = note("after_selection") * bool(analysis.spec.prunings)
        more += of_kind(analysis.warnings, "groups_left_out", "unreliable_mean", "unsettled")
        if more and self.has_whole_notes and table is not None:
            table["note"] = [notes + more for notes in table.note]
        return table

    def shared(self, analysis: Analysis, *arguments: Any) -> pd.DataFrame:
        """The same, computed once, and so not to be changed."""
        if (key := (self.name, *arguments)) not in analysis.tables:
            analysis.tables[key] = self.records(analysis, *arguments)
        return analysis.tables[key]

    def reported(self, analysis: Analysis) -> pd.DataFrame | None:
        """What exports and reports hold of it, if anything."""
        if not self.applies(analysis):
            return None
        if self.unasked:
            if self.unasked not in analysis.tables:
                analysis.tables[self.unasked] = self._noted(analysis, self.unasked(analysis))
            return analysis.tables[self.unasked]
        if self.pair is not Pair.REQUIRED:
            return self.shared(analysis)
        with suppress(LimitError):
            if pair := analysis.spec.dag.main_pair:
                return self.trim(self.shared(analysis, *pair))
        return None


def _cautions(analysis: Analysis) -> pd.DataFrame:
    found = ((kind.subject, kind.reported(analysis)) for kind in TABLES.values() if kind.subject)
    return cautions.cautions(analysis.warnings, (item for item in found if item[1] is not None))


def _is_modest(analysis: Analysis) -> bool:
    """Whether two logits for each edge take only seconds."""
    size = len(analysis.spec.dag.edges) * (len(analysis.tally.cells) + 500)
    return 0 < size * len(analysis.imputations) <= 300_000


def _is_describable(analysis: Analysis) -> bool:
    """Whether its levels are few enough for a report."""
    variables = analysis.tally.cells.variables.values()
    return (
        sum(len(one.levels) for one in variables if one.basis != "numbers" or not one.is_quantity)
        <= 300
    )


_estimates = partial(TableKind, has_whole_notes=True)
_on_request = partial(TableKind, applies=lambda _: False)
_ALL = [
    _estimates("edges", "Edges", "edge", edges),
    _estimates(
        *("paths", "Paths", "path", disagreement.paths),
        applies=lambda fit: effects.count_paths(fit.spec.dag) <= effects.MOST_PATHS,
        pair=Pair.OPTIONAL,
    ),
    _estimates("effects", "Effects", "the effect", disagreement.products, pair=Pair.OPTIONAL),
    _estimates("defined", "Defined quantities", "defined", defined, lambda f: f.spec.dag.defined),
    TableKind(
        *("correlated", "Correlated pairs", "the correlation", correlated),
        applies=lambda fit: fit.spec.dag.correlated,
    ),
    TableKind("describe", "The sample", "", describe, _is_describable),
    TableKind("reliability", "Scales", "the scale", reliability, lambda fit: fit.tally.scales),
    TableKind("loadings", "Items", "the scale", loadings, lambda fit: fit.tally.scales),
    TableKind("raw", "Raw associations", "raw", raw),
    TableKind(
        *("decompose", "Decomposition (p tests the residual)", "pair", decompose),
        pair=Pair.OPTIONAL,
        exported_as="decomposition",
    ),
    _estimates(
        "shares",
        "Exact shares",
        "shares of",
        disagreement.shares,
        has_shares,
        Pair.REQUIRED,
        trim=splittable,
    ),
    _estimates(
        *("level_effects", "Change in the chances", "level effects of", disagreement.levels),
        applies=lambda fit: TABLES["shares"].reported(fit) is not None,
        pair=Pair.REQUIRED,
        options=("reference",),
    ),
    _estimates(
        *("mediation", "Counterfactual effects", "the counterfactual effect", mediation),
        pair=Pair.REQUIRED,
        options=("compare", "outcome", "scale", "hidden", "between_groups", "moderator", "at"),
        unasked=overview,
    ),
    _estimates(
        "moderation",
        "Moderation",
        "the moderated effect",
        moderation,
        lambda f: f.spec.dag.moderated,
    ),
    TableKind(
        "robustness",
        "Hidden correlations that would explain each edge away",
        "rho of",
        robustness,
        _is_modest,
    ),
    TableKind("explained", "Explained by the parents together", "the index of", explained),
    TableKind("homogeneity", "Homogeneity", "the homogeneity of", layers.homogeneity),
    TableKind("goodness_of_fit", "Goodness of fit", "the fit", goodness_of_fit),
    TableKind("omitted", "Omitted edges", "omitted", omitted),
    _estimates(
        *("compare_groups", "Differences between groups", "the difference in"),
        groups.compare_groups,
        applies=lambda fit: 2 <= len(fit.only(None).models) <= groups.MOST_COMPARED_GROUPS,
        exported_as="group_differences",
    ),
    TableKind(
        *("dropped", "Dropped, as the weakest edge at each step", "", dropped_edges),
        applies=lambda fit: fit.spec.prunings,
    ),
    TableKind("cautions", "Cautions", "", _cautions, note_column="text"),
    _on_request("covariance", "Covariance of the edges", "", covariance),
    _on_request("layers", "Layers", "the layer", layers.layers, pair=Pair.REQUIRED),
    _on_request("sensitivity", "Merged levels", "the merge", sensitivity, pair=Pair.REQUIRED),
]
TABLES: dict[str, TableKind] = {kind.name: kind for kind in _ALL}
