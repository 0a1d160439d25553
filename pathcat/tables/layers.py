"""The association in each layer of an edge, and whether the layers agree."""

from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel, Study
from pathcat.basics.arrays import Bools, Name, Row, divide
from pathcat.errors import LimitError, PathcatError
from pathcat.imputation.columns import ESTIMATES, along, averaged, chi_square, same
from pathcat.inference.measured import Measured
from pathcat.inference.result import ESTIMATE_COLUMNS, Result
from pathcat.inference.single.unsigned import unsigned_interval
from pathcat.inference.testing import homogeneity as test
from pathcat.inference.variance.covariance import why_no_errors
from pathcat.notes import note, of_kind, worded

_LARGE_LAYER = 100
_RESERVED = {"group", "measure", "n", "weight", *ESTIMATE_COLUMNS}


def control_column(name: Name) -> Name:
    """A control's column in the table of layers, renamed if the table has that name already."""
    return f"{name}_level" if name in _RESERVED else name


def _layer(study: Study, question: Question, number: int) -> tuple[Study, Question]:
    """One layer as a sample of its own, and the question to put to it."""
    data = study.tabulate(question)
    cells = data.cells.subset(data.table.layers.index == number)
    rest = tuple(name for name in question.given if name not in study.layer_controls(question))
    return Study(cells, study.settings, study.whole, is_layer=True), replace(question, given=rest)


def layers(analysis: Analysis, source: Name, target: Name) -> pd.DataFrame:
    """Each layer's association and weight."""
    analysis.spec.dag.check_edge(source, target)
    controls: dict[Name, None] = {}
    for model in analysis.models:
        question = model.edges[source, target]
        if problem := model.study.why_no_layers(question):
            error = LimitError if of_kind(problem, "too_many_layers") else PathcatError
            raise error(f"{question}: {worded(problem)}")
        controls |= dict.fromkeys(map(control_column, model.study.layer_controls(question)))
    columns = same(*controls) | averaged("n", "weight") | ESTIMATES
    return analysis.table(
        lambda model: _layer_rows(model, model.edges[source, target]), columns, once=True
    )


def _layer_rows(model: PathModel, question: Question) -> Iterator[Row]:
    study, table = model.study, model.study.tabulate(question).table
    ratio = question.measure.ratio(table)
    by_size = study.adjustment(question).by_size
    shares = (ratio.shares(table.sizes) if by_size else ratio.bottom).value
    for number, weight in enumerate(divide(shares, shares.sum()).tolist()):
        layer, within = _layer(study, question, number)
        result = Result(notes=note("no_pairs_in_layer"))
        if weight > 0:
            (result,) = layer.results([within])
        cells, row = layer.cells, Row()
        for name in study.layer_controls(question):
            row[control_column(name)] = cells.variables[name].levels[cells.codes[name][0]]
        row["key"] = (model.group, question.measure.name, *row.values())
        yield (
            row | {"measure": question.measure.name, "n": cells.n, "weight": weight} | result.row()
        )


def homogeneity(analysis: Analysis) -> pd.DataFrame:
    """For each edge, a test that its layers share one value."""

    def rows(model: PathModel) -> Iterator[Row]:
        for (source, target), question in model.edges.items():
            names = {"measure": question.measure.name, "source": source, "target": target}
            yield names | _homogeneity_row(model.study, question)

    test = averaged("statistic", "df") | chi_square("df")("p_value") | along("note")
    return analysis.table(rows, same("source", "target") | test, once=True)


def _suits_wald(measured: Measured, kept: Bools) -> bool:
    sizes = measured.data.table.layers.sum(measured.data.cells.count)[kept]
    return measured.measure.signed and sizes.min() >= _LARGE_LAYER and measured.df >= _LARGE_LAYER


def _homogeneity_row(study: Study, question: Question) -> Row:
    measured, options = study.measured(question), study.settings.options
    adjustment, way = study.adjustment(question), options.way
    if not why_no_errors(study.cells) and (row := adjustment.interactions(measured, options)):
        return row
    if problem := study.why_no_layers(question) or why_no_errors(study.cells):
        return {"note": problem}
    if not study.layer_controls(question):
        return {"df": 0, "note": note("one_layer")}
    kept = test.testable_layers(measured)
    if kept.sum() < 2 or np.isnan(measured.value):
        return {"df": 0, "note": note("no_large_layers", fewest=test.SMALLEST_LAYER)}
    spreads = []
    if not question.measure.signed and way.calibrates:
        parts = (_layer(study, question, number) for number in np.flatnonzero(kept).tolist())
        spreads = [unsigned_interval(layer.measured(q), options.usual).spread for layer, q in parts]
    result = test.homogeneity(measured, kept, options, spreads)
    unused = way.permutes or (way.resamples and spreads)
    cancel = question.measure.signed and test.layers_cancel(measured, kept, options)
    left_out = int((~kept).sum())
    return asdict(result) | {
        "note": note("cancelling_layers") * cancel
        + note("layers_left_out", left_out=left_out, layers=len(kept)) * bool(left_out)
        + note("layer_without_error") * bool(np.isnan(result.p_value))
        + note("wald_layers") * (not (way.calibrates or _suits_wald(measured, kept)))
        + note("default_test", way=way.name) * bool(unused)
    }
