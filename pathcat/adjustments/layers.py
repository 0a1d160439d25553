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
from pathcat.inference.testing.kruskal_wallis import rank_test
from pathcat.measures import Column, Measure, PairCounts, Table
from pathcat.measures.modelled.fitted_errors import Loss
from pathcat.measures.nominal import has_tied_modes
from pathcat.notes import Notes, note

MOST_LAYERS = 1_000  # An edge with more is not listed layer by layer; a judgement.
MOST_INDICATORS = 500  # Of nominal controls side by side. It bounds the time; a judgement.
_MOST_INDICATOR_VALUES = 200_000_000  # Indicators times cells. It bounds the memory; a judgement.

# Some questions, each with the table that it was answered from.
Asked: TypeAlias = Sequence[tuple[Question, Tabulated]]


@dataclass(frozen=True, eq=False)
class Layers:
    """Compare observations that agree on every control. Other adjustments override what differs.

    With `by_size`, layers are weighted by their sizes, and not by the measure's denominators.
    `refits` says whether other weights need models to be fitted again.

    In the methods, `whole` holds the cells of the whole sample, and `margin` or `cells` those of
    one question's variables.
    """

    by_size: bool = False
    refits: ClassVar[bool] = False

    def applied(self, question: Question) -> "Layers":
        """Return the adjustment that one question gets, which may not be the one asked for."""
        if not question.measure.adjusts_linearly:
            return Layers(self.by_size)
        if self.refits or question.measure.has_units:
            return SideBySide()
        return Linear()

    def check(self, measures: Iterable[Measure], way: Way) -> None:
        """Refuse, before any row is read, measures or a way of inference that do not go with it."""
        if not self.by_size:
            return
        linear = [measure for measure in measures if measure.adjusts_linearly]
        if linear:
            raise PathcatError(
                f"{linear[0].name} adjusts linearly and has no layers to weight. "
                f"Leave out {option('layer_weights')}."
            )

    def check_data(self, questions: Sequence[Question], cells: Cells) -> None:
        """Refuse controls that it cannot use, or warn of them."""

    def obstacle(self, question: Question, margin: Cells) -> Notes:
        """Return a note if it cannot answer the question, whatever the counts."""
        return ()

    def unlayered_controls(self, question: Question, whole: Cells) -> tuple[Name, ...]:
        """Return the controls that form no layers, in the order that the table needs."""
        return ()

    def categorical_ends(self, question: Question) -> tuple[Name, ...]:
        """Return the ends whose order it makes no use of."""
        return question.unranked_ends

    def complete(self, table: Table, question: Question, cells: Cells, whole: Cells) -> None:
        """Give the table what it needs to hold constant the controls that form no layers."""
        table.adjusted = tuple(
            column_of(cells, name) for name in self.unlayered_controls(question, whole)
        )

    def is_degenerate(self, question: Question, data: Tabulated) -> bool:
        """Whether source and target never both vary, so that any value is an artefact."""
        if question.measure.counts_pairs and data.table.shared(PairCounts).untied.value.any():
            return False
        n_rows, n_columns = data.table.shapes  # Of each layer.
        both_vary = np.minimum(n_rows, n_columns) > 1
        return not both_vary.any()

    def independence(self, measured: Measured, options: InferenceOptions) -> Test:
        """Test an unsigned measure, by its ranks or by Pearson's chi-square summed over layers."""
        if measured.measure.ranks_target:
            return rank_test(measured).test
        data = measured.data
        if options not in data.tests:
            test = independence_test(data.table, data.cells, measured.df, options)
            data.tests[options] = test._replace(df=max(layers_df(data.table), 1))
        return data.tests[options]

    def unsigned(self, measured: Measured, options: InferenceOptions) -> Result:
        """Return an unsigned measure's debiased value and interval."""
        return unsigned_interval(measured, options)

    def centre_and_error(self, measured: Measured) -> tuple[float, float]:
        """Return the value and the standard error that a signed measure's interval is built on."""
        return measured.value, measured.std_error

    def notes(self, question: Question, measured: Measured) -> Notes:
        """Return notes on why the estimate is missing, or on what a reader should know of it."""
        data = measured.data
        notes = layer_notes.thin_layers(question, data)
        if np.isnan(measured.value):
            return layer_notes.why_undefined(question, data) + notes
        if not notes and question.given and data.cells.whole:
            pairs = self._pairs_compared(data)
            if pairs < layer_notes.FEW_PAIRS:
                notes += note("few_pairs", pairs=pairs, fewest=layer_notes.FEW_PAIRS)
        notes += layer_notes.small_layers_by_size(measured)
        if question.measure.loss is Loss.GUESSES and has_tied_modes(data.table):
            notes += note("tied_modes")
        return notes

    def _pairs_compared(self, data: Tabulated) -> float:
        """Return how many pairs of observations are compared, whatever their sampling weights."""
        return data.pairs_in_layers

    def residual_confounding(self, question: Question, measured: Measured) -> Notes:
        """Return a note if the controls' own effect may be left in a signed estimate."""
        return ()

    def why_no_layers(self, question: Question, data: Tabulated) -> Notes:
        """Return a note if the edge cannot be shown layer by layer."""
        n_layers = data.table.layers.size
        if n_layers > MOST_LAYERS:
            return note("too_many_layers", layers=n_layers, most=MOST_LAYERS)
        return ()

    def interactions(self, measured: Measured, options: InferenceOptions) -> Row | None:
        """Test whether the effect varies with the controls, or return None if layers show that."""
        return None

    def methods(self, asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
        """Yield its sentences for a methods section. `named` writes a list of variables."""
        if self.by_size and any(data.table.layers.size > 1 for _, data in asked):
            yield "Layers were weighted by their size."


class Linear(Layers):
    """Take the ordered controls out by least squares, within layers of the others.

    See docs/formulas.md, "Linear measures".
    """

    def unlayered_controls(self, question: Question, whole: Cells) -> tuple[Name, ...]:
        return question.adjusted(whole)

    def notes(self, question: Question, measured: Measured) -> Notes:
        notes = super().notes(question, measured)
        layered = measured.data.layered
        if layered and not np.isnan(measured.value):
            notes += note("held_in_layers", names=layered)
        return notes

    def _pairs_compared(self, data: Tabulated) -> float:
        return np.inf  # Least squares matches no pairs, so it never has too few.

    def residual_confounding(self, question: Question, measured: Measured) -> Notes:
        if not measured.data.table.adjusted:
            return ()
        if question.measure.adjusts_signs:
            return note("signs_adjusted", "use_somers_d", measure=question.measure)
        if not curves_matter(question, measured):
            return ()
        source = measured.data.cells.variables[question.source]
        if source.is_product and not source.is_square:
            return note("curve_as_product", "use_somers_d")
        return note("curved_controls", "use_somers_d")

    def why_no_layers(self, question: Question, data: Tabulated) -> Notes:
        return note("linear_has_no_layers", measure=question.measure)

    def methods(self, asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
        if any(data.table.adjusted for _, data in asked):
            yield "Correlations and slopes were adjusted for ordered controls linearly."


class SideBySide(Linear):
    """Adjust by least squares, with nominal controls as indicators side by side, and not crossed.

    The one with the most levels still forms layers, which is the same thing and costs nothing.
    """

    def unlayered_controls(self, question: Question, whole: Cells) -> tuple[Name, ...]:
        return (*question.adjusted(whole), *_indicator_controls(question, whole))

    def obstacle(self, question: Question, margin: Cells) -> Notes:
        names = _indicator_controls(question, margin)
        n_indicators = sum(len(margin.variables[name].levels) - 1 for name in names)
        most = min(MOST_INDICATORS, _MOST_INDICATOR_VALUES // len(margin))
        if n_indicators > most:
            return note("too_many_indicators", names=names, size=n_indicators, most=most)
        return ()

    def complete(self, table: Table, question: Question, cells: Cells, whole: Cells) -> None:
        columns = [column_of(cells, name) for name in question.adjusted(whole)]
        for name in _indicator_controls(question, whole):
            codes = cells.codes[name]
            for level in np.unique(codes)[1:]:  # The first level is the reference.
                indicator = (codes == level).astype(np.int8)
                columns.append(Column(indicator, scores=np.arange(2.0)))
        table.adjusted = tuple(columns)

    def notes(self, question: Question, measured: Measured) -> Notes:
        # Its layers act as indicators would, so `Linear`'s note on them does not apply.
        return Layers.notes(self, question, measured)

    def methods(self, asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
        yield from super().methods(asked, named)
        nominal: list[Name] = []
        for question, data in asked:
            ordered = question.adjusted(data.cells)
            nominal += [name for name in question.given if name not in ordered]
        if nominal:
            yield f"The levels of {named(dict.fromkeys(nominal))} entered as indicators."


def _indicator_controls(question: Question, cells: Cells) -> tuple[Name, ...]:
    """Return the nominal controls, but for the one with the most levels."""
    nominal = [name for name in question.given if not cells.variables[name].is_quantity]
    nominal.sort(key=lambda name: len(cells.variables[name].levels))
    return tuple(nominal[:-1])


def column_of(cells: Cells, name: Name) -> Column:
    """Return a variable of the cells, as a table holds it."""
    variable = cells.variables[name]
    return Column(cells.codes[name], variable.scores, variable.levels)
