"""Each arrow's label and look."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pathcat.basics.formatting import number, p_in_sentence, places_for
from pathcat.data.request import as_names
from pathcat.diagram.drawn_model import DrawnModel, Link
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
from pathcat.diagram.typeset import with_true_minus
from pathcat.errors import PathcatError, listing
from pathcat.graph import Dag, Edge
from pathcat.measures import AUTO, MEASURES

DEBIASED = "†"
SQUARE = "sq."
FIXED = "(fixed)"
_STARS = {0.001: "***", 0.01: "**", 0.05: "*"}  # The customary levels, the strictest first.

# These constants are judgements of what reads well.
_THINNEST, _WIDEST = 0.6, 2.8  # The widths of a shaft, in points.
_HEAD_PER_WIDTH = 1.5  # A head is shorter by this much for each point that its shaft is thinner.
_LEAST_FULL_STRENGTH = 0.3  # No weaker coefficient gets the widest arrow, even if it is strongest.
_MOST_T_DIGITS = 2  # A t-value is read only roughly.
_MOST_ERROR_DIGITS = 12  # A smaller standard error is rounding noise, and may show as zero.


class LabelLine(NamedTuple):
    """A line of an arrow's label. A measure with no sign is set in italics."""

    text: str
    is_italic: bool


@dataclass(frozen=True)
class Arrow:
    """An arrow's label and look. The defaults give a thin, plain arrow.

    `number` is its place among the edges and then the correlated pairs, and `marks` has the
    measures whose symbols it shows.
    """

    edge: Edge
    number: int
    marks: list[str]
    lines: list[LabelLine]
    width: float = _THINNEST
    dashed: bool = False
    negative: bool = False
    colour: str = INK
    text_colour: str = INK
    two_headed: bool = False
    onto: Edge | None = None  # The edge at which it points, if it starts at that edge's moderator.
    link: Link | None = None  # What it stands for, if it is of the measurement model.

    @property
    def head(self) -> float:
        """The length of the head."""
        return LONGEST_HEAD - _HEAD_PER_WIDTH * (_WIDEST - self.width)

    def folded(self) -> "Arrow":
        """Return it with a narrower label, whose brackets stand beneath its one coefficient."""
        if len(self.lines) != 1:
            return self
        line = self.lines[0]
        text = re.sub(r" (?=[(\[])", "\n", line.text)  # The space before a bracket.
        return replace(self, lines=[LabelLine(text, line.is_italic)])

    @property
    def rows(self) -> list[LabelLine]:
        """The lines as they are printed, a folded one as two."""
        rows = []
        for line in self.lines:
            rows += [LabelLine(text, line.is_italic) for text in line.text.split("\n")]
        return rows

    @property
    def key(self) -> str:
        """The name of its parts in a picture: "a->b", "a<->b", or for a moderator "w->a->b"."""
        source, target = self.edge
        link = "<->" if self.two_headed else "->"
        if self.onto is not None:
            return f"{source}{link}{self.onto[0]}->{self.onto[1]}"
        return f"{source}{link}{target}"


def shown_measures(subject: DrawnModel, style: Style) -> list[str]:
    """Return the names of the measures on each arrow, in order."""
    wanted = subject.measures if style.measures is None else style.measures
    chosen = [str(name) for name in as_names(wanted)]
    if not chosen or not set(chosen) <= set(subject.measures):
        raise PathcatError(
            f"The diagram cannot show {chosen!r}. Choose from the fitted measures, "
            f"{listing(subject.measures)}, or fit again."
        )
    return chosen


def arrows_of(subject: DrawnModel, style: Style, group: Any) -> list[Arrow]:
    """Describe every arrow of one panel: edges, correlated pairs, moderators and loadings."""
    dag = subject.dag
    n_estimated = len(dag.edges) + len(dag.correlated)
    estimated = _estimated_arrows(subject, style, group)
    by_edge = {arrow.edge: arrow for arrow in estimated}
    arrows = [
        _with_square(arrow, by_edge[dag.square_terms[arrow.edge]])
        if arrow.edge in dag.square_terms
        else arrow
        for arrow in estimated
        if arrow.edge[0] not in dag.products
    ]
    links = subject.drawn_links(style, group)
    arrows += _moderator_arrows(estimated, dag, style, n_estimated + len(links))
    return arrows + _link_arrows(links, style, n_estimated)


def _with_square(arrow: Arrow, square: Arrow) -> Arrow:
    """Write a square's coefficient under its edge's. The edge looks as the clearer term does."""
    lines = [LabelLine(f"{SQUARE} {line.text}", line.is_italic) for line in square.lines]
    clearer = max(arrow, square, key=lambda term: (not term.dashed, term.width))
    return replace(clearer, edge=arrow.edge, number=arrow.number, lines=[*arrow.lines, *lines])


