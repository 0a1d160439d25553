"""Raw association = total + spurious + unanalysed + residual.

See "Effects and decomposition" in docs/formulas.md. The model's *parameters* are, in this order,
its edges b, each variable's variance v, and the raw association of each free pair.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Bools, Floats, Name, Row, blocks
from pathcat.errors import ModelError
from pathcat.graph import Dag, Edge
from pathcat.imputation.columns import averaged, filled_by_another, proportion, same, with_error
from pathcat.inference.derived.engine import dependence, jacobian
from pathcat.inference.derived.proportions import Proportion, with_limits
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import why_no_errors
from pathcat.measures import MEASURES
from pathcat.notes import Notes, note
from pathcat.tables.effects import incoming, missing_edges, sorted_by_name

COLUMNS = (
    same("source", "target")
    | averaged("raw", "raw_tau_b", "direct", "indirect", "total", "spurious", "unanalysed")
    | with_error("residual")
    | filled_by_another("residual_std_error", "residual_p_value")
    | proportion("indirect_share")
    | filled_by_another("note", "indirect_share_low", "indirect_share_high")
)
PARTS = ("direct", "indirect", "spurious", "unanalysed")
_CAUSAL = slice(0, 2)  # Of PARTS: direct and indirect.
_NONCAUSAL = slice(2, 4)  # Spurious and unanalysed.

_ROUNDING = 1e-11  # A smaller relative difference is taken for rounding error.
# Two joint fits agree only as far as they have converged: to this share of a standard error.
_NOISE_IN_ERRORS = 1e-3
_PAIRS_PER_BATCH = 400  # It bounds the memory that their gradients take. A judgement.
# A residual is called large if it exceeds both a floor and a share of the raw value. Judgements.
_LARGE_RESIDUAL = 0.05  # The floor.
_LARGE_IN_ERRORS = 2  # The floor in standard errors, for a measure that has units.
_LARGE_SHARE_OF_RAW = 0.2


def decompose(analysis: Analysis, source: Name = None, target: Name = None) -> pd.DataFrame:
    """Set each pair's raw association against what the model implies."""
    pairs = _chosen_pairs(analysis.spec.dag, source, target)

    def rows(model: PathModel) -> Iterator[Row]:
        for block in blocks(len(pairs), 1, _PAIRS_PER_BATCH):
            yield from _rows(model, pairs[block])

    return analysis.table(rows, COLUMNS)


def _chosen_pairs(dag: Dag, source: Name, target: Name) -> list[Edge]:
    """Return the pairs with this source and target, where None stands for any variable."""
    if source is not None and target is not None:
        check_direction(dag, source, target)
        return [(source, target)]
    pairs = dag.pairs()
    if source is not None:
        dag.check_variable(source)
        pairs = [(first, second) for first, second in pairs if first == source]
    if target is not None:
        dag.check_variable(target)
        pairs = [(first, second) for first, second in pairs if second == target]
    return pairs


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


def _free_pairs(dag: Dag) -> list[Edge]:
    """Return the pairs whose association the model takes as it is.

    They are two roots, a correlated pair, or a square and its own variable.
    """
    of_roots = itertools.combinations(dag.roots, 2)
    return list(dict.fromkeys([*of_roots, *dag.correlated, *dag.endogenous_squares.items()]))


def _parameter_questions(model: PathModel) -> list[Question]:
    """Return the question that estimates each parameter.

    A joint model may fix or tie a variance or a free pair, so those are taken as it implies them.
    """
    variances = [
        Question(model.measure.variance, name, name, model.spec.covariates)
        for name in model.dag.variables
    ]
    free_raws = [model.question(*pair) for pair in _free_pairs(model.dag)]
    moments = [*variances, *free_raws]
    if model.spec.joint is not None:
        moments = [replace(question, as_implied=True) for question in moments]
    return [*model.edges.values(), *moments]


