"""Raw association = total + spurious + unanalysed + residual."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Floats, Name, Row, blocks
from pathcat.errors import ModelError
from pathcat.graph import Dag, Edge
from pathcat.imputation.columns import along, averaged, proportion, same, with_error
from pathcat.inference.derived.engine import dependence, slopes
from pathcat.inference.derived.proportions import Proportion, with_limits
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import why_no_errors
from pathcat.measures import MEASURES
from pathcat.notes import Notes, note
from pathcat.tables.effects import by_name, incoming, missing_edges

COLUMNS = {
    **same("source", "target") | averaged("raw", "raw_tau_b", "direct", "indirect", "total"),
    **averaged("spurious", "unanalysed") | with_error("residual"),
    **along("residual_std_error", "residual_p_value") | proportion("indirect_share"),
    **along("note", "indirect_share_low", "indirect_share_high"),
}
PARTS = ("direct", "indirect", "spurious", "unanalysed")
_EXACT = 1e-11


def _free_pairs(dag: Dag) -> list[Edge]:
    """The pairs whose association the model takes as it is: roots, and correlated ones."""
    return list(dict.fromkeys([*itertools.combinations(dag.roots, 2), *dag.correlated]))


def parts_of(dag: Dag, pairs: Sequence[Edge], parameters: Floats) -> Floats:
    """The four parts of each pair's implied association, for each row of parameters.

    The parameters are the edges, each variable's variance v, and the free pairs' raw associations.
    Every part follows c(s, t) = sum over t's parents p of b(p -> t) c(s, p), from its own start.
    """
    size, parents = len(dag.variables), incoming(dag)
    edges, variances, raws = np.split(parameters.T, [len(dag.edges), len(dag.edges) + size])
    direct, indirect, total, spurious, unanalysed = np.zeros(
        (5, size, size, len(parameters)), dtype=parameters.dtype
    )
    partners: dict[Name, list[tuple[int, Floats]]] = {name: [] for name in dag.variables}
    for (first, second), raw in zip(_free_pairs(dag), raws, strict=True):
        partners[second].append((dag.place[first], raw))
    for t, name in enumerate(dag.variables):
        for parent, number in parents[name]:
            p, edge = dag.place[parent], edges[number]
            direct[p, t] = edge
            indirect[:t, t] += total[:t, p] * edge
            spurious[:t, t] += (spurious[:t, p] + variances[p] * total[p, :t]) * edge
            unanalysed[:t, t] += unanalysed[:t, p] * edge
        for w, raw in partners[name]:  # What is left of it also reaches the partner's effects.
            left = raw * variances[w] - spurious[w, t] - unanalysed[w, t]
            unanalysed[w, t] += left
            unanalysed[:t, t] += total[w, :t] * left
        total[:t, t] = direct[:t, t] + indirect[:t, t]
        spurious[t, :t], unanalysed[t, :t] = spurious[:t, t], unanalysed[:t, t]
    at = tuple(np.array([[dag.place[name] for name in pair] for pair in pairs]).T)
    scale = variances[at[0]]
    return np.concatenate(
        [direct[at], indirect[at], spurious[at] / scale, unanalysed[at] / scale]
    ).T


def check_direction(dag: Dag, source: Name, target: Name) -> None:
    """Refuse a pair that is not in the model, or whose target causes its source."""
    dag.check_variable(source)
    dag.check_variable(target)
    if source == target:
        raise ModelError(f"{source!r} is both the source and the target. Choose two variables.")
    if source in dag.descendants(target):
        raise ModelError(
            f"{source!r} cannot come before {target!r} in this model. "
            "Give the source first, then the target."
        )


def decompose(analysis: Analysis, source: Name = None, target: Name = None) -> pd.DataFrame:
    """Set each pair's raw association against what the model implies."""
    dag = analysis.spec.dag
    chosen = [name for name in (source, target) if name is not None]
    for name in chosen:
        dag.check_variable(name)
    pairs = [(s, t) for s, t in dag.pairs() if source in (None, s) and target in (None, t)]
    if len(chosen) == 2:
        check_direction(dag, source, target)
        pairs = [(source, target)]

    def rows(model: PathModel) -> Iterator[Row]:
        for block in blocks(len(pairs), 1, 400):
            yield from _rows(model, pairs[block])

    return analysis.table(rows, COLUMNS)


def _parameters(model: PathModel) -> list[Question]:
    variance, dag = model.measure.variance, model.dag
    variances = (Question(variance, name, name, model.spec.covariates) for name in dag.variables)
    return [*model.edges.values(), *variances, *(model.question(*p) for p in _free_pairs(dag))]


def residuals(model: PathModel, pairs: Sequence[Edge]) -> Floats:
    """What the model leaves of each raw association, with no errors."""
    asked = (*_parameters(model), *(model.question(*pair) for pair in pairs))
    values, raws = np.split([model.study.measured(one).value for one in asked], [-len(pairs)])
    with np.errstate(all="ignore"):
        return raws - parts_of(model.dag, pairs, values[None]).reshape(len(PARTS), -1).sum(axis=0)


