"""Which tables and findings a fit has, and where each summary and report puts them.

The plan only names them. `layouts.py` lays out an `Entry`, and `prose/topics.py` words a `Topic`.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import pandas as pd

from pathcat.inference.result import ESTIMATE_COLUMNS
from pathcat.report.contents import Contents
from pathcat.tables.effects import count_paths
from pathcat.tables.registry import TABLES

# All of these are judgements.
_MOST_VARIABLES_IF_SMALL = 5  # Of more, the tables of all pairs would fill several screens.
_MOST_GROUPS_IF_SMALL = 2  # Likewise.
_MOST_VARIABLES_IF_CHECKED = 12  # Of more, the checks of all pairs would make printing slow.
_MOST_MODELS_SIDE_BY_SIDE = 5  # A screen has room for so many columns of an estimate and its t.
MOST_MAIN_PATHS = 8  # So many paths between the main pair can be taken in at a glance.
MOST_REPORTED_PATHS = 500  # About ten pages of a report.


class View(Enum):
    """A way to show a table."""

    USUAL = auto()
    ON_OUTCOME = auto()  # Effects: a row for each cause of the outcome.
    INDICES = auto()  # Goodness of fit: the chi-square, with CFI and the like.
    BY_VARIABLE = auto()  # The sample: a row for each variable, and not for each level.
    BY_TARGET = auto()  # Edges: in brief, with each target named once.
    TRIANGLE = auto()  # Raw associations: sources across, and targets down.
    PATHS_SIDE_BY_SIDE = auto()  # The main pair's paths: a column for each measure and group.
    SHARES_SIDE_BY_SIDE = auto()  # Its shares, likewise.
    EDGES_ONLY = auto()  # Differences between groups: not those of the effects.
    LOADINGS = auto()  # Parameters: the loadings alone.
    OTHERS = auto()  # Parameters: those that matter, beside the edges and the loadings.
    WITH_LOADINGS = auto()  # Scales: each with its loadings, on a line or two.
    MAIN_PAIRS = auto()  # The decomposition: of the pairs that a reader asks about first.


class Entry(NamedTuple):
    """A table of the registry, and how to show it. One that has no rows is passed over."""

    table: str
    view: View = View.USUAL


class Topic(Enum):
    """Something that is told in sentences. One of which there is nothing to say is passed over."""

    SAMPLE = auto()
    RELIABILITY = auto()
    EFFECTS = auto()
    MODERATORS = auto()
    UNITS = auto()  # What the numbers of the effects mean.
    MAIN_SHARES = auto()
    MAIN_MEDIATION = auto()
    COMPLETE_MODEL = auto()
    FIT = auto()
    HOMOGENEITY = auto()
    RESIDUALS = auto()
    GROUPS = auto()
    PRUNING = auto()
    FLAWS = auto()  # Of a joint fit that did not converge, or whose solution is improper.
    WHOLE_FIT = auto()  # The test of a joint model.
    LATENT_VARIABLES = auto()
    SET_LOADINGS = auto()


class SummaryPlan(NamedTuple):
    """A summary's tables, its sentences, and its list of checks.

    One that names what is `left_out` is also kept to a screen. The topics of its `lead` come
    before any table.
    """

    entries: Sequence[Entry]
    topics: Sequence[Topic] = ()
    checks: Sequence[Topic] = ()
    left_out: Sequence[str] = ()
    lead: Sequence[Topic] = ()


class PartPlan(NamedTuple):
    """What stands under one heading of a report."""

    heading: str
    topics: Sequence[Topic] = ()
    entries: Sequence[Entry] = ()
    has_figure: bool = False
    has_group_chart: bool = False
    is_one_paragraph: bool = True  # If not, each finding has its own.
    if_silent: str = ""  # What it says if its topics say nothing.


_INDICES_OF_FIT = Entry("goodness_of_fit", View.INDICES)


# What the fit has.


def leads_with_mediation(contents: Contents) -> bool:
    """Whether counterfactual effects take the place of products of the edges."""
    return bool(contents.dag.edges) and contents.products_fall_short


def has_natural_effects(contents: Contents) -> bool:
    """Whether the effects that a report tells of are natural direct and indirect ones."""
    return leads_with_mediation(contents) or bool(contents.dag.moderated)


def outcome_effects(contents: Contents) -> pd.DataFrame | None:
    """Return the direct, indirect and total effects on the outcome, or None if it has none.

    They are the counterfactual ones if those lead, and the table then has a column `scale`.
    """
    table = None
    if leads_with_mediation(contents):
        table = contents.reported("mediation")
    if table is None:
        table = contents.table("effects", None, contents.outcome)
    else:
        table = _with_edges_of_unmediated_causes(contents, table)
    return table if len(table) else None


def _with_edges_of_unmediated_causes(contents: Contents, effects: pd.DataFrame) -> pd.DataFrame:
    """Give a cause that has no mediator its edge, if both that and its effect are in Somers' d.

    The two then answer one question, and differ only in how they weigh the people. A report is to
    give one number, and that is the one in its diagram.
    """
    edges = {}
    for edge in contents.table("edges").to_dict("records"):
        ends = (edge["source"], edge["target"])
        is_unmediated = contents.dag.edges_between(*ends) == [ends]
        if is_unmediated and edge["measure"] == "somers_d":
            edges[edge.get("group"), *ends] = {column: edge[column] for column in ESTIMATE_COLUMNS}

    rows = effects.to_dict("records")
    for row in rows:
        if row["scale"] == "somers_d" and row["effect"] in ("direct", "total"):
            row.update(edges.get((row.get("group"), row["source"], row["target"]), {}))
    return effects.assign(**{column: [row[column] for row in rows] for column in ESTIMATE_COLUMNS})


def omitted_edges_to_test(contents: Contents) -> pd.DataFrame:
    """Return the omitted edges that the model claims are zero. It leaves its roots free."""
    omitted = contents.table("omitted")
    is_claimed = [target not in contents.dag.roots for target in omitted.target]
    return omitted.loc[is_claimed]


def has_fisher_c(contents: Contents) -> bool:
    """Whether Fisher's C was computed, for any measure or group."""
    return bool(contents.table("goodness_of_fit").fisher_df.any())


