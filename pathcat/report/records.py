"""Single results as text."""

from collections.abc import Iterable
from typing import Any

from pathcat.basics.formatting import arrows, count, level, names, number, p_value
from pathcat.data.describing import Description
from pathcat.report.formats.plain_text import paragraph, text_table
from pathcat.report.prose.facts import level_order
from pathcat.report.section import rounded, section

_MOST_ADVISED_LEVELS = 30


def describe_association(result: Any) -> str:
    """Write an association in a few lines."""
    sources = result.source if isinstance(result.source, tuple) else (result.source,)
    given = f", given {names(result.given)}" if result.given else ""
    lines = [
        f"{result.measure} of {arrows((names(sources), result.target))}{given}",
        f"  estimate {number(result.estimate)}, SE {number(result.std_error)}, "
        f"t {number(result.statistic, 2)}, p {p_value(result.p_value)}, "
        f"{result.confidence * 100:g}% interval "
        f"[{number(result.conf_low)}, {number(result.conf_high)}]",
        f"  n = {count(result.n)}; {count(result.n_dropped)} dropped",
    ]
    if abs(result.debiased - result.estimate) > 0:
        lines.insert(2, f"  debiased {number(result.debiased)}")
    if result.imputations:
        lines.append(
            f"  {result.imputations} imputations, pooled by Rubin's rules; the fraction of missing "
            f"information is {result.missing_information:.2f}"
        )
    for name in (*sources, result.target):
        if 0 < len(levels := result.levels.get(name, ())) <= 11:
            lines.append(paragraph(f"{name}, in the order used: {names(map(level, levels))}", "  "))
    return "\n".join([*lines, paragraph(result.note, "  ")]).rstrip()


def describe_regression(result: Any) -> str:
    """Write a regression as a table and two lines."""
    numbers = rounded("estimate", "std_error", "standardised") | {
        "t": lambda row: number(row.statistic, 2),
        "p": lambda row: p_value(row.p_value),
    }
    term = {"term": lambda row: str(row.term)}
    table = section(f"Regression of {result.target}", result.coefficients, term, numbers)
    return (
        f"{text_table(table)}\n"
        f"R-squared {number(result.r_squared)} (adjusted {number(result.adjusted_r_squared)}); "
        f"F {number(result.f_statistic, 2)}, p {p_value(result.f_p_value)}\n"
        f"n = {count(result.n)}; {count(result.n_dropped)} dropped"
    )


def describe_columns(descriptions: Iterable[Description]) -> str:
    """Write each column's levels, their order, its missing values, and any advice."""
    lines = []
    for item in descriptions:
        variable = item.variable
        label = f" ({variable.label})" if variable and variable.label else ""
        size = len(variable.levels) if variable else 0
        lines.append(
            f"{item.name}{label}: {size:,} level{'s' * (size != 1)}, {count(item.missing)} missing"
        )
        if variable is None:
            lines[-1] = f"{item.name}:"
        else:
            lines.append(paragraph(level_order(variable), "    "))
        if item.mark:
            lines.append(f"    marked {item.mark} in the file")
        if item.declared:
            lines.append(paragraph(f"declared missing in the file: {names(item.declared)}", "    "))
        # Hundreds of text levels are names or free text, which nobody wants to put in order.
        lines += [paragraph(text, "  ! ") for text in item.advice if size <= _MOST_ADVISED_LEVELS]
    return "\n".join(lines)
