"""What a diagram says: each arrow's label and look, and the caption."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathcat.arrays import Name
from pathcat.data.request import as_names
from pathcat.diagram.style import ACCENT, FADED, FADED_TEXT, INK, NEGATIVE, Style
from pathcat.errors import PathcatError, listing
from pathcat.formatting import joined, names, number
from pathcat.graph import Dag, Edge
from pathcat.measures import AUTO, CHOICES, MEASURES

_STARS = {0.001: "***", 0.01: "**", 0.05: "*"}


@dataclass(frozen=True, eq=False)
class Subject:
    """What is drawn. `sizes` has n, as text, for each group or for the one group None."""

    dag: Dag
    edges: pd.DataFrame
    measures: Sequence[str]
    labels: Mapping[Name, str]
    sizes: Mapping[Any, str]
    by: Name | None
    covariates: Sequence[Name]
    confidence: float
    is_weighted: bool
    own_measures: Mapping[Edge, str]  # Where the edge, or "auto", has chosen one.
    is_modelled: bool
    is_wald: bool

    def name(self, variable: Name, style: Style) -> str:
        """A variable's display name."""
        label = (style.labels or {}).get(variable)
        return str(self.labels.get(variable, variable) if label is None else label)

    @property
    def tested_apart(self) -> list[str]:
        """The measures whose p-value does not follow from their t-value."""
        tested = self.edges.measure[self.edges.p_value.notna() & (not self.is_wald)]
        return [name for name in dict.fromkeys(tested) if not MEASURES[name].signed]

    def title(self, group: Any, style: Style | None = None) -> str:
        """The heading of a group's panel."""
        if self.by is None:
            return ""
        return f"{self.name(self.by, style or Style())}: {group} ({self.sizes[group]})"

    def rows(self, table: pd.DataFrame, group: Any) -> pd.DataFrame:
        """One group's part of a table."""
        return table if self.by is None else table[table.group == group]


@dataclass(frozen=True)
class Arrow:
    """An arrow's look, and its label as lines of (text, whether in italics)."""

    edge: Edge
    lines: list[tuple[str, bool]]
    width: float
    dashed: bool
    negative: bool
    colour: str
    text_colour: str

    @property
    def head(self) -> float:
        """The length of the head."""
        return 6.5 + 1.5 * self.width


def shown_measures(subject: Subject, style: Style) -> list[str]:
    """The measures on each arrow, in order."""
    wanted = subject.measures if style.measures is None else style.measures
    chosen = [str(name) for name in as_names(wanted)]
    if not chosen or set(chosen) - set(subject.measures):
        raise PathcatError(
            f"The diagram cannot show {chosen!r}. Choose from the fitted measures, "
            f"{listing(subject.measures)}, or fit again."
        )
    return chosen


def arrows_of(subject: Subject, style: Style, group: Any) -> list[Arrow]:
    """Describe every arrow of one panel. Its look follows the first measure shown."""
    measures, dag = shown_measures(subject, style), subject.dag
    rows = {
        (r.source, r.target, r.measure): r for r in subject.rows(subject.edges, group).itertuples()
    }
    lit = set(dag.edges if style.highlight is None else _highlighted(dag, *style.highlight))
    is_leading = (subject.edges.measure == measures[0]) | (measures == [AUTO.name])
    leading = subject.edges[is_leading].estimate.abs().fillna(0)
    strongest = max(0.3, leading.to_numpy().max(initial=0))
    digits = _digits_by_measure(subject.edges, style.digits)
    found = []
    for edge in dag.edges:
        own = subject.own_measures.get(edge)
        shown = [rows[*edge, name] for name in (measures if own is None else [own])]
        first, marked = shown[0], own is not None and [own] != measures
        colour = NEGATIVE if first.estimate < 0 else ACCENT if style.highlight else INK
        found.append(
            Arrow(
                edge,
                [
                    (
                        _line(row, style, digits[row.measure], marked),
                        not MEASURES[row.measure].signed,
                    )
                    for row in shown
                ],
                width=0.6 + 2.2 * min(1.0, abs(np.nan_to_num(first.estimate)) / strongest),
                dashed=bool(first.p_value >= 1 - subject.confidence),
                negative=bool(first.estimate < 0),
                colour=colour if edge in lit and not np.isnan(first.estimate) else FADED,
                text_colour=INK if edge in lit else FADED_TEXT,
            )
        )
    return found