def has_shares(contents: Contents) -> bool:
    """Whether the main pair's association is split into exact shares."""
    return contents.reported("shares") is not None


def has_too_many_paths(contents: Contents) -> bool:
    """Whether the paths are too many for a report to list."""
    return count_paths(contents.dag) > MOST_REPORTED_PATHS


def is_checked_in_summary(contents: Contents) -> bool:
    """Whether the model is small enough for the short summary to run its checks."""
    return len(contents.dag.variables) <= _MOST_VARIABLES_IF_CHECKED


def _has_main_paths_to_compare(contents: Contents) -> bool:
    """Whether a few paths join the main pair, and their products add up to its total effect."""
    main_pair = contents.dag.main_pair
    if not main_pair or contents.mixes_measures or contents.dag.products:
        return False
    return 1 < count_paths(contents.dag, *main_pair) <= MOST_MAIN_PATHS


def _effects_on_outcome(contents: Contents) -> Entry:
    table = "mediation" if leads_with_mediation(contents) else "effects"
    return Entry(table, View.ON_OUTCOME)


def _checks(contents: Contents) -> list[Topic]:
    verdict = Topic.COMPLETE_MODEL if omitted_edges_to_test(contents).empty else Topic.FIT
    return [
        Topic.WHOLE_FIT,
        verdict,
        Topic.HOMOGENEITY,
        Topic.RESIDUALS,
        Topic.GROUPS,
        Topic.PRUNING,
    ]


def _usual(*tables: str) -> list[Entry]:
    return [Entry(table) for table in tables]


# Where it goes.


def every_table(contents: Contents) -> list[Entry]:
    """Return the entries of the full summary, and of an appendix: the main ones, then the rest."""
    if contents.joint is not None:
        return _every_table_of_joint_fit(contents)
    split = "mediation" if leads_with_mediation(contents) else "shares"
    main = ["moderation", "edges", "defined", "correlated", split, "reliability", "goodness_of_fit"]
    not_further = [*main, "cautions"]  # The cautions are given as notes on their own tables.
    not_further += ["margins", "gap"]  # They answer a question that the user has to ask.
    if has_too_many_paths(contents):
        not_further.append("paths")
    further = [table for table in TABLES if table not in not_further]
    return [_effects_on_outcome(contents), *_usual(*main), _INDICES_OF_FIT, *_usual(*further)]


