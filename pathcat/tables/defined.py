"""Quantities that the user defines: contrasts, proportions and other functions of the edges.

They are simulated as effects are; see "Defined quantities" in docs/formulas.md.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import networkx as nx
import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel, Sample, tidy
from pathcat.basics.arrays import Name, Row
from pathcat.errors import ModelError, listing, option
from pathcat.graph.expressions import Effect, Path, parse_definitions
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.proportions import CLEAR_OF_ZERO
from pathcat.inference.result import Result
from pathcat.notes import Notes, note, warn
from pathcat.tables.arithmetic import Arithmetic, Ingredients
from pathcat.tables.effects import lacks_interval, missing_edges, product_notes, without_inference
from pathcat.tables.groups import joint_of_groups

COLUMNS = same("name", "expression") | ESTIMATES
ACROSS = "across groups"

# The search for a column that is the product of two others. All three are judgements.
_MOST_PROBED_CELLS = 2_000  # An exact relation shows in few cells, and more would cost time.
_MOST_PROBED_COLUMNS = 25  # Each pair of them costs a regression.
_EXACT_FIT = 1e-3  # The residuals' spread over the column's. It allows for rounded data.


def check_definitions(analysis: Analysis) -> None:
    """Refuse labels that do not match the groups, and warn of raw values under "beta"."""
    spec = analysis.spec
    n_groups = len(analysis.groups)
    for (source, target), labels in nx.get_edge_attributes(spec.dag.graph, "names").items():
        if len(labels) != n_groups or spec.by is None:
            raise ModelError(
                f"{source} -> {target} has labels for {len(labels)} groups, but the fit has "
                f"{n_groups}. Give one for each level of {option('by')}, in their order."
            )
    arithmetic = Arithmetic(parse_definitions(spec.dag.defined, spec.dag), spec.dag)
    for model in analysis.models:
        for name, ingredients in arithmetic.ingredients.items():
            notes = _raw_value_note(model, name, ingredients)
            if notes:
                warn(notes)
                return


def _raw_value_note(model: PathModel, name: str, ingredients: Ingredients) -> Notes:
    """Say so if a definition has both a number and the standardised coefficient of a product.

    The number is then likely a raw value of the moderator, which is on another scale.
    """
    is_standardised = model.measure.is_least_squares and not model.measure.has_units
    if not (is_standardised and ingredients.has_number):
        return ()
    for (source, _), _ in ingredients.edges:
        if _is_product(model, source):
            return note("raw_value_in_beta", name=name)
    return ()


def _is_product(model: PathModel, name: Name) -> bool:
    """Whether it is a product term, or a column that the user made by multiplying two others.

    The column is regressed on x·w, x, w and a constant, for each two other variables x and w. That
    finds a product even if they were centred first.
    """
    cells = model.study.cells
    if name in model.dag.products:
        return True
    values = cells.column(name)[:_MOST_PROBED_CELLS]
    others = [
        cells.column(other)[:_MOST_PROBED_CELLS]
        for other in model.dag.variables
        if other != name and cells.variables[other].is_quantity
    ]
    for first, second in itertools.combinations(others[:_MOST_PROBED_COLUMNS], 2):
        terms = np.column_stack([first * second, first, second, np.ones(len(values))])
        n_cells, n_terms = terms.shape
        # By SVD, not the normal equations: these raw columns may be collinear, or of any size.
        coefficients = np.linalg.lstsq(terms, values)[0]
        residuals = values - terms @ coefficients
        has_enough_cells = n_cells > 2 * n_terms  # With fewer, a close fit proves little.
        if has_enough_cells and residuals.std() < _EXACT_FIT * values.std():
            return True
    return False


def defined(analysis: Analysis, expressions: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Estimate the model's own definitions, and then these `expressions`.

    One that names groups has a single row for each measure. The others have a row in each group.
    """
    dag = analysis.spec.dag
    expressions = expressions or {}
    repeated = [name for name in expressions if name in dag.defined]
    if repeated:
        remedy = "Choose other names." if len(repeated) > 1 else "Choose another name."
        raise ModelError(f"The model already defines {listing(repeated)}. {remedy}")
    texts = {**dag.defined, **expressions}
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
        result = _checked_against_edges(models, arithmetic, name, result, may_divide_by_zero)

        edges = {edge for edge, _ in ingredients.edges}
        unpruned = edges & arithmetic.edge_index.keys()
        notes: Notes = ()
        if unpruned != edges:
            notes += note("pruned_edge")
        if ingredients.names_groups:
            notes += note("group_labels", groups=[model.group for model in models])
        notes += _raw_value_note(first, name, ingredients)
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
    if not np.isfinite(result.estimate):
        kind = "no_such_value" if ingredients.has_function else "divides_by_zero"
        return Result(notes=note(kind))
    if not any(used_by_model.values()) or result.std_error == 0:
        value = result.estimate
        return Result(value, std_error=0.0, conf_low=value, conf_high=value, notes=note("constant"))
    if len(ingredients.edges) == 1 and isinstance(arithmetic.terms[name], Path | Effect):
        # It is only another name for one edge, and so has that edge's own test and interval.
        [(model, [index])] = used_by_model.items()
        return model.joint.results[index]

    notes: Notes = ()
    if may_divide_by_zero:
        result = without_inference(result)
        notes += note("vague_denominator")
    for model, used in used_by_model.items():
        if lacks_interval(model, used):
            result = without_inference(result)
        # An empty result is passed, since a definition need not stay on the measure's scale.
        of_edges = product_notes(model, used, Result())
        # The user chose the values of any moderator, so the slope is not the one at zero.
        notes += tuple(record for record in of_edges if record.kind != "slope_at_zero")
    return result.noted(notes)