def _highlighted(dag: Dag, source: Name, target: Name) -> list[Edge]:
    dag.check_variable(source)
    dag.check_variable(target)
    if not (edges := dag.edges_between(source, target)):
        raise PathcatError(
            f"No path leads from {source!r} to {target!r}. Highlight a cause, then its effect."
        )
    return edges


def _digits_by_measure(edges: pd.DataFrame, digits: int) -> dict[str, int]:
    """Unsigned measures run small, so each gets one more place if a value of it would show as 0."""
    hidden = edges.measure[(edges.estimate > 0) & (edges.estimate < 0.5 * 0.1**digits)]
    return {
        name: digits + (name in set(hidden) and not MEASURES[name].signed) for name in edges.measure
    }


def _line(row: Any, style: Style, digits: int, marked: bool) -> str:
    inside = {
        "t": number(row.statistic, min(style.digits, 2)),
        "se": number(row.std_error, _digits_to_show(row.std_error, digits)),
        "interval": f"{number(row.conf_low, digits)}, {number(row.conf_high, digits)}",
    }.get(str(style.brackets), "n/a")
    text = number(row.estimate, digits)
    if style.brackets == "stars":
        text += next((stars for level, stars in _STARS.items() if row.p_value < level), "")
    elif "n/a" not in inside:
        text += f" [{inside}]" if style.brackets == "interval" else f" ({inside})"
    text = text.replace("-", "−")
    return f"{MEASURES[row.measure].symbol} = {text}" if marked else text


def _digits_to_show(error: float, digits: int) -> int:
    """Add places until a standard error no longer rounds to zero."""
    is_hidden = 0 < error < 0.5 * 0.1**digits
    return max(digits, min(6, int(-np.floor(np.log10(error))))) if is_hidden else digits


def caption(subject: Subject, style: Style, arrows: Sequence[Arrow], size: str) -> str:
    """Say what the numbers, the brackets and the arrows' looks mean."""
    measures = [CHOICES[name] for name in shown_measures(subject, style)]
    own = [subject.own_measures.get(edge) for edge in subject.dag.edges]
    marked = [m for m in MEASURES.values() if m.name in own and [m] != measures]
    if not arrows:
        return f"The model has no edge. {size}."
    titles = [m.title + ("" if m.signed else " (italics)") for m in measures]
    if marked and all(own):
        titles, marked = (
            [f"{m.symbol} is {m.title}{' (no sign)' * (not m.signed)}" for m in marked],
            [],
        )
    brackets = {
        "t": "; t-values in brackets",
        "se": "; standard errors in brackets",
        "interval": f"; {subject.confidence * 100:g}% confidence intervals in brackets",
        "stars": "; * p < 0.05, ** p < 0.01, *** p < 0.001",
    }.get(str(style.brackets), "")
    if subject.edges.std_error.isna().all():
        brackets = ""
    is_stacked = any(len(arrow.lines) > 1 for arrow in arrows)
    kind = "Survey-weighted path" if subject.is_weighted else "Path"
    parts = [f"{kind} coefficients{', top to bottom' * is_stacked}: {names(titles)}{brackets}."]
    if marked:
        parts.append(f"Where marked: {names(f'{m.symbol} is {m.title}' for m in marked)}.")
    if subject.covariates:
        parts.append(f"Adjusted for {joined(subject.name(c, style) for c in subject.covariates)}.")
    if subject.is_modelled:
        parts.append("Controls are held constant by logit models.")
    parts.append(f"Arrows widen with {'the top coefficient' if is_stacked else 'strength'}.")
    if any(arrow.dashed for arrow in arrows):
        parts.append(f"Dashed: not significant at the {(1 - subject.confidence) * 100:g}% level.")
    leading = {subject.own_measures.get(edge, measures[0].name) for edge in subject.dag.edges}
    if style.brackets == "t" and (apart := [n for n in subject.tested_apart if n in leading]):
        symbols = joined(MEASURES[name].symbol for name in apart)
        parts.append(f"The significance of {symbols} is that of a test of independence, not of t.")
    if any("n/a" in text for arrow in arrows for text, _ in arrow.lines):
        parts.append("n/a: cannot be estimated.")
    if any(arrow.negative for arrow in arrows):
        parts.append("Open head: negative.")
    if style.highlight:
        source, target = (subject.name(name, style) for name in style.highlight)
        parts.append(f"Highlighted: the paths from {source} to {target}.")
    return " ".join([*parts, f"{size}."])
