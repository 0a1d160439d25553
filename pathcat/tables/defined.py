"""Quantities that the user defines: contrasts, proportions and other functions of the edges.

They are simulated as effects are; see "Defined quantities" in docs/formulas.md.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel, Sample, tidy
from pathcat.basics.arrays import Row
from pathcat.errors import ModelError, listing, option
from pathcat.graph import Dag
from pathcat.graph.expressions import Effect, Path, parse_definitions
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.proportions import CLEAR_OF_ZERO
from pathcat.inference.result import Result
from pathcat.notes import Notes, note, of_kind, warn
from pathcat.tables.arithmetic import Arithmetic, Ingredients
from pathcat.tables.effects import (
    are_signed,
    estimate_sums,
    lacks_interval,
    missing_edges,
    mixes_signs,
    product_notes,
    without_inference,
)
from pathcat.tables.groups import difference_of_sums, joint_of_groups
from pathcat.tables.same_estimate import twin_of, with_either_sign
from pathcat.tables.simple_slopes import notes_on_values
from pathcat.tables.twins import sum_along

COLUMNS = same("name", "expression") | ESTIMATES
ACROSS = "across groups"
# The notes of an edge that do not hold of a definition which takes the edge with its product.
_OF_AN_EDGE_ALONE = ("slope_at_zero", "slope_of_square", "zero_is_no_value", "computed_control")


def check_definitions(analysis: Analysis) -> None:
    """Refuse labels that do not match the groups, and warn of a misread product."""
    spec = analysis.spec
    n_groups = len(analysis.groups)
    for (source, target), labels in nx.get_edge_attributes(spec.dag.graph, "names").items():
        if len(labels) != n_groups or spec.by is None:
            raise ModelError(
                f"{source} -> {target} has labels for {len(labels)} groups, but the fit has "
                f"{n_groups}. Give one for each level of {option('by')}, in their order."
            )
    arithmetic = Arithmetic(parse_definitions(spec.dag.defined, spec.dag), spec.dag)
    doubts: dict[str, Notes] = {}  # The first of each kind.
    for model in analysis.models[: len(spec.measures)]:
        for notes in _notes_on_products(model, arithmetic).values():
            for record in notes:
                doubts.setdefault(record.kind, (record,))
    for notes in doubts.values():
        warn(notes)


def _notes_on_products(model: PathModel, arithmetic: Arithmetic) -> dict[str, Notes]:
    """Return the doubts about each definition's use of a product or a square."""
    notes = notes_on_values(model, arithmetic)
    for name, ingredients in arithmetic.ingredients.items():
        if not of_kind(notes[name], "raw_value_in_beta"):
            notes[name] += _raw_value_note(model, name, ingredients)
    return notes


def _raw_value_note(model: PathModel, name: str, ingredients: Ingredients) -> Notes:
    """Say so if a definition has both a number and the standardised coefficient of a product.

    The number is then likely a raw value of the moderator, which is on another scale.
    """
    is_standardised = model.measure.is_least_squares and not model.measure.has_units
    if not (is_standardised and ingredients.has_number):
        return ()
    if any(source in model.spec.products for (source, _), _ in ingredients.edges):
        return note("raw_value_in_beta", name=name)
    return ()


def with_own_definitions(dag: Dag, expressions: Mapping[str, str] | None) -> dict[str, str]:
    """Return the model's definitions and then the user's, which must have other names."""
    expressions = expressions or {}
    repeated = [name for name in expressions if name in dag.defined]
    if repeated:
        remedy = "Choose other names." if len(repeated) > 1 else "Choose another name."
        raise ModelError(f"The model already defines {listing(repeated)}. {remedy}")
    return {**dag.defined, **expressions}


