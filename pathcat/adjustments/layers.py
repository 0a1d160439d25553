"""Controls held exactly constant, as in the paper, or adjusted for linearly."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from pathcat.adjustments import layer_notes
from pathcat.adjustments.confounding import curves_matter
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name, Row
from pathcat.data.cells import Cells
from pathcat.errors import PathcatError, option
from pathcat.inference.measured import Measured, Tabulated
from pathcat.inference.options import InferenceOptions, Way
from pathcat.inference.result import Result
from pathcat.inference.single.unsigned import unsigned_interval
from pathcat.inference.testing.independence import Test, independence_test, layers_df
from pathcat.measures import Column, Measure, PairCounts, Table
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.nominal import has_tied_modes
from pathcat.notes import Notes, note

MOST_LAYERS = 1_000
MOST_INDICATORS, _MOST_INDICATOR_VALUES = 500, 200_000_000

Asked: TypeAlias = Sequence[tuple[Question, Tabulated]]


@dataclass(frozen=True, eq=False)
class Layers:
    """Compare observations that agree on every control. Other adjustments override what differs."""

    by_size: bool = False
    refits: ClassVar[bool] = False

    def applied(self, question: Question) -> "Layers":
        """The adjustment that one question gets."""
        if not question.measure.adjusts_linearly:
            return Layers(self.by_size)
        return SideBySide() if self.refits or question.measure.has_units else Linear()

    def check(self, measures: Iterable[Measure], way: Way) -> None:
        """Refuse, before any row is read, what does not go with it."""
        for measure in (one for one in measures if self.by_size and one.adjusts_linearly):
            raise PathcatError(
                f"{measure.name} adjusts linearly and has no layers to weight. "
                f"Leave out {option('layer_weights')}."
            )

    def check_data(self, questions: Sequence[Question], cells: Cells) -> None:
        """Refuse controls that it cannot use, or warn of them."""

    def obstacle(self, question: Question, margin: Cells) -> Notes:
        """Why it cannot answer, whatever the counts."""
        return ()

    def apart(self, question: Question, whole: Cells) -> tuple[Name, ...]:
        """The controls that form no layers, in the order that the table needs."""
        return ()

    def complete(self, table: Table, question: Question, cells: Cells, whole: Cells) -> None:
        """Tell the table of those controls."""
        table.adjusted = tuple(column_of(cells, name) for name in self.apart(question, whole))

    def is_degenerate(self, question: Question, data: Tabulated) -> bool:
        """Whether source and target never both vary, so that any value is an artefact."""
        if question.measure.counts_pairs and data.table.shared(PairCounts).untied.value.any():
            return False
        return not (np.minimum(*data.table.shapes) > 1).any()

    def independence(self, measured: Measured, options: InferenceOptions) -> Test:
        """Pearson's chi-square, summed over the layers."""
        data = measured.data
        if options not in data.tests:
            test = independence_test(data.table, data.cells, measured.df, options)
            data.tests[options] = test._replace(df=max(layers_df(data.table), 1))
        return data.tests[options]

    def unsigned(self, measured: Measured, options: InferenceOptions) -> Result:
        """By the jackknife, or for lambda by the bias of modes."""
        return unsigned_interval(measured, options)

    def centred(self, measured: Measured) -> tuple[float, float]:
        """As they are."""
        return measured.value, measured.std_error

    def notes(self, question: Question, measured: Measured) -> Notes:
        """Why the estimate is missing, or what a reader should know of it."""
        data, thin = measured.data, layer_notes.thin_layers(question, measured.data)
        if np.isnan(measured.value):
            return layer_notes.why_undefined(question, data) + thin
        is_tied = question.measure.loss is Loss.GUESSES and has_tied_modes(data.table)
        if not thin and question.given and data.cells.whole:
            pairs, fewest = self._pairs(data), layer_notes.FEW_PAIRS
            thin = note("few_pairs", pairs=pairs, fewest=fewest) * (pairs < fewest)
        return thin + layer_notes.small_layers_by_size(measured) + note("tied_modes") * is_tied

    def _pairs(self, data: Tabulated) -> float:
        """How many pairs of observations are compared, whatever their sampling weights."""
        return data.pairs_in_layers

    def leftover(self, question: Question, measured: Measured) -> Notes:
        """Say so if the controls' own effect may be left in a signed estimate."""
        return ()

    def why_no_layers(self, question: Question, data: Tabulated) -> Notes:
        """Why the edge cannot be taken apart, if that is so."""
        size = data.table.layers.size
        return note("too_many_layers", layers=size, most=MOST_LAYERS) * (size > MOST_LAYERS)

    def interactions(self, measured: Measured, options: InferenceOptions) -> Row | None:
        """Its own test that the effect varies with the controls, if layers cannot show that."""
        return None

    def methods(self, asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
        """What a methods section says of it."""
        if self.by_size and any(data.table.layers.size > 1 for _, data in asked):
            yield "Layers were weighted by their size."


class Linear(Layers):
    """Take the ordered controls out by least squares, within layers of the others."""

    def apart(self, question: Question, whole: Cells) -> tuple[Name, ...]:
        return question.adjusted(whole)

    def notes(self, question: Question, measured: Measured) -> Notes:
        held = measured.data.layered * (not np.isnan(measured.value))
        return super().notes(question, measured) + note("held_in_layers", names=held) * bool(held)

    def _pairs(self, data: Tabulated) -> float:
        return np.inf

    def leftover(self, question: Question, measured: Measured) -> Notes:
        if not measured.data.table.adjusted:
            return ()
        if question.measure.adjusts_signs:
            return note("signs_adjusted", "use_somers_d", measure=question.measure)
        is_product = measured.data.cells.variables[question.source].is_product
        kind = "curve_as_product" if is_product else "curved_controls"
        return note(kind, "use_somers_d") * curves_matter(question, measured)

    def why_no_layers(self, question: Question, data: Tabulated) -> Notes:
        return note("linear_has_no_layers", measure=question.measure)

    def methods(self, asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
        if any(data.table.adjusted for _, data in asked):
            yield "Correlations and slopes were adjusted for ordered controls linearly."


class SideBySide(Linear):
    """The same, with nominal controls as indicators side by side, and not crossed.

    The one with the most levels still forms layers, which is the same thing and costs nothing.
    """

    def apart(self, question: Question, whole: Cells) -> tuple[Name, ...]:
        return (*question.adjusted(whole), *_indicated(question, whole))

    def obstacle(self, question: Question, margin: Cells) -> Notes:
        names = _indicated(question, margin)
        size = sum(len(margin.variables[name].levels) - 1 for name in names)
        most = min(MOST_INDICATORS, _MOST_INDICATOR_VALUES // len(margin))
        return note("too_many_indicators", names=names, size=size, most=most) * (size > most)

    def complete(self, table: Table, question: Question, cells: Cells, whole: Cells) -> None:
        indicators = (
            Column((codes == level).astype(np.int8), np.arange(2.0))
            for codes in (cells.codes[name] for name in _indicated(question, whole))
            for level in np.unique(codes)[1:]
        )
        table.adjusted = (*(column_of(cells, v) for v in question.adjusted(whole)), *indicators)

    def notes(self, question: Question, measured: Measured) -> Notes:
        return Layers.notes(self, question, measured)

    def methods(self, asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
        yield from super().methods(asked, named)
        held = (name for q, data in asked for name in q.given if name not in q.adjusted(data.cells))
        if names := dict.fromkeys(held):
            yield f"The levels of {named(names)} entered as indicators."


def _indicated(question: Question, cells: Cells) -> tuple[Name, ...]:
    """The nominal controls but for the widest."""
    nominal = (name for name in question.given if not cells.variables[name].is_quantity)
    return tuple(sorted(nominal, key=lambda name: len(cells.variables[name].levels))[:-1])


def column_of(cells: Cells, name: Name) -> Column:
    """A variable of the cells, as a table holds it."""
    return Column(cells.codes[name], cells.variables[name].scores, cells.variables[name].levels)
