"""The association in each layer of an edge, and whether the layers agree."""

from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel, Study
from pathcat.basics.arrays import Bools, Floats, Name, Row, divide
from pathcat.errors import LimitError, PathcatError
from pathcat.imputation.columns import ESTIMATES, averaged, chi_square, filled_by_another, same
from pathcat.inference.measured import Measured
from pathcat.inference.result import ESTIMATE_COLUMNS, Result
from pathcat.inference.single.unsigned import unsigned_interval
from pathcat.inference.testing import homogeneity as homogeneity_test
from pathcat.inference.variance.covariance import why_no_errors
from pathcat.notes import Notes, note, of_kind, worded

# Wald's errors are trusted with so many people in each layer, and so many df. A judgement.
_LARGE_LAYER = 100
_RESERVED_COLUMNS = {"group", "measure", "n", "weight", *ESTIMATE_COLUMNS}
_HOMOGENEITY_COLUMNS = (
    same("source", "target")
    | averaged("statistic", "df")
    | chi_square("df")("p_value")
    | filled_by_another("note")
)


def control_column(name: Name) -> Name:
    """Name a control's column in the table of layers, avoiding the names that it has already."""
    return f"{name}_level" if name in _RESERVED_COLUMNS else name


def _entry_of(control: Name) -> tuple[str, Name]:
    """Name a control's entry in a row, apart from those that pooling reads: "key" and "result"."""
    return "control", control_column(control)


def layers(analysis: Analysis, source: Name, target: Name) -> pd.DataFrame:
    """Return the association in each layer of an edge, and the layer's weight in the edge."""
    analysis.spec.dag.check_edge(source, target)
    column_of_entry = {}
    for model in analysis.models:
        question = model.edges[source, target]
        problem = model.study.why_no_layers(question)
        if problem:
            error = LimitError if of_kind(problem, "too_many_layers") else PathcatError
            raise error(f"{question}: {worded(problem)}")
        for name in model.study.layer_controls(question):
            column_of_entry[_entry_of(name)] = control_column(name)

    def rows(model: PathModel) -> Iterator[Row]:
        return layer_rows(model, model.edges[source, target])

    columns = same(*column_of_entry) | averaged("n", "weight") | ESTIMATES
    table = analysis.table(rows, columns, once=True)
    return table.set_axis([column_of_entry.get(entry, entry) for entry in table], axis="columns")


def _layer_alone(study: Study, question: Question, index: int) -> tuple[Study, Question]:
    """Return one layer as a study of its own, and the question without the controls it fixes."""
    data = study.tabulate(question)
    cells = data.cells.subset(data.table.layers.index == index)
    layer = Study(cells, study.settings, study.whole, is_layer=True)
    remaining = tuple(name for name in question.given if name not in study.layer_controls(question))
    return layer, replace(question, given=remaining)


def _layer_weights(study: Study, question: Question) -> Floats:
    """Return the weights, (layers,), under which the partial measure is the mean of its layers.

    They are in proportion to the layers' denominators (eq. 13), or if so asked to their sizes.
    """
    table = study.tabulate(question).table
    ratio = question.measure.ratio(table)
    if study.adjustment(question).by_size:
        weights = ratio.shares(table.sizes).value
    else:
        weights = ratio.denominator.value
    return divide(weights, weights.sum())


def layer_rows(model: PathModel, question: Question) -> Iterator[Row]:
    """Yield a row for each layer. Its "key" ends with the levels of the controls."""
    study = model.study
    for index, weight in enumerate(_layer_weights(study, question).tolist()):
        layer, layer_question = _layer_alone(study, question, index)
        if weight > 0:
            (result,) = layer.results([layer_question])
        else:
            result = Result(notes=note("no_pairs_in_layer"))
        levels: Row = {}
        for name in study.layer_controls(question):
            code = layer.cells.codes[name][0]  # All the layer's cells have the same.
            levels[_entry_of(name)] = layer.cells.variables[name].levels[code]
        yield levels | {
            # Imputations may differ in which layers occur, so their rows are matched by this key.
            "key": (model.group, question.measure.name, *levels.values()),
            "measure": question.measure.name,
            "n": layer.cells.n,
            "weight": weight,
            **result.row(),
        }


def homogeneity(analysis: Analysis) -> pd.DataFrame:
    """Test for each edge that its layers share one value."""

    def rows(model: PathModel) -> Iterator[Row]:
        for (source, target), question in model.edges.items():
            labels = {"measure": question.measure.name, "source": source, "target": target}
            yield labels | _homogeneity_row(model.study, question)

    return analysis.table(rows, _HOMOGENEITY_COLUMNS, once=True)


def _homogeneity_row(study: Study, question: Question) -> Row:
    """Choose an edge's test, or say why it has none. See "Model checks" in docs/formulas.md."""
    measured = study.measured(question)
    no_errors = why_no_errors(study.cells)
    if not no_errors:
        # Modelled controls have no layers, but a score test of their products with the source.
        row = study.adjustment(question).interactions(measured, study.settings.options)
        if row:
            return row
    no_layers = study.why_no_layers(question)
    if no_layers:
        return {"note": no_layers}
    if no_errors:
        return {"note": no_errors}
    if not study.layer_controls(question):
        return {"df": 0, "note": note("one_layer")}
    is_tested = homogeneity_test.testable_layers(measured)
    if is_tested.sum() < 2 or np.isnan(measured.value):
        return {"df": 0, "note": note("no_large_layers", fewest=homogeneity_test.SMALLEST_LAYER)}
    return _cochran_row(study, question, is_tested)


def _cochran_row(study: Study, question: Question, is_tested: Bools) -> Row:
    """Return Cochran's Q over the layers that `is_tested`, of shape (layers,), marks."""
    measured = study.measured(question)
    options = study.settings.options
    way = options.way
    debiased = []
    if not question.measure.signed and way.calibrates:
        # An unsigned measure's bias grows as a layer shrinks, and would pass for a difference.
        for index in np.flatnonzero(is_tested).tolist():
            layer, layer_question = _layer_alone(study, question, index)
            interval = unsigned_interval(layer.measured(layer_question), options.at_95)
            debiased.append(interval.spread)
    result = homogeneity_test.homogeneity(measured, is_tested, options, debiased)

    notes: Notes = ()
    if question.measure.signed and homogeneity_test.layers_cancel(measured, is_tested, options):
        notes += note("cancelling_layers")
    n_left_out = int((~is_tested).sum())
    if n_left_out:
        notes += note("layers_left_out", left_out=n_left_out, layers=len(is_tested))
    if np.isnan(result.p_value):
        notes += note("layer_without_error")
    if not way.calibrates and not _suits_wald(measured, is_tested):
        notes += note("wald_layers")
    if way.permutes or (way.resamples and debiased):
        notes += note("default_test", way=way.name)
    return asdict(result) | {"note": notes}


def _suits_wald(measured: Measured, is_tested: Bools) -> bool:
    """Whether Wald's standard errors can be trusted in every tested layer."""
    sizes = measured.data.table.layers.sum(measured.data.cells.count)[is_tested]
    return measured.measure.signed and sizes.min() >= _LARGE_LAYER and measured.df >= _LARGE_LAYER
