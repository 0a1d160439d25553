"""The estimates of other tables that a counterfactual effect can be the very same as."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pathcat.adjustments.question import Question
from pathcat.analysis import PathModel
from pathcat.basics.arrays import Floats, Name
from pathcat.counterfactual.parts import Label
from pathcat.inference.result import Result
from pathcat.measures import MEASURES
from pathcat.tables.effects import effects_of, estimate_sums
from pathcat.tables.mediation.asked import Asked
from pathcat.tables.same_estimate import scaled


def twins(asked: Asked, model: PathModel) -> Iterator[tuple[str, Name, Result]]:
    """Yield each such estimate, after the kind of effect and the mediator that it may stand for."""
    between = asked.between
    variables = model.study.cells.variables
    if between.moderators or not all(variables[name].is_quantity for name in between.affected):
        return
    if not variables[between.source].is_quantity:
        return
    if asked.request.is_linear and model.measure.is_least_squares:
        yield from _products_of_slopes(asked, model)
    elif asked.request.scale in ("somers_d", "difference"):
        question = Question(MEASURES["somers_d"], between.source, between.target)
        (raw,) = model.study.results([question])
        for effect in ("raw", "total", "direct"):
            yield effect, None, raw
            yield effect, None, scaled(raw, -1)


def _products_of_slopes(asked: Asked, model: PathModel) -> Iterator[tuple[str, Name, Result]]:
    """Yield the effects of the model's own slopes, times the step that the source takes."""
    between = asked.between
    slopes = model if model.measure.has_units else replace(model, measure=MEASURES["slope"])
    mediators = [name for name in between.children if name != between.target]
    results = estimate_sums(
        slopes, partial(_sums, model, between.source, between.target, mediators)
    )
    kinds: list[tuple[str, Name]] = [("direct", None), ("indirect", None), ("total", None)]
    kinds += [("via", name) for name in mediators]
    reference, level = asked.request.settings
    for (effect, via), result in zip(kinds, results, strict=True):
        yield effect, via, scaled(result, level - reference)


def _sums(
    model: PathModel, source: Name, target: Name, mediators: list[Name], edges: Floats
) -> Floats:
    """Map (draws, edges) to the direct, indirect and total effect, and that via each mediator."""
    dag = model.dag
    effects = effects_of(dag, [(source, target), *((name, target) for name in mediators)], edges)
    onward_totals = effects[:, 5::3]
    first_steps = edges[:, [dag.edges.index((source, name)) for name in mediators]]
    return np.hstack([effects[:, :3], first_steps * onward_totals])


def candidates(label: Label, known: list[tuple[str, Name, Result]]) -> list[Result]:
    """Return the twins that could be this row. A pure effect may equal the plain one."""
    effect = label.kind.effect.removeprefix("pure_").removeprefix("total_")
    return [result for kind, via, result in known if (kind, via) == (effect, label.kind.via)]
