"""Every table of a fit. `PathFit`, the command, the exports and the reports all read this list."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import Enum, auto
from functools import partial
from typing import Any

import pandas as pd

from pathcat.analysis import Analysis
from pathcat.analysis.withholding import discreet_notes
from pathcat.errors import LimitError, PathcatError, check_choice
from pathcat.notes import Notes, collecting, note, of_kind, warn
from pathcat.tables import cautions, effects, groups, layers, withholding
from pathcat.tables.checks.omitted import omitted
from pathcat.tables.correlations import correlations, has_correlations
from pathcat.tables.decomposition import decompose
from pathcat.tables.defined import defined
from pathcat.tables.description import describe
from pathcat.tables.edges import correlated, covariance, edges, raw
from pathcat.tables.explained import explained
from pathcat.tables.gaps.margins import margins
from pathcat.tables.gaps.steps import gap
from pathcat.tables.group_tests import group_tests
from pathcat.tables.joint import definitions as joint_definitions
from pathcat.tables.joint import explained as joint_explained
from pathcat.tables.joint import indices as joint_indices
from pathcat.tables.joint import mediation as joint_mediation
from pathcat.tables.joint.invariance import invariance
from pathcat.tables.joint.modifications import has_modifications, modifications
from pathcat.tables.joint.parameters import parameters
from pathcat.tables.joint.pooling import has_joint_model
from pathcat.tables.keys import key_of
from pathcat.tables.mediation import disagreement
from pathcat.tables.mediation.asked import Options
from pathcat.tables.mediation.moderators import moderation
from pathcat.tables.mediation.overview import main_pair_if_quick, overview
from pathcat.tables.mediation.robustness import robustness
from pathcat.tables.mediation.table import mediation
from pathcat.tables.pruning import dropped_edges
from pathcat.tables.scales import has_scales, loadings, reliability
from pathcat.tables.sensitivity import sensitivity
from pathcat.tables.shares.of_association import has_shares, splittable

# Robustness fits two logits an edge. A fit costs about as much as 500 cells more, and so many
# edges times cells times samples take a few seconds.
_CELLS_PER_FIT = 500
_MOST_ROBUSTNESS_WORK = 300_000
_MOST_DESCRIBED_LEVELS = 300  # About six pages of a report.


class Pair(Enum):
    """Whether a table takes a source and a target."""

    NONE = auto()
    OPTIONAL = auto()
    REQUIRED = auto()


@dataclass(frozen=True)
class TableKind:
    """One table of a fit.

    Attributes
    ----------
    name, title
        Its method of `PathFit`, and its heading in a report.
    subject
        What a caution calls its rows. If empty, its notes are not among the cautions.
    make
        It takes the analysis, and by name any `source`, `target` and `options`.
    applies
        Whether exports and reports hold it. One that requires a pair is then of the main pair,
        cut down by `trim`, unless `unasked` makes another in its place.
    has_whole_notes
        Whether its rows repeat what holds for the whole fit, such as that it was pruned.
    follows_outcome
        Whether it changes with the outcome that a report is about.
    withhold
        If it lists levels: takes out those that could identify someone, before it is written.
    make_joint, instead_if_joint
        What makes it for a joint fit, if not `make`; or, if it has no meaning there, what to do.
    """

    name: str
    title: str
    subject: str
    make: Callable[..., pd.DataFrame]
    applies: Callable[[Analysis], bool] = lambda _: True
    pair: Pair = Pair.NONE
    options: tuple[str, ...] = ()
    exported_as: str = ""
    trim: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table
    unasked: Callable[[Analysis], pd.DataFrame | None] | None = None
    has_whole_notes: bool = False
    follows_outcome: bool = False
    note_column: str = "note"
    withhold: Callable[[Analysis, pd.DataFrame], pd.DataFrame] = lambda _, table: table
    make_joint: Callable[..., pd.DataFrame] | None = None
    instead_if_joint: str = ""

    @property
    def arguments(self) -> tuple[str, ...]:
        """The names of the arguments that the command can give it."""
        if self.pair is Pair.NONE:
            return self.options
        return ("source", "target", *self.options)

    def records(self, analysis: Analysis, *pair: Any, **options: Any) -> pd.DataFrame:
        """Return the table, with its notes as records.

        It is computed once for its arguments, and so must not be changed. An argument that is None
        counts as not given.
        """
        given = dict(zip(("source", "target"), pair, strict=False)) | options
        make = self._maker(analysis)

        def compute() -> tuple[pd.DataFrame, Notes]:
            with collecting() as warnings:
                table = self._finished(analysis, make(analysis, **given))
            return table, tuple(warnings)

        main_pair = analysis.spec.dag.main_pair if self.follows_outcome else None
        key = (self.name, main_pair, key_of(given))
        was_known = key in analysis.computed
        table, warnings = analysis.remembered(key, compute)
        if was_known and warnings:
            warn(warnings)
        return table

    def _maker(self, analysis: Analysis) -> Callable[..., pd.DataFrame]:
        if analysis.spec.joint is None:
            return self.make
        if self.instead_if_joint:
            raise PathcatError(f"A joint fit has no table {self.name!r}. {self.instead_if_joint}")
        return self.make_joint or self.make

    def reported(self, analysis: Analysis) -> pd.DataFrame | None:
        """Return what exports and reports hold of it, if anything."""
        is_refused = analysis.spec.joint is not None and self.instead_if_joint
        if is_refused or not self.applies(analysis):
            return None
        if self.pair is not Pair.REQUIRED:
            return self.withhold(analysis, self.records(analysis))
        key = (self.name, "reported", analysis.spec.dag.main_pair)
        return analysis.remembered(key, lambda: self._of_main_pair(analysis))

    def _of_main_pair(self, analysis: Analysis) -> pd.DataFrame | None:
        if self.unasked is not None and analysis.spec.joint is None:
            table = self.unasked(analysis)
            return None if table is None else self._finished(analysis, table)
        main_pair = analysis.spec.dag.main_pair
        if main_pair is None:
            return None
        try:
            return self.trim(self.records(analysis, *main_pair))
        except LimitError:
            return None
        except PathcatError:
            if analysis.spec.joint is None:
                raise
            return None  # As when the pair's effect has a product.

    def _finished(self, analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
        """Take what is withheld out of a table's notes, and add those of the whole fit."""
        if analysis.spec.covariates and "note" in table and len(table) > 0:
            table = table.assign(note=[discreet_notes(analysis, notes) for notes in table.note])
        if not self.has_whole_notes:
            return table
        whole: Notes = ()
        if analysis.spec.prunings:
            whole += note("after_selection")
        whole += of_kind(analysis.warnings, "groups_left_out", "unreliable_mean", "unsettled")
        if not whole:
            return table
        return table.assign(note=[notes + whole for notes in table.note])


