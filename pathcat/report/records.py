"""Single results as text."""

from collections.abc import Iterable
from typing import Any

from pathcat.basics.formatting import arrows, count, level, names, number, p_value
from pathcat.data.describing import Description
from pathcat.report.formats.plain_text import paragraph, text_table
from pathcat.report.prose.facts import MOST_LISTED_LEVELS, level_order
from pathcat.report.prose.phrases import plural
from pathcat.report.section import confidence_text, make_section, p_text, rounded, t_text

# A judgement: more text levels than this are names or free text, which nobody wants to order.
_MOST_ADVISED_LEVELS = 30


def describe_association(result: Any) -> str:
    """Write an association in a few lines."""
    sources = result.source if isinstance(result.source, tuple) else (result.source,)
    heading = f"{result.measure} of {arrows((names(sources), result.target))}"
    if result.given:
        heading += f", given {names(result.given)}"
    lines = [
        heading,
        f"  estimate {number(result.estimate)}, SE {number(result.std_error)}, "
        f"t {t_text(result)}, p {p_text(result)}, {confidence_text(result.confidence)} interval "
        f"[{number(result.conf_low)}, {number(result.conf_high)}]",
    ]
    if abs(result.debiased - result.estimate) > 0:  # Unlike !=, this is false of NaN.
        lines.append(f"  debiased {number(result.debiased)}")
    lines.append(f"  {_sample(result)}")
    if result.imputations:
        lines.append(
            f"  {result.imputations} imputations, pooled by Rubin's rules; the fraction of missing "
            f"information is {result.missing_information:.2f}"
        )
    for name in (*sources, result.target):
        levels = result.levels.get(name, ())
        if 0 < len(levels) <= MOST_LISTED_LEVELS:
            lines.append(paragraph(f"{name}, in the order used: {names(map(level, levels))}", "  "))
    for name, low, high in result.ends:
        lines.append(paragraph(f"{name} runs from {low} (low) to {high} (high)", "  "))
    lines.append(paragraph(result.note, "  "))
    return "\n".join(lines).rstrip()


def describe_regression(result: Any) -> str:
    """Write a regression as a table and two lines."""
    words = {"term": lambda row: str(row.term)}
    numbers = rounded("estimate", "std_error", "standardised") | {"t": t_text, "p": p_text}
    section = make_section(f"Regression of {result.target}", result.coefficients, words, numbers)
    return (
        f"{text_table(section)}\n"
        f"R-squared {number(result.r_squared)} (adjusted {number(result.adjusted_r_squared)}); "
        f"F {number(result.f_statistic, 2)}, p {p_value(result.f_p_value)}\n"
        f"{_sample(result)}"
    )


def _sample(result: Any) -> str:
    """Write how many people were used, dropped and left out."""
    text = f"n = {count(result.n)}; {count(result.n_dropped)} dropped"
    if result.n_outside:
        text += f"; {count(result.n_outside)} left out by the filter"
    if result.n_unknown:
        text += f", {count(result.n_unknown)} of them for a missing value"
    return text


def describe_columns(descriptions: Iterable[Description]) -> str:
    """Write each column's levels, their order, its missing values, and any advice."""
    lines = []
    for description in descriptions:
        lines += _column_lines(description)
    return "\n".join(lines)


def _column_lines(column: Description) -> list[str]:
    variable = column.variable
    if variable is None:
        n_levels = 0
        lines = [f"{column.name}:"]
    else:
        n_levels = len(variable.levels)
        label = f" ({variable.label})" if variable.label else ""
        sizes = f"{n_levels:,} {plural('level', n_levels)}, {count(column.missing)} missing"
        lines = [f"{column.name}{label}: {sizes}", paragraph(level_order(variable), "    ")]
    if column.mark:
        lines.append(f"    marked {column.mark} in the file")
    if column.declared:
        lines.append(paragraph(f"declared missing in the file: {names(column.declared)}", "    "))
    if n_levels <= _MOST_ADVISED_LEVELS:
        lines += [paragraph(text, "  ! ") for text in column.advice]
    return lines