def parts_of(dag: Dag, pairs: Sequence[Edge], parameters: Floats) -> Floats:
    """Compute the four parts of each pair's implied association c(s, t) / v(s).

    The targets t are taken in causal order. For each earlier s, and summing over t's parents p,

        indirect(s, t)   = Σ total(s, p) · b(p -> t)
        spurious(s, t)   = Σ [spurious(s, p) + v(p) · total(p, s)] · b(p -> t)
        unanalysed(s, t) = Σ unanalysed(s, p) · b(p -> t)

    For a free pair (w, t), whatever these leave of raw(w, t) · v(w) is unanalysed too, and passes
    on to the effects of w. The last two parts are covariances, and so symmetric, until they are
    divided by v(s) at the end.

    `parameters` is (sets, parameters). The result is (sets, 4 · pairs): every pair's direct part,
    then every pair's indirect part, and so on in the order of PARTS.
    """
    n_edges = len(dag.edges)
    n_variables = len(dag.variables)
    edges, variances, free_raws = np.split(parameters.T, [n_edges, n_edges + n_variables])
    parents = incoming(dag)
    partners: dict[Name, list[tuple[int, Floats]]] = {name: [] for name in dag.variables}
    for (first, second), raw in zip(_free_pairs(dag), free_raws, strict=True):
        partners[second].append((dag.place[first], raw))

    # Each is indexed by [source, target, set], so that `:t` stands for every earlier s at once.
    shape = (n_variables, n_variables, len(parameters))
    direct, indirect, total, spurious, unanalysed = np.zeros((5, *shape), dtype=parameters.dtype)
    for t, name in enumerate(dag.variables):
        for parent, index in parents[name]:
            p = dag.place[parent]
            edge = edges[index]
            direct[p, t] = edge
            indirect[:t, t] += total[:t, p] * edge
            spurious[:t, t] += (spurious[:t, p] + variances[p] * total[p, :t]) * edge
            unanalysed[:t, t] += unanalysed[:t, p] * edge
        for w, raw in partners[name]:
            unexplained = raw * variances[w] - spurious[w, t] - unanalysed[w, t]
            unanalysed[w, t] += unexplained
            unanalysed[:t, t] += total[w, :t] * unexplained
        total[:t, t] = direct[:t, t] + indirect[:t, t]
        spurious[t, :t] = spurious[:t, t]
        unanalysed[t, :t] = unanalysed[:t, t]

    sources = np.array([dag.place[source] for source, _ in pairs])
    targets = np.array([dag.place[target] for _, target in pairs])
    source_variances = variances[sources]
    parts = [
        direct[sources, targets],
        indirect[sources, targets],
        spurious[sources, targets] / source_variances,
        unanalysed[sources, targets] / source_variances,
    ]
    return np.concatenate(parts).T


def residuals(model: PathModel, pairs: Sequence[Edge]) -> Floats:
    """Return each pair's raw association less its four parts, as (pairs,), with no errors."""
    parameters = model.study.values(_parameter_questions(model))
    raws = model.study.values([model.question(*pair) for pair in pairs])
    with np.errstate(all="ignore"):
        parts = parts_of(model.dag, pairs, parameters[None]).reshape(len(PARTS), -1)
        return raws - parts.sum(axis=0)


class _Decomposition(NamedTuple):
    """The parts of some pairs' raw associations, with what the delta method needs of them."""

    raws: Floats  # (pairs,)
    parts: Floats  # (4, pairs), in the order of PARTS.
    residuals: Floats  # (pairs,)
    gradients: Floats  # Of the parts: (4, pairs, parameters).
    uses: Bools  # Whether a part is built from a parameter: (4, pairs, parameters).
    is_unsigned: Bools  # Whether an unsigned measure enters into a pair: (pairs,).
    totals: Floats  # Direct and indirect together: (pairs,).
    mixes_signs: Bools  # Whether something is withheld for mixing signed and unsigned: (pairs,).