def _cautions(analysis: Analysis) -> pd.DataFrame:
    tables = []
    for kind in TABLES.values():
        table = kind.reported(analysis) if kind.subject else None
        if table is not None:
            tables.append((kind.subject, table))
    return cautions.cautions(analysis.warnings, tables)


def _has_few_paths(analysis: Analysis) -> bool:
    return effects.count_paths(analysis.spec.dag) <= effects.MOST_PATHS


def _has_few_groups(analysis: Analysis) -> bool:
    return 2 <= len(analysis.groups) <= groups.MOST_COMPARED_GROUPS


def _is_robustness_quick(analysis: Analysis) -> bool:
    per_edge = len(analysis.tally.cells) + _CELLS_PER_FIT
    work = len(analysis.spec.dag.edges) * per_edge * len(analysis.samples)
    return 0 < work <= _MOST_ROBUSTNESS_WORK


def _has_few_levels(analysis: Analysis) -> bool:
    n_levels = 0
    for variable in analysis.tally.cells.variables.values():
        has_mean = variable.basis == "numbers" and variable.is_quantity
        if not has_mean:
            n_levels += len(variable.levels)
    return n_levels <= _MOST_DESCRIBED_LEVELS


def _only_on_request(_: Analysis) -> bool:
    return False


_BY_EDGE = (
    "It needs edges that are fitted one by one, with no estimator, fixed value or constraint."
)

