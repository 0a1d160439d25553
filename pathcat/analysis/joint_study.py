"""One group of a joint fit, which answers the questions that a `Study` answers edge by edge.

An edge or a correlated pair is a parameter of the fit. Any other question is a regression, on the
covariances of the fit in which the DAG's variables are freely related.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from pathcat.adjustments.question import Question
from pathcat.analysis.settings import MethodSettings
from pathcat.analysis.study import Study
from pathcat.basics.arrays import Floats, Name
from pathcat.data.cells import Cells
from pathcat.inference.derived.engine import jacobian
from pathcat.inference.derived.joint import Joint
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result, Spread
from pathcat.inference.single.intervals import wald
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.notes import Notes, note
from pathcat.structure.joint_fit import JointFit
from pathcat.structure.solving import Solution
from pathcat.structure.table import COVARIANCE

_ROUNDING = 1e-10  # Of a standard error against its estimate: the value is then fixed.


class _Answer(NamedTuple):
    """A `value`, and its `gradient` with respect to the rows of the `solution` that it is from."""

    value: float
    gradient: Floats
    solution: Solution
    notes: Notes = ()


class _Moments(NamedTuple):
    """The covariance `matrix` that a `solution` gives the variables of these `names`."""

    solution: Solution
    names: list[Name]
    matrix: Floats
    slopes: Floats  # Its Jacobian, (variables, variables, rows).


def parameter_result(
    fit: JointFit, value: float, variance: float, options: InferenceOptions
) -> Result:
    """Return Wald's test and interval of a function of a joint fit's rows, with the fit's notes."""
    if not fit.solution.has_converged or np.isnan(value):
        return Result(notes=fit.notes)
    error = float(np.sqrt(max(variance, 0)))
    if error <= _ROUNDING * abs(value):
        notes = note("fixed_parameter") + fit.notes
        return Result(value, 0.0, np.nan, value, value, notes, value, Spread(value))
    return wald(value, error, options, degrees_of_freedom(fit.cells)).noted(fit.notes)