def _estimated_arrows(subject: DrawnModel, style: Style, group: Any) -> list[Arrow]:
    """Describe the edges and the correlated pairs. Each look follows the first measure shown."""
    dag = subject.dag
    measures = shown_measures(subject, style)
    in_full_colour = _edges_in_full_colour(dag, style)
    full_strength = _full_strength(subject.edges, measures)
    digits = _digits_by_measure(subject.edges, style.digits)
    alpha = 1 - subject.confidence

    rows_by_arrow = _rows_by_arrow(subject, group, measures)
    hidden = _hidden_edges(dag, rows_by_arrow, style.hide) if style.hide else set()

    arrows = []
    for index, (edge, rows) in enumerate(rows_by_arrow.items()):
        if edge in hidden:
            continue
        first = rows[0]
        row_measures = [row.measure for row in rows]
        is_two_headed = index >= len(dag.edges)
        is_marked = len(measures) > 1 or row_measures != measures
        if is_two_headed and subject.estimator:  # It is one correlation, whatever the measure.
            rows = [first]
            is_marked = False
        strength = 0 if is_two_headed else min(1.0, _strength(first) / full_strength)
        lines = [
            _label_line(row, style, digits.get(row.measure, style.digits), is_marked, alpha)
            for row in rows
        ]
        is_faded = edge not in in_full_colour
        arrows.append(
            Arrow(
                edge,
                index,
                marks=row_measures if is_marked else [],
                lines=lines,
                width=_THINNEST + (_WIDEST - _THINNEST) * strength,
                dashed=bool(first.p_value >= alpha),
                negative=bool(first.estimate < 0),
                colour=FADED if is_faded else _colour(first.estimate, style),
                text_colour=FADED_TEXT if is_faded else INK,
                two_headed=is_two_headed,
            )
        )
    return arrows


def _hidden_edges(dag: Dag, rows_by_arrow: Mapping[Edge, list[Any]], level: float) -> set[Edge]:
    """Return the edges and pairs whose p-values do not reach a level, and which nothing needs."""
    hidden = {edge for edge, rows in rows_by_arrow.items() if rows[0].p_value >= level}
    # A moderated edge stays, since its moderator must have something to point at.
    hidden -= {edge for edge, _ in dag.moderated}
    for terms in dag.square_terms.items():
        if not hidden.issuperset(terms):  # An edge and its square are one arrow.
            hidden.difference_update(terms)
    return hidden


def _rows_by_arrow(subject: DrawnModel, group: Any, measures: list[str]) -> dict[Edge, list[Any]]:
    """Return a table's row for each measure shown, for each edge and then each correlated pair."""
    dag = subject.dag
    edge_rows = {
        (row.source, row.target, row.measure): row
        for row in subject.rows(subject.edges, group).itertuples()
    }
    shown = {}
    for edge in dag.edges:
        names = [subject.own_measures[edge]] if edge in subject.own_measures else measures
        shown[edge] = [edge_rows[*edge, name] for name in names]

    pair_rows = list(subject.rows(subject.correlated, group).itertuples())  # By measure, then pair.
    first_rows = [subject.measures.index(name) * len(dag.correlated) for name in measures]
    for index, pair in enumerate(dag.correlated):
        shown[pair] = [pair_rows[first + index] for first in first_rows]
    return shown


def _edges_in_full_colour(dag: Dag, style: Style) -> set[Edge]:
    """Return the edges on the highlighted paths, or with no highlight every edge and pair."""
    if not style.highlight:
        return {*dag.edges, *dag.correlated}
    source, target = style.highlight
    dag.check_variable(source)
    dag.check_variable(target)
    edges = dag.edges_between(source, target)
    if not edges:
        raise PathcatError(
            f"No path leads from {source!r} to {target!r}. Highlight a cause, then its effect."
        )
    return {*edges, *(dag.square_terms[edge] for edge in edges if edge in dag.square_terms)}


def _colour(estimate: float, style: Style) -> str:
    if np.isnan(estimate):
        return FADED
    if estimate < 0:
        return NEGATIVE
    return ACCENT if style.highlight else INK


def _strength(row: Any) -> float:
    """Return the size of a coefficient, or 0 if it has none.

    Slopes in raw units cannot be compared, so theirs is the correlation that their t implies,
    |t| / sqrt(t² + n).
    """
    if MEASURES[row.measure].has_units:
        return float(np.nan_to_num(abs(row.statistic) / np.sqrt(row.statistic**2 + row.n)))
    return abs(float(np.nan_to_num(row.estimate)))


def _full_strength(edges: pd.DataFrame, measures: list[str]) -> float:
    """Return the strength that gets the widest arrow, which is the same in every panel."""
    if measures != [AUTO.name]:
        edges = edges[edges.measure == measures[0]]
    strengths = [_strength(row) for row in edges.itertuples()]
    return max([_LEAST_FULL_STRENGTH, *strengths])