def summary_plan(contents: Contents, full: bool) -> SummaryPlan:
    """Return the plan of the summary in plain text."""
    if contents.joint is not None:
        return _summary_of_joint_fit(contents, full)
    if full:
        return SummaryPlan(every_table(contents))
    is_small = len(contents.dag.variables) <= _MOST_VARIABLES_IF_SMALL
    if is_small and len(contents.group_sizes) <= _MOST_GROUPS_IF_SMALL:
        return _summary_of_small_model(contents)
    return _summary_of_large_model(contents)


def _summary_of_small_model(contents: Contents) -> SummaryPlan:
    """Plan a summary that also shows all raw associations, and the main pair's paths."""
    fits_side_by_side = contents.n_models <= _MOST_MODELS_SIDE_BY_SIDE

    entries = [Entry("reliability")]
    if leads_with_mediation(contents):
        entries += [_effects_on_outcome(contents), Entry("mediation")]
    entries += _usual("moderation", "edges", "dropped", "defined", "correlated")
    entries.append(Entry("raw", View.TRIANGLE))
    if fits_side_by_side and _has_main_paths_to_compare(contents):
        entries.append(Entry("paths", View.PATHS_SIDE_BY_SIDE))
    if not contents.dag.products:
        entries.append(Entry("decompose"))
    if contents.n_models == 1:
        entries.append(Entry("shares"))
    elif fits_side_by_side:
        entries.append(Entry("shares", View.SHARES_SIDE_BY_SIDE))
    entries += [Entry("goodness_of_fit"), _INDICES_OF_FIT, Entry("omitted")]
    entries += [Entry("compare_groups", View.EDGES_ONLY), Entry("group_tests")]

    topics = [Topic.HOMOGENEITY, Topic.GROUPS]
    if contents.table("omitted").empty:  # Otherwise the tables show the fit.
        topics = [Topic.COMPLETE_MODEL, *topics]
    return SummaryPlan(entries, topics)


def _summary_of_large_model(contents: Contents) -> SummaryPlan:
    """Plan a screen with the edges, the effects on the outcome, and the checks in sentences."""
    mediation_leads = leads_with_mediation(contents)
    is_checked = is_checked_in_summary(contents)

    entries = [Entry("reliability")]
    if mediation_leads:
        entries.append(_effects_on_outcome(contents))
    entries.append(Entry("edges", View.BY_TARGET))
    entries += _usual("defined", "correlated", "moderation")
    if (
        contents.whole_model is None
        and is_checked
        and contents.methods.measures[0].is_least_squares
    ):
        entries.append(_INDICES_OF_FIT)
    if not mediation_leads:
        entries.append(_effects_on_outcome(contents))

    left_out = ["raw associations", "paths", "other effects"]
    if len(contents.group_sizes) > 1 and is_checked:
        entries.append(Entry("group_tests"))
        left_out.append("pairs of groups")
    if not is_checked:
        left_out += ["shares", "the model checks"]
        return SummaryPlan(entries, [Topic.WHOLE_FIT], left_out=left_out)
    split = Topic.MAIN_MEDIATION if mediation_leads else Topic.MAIN_SHARES
    return SummaryPlan(entries, [split], _checks(contents), [*left_out, "the tables of the checks"])