def defined(analysis: Analysis, expressions: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Estimate the model's own definitions, and then these `expressions`.

    One that names groups has a single row for each measure. The others have a row in each group.
    """
    dag = analysis.spec.dag
    texts = with_own_definitions(dag, expressions)
    arithmetic = Arithmetic(parse_definitions(texts, dag), dag)
    across = {name: texts[name] for name in texts if arithmetic.ingredients[name].names_groups}
    within = {name: texts[name] for name in texts if name not in across}

    def rows(sample: Sample) -> Iterator[Row]:
        if within:
            for model in sample.models:
                yield from _rows(sample, [model], arithmetic, within)
        if across:
            for measure in analysis.spec.measures:
                yield from _rows(sample, sample.models_of(measure), arithmetic, across)

    header = [*analysis.spec.group_column, "measure", *COLUMNS]
    return tidy(analysis.pooled(rows, COLUMNS), header)


def _rows(
    sample: Sample, models: Sequence[PathModel], arithmetic: Arithmetic, texts: Mapping[str, str]
) -> Iterator[Row]:
    """Yield a row for each definition in `texts`, from one group's model or from all groups'."""
    first = models[0]
    outputs = _estimate_all(sample, models, arithmetic)
    on_products = _notes_on_products(first, arithmetic)
    options = first.study.settings.options
    clear_of_zero = CLEAR_OF_ZERO
    if options.way.resamples:  # A bootstrap's p-value has a floor, which must count as clear.
        clear_of_zero = max(CLEAR_OF_ZERO, 2 / options.n_resamples)

    # The outputs that follow the definitions are their denominators.
    for (name, ingredients), result in zip(arithmetic.ingredients.items(), outputs, strict=False):
        if name not in texts:
            continue
        denominators = [outputs[column] for column in ingredients.denominators]
        may_divide_by_zero = any(bottom.p_value > clear_of_zero for bottom in denominators)
        elsewhere = in_other_tables(sample, _used_edges(models, arithmetic, name))
        result = twin_of(result, elsewhere) or result
        result = _checked_against_edges(models, arithmetic, name, result, may_divide_by_zero)

        edges = {edge for edge, _ in ingredients.edges}
        unpruned = edges & arithmetic.edge_index.keys()
        notes: Notes = ()
        if unpruned != edges:
            notes += note("pruned_edge")
        if ingredients.names_groups:
            notes += note("group_labels", groups=[model.group for model in models])
        notes += on_products[name]
        yield {
            "name": name,
            "expression": texts[name],
            "group": ACROSS if ingredients.names_groups else first.group,
            "measure": first.measure_of(unpruned) if unpruned else first.measure.name,
            **result.noted(notes).row(),
        }


def _estimate_all(
    sample: Sample, models: Sequence[PathModel], arithmetic: Arithmetic
) -> list[Result]:
    """Estimate every definition and then every denominator, from the edges' joint distribution."""
    first = models[0]
    with np.errstate(all="ignore"):
        if not first.dag.edges:
            (constants,) = arithmetic(np.zeros((1, 0)))
            return [Result(value, std_error=0.0) for value in constants.tolist()]
        joint = joint_of_groups(sample, models) if len(models) > 1 else first.joint
        return Outputs(arithmetic, joint).results()


def _used_edges(
    models: Sequence[PathModel], arithmetic: Arithmetic, name: str
) -> dict[PathModel, list[int]]:
    """Return the indices of a definition's unpruned edges in each model that it draws on."""
    by_group: dict[int, list[int]] = {}
    for edge, group in arithmetic.ingredients[name].edges:
        used = by_group.setdefault(0 if group is None else group, [])
        if edge in arithmetic.edge_index:
            used.append(arithmetic.edge_index[edge])
    return {models[group]: sorted(by_group[group]) for group in sorted(by_group)}


def in_other_tables(sample: Sample, used_by_model: dict[PathModel, list[int]]) -> Iterator[Result]:
    """Yield the edges, the effect or the difference of groups that a definition may come to."""
    if len(used_by_model) not in (1, 2):
        return
    (model, used), *others = used_by_model.items()
    if not used or not model.tests_estimates_once:
        return
    function = partial(sum_along, model.dag, {model.dag.edges[index] for index in used})
    if others:
        yield from with_either_sign(difference_of_sums(sample, model, others[0][0], function))
        return
    results = [model.joint.results[index] for index in used] + estimate_sums(model, function)
    yield from with_either_sign(results) if are_signed(model, used) else results


def _depends_on_coding(models: Sequence[PathModel], arithmetic: Arithmetic, name: str) -> bool:
    """Whether a definition of signed and unsigned edges changes when a variable is reversed.

    It may only change its sign, and that only with a variable at which its paths start or end, as
    any effect does. This is tried at arbitrary values of the edges.
    """
    model = models[0]
    used = sorted(set().union(*_used_edges(models, arithmetic, name).values()))
    if not mixes_signs(model, used):
        return False
    edges = [model.dag.edges[index] for index in used]
    sources = {source for source, _ in edges}
    targets = {target for _, target in edges}
    is_signed = np.array([question.measure.signed for question in model.edges.values()])
    column = list(arithmetic.terms).index(name)
    values = np.random.default_rng(0).uniform(0.1, 1, (len(models), len(is_signed)))

    for variable in sources | targets:
        is_turned = is_signed & np.array([variable in edge for edge in model.dag.edges])
        codings = np.array([values.ravel(), np.where(is_turned, -values, values).ravel()])
        with np.errstate(all="ignore"):
            before, after = arithmetic(codings)[:, column]
        is_mediator = variable in sources and variable in targets
        only_turns = np.isclose(after, -before) and not is_mediator
        if not np.isclose(after, before) and not only_turns:
            return True
    return False


def _checked_against_edges(
    models: Sequence[PathModel],
    arithmetic: Arithmetic,
    name: str,
    result: Result,
    may_divide_by_zero: bool,
) -> Result:
    """Withhold what a definition's edges and denominators cannot support, and add notes."""
    ingredients = arithmetic.ingredients[name]
    used_by_model = _used_edges(models, arithmetic, name)

    missing: Notes = ()
    for model, used in used_by_model.items():
        missing += missing_edges(model, used)
    if missing:
        return Result(notes=missing)
    if _depends_on_coding(models, arithmetic, name):
        return Result(notes=note("mixed_signs"))
    if not np.isfinite(result.estimate):
        kind = "no_such_value" if ingredients.has_function else "divides_by_zero"
        return Result(notes=note(kind))
    if not any(used_by_model.values()) or result.std_error == 0:
        value = result.estimate
        return Result(value, std_error=0.0, conf_low=value, conf_high=value, notes=note("constant"))
    if len(ingredients.edges) == 1 and isinstance(arithmetic.terms[name], Path | Effect):
        # It is only another name for one edge, and so has that edge's own test and interval.
        [(model, [index])] = used_by_model.items()
        question = model.edges[model.dag.edges[index]]
        return model.joint.results[index].noted(model.slope_at_zero_note(question))

    notes: Notes = ()
    if may_divide_by_zero:
        result = without_inference(result)
        notes += note("vague_denominator")
    for model, used in used_by_model.items():
        if lacks_interval(model, used):
            result = without_inference(result)
        # An empty result is passed, since a definition need not stay on the measure's scale.
        of_edges = product_notes(model, used, Result())
        if _takes_product(model, used):  # Then the user chose the moderator's value.
            of_edges = tuple(record for record in of_edges if record.kind not in _OF_AN_EDGE_ALONE)
        notes += of_edges
    return result.noted(notes)


def _takes_product(model: PathModel, used: Sequence[int]) -> bool:
    """Whether one of these edges is that of a product or a square, as a term or as a column."""
    return any(model.dag.edges[index][0] in model.spec.products for index in used)