def _moderator_arrows(
    estimated: Sequence[Arrow], dag: Dag, style: Style, first_number: int
) -> list[Arrow]:
    """Point each moderator at its edge, with its product's coefficient if that is one number."""
    pointers = []
    for index, (edge, moderator) in enumerate(dag.moderated, first_number):
        source, target = edge
        # Only a linear measure has products: one, or one for each indicator of a nominal variable.
        products = [
            product
            for product, factors in dag.products.items()
            if [name for name, _ in factors] == [source, moderator]
        ]
        product_arrows = [
            arrow for arrow in estimated if arrow.edge[0] in products and arrow.edge[1] == target
        ]
        if products and not product_arrows:  # They are all hidden.
            continue
        if len(products) == 1:
            arrow = product_arrows[0]
        else:
            arrow = Arrow(edge, index, marks=[], lines=[], colour=FADED if style.highlight else INK)
        pointers.append(replace(arrow, edge=(moderator, target), onto=edge))
    return pointers


def _link_arrows(links: Sequence[Link], style: Style, first_number: int) -> list[Arrow]:
    """Describe the arrows of the measurement model."""
    arrows = []
    for index, link in enumerate(links, first_number):
        text = number(link.value, style.digits)
        if link.is_set:
            text = f"={link.value:g}"
        elif np.isnan(link.value):
            text = ""
        arrows.append(
            Arrow(
                link.edge,
                index,
                marks=[],
                lines=[LabelLine(with_true_minus(text), is_italic=False)],
                negative=link.value < 0,
                two_headed=link.two_headed,
                link=link,
                colour=FADED if style.highlight else SOFT_INK,
                text_colour=FADED_TEXT if style.highlight else SOFT_INK,
            )
        )
    return arrows


def _digits_by_measure(edges: pd.DataFrame, digits: int) -> dict[str, int]:
    """Return each measure's decimal places.

    Unsigned measures run small, so each gets one more place if a value of it would show as 0.
    """
    rounds_to_zero = (edges.estimate > 0) & (edges.estimate < 0.5 * 0.1**digits)
    places = dict.fromkeys(edges.measure, digits)
    for name in set(edges.measure[rounds_to_zero]):
        if not MEASURES[name].signed:
            places[name] = digits + 1
    return places


def _label_line(row: Any, style: Style, digits: int, is_marked: bool, alpha: float) -> LabelLine:
    """Write one coefficient with its brackets, and with its measure's symbol if it is marked."""
    measure = MEASURES[row.measure]
    if measure.has_units:
        digits = places_for(row.estimate, digits)
    text = number(row.estimate, digits)
    if getattr(row, "is_debiased", False):  # A correlated pair has no such column.
        text += DEBIASED
    if getattr(row, "is_fixed", False):
        text = f"{with_true_minus(text)} {FIXED}"
    else:
        text = with_true_minus(text + _brackets(row, style, digits, alpha))
    if is_marked:
        text = f"{measure.symbol} = {text}"
    return LabelLine(text, is_italic=not measure.signed)


def _brackets(row: Any, style: Style, digits: int, alpha: float) -> str:
    """Return what follows a coefficient: stars, something in brackets, or nothing."""
    if style.brackets == "stars":
        return _stars(row.p_value)
    if style.brackets == "t":
        brackets = f" ({number(row.statistic, min(style.digits, _MOST_T_DIGITS))})"
    elif style.brackets == "se":
        brackets = f" ({number(row.std_error, _digits_for_error(row.std_error, digits))})"
    elif style.brackets == "interval":
        brackets = f" [{number(row.conf_low, digits)}, {number(row.conf_high, digits)}]"
    else:
        return ""
    if "n/a" in brackets:
        return ""
    if _brackets_contradict_test(row, style, alpha):
        return f" ({p_in_sentence(row.p_value)})"
    return brackets


def _stars(p_value: float) -> str:
    for level, stars in _STARS.items():
        if p_value < level:
            return stars
    return ""


def _brackets_contradict_test(row: Any, style: Style, alpha: float) -> bool:
    """Return whether a reader who went by the brackets would judge otherwise than the test does.

    That reader asks whether the interval leaves out 0, or |t| passes the normal critical value.
    """
    if np.isnan(row.p_value):
        return False
    if style.brackets == "interval":
        looks_significant = row.conf_low > 0 or row.conf_high < 0
    elif style.brackets == "t":
        looks_significant = abs(row.statistic) > -special.ndtri(alpha / 2)
    else:
        return False
    is_significant = row.p_value < alpha
    return bool(looks_significant != is_significant)


def _digits_for_error(std_error: float, digits: int) -> int:
    """Add places until a standard error no longer rounds to zero."""
    if 0 < std_error < 0.5 * 0.1**digits:
        first_nonzero_place = int(-np.floor(np.log10(std_error)))
        return max(digits, min(_MOST_ERROR_DIGITS, first_nonzero_place))
    return digits
