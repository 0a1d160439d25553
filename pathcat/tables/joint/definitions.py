"""The ":=" lines of a joint fit, which may use the label of any parameter."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel, Sample, tidy
from pathcat.basics.arrays import Floats, Row
from pathcat.graph import Dag
from pathcat.graph.expressions import parse_definitions
from pathcat.graph.statements import labels_of, statements_of
from pathcat.inference.derived.engine import Outputs, jacobian
from pathcat.inference.derived.joint import Joint
from pathcat.inference.derived.proportions import CLEAR_OF_ZERO
from pathcat.inference.result import Result
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.measures import Measure
from pathcat.notes import note
from pathcat.structure.joint_fit import JointFit
from pathcat.structure.table import REGRESSION
from pathcat.tables.arithmetic import Arithmetic
from pathcat.tables.defined import ACROSS, COLUMNS, in_other_tables, with_own_definitions
from pathcat.tables.effects import missing_edges, without_inference
from pathcat.tables.joint.estimates import RowEstimates
from pathcat.tables.same_estimate import twin_of


class _OfLabels(Arithmetic):
    """The definitions as a function of one group's edges, and then of the `labels` that have rows.

    Any other label is that of a pruned edge, and is zero.
    """

    def __init__(self, texts: Mapping[str, str], dag: Dag, labels: list[str]) -> None:
        known = [*labels, *labels_of(statements_of(dag)), *dag.named_edges]
        super().__init__(parse_definitions(texts, dag, list(dict.fromkeys(known))), dag)
        self.labels = labels

    def __call__(self, inputs: Floats) -> Floats:
        edges, labelled = np.split(inputs, [len(self.dag.edges)], axis=1)
        return self.evaluated(edges, dict(zip(self.labels, labelled.T, strict=True)))


def defined(analysis: Analysis, expressions: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Estimate the model's own definitions, and then these `expressions`, in each measure."""
    rows = []
    for measure in analysis.spec.measures:
        rows += definition_rows(analysis, measure, expressions)
    return tidy(rows, [*analysis.spec.group_column, "measure", *COLUMNS])


def definition_rows(
    analysis: Analysis, measure: Measure, expressions: Mapping[str, str] | None = None
) -> list[Row]:
    """Return a row for each definition, or for each group if it names a path or an effect."""
    texts = with_own_definitions(analysis.spec.dag, expressions)

    def rows(sample: Sample) -> Iterator[Row]:
        if not texts:
            return
        first_measure = sample.models_of(analysis.spec.measures[0])
        models = [replace(model, measure=measure) for model in first_measure]
        for number in range(len(models)):
            yield from _rows(sample, models, number, texts)

    return analysis.pooled(rows, COLUMNS)


def _rows(
    sample: Sample, models: list[PathModel], number: int, texts: Mapping[str, str]
) -> Iterator[Row]:
    """Yield the rows of one group. The first also has those that are the same in all."""
    fit = sample.joint_fit
    assert fit is not None
    model = models[number]
    arithmetic = _OfLabels(texts, model.dag, list(fit.table.labelled))
    names = list(arithmetic.terms)
    wanted = [name for name in texts if number == 0 or arithmetic.ingredients[name].edges]
    if not wanted:
        return
    table = fit.table
    of_edges = [
        table.find(target, REGRESSION, source, number) for source, target in model.dag.edges
    ]
    rows = [*of_edges, *table.labelled.values()]
    inputs = _inputs(fit, model, rows)
    with np.errstate(all="ignore"):
        outputs = Outputs(arithmetic, inputs).results()
        gradients = jacobian(arithmetic, inputs.values)

    for name in wanted:
        ingredients = arithmetic.ingredients[name]
        column = names.index(name)
        result = outputs[column]
        used = [rows[index] for index in np.flatnonzero(gradients[column])]
        denominators = [outputs[each] for each in ingredients.denominators]
        own_edges = [arithmetic.edge_index.get(edge) for edge, _ in ingredients.edges]
        missing = missing_edges(model, [index for index in own_edges if index is not None])
        if missing or not fit.solution.has_converged:
            result = Result(notes=missing)
        elif not np.isfinite(result.estimate):
            result = Result(
                notes=note("no_such_value" if ingredients.has_function else "divides_by_zero")
            )
        elif result.std_error == 0:
            value = result.estimate
            result = Result(value, 0.0, conf_low=value, conf_high=value, notes=note("constant"))
        elif any(bottom.p_value > CLEAR_OF_ZERO for bottom in denominators):
            result = without_inference(result).noted(note("vague_denominator"))
        else:
            result = twin_of(result, _elsewhere(sample, models, inputs, used)) or result
        is_across = not ingredients.edges and len(models) > 1
        yield {
            "name": name,
            "expression": texts[name],
            "group": ACROSS if is_across else model.group,
            "measure": model.measure.name,
            **result.noted(fit.notes).row(),
        }


def _inputs(fit: JointFit, model: PathModel, rows: list[int | None]) -> Joint:
    """Return some rows with their joint distribution. The edge of a nominal cause has no row."""
    estimates = RowEstimates.of(fit, is_standardised=not model.measure.has_units)
    options = model.study.settings.options
    numbers = [row or 0 for row in rows]
    has_row = np.array([row is not None for row in rows], dtype=bool)
    results = [
        result if is_there else Result()
        for result, is_there in zip(estimates.results(numbers, options), has_row, strict=True)
    ]
    covariance = np.nan_to_num(estimates.covariance(numbers)) * np.outer(has_row, has_row)
    return Joint(results, covariance, options, degrees_of_freedom(fit.cells))


def _elsewhere(
    sample: Sample, models: list[PathModel], inputs: Joint, used: list[int | None]
) -> Iterator[Result]:
    """Yield what other tables give for a definition that is made of the rows that are `used`."""
    fit = sample.joint_fit
    assert fit is not None
    edge_index = {edge: index for index, edge in enumerate(models[0].dag.edges)}
    rows = [fit.table.rows[number] for number in used if number is not None]
    if all(row.op == REGRESSION and (row.rhs, row.lhs) in edge_index for row in rows):
        by_model: dict[PathModel, list[int]] = {}
        for row in sorted(rows, key=lambda row: row.group):
            by_model.setdefault(models[row.group], []).append(edge_index[row.rhs, row.lhs])
        yield from in_other_tables(
            sample, {model: sorted(set(own)) for model, own in by_model.items()}
        )
    yield from inputs.results
