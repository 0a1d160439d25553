"""Quantities that the user defines: contrasts, proportions and other functions of the edges."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel, Sample, tidy
from pathcat.basics.arrays import Name, Row
from pathcat.errors import ModelError, option
from pathcat.graph.expressions import Effect, Path, parse_definitions
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.proportions import CLEAR_OF_ZERO
from pathcat.inference.result import Result
from pathcat.notes import Notes, note, warn
from pathcat.tables.arithmetic import Arithmetic, Parts
from pathcat.tables.effects import lacks_interval, missing_edges, product_notes
from pathcat.tables.groups import joint_of_groups

COLUMNS = same("name", "expression") | ESTIMATES
ACROSS = "across groups"
_PROBED, _MOST_PROBED_COLUMNS = 2_000, 25


def check_definitions(analysis: Analysis) -> None:
    """Refuse labels that do not match the groups, and warn of raw values under "beta"."""
    spec, count = analysis.spec, len(analysis.only(None).models)
    for (source, target), names in nx.get_edge_attributes(spec.dag.graph, "names").items():
        if len(names) != count or spec.by is None:
            raise ModelError(
                f"{source} -> {target} has labels for {len(names)} groups, but the fit has "
                f"{count}. Give one for each level of {option('by')}, in their order."
            )
    arithmetic = Arithmetic(parse_definitions(spec.dag.defined, spec.dag), spec.dag)
    for model in analysis.models:
        for name, parts in arithmetic.parts.items():
            if found := _raw_values(model, name, parts):
                return warn(found)
    return None


def _raw_values(model: PathModel, name: str, parts: Parts) -> Notes:
    sources = (source for (source, _), _ in parts.edges)
    is_standard = model.measure.is_least_squares and not model.measure.has_units
    is_mixed = is_standard and parts.has_number and any(_is_product(model, v) for v in sources)
    return note("raw_value_in_beta", name=name) * is_mixed


def _is_product(model: PathModel, name: Name) -> bool:
    """Whether it is a product term, or a column that the user made by multiplying two others."""
    cells, dag = model.study.cells, model.dag
    if name in dag.products:
        return True
    others = (v for v in dag.variables if v != name and cells.variables[v].is_quantity)
    own, columns = cells.column(name)[:_PROBED], [cells.column(v)[:_PROBED] for v in others]
    for first, second in itertools.combinations(columns[:_MOST_PROBED_COLUMNS], 2):
        terms = np.column_stack([first * second, first, second, np.ones(len(own))])
        left = own - terms @ np.linalg.lstsq(terms, own)[0]
        if len(own) > 2 * len(terms.T) and left.std() < 1e-3 * own.std():
            return True
    return False


def defined(analysis: Analysis, expressions: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The model's own definitions, and then these. One that names groups has a single row."""
    dag, expressions = analysis.spec.dag, expressions or {}
    for name in expressions.keys() & dag.defined.keys():
        raise ModelError(f"The model already defines {name!r}. Choose another name.")
    texts = {**dag.defined, **expressions}
    arithmetic = Arithmetic(parse_definitions(texts, dag), dag)
    across = [name for name, parts in arithmetic.parts.items() if parts.groups - {None}]
    within = [name for name in texts if name not in across]

    def rows(sample: Sample, models: Sequence[PathModel], names: Sequence[str]) -> Iterator[Row]:
        if not names:
            return
        first, results = models[0], _results(sample, models, arithmetic, names)
        order = note("group_labels", groups=[one.group for one in models]) * (names is across)
        for name, result in zip(names, results, strict=True):
            parts = arithmetic.parts[name]
            edges = {edge for edge, _ in parts.edges}
            kept = edges & arithmetic.places.keys()
            row = {
                "name": name,
                "expression": texts[name],
                "group": ACROSS if order else first.group,
            }
            row["measure"] = first.measure_of(kept) if kept else first.measure.name
            notes = note("pruned_edge") * (kept != edges) + order + _raw_values(first, name, parts)
            yield row | result.noted(notes).row()

    def every(sample: Sample) -> Iterator[Row]:
        for model in sample.models:
            yield from rows(sample, [model], within)
        for measure in analysis.spec.measures:
            yield from rows(sample, sample.models_of(measure), across)

    grouped = ["group"] * (analysis.spec.by is not None)
    return tidy(analysis.pooled(every, COLUMNS), [*grouped, "measure", *COLUMNS])


def _results(
    sample: Sample, models: Sequence[PathModel], arithmetic: Arithmetic, names: Sequence[str]
) -> Iterator[Result]:
    options = models[0].study.settings.options
    clear = max(CLEAR_OF_ZERO, 2 / options.n_resamples * (options.way.resamples))
    with np.errstate(all="ignore"):
        if models[0].dag.edges:
            joint = joint_of_groups(sample, models) if models[1:] else models[0].joint
            found = Outputs(arithmetic, joint).results()
        else:
            found = [Result(value, 0.0) for value in arithmetic(np.zeros((1, 0)))[0].tolist()]
    for name, result in zip(arithmetic.parts, found, strict=False):
        if name in names:
            parts = arithmetic.parts[name]
            is_vague = any(found[at].p_value > clear for at in parts.denominators)
            yield _checked(models, arithmetic, name, result, is_vague)


def _checked(
    models: Sequence[PathModel], arithmetic: Arithmetic, name: str, result: Result, is_vague: bool
) -> Result:
    parts, term, places = arithmetic.parts[name], arithmetic.terms[name], arithmetic.places
    uses = {
        models[group or 0]: sorted(places[e] for e, g in parts.edges if g == group and e in places)
        for group in sorted(parts.groups, key=lambda group: group or 0)
    }
    if blocked := sum(itertools.starmap(missing_edges, uses.items()), ()):
        return Result(notes=blocked)
    if not np.isfinite(result.estimate):
        return Result(notes=note("no_such_value" if parts.has_function else "divides_by_zero"))
    if not any(uses.values()) or result.std_error == 0:
        return Result(
            result.estimate, 0.0, np.nan, result.estimate, result.estimate, note("constant")
        )
    model, used = next(iter(uses.items()))
    if len(used) == 1 == len(parts.edges) and isinstance(term, Path | Effect):
        return model.joint.results[used[0]]
    if is_vague or any(itertools.starmap(lacks_interval, uses.items())):
        result = replace(result, p_value=np.nan, conf_low=np.nan, conf_high=np.nan)
    notes = sum((product_notes(*use, Result()) for use in uses.items()), ())
    notes = tuple(one for one in notes if one.kind != "slope_at_zero")  # The user set the values.
    return result.noted(note("vague_denominator") * is_vague, notes)
