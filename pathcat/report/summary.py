"""The fit as plain text: one screen by default, or in full."""

from collections.abc import Sequence

from pathcat.audience import audience
from pathcat.basics.formatting import joined
from pathcat.report.contents import Contents
from pathcat.report.formats.plain_text import narrowed, paragraph, text_table
from pathcat.report.layouts import sections_of
from pathcat.report.plan import SummaryPlan, Topic, summary_plan
from pathcat.report.prose import facts
from pathcat.report.prose.footnotes import footnotes
from pathcat.report.prose.phrases import plural
from pathcat.report.prose.topics import findings_on
from pathcat.report.section import NotedRows

# These are judgements, in lines.
_SCREEN = 80  # A tall terminal.
_FEWEST_FOR_NOTES = 6  # If a screen has less room than this for notes, the summary runs over it.
_OVERRUN_FOR_NOTES = 12  # The notes then get this much room, which is enough for the gravest.

_BULLET = "  - "


def summary(contents: Contents, full: bool = False) -> str:
    """Write the summary."""
    plan = summary_plan(contents, full)
    heading = "\n".join(paragraph(line) for line in [facts.title(contents), *facts.facts(contents)])
    orders = facts.level_orders(contents)
    results, noted = _results(contents, plan, full)
    notes = [paragraph(text, _BULLET) for text in footnotes(contents, noted, by_kind=not full)]

    if contents.joint is not None:
        return _summary_of_joint_fit(contents, plan, heading, results, notes)

    blocks = [heading, _orders_as_list(orders), *results]
    if not plan.left_out:
        return _page(blocks, notes)
    if _n_lines(_abridged_page(blocks, notes, len(notes), plan.left_out)) > _SCREEN:
        blocks = [heading, _orders_as_paragraph(orders), *results]
    return _page_for_one_screen(blocks, notes, plan.left_out)


def _summary_of_joint_fit(
    contents: Contents, plan: SummaryPlan, heading: str, results: list[str], notes: list[str]
) -> str:
    """Put any flaw of the solution first, and the level orders after the results."""
    flaws = [paragraph(flaw.text, "! ") for flaw in findings_on(contents, [Topic.FLAWS])]
    blocks = [*flaws, heading, *results]
    if contents.has_estimates:
        orders = [order for order in facts.level_orders(contents) if order.levels != "latent"]
        if plan.left_out:  # Numbers run as anyone would expect.
            means = {scale.name for scale in contents.scales}
            numeric = {name for name, each in contents.variables.items() if each.basis == "numbers"}
            orders = [order for order in orders if order.variable not in numeric - means]
        if orders:
            blocks.append(
                _orders_as_paragraph(orders) if plan.left_out else _orders_as_list(orders)
            )
    warnings = [each for each in contents.warnings if each not in contents.notes_told_apart]
    warnings.sort(key=lambda warning: warning.severity)
    notes = [*(paragraph(contents.worded((each,)), _BULLET) for each in warnings), *notes]
    if not plan.left_out:
        return _page(blocks, notes)
    return _page_for_one_screen(blocks, notes, plan.left_out)


def _results(
    contents: Contents, plan: SummaryPlan, full: bool
) -> tuple[list[str], list[NotedRows]]:
    """Return the plan's blocks of text, and the rows whose notes must follow them."""
    lead = findings_on(contents, plan.lead)
    blocks = [paragraph(finding.text) for finding in lead]
    noted = [rows for finding in lead for rows in finding.noted]
    for entry in plan.entries:
        for section in sections_of(contents, [entry]):
            blocks.append(text_table(narrowed(section), rest_in=None if full else entry.table))
            noted += section.noted

    findings = findings_on(contents, plan.topics)
    if findings:
        blocks.append("\n".join(paragraph(finding.text) for finding in findings))
    checks = findings_on(contents, plan.checks)
    if checks:
        blocks.append("\n".join(["Checks", *(paragraph(check.text, _BULLET) for check in checks)]))
    for finding in [*findings, *checks]:
        noted += finding.noted
    return blocks, noted


def _orders_as_list(orders: Sequence[facts.LevelOrder]) -> str:
    width = max(len(order.name) for order in orders)
    lines = [paragraph(order.levels, f"  {order.name:{width}}  ") for order in orders]
    return "\n".join(["Level order", *lines])


def _orders_as_paragraph(orders: Sequence[facts.LevelOrder]) -> str:
    text = "; ".join(f"{order.name}: {order.levels}" for order in orders)
    return paragraph(f"Level order. {text}")


def _page(blocks: Sequence[str], notes: Sequence[str]) -> str:
    if notes:
        blocks = [*blocks, "\n".join(["Notes", *notes])]
    return "\n\n".join(blocks)


def _abridged_page(
    blocks: Sequence[str], notes: Sequence[str], n_shown: int, left_out: Sequence[str]
) -> str:
    """Write the page with its first `n_shown` notes, and end it by saying what it leaves out."""
    n_hidden = len(notes) - n_shown
    if n_hidden:
        left_out = [*left_out, f"{n_hidden} lesser {plural('note', n_hidden)}"]
    ending = paragraph(f"Left out: {joined(left_out)}; see {audience().full_summary()}.")
    return f"{_page(blocks, notes[:n_shown])}\n\n{ending}"


def _page_for_one_screen(
    blocks: Sequence[str], notes: Sequence[str], left_out: Sequence[str]
) -> str:
    """Write the page with as many notes as there is room for. They come with the gravest first."""
    without_notes = _abridged_page(blocks, notes, 0, left_out)
    most_lines = _SCREEN
    if _n_lines(without_notes) + _FEWEST_FOR_NOTES > _SCREEN:
        most_lines = _n_lines(without_notes) + _OVERRUN_FOR_NOTES
    for n_shown in range(len(notes), 0, -1):
        page = _abridged_page(blocks, notes, n_shown, left_out)
        if _n_lines(page) <= most_lines:
            return page
    return without_notes


def _n_lines(text: str) -> int:
    return len(text.splitlines())
