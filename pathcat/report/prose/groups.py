"""Whether the groups differ, and how. Only Holm's p of `group_tests` is a ground to say so."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.formatting import joined, level, number, p_in_sentence, places_for
from pathcat.report.contents import Contents
from pathcat.report.prose.findings import Finding
from pathcat.report.prose.phrases import first_few, plural, with_minus_signs
from pathcat.report.section import NotedRows, pair_text, value_text

# These are judgements, which keep the findings to about half a page.
_MOST_TOLD = 3  # Differences that are told in full.
_MOST_NAMED = 4  # Further differences, in one sentence.
_MOST_LISTED = 6  # Of more groups, only the lowest and the highest estimates are given.


def on_groups(contents: Contents) -> Iterator[Finding]:
    """Say on which edges and total effects the groups differ, in the fit's first measure."""
    contents = contents.of_first_measure
    if contents.holds_edges_equal:
        yield Finding("The slopes were held equal in the groups, and so are not compared.")
        return
    table = contents.reported("group_tests")
    if table is None or table.empty:
        return
    by = contents.display.name(contents.spec.by)
    tested = table.dropna(subset="holm_p_value").sort_values("p_value", kind="stable")
    if tested.empty:
        yield Finding(f"The groups of {by} cannot be compared.", [NotedRows("group_tests", table)])
        return

    differing = tested[tested.holm_p_value < contents.alpha]
    family = f"Holm's adjustment for {len(tested)} {plural('test', len(tested))}"
    if differing.empty:
        least = p_in_sentence(tested.holm_p_value.min())
        verdict = (
            f"No edge or total effect was found to vary with {by} (least {least}, with {family})."
        )
    else:
        named = first_few([_name(row) for row in differing.itertuples()], _MOST_NAMED)
        verdict = f"The groups differ on {named} (p < {contents.alpha:g}, with {family})."
    yield Finding(verdict, [NotedRows("group_tests", differing)])
    if not contents.as_prose:  # A summary has the numbers in its table.
        return

    for row in differing[:_MOST_TOLD].itertuples():
        yield Finding(_on_difference(contents, row))
    if differing.empty and len(contents.group_sizes) > 2:
        yield from _on_main_trend(contents, tested)


def _name(row: Any) -> str:
    return pair_text(row) if row.effect == "direct" else f"{pair_text(row)} (total)"


def _subject(row: Any) -> str:
    """Name a row's effect. A total says how it is made, since the findings may hold another."""
    if row.effect == "direct":
        return f"direct effect of {row.source} on {row.target}"
    return f"total effect of {row.source} on {row.target}, as a sum of products of edges,"


def _on_difference(contents: Contents, row: Any) -> str:
    """Give an effect that differs between the groups: any trend, its test, and its estimates."""
    by = contents.display.name(contents.spec.by)
    estimates = _estimates(contents, row)
    test = (
        f"chi-square = {number(row.chi_square, 1)} on {row.df:.0f} df, "
        f"Holm's {p_in_sentence(row.holm_p_value)}"
    )
    in_groups = f"It {in_each_group(estimates)}."
    if len(contents.group_sizes) == 2 or pd.isna(row.trend_p_value):
        return f"The {_subject(row)} varied with {by} ({test}). {in_groups}"

    evidence = f"SE {_trend_text(row, row.trend_std_error)}, {p_in_sentence(row.trend_p_value)}"
    if row.trend_p_value >= contents.alpha:
        return (
            f"The {_subject(row)} varied with {by} ({test}), with no clear trend "
            f"({_trend_text(row, row.trend)} {_step(contents)}, {evidence}). {in_groups}"
        )
    along = f"from {by} to {by}" if str(by).isalpha() else f"across the groups of {by}"
    return (
        f"The {_subject(row)} {_direction(row, estimates)} {along}, by "
        f"{_trend_text(row, abs(row.trend))} {_step(contents)} ({evidence}; test of all groups: "
        f"{test}). {in_groups}"
    )


def _on_main_trend(contents: Contents, tested: pd.DataFrame) -> Iterator[Finding]:
    """Give the trend of the main pair with no verdict, so that the reader sees how sure it is."""
    rows = [
        row
        for row in tested.itertuples()
        if (row.source, row.target) == contents.dag.main_pair and pd.notna(row.trend_p_value)
    ]
    if not rows:
        return
    row = max(rows, key=lambda row: row.effect == "total")
    yield Finding(
        f"The slope of a line through the {_subject(row)} was {_trend_text(row, row.trend)} "
        f"{_step(contents)} (SE {_trend_text(row, row.trend_std_error)})."
    )


def _estimates(contents: Contents, row: Any) -> list[Any]:
    """Return the row of each group that has an estimate of a tested effect."""
    if row.effect == "direct":
        table = contents.edges
    else:
        table = contents.table("effects").query("effect == 'total'")
    return [
        found
        for found in table.dropna(subset="estimate").itertuples()
        if (found.source, found.target) == (row.source, row.target)
    ]


def _direction(row: Any, estimates: Sequence[Any]) -> str:
    """Say which way a trend runs. Only an effect that keeps its sign can weaken or strengthen."""
    sign = np.sign(np.mean([found.estimate for found in estimates]))
    ends = (estimates[0], estimates[-1])
    if all(np.sign(end.estimate) == sign for end in ends):
        return "strengthened" if sign * row.trend > 0 else "weakened"
    return "rose" if row.trend > 0 else "fell"


def _trend_text(row: Any, value: float) -> str:
    return with_minus_signs(number(value, places_for(row.trend_std_error)))


def _step(contents: Contents) -> str:
    """Say what a trend is for. Where the groups are numbers, a step has a length."""
    by = contents.spec.by
    if contents.variables[by].basis != "numbers":
        return "a step"
    length = np.diff(np.array(list(contents.group_sizes), dtype=float)).mean()
    return f"for each step of {length:.4g}"


def in_each_group(rows: Sequence[Any]) -> str:
    """Write a predicate that gives the estimate of each group, or their range if they are many."""
    verb = "was"
    if len(rows) > _MOST_LISTED:
        by_size = sorted(rows, key=lambda row: row.estimate)
        rows = [by_size[0], by_size[-1]]
        verb = "ranged between"
    values = [with_minus_signs(value_text(row, row.estimate)) for row in rows]
    texts = [f"{value} for {level(row.group)}" for value, row in zip(values, rows, strict=True)]
    return f"{verb} {joined(texts)}"
