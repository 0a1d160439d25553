"""The fit as plain text: one screen by default, or in full."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from pathcat.analysis import MIXED
from pathcat.audience import audience
from pathcat.basics.formatting import joined, number
from pathcat.report import brief_sections as brief
from pathcat.report import fit_sections
from pathcat.report.contents import Contents
from pathcat.report.formats.plain_text import fitting, is_too_wide, paragraph, text_table
from pathcat.report.mediation_sections import part
from pathcat.report.moderation_sections import moderation_sections
from pathcat.report.prose import facts, findings
from pathcat.report.prose.footnotes import footnotes
from pathcat.report.section import Section, pair
from pathcat.tables.effects import count_paths
from pathcat.tables.shares.of_association import PARTS

_MOST_SMALL, _MOST_CHECKED = 5, 12  # Variables.
_MOST_SIDE_BY_SIDE = 5
_SCREEN, _FEWEST_FOR_NOTES = 80, 12  # Lines.


class _Page:
    """Blocks of text, and the rows whose notes must follow them."""

    def __init__(self, contents: Contents, is_cut_short: bool) -> None:
        lines = [facts.title(contents), *facts.facts(contents)]
        self.blocks, self.is_cut_short = ["\n".join(map(paragraph, lines))], is_cut_short
        self.noted: list[tuple[str, pd.DataFrame]] = []
        self.blocks.append(_orders(facts.orders(contents)))
        self.contents = contents

    def add(self, section: Section, whole: str | None = None) -> None:
        if section.rows:
            self.blocks.append(text_table(fitting(section), whole if self.is_cut_short else None))
            self.noted += section.noted

    def show(self, *tables: str, layout: fit_sections.Layout | None = None) -> None:
        for name in tables:
            self.add(fit_sections.laid_out(self.contents, name, layout), name)

    def say(self, found: Iterable[findings.Finding], title: str = "") -> None:
        lines = [title] * bool(title)
        for finding in found:
            lines.append(paragraph(finding.text, "  - " * bool(title)))
            self.noted += finding.noted
        self.blocks.append("\n".join(lines))

    def notes(self) -> list[str]:
        found = footnotes(self.contents, self.noted, by_kind=self.is_cut_short)
        return [paragraph(text, "  - ") for text in found]

    def text(self, shown_notes: Sequence[str], *more: str) -> str:
        last = "\n".join(["Notes", *shown_notes]) if shown_notes else ""
        return "\n\n".join(filter(None, [*self.blocks, last, *more]))


def summary(contents: Contents, full: bool = False) -> str:
    """Write the summary."""
    page = _Page(contents, is_cut_short=not full)
    if not full:
        page.show("reliability")
    if full:
        for section in (
            *fit_sections.main_sections(contents),
            *fit_sections.further_sections(contents),
        ):
            page.add(section)
    elif len(contents.dag.variables) <= _MOST_SMALL:
        _small(contents, page)
    else:
        return _brief(contents, page)
    return page.text(page.notes())


def _orders(orders: Sequence[tuple[str, str]]) -> str:
    widest = max(len(name) for name, _ in orders)
    lines = ["Level order"]
    for name, levels in orders:
        lines.append(paragraph(levels, f"  {name:{widest}}  "))
    return "\n".join(lines)


def _small(contents: Contents, page: _Page) -> None:
    """With the paper's two tables: the raw associations, and the paths side by side."""
    is_few = len(contents.analysis.models) <= _MOST_SIDE_BY_SIDE
    if contents.leads_with_mediation:
        page.add(fit_sections.effects_on_outcome(contents), "mediation")
        page.show("mediation")
    for section in moderation_sections(contents):
        page.add(section, "moderation")
    page.show("edges", "dropped", "defined", "correlated")
    page.show(
        "raw",
        layout=None
        if is_too_wide(fit_sections.laid_out(contents, "raw", brief.raw_triangle))
        else brief.raw_triangle,
    )
    main = contents.dag.main_pair
    is_mixed = contents.analysis.models[0].measure_of(contents.dag.edges) == MIXED
    if (
        main
        and is_few
        and not (is_mixed or contents.dag.products)
        and 1 < count_paths(contents.dag, *main) <= fit_sections.MOST_MAIN_PATHS
    ):
        page.add(
            brief.paths_side_by_side(contents.table("paths", *main), contents.table("decompose"))
        )
    if not contents.dag.products:
        page.show("decompose")
    if is_few:
        page.show(
            "shares", layout=brief.shares_side_by_side if contents.analysis.models[1:] else None
        )
    page.show("goodness_of_fit")
    page.show("goodness_of_fit", layout=fit_sections.indices_of_fit)
    page.show("omitted")
    page.show("compare_groups", layout=brief.edge_differences)
    complete = findings.on_fit(contents) if contents.table("omitted").empty else ()
    page.say([*complete, *findings.on_homogeneity(contents)])


