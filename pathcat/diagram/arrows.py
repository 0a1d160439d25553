"""Each arrow's label and look."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import number, places_for, stated
from pathcat.data.request import as_names
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.style import (
    ACCENT,
    FADED,
    FADED_TEXT,
    INK,
    LONGEST_HEAD,
    NEGATIVE,
    SOFT_INK,
    Style,
)
from pathcat.errors import PathcatError, listing
from pathcat.graph import Dag, Edge
from pathcat.measures import AUTO, MEASURES

_THINNEST, _WIDEST = 0.6, 2.8
DEBIASED = "†"
_STARS = {0.001: "***", 0.01: "**", 0.05: "*"}


@dataclass(frozen=True)
class Arrow:
    """An arrow's look, and its label as lines of (text, whether in italics).

    `number` is its place among the edges and then the correlated pairs, and `marks` has the
    measures whose symbols it shows.
    """

    edge: Edge
    number: int
    marks: list[str]
    lines: list[tuple[str, bool]]
    width: float
    dashed: bool
    negative: bool
    colour: str
    text_colour: str
    two_headed: bool
    onto: Edge | None = None  # The edge at which it points, if it starts at that edge's moderator.

    @property
    def head(self) -> float:
        """The length of the head."""
        return LONGEST_HEAD - 1.5 * (_WIDEST - self.width)

    def folded(self) -> "Arrow":
        """The same with a narrower label, whose brackets stand beneath its one coefficient."""
        if len(self.lines) != 1:
            return self
        ((text, italic),) = self.lines
        return replace(self, lines=[(re.sub(r" (?=[(\[])", "\n", text), italic)])

    @property
    def rows(self) -> list[tuple[str, bool]]:
        """The lines as they are printed, a folded one as two."""
        return [(row, italic) for text, italic in self.lines for row in text.split("\n")]

    @property
    def key(self) -> str:
        """What names its parts in a picture."""
        onto = "{}->{}".format(*self.onto) if self.onto else ""
        return f"{self.edge[0]}{'<' * self.two_headed}->{onto or self.edge[1]}"


def shown_measures(subject: DrawnModel, style: Style) -> list[str]:
    """The measures on each arrow, in order."""
    wanted = subject.measures if style.measures is None else style.measures
    chosen = [str(name) for name in as_names(wanted)]
    if not chosen or set(chosen) - set(subject.measures):
        raise PathcatError(
            f"The diagram cannot show {chosen!r}. Choose from the fitted measures, "
            f"{listing(subject.measures)}, or fit again."
        )
    return chosen


def arrows_of(subject: DrawnModel, style: Style, group: Any) -> list[Arrow]:
    """Describe every arrow of one panel. Its look follows the first measure shown."""
    measures, dag = shown_measures(subject, style), subject.dag
    rows = {
        (r.source, r.target, r.measure): r for r in subject.rows(subject.edges, group).itertuples()
    }
    lit = _highlighted(dag, *style.highlight) if style.highlight else {*dag.edges, *dag.correlated}
    is_leading = (subject.edges.measure == measures[0]) | (measures == [AUTO.name])
    leading = [_strength(row) for row in subject.edges[is_leading].itertuples()]
    strongest = max([0.3, *leading])
    digits = _digits_by_measure(subject.edges, style.digits)
    own = {edge: [name] for edge, name in subject.own_measures.items()}
    labelled = {edge: [rows[*edge, name] for name in own.get(edge, measures)] for edge in dag.edges}
    arcs = list(subject.rows(subject.correlated, group).itertuples())  # By measure, then pair.
    for at, pair in enumerate(dag.correlated):
        labelled[pair] = [
            arcs[subject.measures.index(m) * len(dag.correlated) + at] for m in measures
        ]
    found = []
    for place, (edge, shown) in enumerate(labelled.items()):
        first, used = shown[0], [row.measure for row in shown]
        is_moderated = any(edge == one for one, _ in dag.moderated)
        if style.hide and first.p_value >= style.hide and not is_moderated:
            continue
        marked, is_arc = len(measures) > 1 or used != measures, place >= len(dag.edges)
        strength = 0 if is_arc else min(1.0, _strength(first) / strongest)
        colour = NEGATIVE if first.estimate < 0 else ACCENT if style.highlight else INK
        found.append(
            Arrow(
                edge,
                place,
                used if marked else [],
                [
                    (
                        _line(
                            row,
                            style,
                            digits.get(row.measure, style.digits),
                            marked,
                            1 - subject.confidence,
                        ),
                        not MEASURES[row.measure].signed,
                    )
                    for row in shown
                ],
                width=_THINNEST + (_WIDEST - _THINNEST) * strength,
                dashed=bool(first.p_value >= 1 - subject.confidence),
                negative=bool(first.estimate < 0),
                colour=colour if edge in lit and not np.isnan(first.estimate) else FADED,
                text_colour=INK if edge in lit else FADED_TEXT,
                two_headed=is_arc,
            )
        )
    found = _with_moderators(found, dag, len(labelled) + len(subject.loadings), style)
    loadings = subject.loadings if style.items else {}
    for place, (edge, loading) in enumerate(loadings.items(), len(labelled)):
        lines = [(number(loading, style.digits).replace("-", "−"), False)]
        look = (FADED, FADED_TEXT) if style.highlight else (SOFT_INK, SOFT_INK)
        found.append(Arrow(edge, place, [], lines, _THINNEST, False, loading < 0, *look, False))
    return found


def _strength(row: Any) -> float:
    """Slopes in raw units cannot be compared, so theirs is the correlation that their t implies."""
    if MEASURES[row.measure].has_units:
        return float(np.nan_to_num(abs(row.statistic) / np.sqrt(row.statistic**2 + row.n)))
    return abs(float(np.nan_to_num(row.estimate)))


def _with_moderators(arrows: list[Arrow], dag: Dag, first: int, style: Style) -> list[Arrow]:
    """Point each moderator at its edge, with its product's coefficient if that is one number."""
    found = [arrow for arrow in arrows if arrow.edge[0] not in dag.products]
    for place, (edge, name) in enumerate(dag.moderated, first):
        terms = [v for v, pair in dag.products.items() if [*dict(pair)] == [edge[0], name]]
        own = [arrow for arrow in arrows if arrow.edge[0] in terms and arrow.edge[1] == edge[1]]
        colour = FADED if style.highlight else INK
        plain = Arrow(edge, place, [], [], _THINNEST, False, False, colour, INK, False)
        if own or not terms:
            found.append(
                replace(own[0] if len(terms) == 1 else plain, edge=(name, edge[1]), onto=edge)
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


def _line(row: Any, style: Style, digits: int, marked: bool, alpha: float) -> str:
    if MEASURES[row.measure].has_units:
        digits = places_for(row.estimate, digits)
    inside = {
        "t": number(row.statistic, min(style.digits, 2)),
        "se": number(row.std_error, _digits_to_show(row.std_error, digits)),
        "interval": f"{number(row.conf_low, digits)}, {number(row.conf_high, digits)}",
    }.get(str(style.brackets), "n/a")
    text = number(row.estimate, digits) + DEBIASED * getattr(row, "is_debiased", False)
    if style.brackets == "stars":
        text += next((stars for level, stars in _STARS.items() if row.p_value < level), "")
    elif "n/a" not in inside and _belies_its_line(row, style, alpha):
        text += f" ({stated(row.p_value)})"
    elif "n/a" not in inside:
        text += f" [{inside}]" if style.brackets == "interval" else f" ({inside})"
    text = text.replace("-", "−")
    return f"{MEASURES[row.measure].symbol} = {text}" if marked else text


def _belies_its_line(row: Any, style: Style, alpha: float) -> bool:
    """Whether a reader who went by the brackets would judge it otherwise than its test does."""
    if np.isnan(row.p_value):
        return False
    if style.brackets == "interval":
        return bool((row.conf_low > 0 or row.conf_high < 0) != (row.p_value < alpha))
    is_large = abs(row.statistic) > -special.ndtri(alpha / 2)
    return style.brackets == "t" and bool(is_large != (row.p_value < alpha))


def _digits_to_show(error: float, digits: int) -> int:
    """Add places until a standard error no longer rounds to zero."""
    is_hidden = 0 < error < 0.5 * 0.1**digits
    return max(digits, min(12, int(-np.floor(np.log10(error))))) if is_hidden else digits
