"""Lay out the entries of a plan."""

from collections.abc import Iterable
from dataclasses import replace

from pathcat.report import (
    brief_sections,
    check_sections,
    fit_sections,
    joint_sections,
    sample_sections,
)
from pathcat.report.contents import Contents
from pathcat.report.mediation_sections import moderation_sections
from pathcat.report.plan import Entry, View
from pathcat.report.section import Layout, Section

# The views that show the rows that the registry reports, in another layout than their usual one.
_OTHER_LAYOUTS: dict[View, Layout] = {
    View.INDICES: check_sections.indices_of_fit,
    View.BY_VARIABLE: sample_sections.sample_in_brief,
    View.BY_TARGET: brief_sections.edges_by_target,
    View.TRIANGLE: brief_sections.raw_triangle_if_it_fits,
    View.SHARES_SIDE_BY_SIDE: brief_sections.shares_side_by_side,
    View.EDGES_ONLY: brief_sections.edge_differences,
    View.LOADINGS: joint_sections.loadings,
    View.OTHERS: joint_sections.other_parameters,
    View.WITH_LOADINGS: joint_sections.loadings_by_scale,
    View.MAIN_PAIRS: fit_sections.main_decomposition,
}


def sections_of(contents: Contents, entries: Iterable[Entry]) -> list[Section]:
    """Return the sections of some entries, without those that have no rows."""
    sections = []
    for entry in entries:
        own = _sections(contents, entry)
        if contents.joint is not None and contents.joint.flaws and entry.table != "describe":
            own = [replace(each, title=f"{each.title} (improper solution)") for each in own]
        sections += own
    return [section for section in sections if section.rows]


def _sections(contents: Contents, entry: Entry) -> list[Section]:
    if entry.table == "moderation":
        return moderation_sections(contents)
    if entry.view is View.ON_OUTCOME:
        return [fit_sections.effects_on_outcome(contents)]
    if entry.view is View.PATHS_SIDE_BY_SIDE:
        return [brief_sections.paths_side_by_side(contents)]
    if entry.view is View.INDICES and contents.whole_model is not None:
        return [joint_sections.indices(contents)]
    if entry.view is View.USUAL:
        return [fit_sections.laid_out(contents, entry.table)]
    return [fit_sections.laid_out(contents, entry.table, _OTHER_LAYOUTS[entry.view])]