class JointStudy(Study):
    """The group that has this `number` in a joint `fit`."""

    def __init__(self, fit: JointFit, number: int, cells: Cells, settings: MethodSettings) -> None:
        super().__init__(cells, settings, whole=fit.cells)
        self.fit = fit
        self.number = number
        self._answers: dict[Question, _Answer] = {}

    def _answered(self, question: Question) -> _Answer:
        if question not in self._answers:
            self._answers[question] = self._new_answer(question)
        return self._answers[question]

    def _new_answer(self, question: Question) -> _Answer:
        solution = self.fit.solution
        unknown = _Answer(np.nan, np.zeros(len(solution.values)), solution)
        nominal = [name for name in question.sources if name in self.fit.roles.indicators]
        if question.target in self.fit.roles.indicators:
            nominal.append(question.target)
        if nominal:
            return unknown._replace(notes=note("nominal_cause", name=nominal[0]))
        if not solution.has_converged or not question.measure.adjusts_linearly:
            return unknown
        return self._parameter(question) if question.operator else self._regression(question)

    def _parameter(self, question: Question) -> _Answer:
        fit = self.fit
        solution = fit.solution
        row = fit.table.find(question.target, question.operator, question.source, self.number)
        if row is None:  # Two exogenous variables, of which one has several indicators.
            return self._regression(question)
        if question.measure.has_units and question.operator != COVARIANCE:
            gradient = np.zeros(len(solution.values))
            gradient[row] = 1
            return _Answer(float(solution.values[row]), gradient, solution)
        return _Answer(float(self._standardised[row]), fit.standardised_slopes[row], solution)

    @cached_property
    def _standardised(self) -> Floats:
        return self.fit.solution.standardised(self.fit.solution.values)

    @cached_property
    def _implied(self) -> _Moments:
        return self._moments(self.fit.solution)

    @cached_property
    def _raw(self) -> _Moments:
        unrestricted = self.fit.unrestricted
        return self._implied if unrestricted is None else self._moments(unrestricted)

    def _moments(self, solution: Solution) -> _Moments:
        fit = self.fit
        variables = (*fit.script.dag.variables, *fit.script.covariates)
        names = [column for name in variables for column in fit.roles.columns_of(name)]
        places = np.array([fit.roles.place[name] for name in names])
        ram = solution.rams[self.number]

        def covariances(values: Floats) -> Floats:
            covariance = ram.implied(ram.completed(values)).covariance
            return covariance[:, places[:, None], places].reshape(len(values), -1)

        shape = (len(names), len(names))
        matrix = covariances(solution.values[None]).reshape(shape)
        slopes = jacobian(covariances, solution.values).reshape(*shape, -1)
        return _Moments(solution, names, matrix, slopes)

    def _regression(self, question: Question) -> _Answer:
        solution, names, matrix, slopes = self._implied if question.as_implied else self._raw
        held = [column for name in question.given for column in self.fit.roles.columns_of(name)]
        places = [names.index(name) for name in (question.source, question.target, *held)]
        used = np.ix_(places, places)
        function = partial(_of_covariances, question, len(places))
        with np.errstate(all="ignore"):
            value = function(matrix[used].reshape(1, -1)).item()
            (by_entry,) = jacobian(function, matrix[used].ravel())
        gradient = np.nan_to_num(by_entry) @ slopes[used].reshape(len(by_entry), -1)
        lacks_raw = not question.as_implied and self.fit.unrestricted is None
        notes = note("raw_as_implied") if lacks_raw else ()
        return _Answer(value, gradient, solution, notes)

    def values(self, questions: Sequence[Question]) -> Floats:
        """Return the estimates alone."""
        return np.array([self._answered(question).value for question in questions])

    def influences(self, questions: Sequence[Question]) -> Floats:
        """Return the influences on each answer, (n_questions, n_units)."""
        n_units = self.fit.solution.influences.shape[1]
        influences = np.zeros((len(questions), n_units))
        for row, question in enumerate(questions):
            answer = self._answered(question)
            if not np.isnan(answer.value):
                influences[row] = answer.gradient @ answer.solution.influences
        return influences

    def covariance(self, questions: Sequence[Question]) -> Floats:
        """Return the covariance of the answers."""
        if not questions:
            return np.zeros((0, 0))
        return self.fit.objective.covariance(self.influences(questions))

    def results(self, questions: Sequence[Question]) -> list[Result]:
        """Return each answer with Wald's test and interval."""
        results = []
        for question in questions:
            value, gradient, solution, notes = self._answered(question)
            variance = gradient @ solution.covariance @ gradient
            result = parameter_result(self.fit, value, variance, self.settings.options)
            results.append(result.noted(notes))
        return results

    def joint(self, questions: Sequence[Question]) -> Joint:
        """Return the results with their joint distribution."""
        df = degrees_of_freedom(self.whole)
        return Joint(self.results(questions), self.covariance(questions), self.settings.options, df)

    def residual_confounding(self, question: Question) -> Notes:
        """Return no note: a joint fit checks its lines by its indices."""
        return ()


def joint_of_studies(studies: Sequence[JointStudy], questions: Sequence[Question]) -> Joint:
    """Return the joint distribution of the same questions in several groups, group by group."""
    joints = [study.joint(questions) for study in studies]
    influences = np.vstack([study.influences(questions) for study in studies])
    covariance = studies[0].fit.objective.covariance(influences)
    results = [result for joint in joints for result in joint.results]
    return replace(joints[0], results=results, covariance=covariance)


def _of_covariances(question: Question, size: int, flat: Floats) -> Floats:
    """Answer a question from the covariances of its source, its target and then its controls.

    `flat` is (n_sets, size²), and the result (n_sets, 1).
    """
    matrices = flat.reshape(-1, size, size)
    with_controls = matrices[:, 2:, :2]
    explained = with_controls.swapaxes(1, 2) @ np.linalg.solve(matrices[:, 2:, 2:], with_controls)
    residual = matrices[:, :2, :2] - explained
    measure = question.measure
    if not measure.is_association:
        value = residual[:, 0, 0] if measure.has_units else residual[:, 0, 0] / matrices[:, 0, 0]
    elif not measure.is_slope:
        value = residual[:, 0, 1] / np.sqrt(residual[:, 0, 0] * residual[:, 1, 1])
    else:
        value = residual[:, 0, 1] / residual[:, 0, 0]
        if not measure.has_units:
            value = value * np.sqrt(matrices[:, 0, 0] / matrices[:, 1, 1])
    return value[:, None]