def _decomposition(
    model: PathModel,
    pairs: Sequence[Edge],
    parameters: Sequence[Question],
    raws: Sequence[Question],
) -> _Decomposition:
    """Evaluate and differentiate `parts_of` at the estimates.

    A parameter with no estimate makes NaN only of the parts that are built from it. Where a measure
    is unsigned, the spurious and unanalysed parts are NaN, and the residual is raw - total. An
    indirect effect, a total or a residual that would mix signed and unsigned values is NaN.
    """
    values = model.study.values(parameters)
    is_variance = np.array([not question.measure.is_association for question in parameters])
    is_unknown = np.isnan(values) | (is_variance & (values == 0))
    stand_ins = np.where(is_variance, 1.0, 0.0)  # They keep the other parts finite.
    values = np.where(is_unknown, stand_ins, values)

    function = partial(parts_of, model.dag, pairs)
    shape = (len(PARTS), len(pairs), len(parameters))
    parts = function(values[None]).reshape(len(PARTS), len(pairs))
    gradients = jacobian(function, values).reshape(shape)
    uses = dependence(function, len(parameters)).reshape(shape)
    parts[(uses & is_unknown).any(axis=-1)] = np.nan

    lacks_sign = np.array([not question.measure.signed for question in parameters]) & ~is_variance
    has_unsigned_raw = np.array([not question.measure.signed for question in raws])
    is_unsigned = (uses & lacks_sign).any(axis=(0, 2)) | has_unsigned_raw

    # Undefined parts count as zero in the residual, and are then shown as NaN.
    parts[_NONCAUSAL, is_unsigned] = 0
    gradients[_NONCAUSAL, is_unsigned] = 0
    raw_values = model.study.values(raws)
    residual = raw_values - parts.sum(axis=0)
    magnitude = np.fmax(np.abs(parts).sum(axis=0), 1)
    residual[np.abs(residual) < _ROUNDING * magnitude] = 0
    parts[_NONCAUSAL, is_unsigned] = np.nan

    # Each is (2, pairs), for the direct and the indirect part.
    has_unsigned = (uses[_CAUSAL] & lacks_sign).any(axis=-1)
    has_signed = (uses[_CAUSAL] & ~lacks_sign).any(axis=-1)
    parts[_CAUSAL][has_unsigned & has_signed] = np.nan
    in_total = has_unsigned.any(axis=0) & has_signed.any(axis=0)
    totals = np.where(in_total, np.nan, parts[_CAUSAL].sum(axis=0))
    is_mixed = np.where(has_unsigned_raw, has_signed.any(axis=0), has_unsigned.any(axis=0))
    residual[is_mixed] = np.nan
    return _Decomposition(
        raw_values, parts, residual, gradients, uses, is_unsigned, totals, is_mixed
    )


def _rows(model: PathModel, pairs: Sequence[Edge]) -> Iterator[Row]:
    """Yield a row for each pair, with Wald's test of its residual by the delta method."""
    study = model.study
    parameters = _parameter_questions(model)
    raws = [model.question(*pair) for pair in pairs]
    split = _decomposition(model, pairs, parameters, raws)

    # A residual, raw - Σ parts, is a function of the parameters and of its own raw association.
    covariance = study.covariance([*parameters, *raws])
    residual_gradients = np.hstack([-split.gradients.sum(axis=0), np.eye(len(pairs))])
    errors, p_values = study.test_residuals(covariance, split.residuals, residual_gradients)
    if model.spec.joint is not None:
        noise = _NOISE_IN_ERRORS * np.sqrt(np.diag(covariance)[len(parameters) :])
        not_causal = split.parts[_NONCAUSAL]
        not_causal[np.abs(not_causal) < noise] = 0
        must_be_zero = (np.abs(split.residuals) < noise) & (errors < noise)
        split.residuals[must_be_zero] = 0
        errors[must_be_zero] = 0
        p_values[must_be_zero] = np.nan
    shares = _indirect_shares(model, split, covariance[: len(parameters), : len(parameters)])

    for index, question in enumerate(raws):
        row: Row = dict(zip(PARTS, split.parts[:, index].tolist(), strict=True))
        row |= {
            "measure": model.measure_of([pairs[index]]),
            "source": question.source,
            "target": question.target,
            "raw": split.raws[index],
            "raw_tau_b": _raw_tau_b(model, question),
            "total": split.totals[index],
            "residual": split.residuals[index],
            "residual_std_error": errors[index],
            "residual_p_value": p_values[index],
        }
        share = shares[index]
        is_unsigned = bool(split.is_unsigned[index])
        if is_unsigned:  # The normal approximation does not hold for such measures.
            share = Proportion(share.values)  # It has no limits.
            if study.settings.options.way.calibrates:
                row["residual_p_value"] = np.nan
        row |= share.row("indirect_share")

        uses_edge = split.uses[:, index, : len(model.edges)].any(axis=0)
        used = np.flatnonzero(uses_edge).tolist()
        row["note"] = _notes_on_missing(model, question, row, used, split.mixes_signs[index])
        row["note"] += _notes_on_meaning(model, question, row, used, is_unsigned)
        yield row