def report_plan(contents: Contents) -> list[PartPlan]:
    """Return the plan of the results, as reports, the notebook and the app show them."""
    if contents.joint is not None:
        return _report_of_joint_fit(contents)
    findings = [Topic.EFFECTS, Topic.MODERATORS, Topic.GROUPS, Topic.UNITS]
    if contents.whole_model is not None and contents.whole_fit.p_value < contents.alpha:
        findings.insert(0, Topic.WHOLE_FIT)
    checks = [topic for topic in _checks(contents) if topic not in findings]
    effects = [_effects_on_outcome(contents), *_usual("mediation", "moderation", "defined")]
    return [
        PartPlan("Findings", findings, is_one_paragraph=False, if_silent="The model has no edge."),
        PartPlan("Sample", [Topic.SAMPLE], [Entry("describe", View.BY_VARIABLE)]),
        PartPlan("Scales", [Topic.RELIABILITY], [Entry("reliability")]),
        PartPlan("The model", entries=_usual("edges", "correlated"), has_figure=True),
        PartPlan(f"Effects on {contents.display.name(contents.outcome)}", entries=effects),
        PartPlan("The groups compared", entries=_usual("group_tests"), has_group_chart=True),
        PartPlan("Fit", checks, [Entry("goodness_of_fit"), _INDICES_OF_FIT]),
    ]


# A joint fit.

_LOADINGS = Entry("parameters", View.LOADINGS)
_OTHER_PARAMETERS = Entry("parameters", View.OTHERS)
_MAIN_PAIRS = Entry("decompose", View.MAIN_PAIRS)


def _every_table_of_joint_fit(contents: Contents) -> list[Entry]:
    if not contents.has_estimates:
        return [Entry("describe")]
    # The parameters hold the loadings and the correlated pairs, and the paths hold the mediation.
    not_further = ["goodness_of_fit", "reliability", "edges", "defined", "cautions"]
    not_further += ["loadings", "correlated", "mediation"]
    if has_too_many_paths(contents):
        not_further.append("paths")
    if contents.holds_edges_equal:
        not_further += ["group_tests", "compare_groups"]
    if not contents.dag.edges:
        not_further += ["raw", "decompose"]
    further = [table for table in TABLES if table not in not_further]
    main = [_INDICES_OF_FIT, Entry("reliability"), _LOADINGS, Entry("edges"), _OTHER_PARAMETERS]
    return [*main, Entry("defined"), _effects_on_outcome(contents), *_usual(*further)]


def _summary_of_joint_fit(contents: Contents, full: bool) -> SummaryPlan:
    if not contents.has_estimates:
        return SummaryPlan([])
    lead = [Topic.WHOLE_FIT, Topic.SET_LOADINGS]
    if full:
        return SummaryPlan(every_table(contents), lead=lead)
    entries = [Entry("reliability", View.WITH_LOADINGS), *_usual("edges", "dropped")]
    entries += [_OTHER_PARAMETERS, Entry("defined"), _MAIN_PAIRS]
    left_out = ["the other parameters", "modifications"]
    if contents.dag.edges:
        left_out += ["paths", "the tests of effects"]
    return SummaryPlan(entries, [Topic.GROUPS], left_out=left_out, lead=lead)


def _report_of_joint_fit(contents: Contents) -> list[PartPlan]:
    assert contents.joint is not None
    sample = PartPlan("Sample", [Topic.SAMPLE], [Entry("describe", View.BY_VARIABLE)])
    if not contents.has_estimates:
        return [PartPlan("Findings", [Topic.FLAWS]), sample, PartPlan("The model", has_figure=True)]
    findings = [Topic.FLAWS, Topic.WHOLE_FIT]
    if not contents.joint.flaws:  # Claims are not to be pasted from an improper solution.
        findings += [Topic.EFFECTS, Topic.GROUPS, Topic.UNITS, Topic.LATENT_VARIABLES]
    measurement = [Entry("reliability"), _LOADINGS]
    model = [Entry("edges"), _OTHER_PARAMETERS, Entry("defined")]
    compared = [] if contents.holds_edges_equal else _usual("group_tests")
    return [
        PartPlan("Findings", findings, is_one_paragraph=False),
        sample,
        PartPlan("Measurement", [Topic.RELIABILITY, Topic.SET_LOADINGS], measurement),
        PartPlan("The model", entries=model, has_figure=True),
        PartPlan("Raw against decomposed", entries=[_MAIN_PAIRS, _effects_on_outcome(contents)]),
        PartPlan("The groups compared", entries=compared, has_group_chart=True),
        PartPlan("Fit", [Topic.PRUNING], [_INDICES_OF_FIT]),
    ]