def _rows(model: PathModel, pairs: Sequence[Edge]) -> Iterator[Row]:
    study, function = model.study, partial(parts_of, model.dag, pairs)
    parameters, raws = _parameters(model), [model.question(*pair) for pair in pairs]
    values = np.array([study.measured(question).value for question in parameters])
    is_variance = np.array([not question.measure.is_association for question in parameters])
    unknown = np.isnan(values) | (is_variance & (values == 0))
    at = np.where(unknown, is_variance, values)
    shape = (len(PARTS), len(pairs), len(parameters))
    parts = function(at[None]).reshape(shape[:2])
    gradients = slopes(function, at).reshape(shape)
    uses = dependence(function, len(at)).reshape(shape)
    parts[(uses & unknown).any(axis=-1)] = np.nan

    unsigned = np.array([not question.measure.signed for question in parameters]) & ~is_variance
    is_unsigned = (uses & unsigned).any(axis=(0, 2)) | [not raw.measure.signed for raw in raws]
    parts[2:, is_unsigned], gradients[2:, is_unsigned] = 0, 0
    raw_values = np.array([study.measured(question).value for question in raws])
    residuals = raw_values - parts.sum(axis=0)
    residuals[np.abs(residuals) < _EXACT * np.fmax(np.abs(parts).sum(axis=0), 1)] = 0
    parts[2:, is_unsigned] = np.nan
    residual_slopes = np.hstack([-gradients.sum(axis=0), np.eye(len(pairs))])
    covariance = study.covariance([*parameters, *raws])
    errors, p_values = study.test_residuals(covariance, residuals, residual_slopes)
    shares = _indirect_shares(model, parts, gradients, covariance[: len(at), : len(at)])

    for number, question in enumerate(raws):
        row: Row = dict(zip(PARTS, parts[:, number].tolist(), strict=True))
        tau_b = replace(question, measure=MEASURES["tau_b"])
        row |= {
            "measure": model.measure_of([pairs[number]]),
            "source": question.source,
            "target": question.target,
            "raw": raw_values[number],
            "raw_tau_b": study.measured(tau_b).value if question.measure.signed else np.nan,
            "total": row["direct"] + row["indirect"],
            "residual": residuals[number],
            "residual_std_error": errors[number],
            "residual_p_value": p_values[number],
        }
        if is_unsigned[number] and study.settings.options.way.calibrates:
            row["residual_p_value"] = np.nan
        share = shares[number]
        row |= (Proportion(share.values) if is_unsigned[number] else share).row("indirect_share")
        edges = np.flatnonzero(uses[:, number, : len(model.edges)].any(axis=0)).tolist()
        row["note"] = _note(model, question, row, edges, bool(is_unsigned[number]))
        yield row


def _indirect_shares(
    model: PathModel, parts: Floats, gradients: Floats, covariance: Floats
) -> list[Proportion]:
    options, df = model.study.settings.options, degrees_of_freedom(model.study.cells)
    values = np.stack([parts[1], parts[0] + parts[1]], axis=1)
    rows = np.stack([gradients[1], gradients[0] + gradients[1]], axis=1)
    spreads = rows @ covariance @ rows.swapaxes(1, 2)
    return [
        with_limits(Proportion(v, v, s), options, df) for v, s in zip(values, spreads, strict=True)
    ]


def _note(model: PathModel, raw: Question, row: Row, edges: list[int], unsigned: bool) -> Notes:
    blocked = missing_edges(model, edges)
    if np.isnan(row["raw"]):
        blocked = model.study.results([raw])[0].notes + blocked
    elif np.isnan(row["residual"]) and not blocked:
        blocked = note("missing_raw")
    questions = list(model.edges.values())
    mixed = [
        one for one in by_name(questions[at].measure for at in edges) if one.name != row["measure"]
    ]
    floor = 2 * row["residual_std_error"] if raw.measure.has_units else 0.05
    is_large = abs(row["residual"]) > max(floor, 0.2 * abs(row["raw"]))
    is_outside = abs(row["total"]) > 1 + _EXACT and model.measure.bounded
    is_vague = abs(row["direct"] * row["indirect"]) > 0 and np.isnan(row["indirect_share_low"])
    no_errors = why_no_errors(model.study.cells)
    lacks_tau_b = raw.measure.signed and np.isnan(row["raw_tau_b"]) and not np.isnan(row["raw"])
    return (
        blocked
        + no_errors
        + note("untested_residual") * bool(row["residual"] and row["residual_std_error"] == 0)
        + note("no_raw_tau_b") * bool(lacks_tau_b)
        + note("unsigned_parts") * unsigned
        + note("raw_measure", measure=raw.measure) * (raw.measure.name != row["measure"])
        + note("some_own_measures", measures=mixed) * bool(mixed)
        + note("past_the_scale") * is_outside
        + note("large_residual") * bool(is_large and not unsigned)
        + note("see_shares") * bool(unsigned or mixed or is_outside or is_large)
        + note("opposed_effects") * (row["direct"] * row["indirect"] < 0)
        + note("vague_total") * bool(is_vague and not (unsigned or no_errors))
    )
