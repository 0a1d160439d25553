"""One sample, which answers each question once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pathcat.analysis import cautions
from pathcat.analysis.question import Question
from pathcat.arrays import Floats, Groups, Name, divide
from pathcat.data.cells import Cells
from pathcat.data.request import Request
from pathcat.errors import PathcatError, check_choice, option, warn
from pathcat.inference.bootstrap import recentred, replicate_covariance, replicates
from pathcat.inference.covariance import covariance, standard_errors
from pathcat.inference.derived import Joint
from pathcat.inference.measured import Measured, Tabulated, degrees_of_freedom
from pathcat.inference.options import Options
from pathcat.inference.result import Result
from pathcat.inference.single import infer
from pathcat.measures.estimate import Estimate
from pathcat.measures.table import Column, Table


@dataclass(frozen=True)
class Settings:
    """What stays the same for every question put to the data."""

    options: Options
    layer_weights: str = "denominator"
    matching: None = None
    matched: tuple[Name, ...] = ()

    def __post_init__(self) -> None:
        check_choice("layer_weights", self.layer_weights, ("denominator", "size"))

    def check(self, request: Request) -> None:
        """Refuse, before any row is read, a method that would ignore the survey design."""
        if request.has_design and self.options.method in ("permutation", "conservative"):
            raise PathcatError(
                f"{option('inference', self.options.method)} assumes a simple random sample, so it "
                f"would ignore the survey design. Use {option('inference', 'auto')} or "
                f"{option('inference', 'bootstrap')}."
            )


class Study:
    """The cells of one sample or group, and the answers found so far.

    In one layer of a larger table, a value of zero that ties force is kept, since it counts
    toward the layers' mean.
    """

    def __init__(self, cells: Cells, settings: Settings, is_layer: bool = False) -> None:
        self.cells, self.settings, self.is_layer = cells, settings, is_layer
        self._margins: dict[frozenset[Name], tuple[Cells, Groups]] = {}
        self._tables: dict[tuple[object, ...], Tabulated] = {}
        self._measured: dict[Question, Measured] = {}
        self._results: dict[Question, Result] = {}
        self._replicates: dict[Question, Floats] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Study, (self.cells, self.settings, self.is_layer)

    def _margin(self, names: Sequence[Name]) -> tuple[Cells, Groups]:
        key = frozenset(names)
        if key not in self._margins:
            margin, groups = self.cells.collapse([n for n in self.cells.variables if n in key])
            small = groups.index.astype(np.min_scalar_type(-groups.size))
            self._margins[key] = margin, Groups(small, groups.size)
        return self._margins[key]

    def layer_controls(self, question: Question) -> tuple[Name, ...]:
        """The controls that are held exactly constant."""
        return question.given

    def tabulate(self, question: Question) -> Tabulated:
        """The table that the question is answered from."""
        key = (question.given, question.sources, question.target)
        if key not in self._tables:
            margin, to_margin = self._margin(question.variables)
            cells, to_table = margin.collapse(question.variables)
            table = Table(
                cells.groups(question.given),
                tuple(_column(cells, name) for name in question.sources),
                _column(cells, question.target),
                cells.weight,
                cells.own_weight,
            )
            self._tables[key] = Tabulated(table, cells, to_margin, to_table)
        return self._tables[key]

    def measured(self, question: Question) -> Measured:
        """The value and its influence."""
        if question not in self._measured:
            data = self.tabulate(question)
            formula: Callable[[Table], Estimate] = question.measure
            if question.measure.is_association:
                if question.given and self.settings.layer_weights == "size":
                    formula = question.measure.by_size
                if cautions.is_degenerate(data) and not self.is_layer:
                    formula = _undefined
            if question.obstacle(self.cells):
                formula = _undefined
            self._measured[question] = Measured(question.measure, data, formula)
        return self._measured[question]

    def replicates(self, questions: Sequence[Question]) -> Floats | None:
        """A column of bootstrap replicates for each question, if the inference is by bootstrap."""
        if self.settings.options.method != "bootstrap" or not self.cells.whole or not questions:
            return None
        if new := [q for q in dict.fromkeys(questions) if q not in self._replicates]:
            drawn = replicates(self.cells, list(map(self.measured, new)), self.settings.options)
            drawn[:, np.isnan([self.measured(question).value for question in new])] = 0
            self._replicates.update(zip(new, drawn.T, strict=True))
        return np.column_stack([self._replicates[question] for question in questions])

    def results(self, questions: Sequence[Question]) -> list[Result]:
        """The estimate columns for each question."""
        self.replicates(questions)
        for question in questions:
            if question not in self._results:
                self._results[question] = self._answer(question)
        return [self._results[question] for question in questions]

    def _answer(self, question: Question) -> Result:
        if obstacle := question.obstacle(self.cells):
            return Result(note=obstacle)
        measured = self.measured(question)
        result = infer(measured, self.settings.options, self._replicates.get(question))
        return result.noted(*cautions.notes(question, measured))

    def covariance(self, questions: Sequence[Question]) -> Floats:
        """The joint covariance of the answers."""
        if (drawn := self.replicates(questions)) is not None:
            return replicate_covariance(drawn)
        return covariance(self.cells, [self.measured(q).on_sample() for q in questions])

    def joint(self, questions: Sequence[Question]) -> Joint:
        """The answers with their joint distribution."""
        results, drawn = self.results(questions), self.replicates(questions)
        if drawn is not None:
            for column in (at for at, q in enumerate(questions) if not q.measure.signed):
                drawn[:, column] = recentred(drawn[:, column], results[column])
        df = degrees_of_freedom(self.cells)
        return Joint(results, self.covariance(questions), self.settings.options, df, drawn)

    def test_residuals(
        self, questions: Sequence[Question], residuals: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """Standard errors and p-values of quantities with these slopes on the answers."""
        errors = standard_errors(slopes, self.covariance(questions))
        errors[residuals == 0] *= errors[residuals == 0] > 1e-7
        errors[np.isnan(residuals)] = np.nan
        statistics = np.where(residuals == 0, 0 * errors, divide(residuals, errors, np.nan))
        return errors, self.settings.options.p_value(statistics, degrees_of_freedom(self.cells))

    def warn_of_thin_layers(self, questions: Sequence[Question]) -> None:
        """Warn once, of all the questions whose controls are too fine."""
        notes = {str(q): cautions.thin_layers(q, self.tabulate(q)) for q in questions}
        if thin := [name for name, note in notes.items() if note]:
            others = f" The same goes for {len(thin) - 1} more: see the notes." * (len(thin) > 1)
            warn(f"{thin[0]}: {notes[thin[0]]}{others}")


def _column(cells: Cells, name: Name) -> Column:
    variable = cells.variables[name]
    return Column(cells.codes[name], variable.scores, variable.levels)


def _undefined(table: Table) -> Estimate:
    return table.sizes.total() * np.nan