def _brief(contents: Contents, page: _Page) -> str:
    """The edges, the effects on the outcome and the checks, with as many notes as fit a screen."""
    is_checked = len(contents.dag.variables) <= _MOST_CHECKED
    leads, effects = contents.leads_with_mediation, fit_sections.effects_on_outcome(contents)
    if leads:
        page.add(effects, "mediation")
    page.add(brief.edges_by_target(contents, is_checked), "edges")
    page.show("defined", "correlated")
    for section in moderation_sections(contents):
        page.add(section, "moderation")
    if is_checked and contents.spec.measures[0].is_least_squares:
        page.show("goodness_of_fit", layout=fit_sections.indices_of_fit)
    if not leads:
        page.add(effects, "effects")
    left_out = ["raw associations", "paths", "other effects"]
    if is_checked:
        page.say(_mediated(contents) if leads else _shares(contents))
        page.say(findings.findings(contents), "Checks")
        left_out.append("the tables of the checks")
    else:
        left_out += ["shares", "the model checks"]
    every_note = page.notes()

    def text(count: int) -> str:
        rest = len(every_note) - count
        lesser = [f"{rest} lesser note{'s' * (rest > 1)}"] * bool(rest)
        call = audience().full_summary()
        return page.text(
            every_note[:count], paragraph(f"Left out: {joined([*left_out, *lesser])}; see {call}.")
        )

    if len(text(len(every_note)).splitlines()) > _SCREEN:
        orders = "; ".join(f"{name}: {levels}" for name, levels in facts.orders(contents))
        page.blocks[1] = paragraph(f"Level order. {orders}")
    room = len(text(0).splitlines())
    most = _SCREEN if room + _FEWEST_FOR_NOTES // 2 <= _SCREEN else room + _FEWEST_FOR_NOTES
    texts = map(text, range(len(every_note), -1, -1))
    return next(found for found in texts if len(found.splitlines()) <= most)


def _shares(contents: Contents) -> Iterator[findings.Finding]:
    """The main pair's exact shares in a sentence, for the first measure and group."""
    if (table := contents.reported("shares")) is None:
        return
    first = table[table.effect != "path"][: len(PARTS) + 1]
    parts = first[~first.effect.isin(["total", "raw"]) & (first.estimate != 0)]
    raw, where = first.iloc[-1], f", {first.group.iloc[0]}" if "group" in first else ""
    terms = joined(f"{row.effect} {number(row.estimate)}" for row in parts.itertuples())
    text = f"Exact shares of {pair(raw)} ({raw.measure}{where}): of a raw {number(raw.estimate)}, "
    text += f"{terms or 'nothing'}."
    yield findings.Finding(text, [("shares", parts)])


def _mediated(contents: Contents) -> Iterator[findings.Finding]:
    """What carries the main pair's effect, in a sentence, if it is one comparison in one group."""
    rows = fit_sections.laid_out(contents, "mediation").noted
    for _, table in (item for item in rows if (item[1].effect == "total").sum() == 1):
        vias, total = table[table.effect.isin(["via", "direct"])], table.iloc[-1]
        terms = joined(f"{number(row.estimate)} {part(row)}" for row in vias.itertuples())
        text = f"The total effect of {pair(total)} is {number(total.estimate)}: {terms}."
        yield findings.Finding(text, [])