_ALL = [
    TableKind("edges", "Edges", "edge", edges, has_whole_notes=True),
    TableKind(
        "paths",
        "Paths",
        "path",
        disagreement.paths,
        applies=_has_few_paths,
        pair=Pair.OPTIONAL,
        has_whole_notes=True,
    ),
    TableKind(
        "effects",
        "Effects",
        "the effect",
        disagreement.products,
        pair=Pair.OPTIONAL,
        has_whole_notes=True,
    ),
    TableKind(
        "defined",
        "Defined quantities",
        "defined",
        defined,
        applies=lambda analysis: bool(analysis.spec.dag.defined),
        make_joint=joint_definitions.defined,
        has_whole_notes=True,
    ),
    TableKind(
        "correlated",
        "Correlated pairs",
        "the correlation",
        correlated,
        applies=lambda analysis: bool(analysis.spec.dag.correlated),
    ),
    TableKind(
        "describe",
        "The sample",
        "",
        describe,
        applies=_has_few_levels,
        withhold=withholding.in_description,
    ),
    TableKind("reliability", "Scales", "the scale", reliability, applies=has_scales),
    TableKind("loadings", "Items", "the scale", loadings, applies=has_scales),
    TableKind("raw", "Raw associations", "raw", raw),
    TableKind(
        "decompose",
        "Decomposition (p tests the residual)",
        "pair",
        decompose,
        pair=Pair.OPTIONAL,
        exported_as="decomposition",
    ),
    TableKind(
        "shares",
        "Exact shares",
        "shares of",
        disagreement.shares,
        applies=has_shares,
        pair=Pair.REQUIRED,
        trim=splittable,
        instead_if_joint="Its paths add up exactly, in decompose().",
        has_whole_notes=True,
    ),
    TableKind(
        "level_effects",
        "Change in the chances",
        "level effects of",
        disagreement.levels,
        applies=lambda analysis: TABLES["shares"].reported(analysis) is not None,
        pair=Pair.REQUIRED,
        options=("reference",),
        instead_if_joint=_BY_EDGE,
        has_whole_notes=True,
    ),
    TableKind(
        "mediation",
        "Counterfactual effects",
        "the counterfactual effect",
        mediation,
        pair=Pair.REQUIRED,
        options=tuple(field.name for field in fields(Options)),
        unasked=overview,
        make_joint=joint_mediation.mediation,
        has_whole_notes=True,
    ),
    TableKind(
        "margins",
        "Observed and adjusted margins",
        "",
        margins,
        pair=Pair.REQUIRED,
        options=("outcome",),
        unasked=partial(main_pair_if_quick, margins),
        instead_if_joint=_BY_EDGE,
        has_whole_notes=True,
    ),
    TableKind(
        "gap",
        "The gap, step by step",
        "",
        gap,
        pair=Pair.REQUIRED,
        options=("compare", "reference", "outcome", "steps"),
        unasked=partial(main_pair_if_quick, gap),
        instead_if_joint=_BY_EDGE,
        has_whole_notes=True,
    ),
    TableKind(
        "moderation",
        "Moderation",
        "the moderated effect",
        moderation,
        applies=lambda analysis: bool(analysis.spec.dag.moderated),
        instead_if_joint="Define the effect at each value of the moderator with ':='.",
        has_whole_notes=True,
    ),
    TableKind(
        "robustness",
        "Hidden correlations that would explain each edge away",
        "rho of",
        robustness,
        applies=_is_robustness_quick,
        instead_if_joint="Fix a hidden covariance, as in 'm ~~ 0.2*y', and fit again.",
    ),
    TableKind(
        "explained",
        "Explained by the parents together",
        "the index of",
        explained,
        make_joint=joint_explained.explained,
    ),
    TableKind(
        "homogeneity",
        "Homogeneity",
        "the homogeneity of",
        layers.homogeneity,
        instead_if_joint=_BY_EDGE,
    ),
    TableKind(
        "goodness_of_fit",
        "Goodness of fit",
        "the fit",
        joint_indices.with_items,
        make_joint=joint_indices.of_joint_fit,
    ),
    TableKind("parameters", "Parameters", "", parameters, has_joint_model, has_whole_notes=True),
    TableKind(
        "modifications", "Parameters that could be freed", "", modifications, has_modifications
    ),
    TableKind(
        "omitted",
        "Omitted edges",
        "omitted",
        omitted,
        instead_if_joint="Its omitted edges are tested in modifications().",
    ),
    TableKind(
        "group_tests",
        "Tests of all groups",
        "the test of groups on",
        group_tests,
        applies=lambda analysis: len(analysis.groups) >= 2,
        has_whole_notes=True,
    ),
    TableKind(
        "compare_groups",
        "Differences between groups",
        "the difference in",
        groups.compare_groups,
        applies=_has_few_groups,
        exported_as="group_differences",
        has_whole_notes=True,
    ),
    TableKind(
        "dropped",
        "Dropped, as the weakest edge at each step",
        "",
        dropped_edges,
        applies=lambda analysis: bool(analysis.spec.prunings),
    ),
    TableKind("correlations", "Correlations", "", correlations, has_correlations),
    TableKind("invariance", "Measurement invariance", "", invariance, _only_on_request),
    TableKind("cautions", "Cautions", "", _cautions, follows_outcome=True, note_column="text"),
    TableKind("covariance", "Covariance of the edges", "", covariance, applies=_only_on_request),
    TableKind(
        "layers",
        "Layers",
        "the layer",
        layers.layers,
        _only_on_request,
        Pair.REQUIRED,
        withhold=withholding.in_layers,
        instead_if_joint=_BY_EDGE,
    ),
    TableKind(
        "sensitivity",
        "Merged levels",
        "the merge",
        sensitivity,
        _only_on_request,
        Pair.REQUIRED,
        withhold=withholding.in_merges,
        instead_if_joint=_BY_EDGE,
    ),
]
TABLES: dict[str, TableKind] = {kind.name: kind for kind in _ALL}


def find_table(name: str) -> TableKind:
    """Return the table that has this name, as a method or in an export."""
    for kind in TABLES.values():
        if kind.exported_as and kind.exported_as == name:
            return kind
    check_choice("table", name, list(TABLES))
    return TABLES[name]
