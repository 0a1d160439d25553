"""Single results as text."""

from typing import Any

from pathcat.formatting import arrows, count, names, number, p_value
from pathcat.report.summary import paragraph


def describe_association(result: Any) -> str:
    """Write an association in a few lines."""
    given = f", given {names(result.given)}" if result.given else ""
    lines = [
        f"{result.measure} of {arrows((result.source, result.target))}{given}",
        f"  estimate {number(result.estimate)}, SE {number(result.std_error)}, "
        f"t {number(result.statistic, 2)}, p {p_value(result.p_value)}, "
        f"{result.confidence * 100:g}% interval "
        f"[{number(result.conf_low)}, {number(result.conf_high)}]",
        f"  n = {count(result.n)}; {count(result.n_dropped)} dropped",
    ]
    if abs(result.debiased - result.estimate) > 0:
        lines.insert(2, f"  debiased {number(result.debiased)}")
    for name in (result.source, result.target):
        if len(levels := result.levels[name]) <= 11:
            lines.append(paragraph(f"{name}, in the order used: {names(levels)}", "  "))
    return "\n".join([*lines, paragraph(result.note, "  ")]).rstrip()