def _raw_tau_b(model: PathModel, raw: Question) -> float:
    if not raw.measure.signed:
        return np.nan
    return float(model.study.values([replace(raw, measure=MEASURES["tau_b"])])[0])


def _indirect_shares(
    model: PathModel, split: _Decomposition, covariance: Floats
) -> list[Proportion]:
    """Return indirect / total for each pair, with Fieller's limits.

    With G the gradients of the two and C the parameters' `covariance`, their own is G C Gᵀ.
    """
    _, indirect = split.parts[_CAUSAL]
    d_direct, d_indirect = split.gradients[_CAUSAL]
    values = np.stack([indirect, split.totals], axis=1)  # (pairs, 2)
    gradients = np.stack([d_indirect, d_direct + d_indirect], axis=1)  # (pairs, 2, parameters)
    covariances = gradients @ covariance @ gradients.swapaxes(1, 2)  # (pairs, 2, 2)

    options = model.study.settings.options
    df = degrees_of_freedom(model.study.cells)
    shares = []
    for pair_values, pair_covariance in zip(values, covariances, strict=True):
        # No bias is taken out, so the values are their own centres.
        share = Proportion(pair_values, pair_values, pair_covariance)
        shares.append(with_limits(share, options, df))
    return shares


def _notes_on_missing(
    model: PathModel, raw: Question, row: Row, used: list[int], is_mixed: bool
) -> Notes:
    """Say why numbers are missing from a row. `used` holds the indices of its edges."""
    notes = missing_edges(model, used)
    if is_mixed:
        notes += note("mixed_signs")
    if np.isnan(row["raw"]):
        (result,) = model.study.results([raw])
        notes = result.notes + notes
    elif np.isnan(row["residual"]) and not notes:
        notes = note("missing_raw")
    notes += why_no_errors(model.study.cells)
    if row["residual"] != 0 and row["residual_std_error"] == 0:
        notes += note("untested_residual")
    if model.spec.joint is not None:
        (result,) = model.study.results([raw])
        notes += tuple(record for record in result.notes if record not in notes)
    elif raw.measure.signed and np.isnan(row["raw_tau_b"]) and not np.isnan(row["raw"]):
        notes += note("no_raw_tau_b")
    return notes


def _notes_on_meaning(
    model: PathModel, raw: Question, row: Row, used: list[int], is_unsigned: bool
) -> Notes:
    """Say where the parts of a row do not add up, or mean less than they seem to."""
    edge_questions = list(model.edges.values())
    measures = sorted_by_name(edge_questions[index].measure for index in used)
    other_measures = [measure for measure in measures if measure.name != row["measure"]]
    is_past_scale = abs(row["total"]) > 1 + _ROUNDING and model.measure.bounded
    floor = _LARGE_RESIDUAL
    if raw.measure.has_units:
        floor = _LARGE_IN_ERRORS * row["residual_std_error"]
    is_large = abs(row["residual"]) > max(floor, _LARGE_SHARE_OF_RAW * abs(row["raw"]))

    notes: Notes = ()
    if is_unsigned and not np.isnan(row["residual"]):
        notes += note("unsigned_parts")
    if raw.measure.name != row["measure"]:
        notes += note("raw_measure", measure=raw.measure)
    if other_measures:
        notes += note("some_own_measures", measures=other_measures)
    if is_past_scale:
        notes += note("past_the_scale")
    if is_large and not is_unsigned:
        notes += note("large_residual")
    fails_to_add_up = is_unsigned or other_measures or is_past_scale or is_large
    if fails_to_add_up and model.spec.joint is None:  # A joint fit has no exact shares.
        notes += note("see_shares")

    product = row["direct"] * row["indirect"]
    if product < 0 and not np.isnan(row["total"]):
        notes += note("opposed_effects")
    lacks_limits = abs(product) > 0 and np.isnan(row["indirect_share_low"])
    if lacks_limits and not is_unsigned and not why_no_errors(model.study.cells):
        notes += note("vague_total")
    return notes
