"""A linear model's fit to the covariance matrix, by maximum likelihood, as lavaan has it."""

from typing import NamedTuple

import numpy as np

from pathcat.analysis import PathModel
from pathcat.basics.arrays import Bools, Floats, Name

MOST_COLUMNS = 300
_MOST_ROUNDS, _SETTLED = 500, 1e-10
_SINGULAR = 1e-10


class Discrepancy(NamedTuple):
    """The chi-squares of the model and of the baseline, each with its df, and the SRMR."""

    chi_square: float
    df: int
    baseline: float
    baseline_df: int
    srmr: float


def discrepancy(model: PathModel) -> Discrepancy | None:
    """None if the matrix is singular or too large. Covariates are roots that cause all the rest."""
    dag, covariates, cells = model.dag, model.spec.covariates, model.study.cells
    names = (*covariates, *dag.variables)
    variables = [cells.variables[name] for name in names]
    if sum(1 if one.is_quantity else len(one.levels) - 1 for one in variables) > MOST_COLUMNS:
        return None
    blocks = [
        one.scores[None, codes] if one.is_quantity else codes == np.unique(codes)[1:, None]
        for one, codes in ((one, cells.codes[one.name]) for one in variables)
    ]
    owners = [name for name, block in zip(names, blocks, strict=True) for _ in block]
    sample = np.cov(np.vstack(blocks), aweights=cells.weight, ddof=0)
    if not (spread := np.sqrt(np.diag(sample))).all():
        return None
    sample /= np.outer(spread, spread)
    if np.linalg.eigvalsh(sample).min() < _SINGULAR:
        return None
    # lavaan leaves a product unrelated to the roots if either of its variables has a cause.
    free_roots = {*covariates, *dag.roots} - set(dag.moving_products)
    is_root = np.array([name in free_roots for name in owners])

    def marked(pairs: set[tuple[Name, Name]]) -> Bools:
        return np.array([[(first, second) in pairs for first in owners] for second in owners])

    held = {(one, name) for one in covariates for name in dag.variables[len(dag.roots) :]}
    causes, free = marked({*dag.edges, *held}), marked({*dag.correlated})
    roots = np.outer(is_root, is_root) & ~np.eye(len(owners), dtype=bool)
    free = free | free.T | roots
    implied = _fitted(sample, causes, free, is_root)
    baseline = np.where(roots, sample, np.eye(len(sample)))
    pairs, lower = len(owners) * (len(owners) - 1) // 2, np.tril_indices(len(owners))
    return Discrepancy(
        cells.n * _distance(sample, implied),
        pairs - int(causes.sum() + free.sum() // 2),
        cells.n * _distance(sample, baseline),
        pairs - int(roots.sum() // 2),
        float(np.sqrt(np.mean((sample - implied)[lower] ** 2))),
    )


def _distance(sample: Floats, implied: Floats) -> float:
    ratio = np.linalg.solve(implied, sample)
    return max(float(ratio.trace() - np.linalg.slogdet(ratio)[1] - len(sample)), 0.0)


def _fitted(sample: Floats, causes: Bools, free: Bools, is_root: Bools) -> Floats:
    """The implied matrix, by residual iterative conditional fitting (Drton, Eichler, Richardson).

    Each variable is regressed on its causes, and on stand-ins for the errors that its own may
    correlate with. If there are none, one round of least squares is the answer.
    """
    size = len(sample)
    unmixing, errors = np.eye(size), np.where(np.outer(is_root, is_root), sample, np.eye(size))
    moving = np.flatnonzero(~is_root | free[:, ~is_root].any(axis=1))
    for _ in range(_MOST_ROUNDS):
        before = unmixing + errors
        for at in moving:
            rest, own = np.arange(size) != at, np.count_nonzero(causes[at])
            inverse = np.linalg.inv(errors[np.ix_(rest, rest)])
            terms = np.vstack(
                [np.eye(size)[causes[at]], (inverse @ unmixing[rest])[free[at, rest]]]
            )
            slopes = np.linalg.solve(terms @ sample @ terms.T, terms @ sample[at])
            unmixing[at, causes[at]] = -slopes[:own]
            errors[at, free[at]] = errors[free[at], at] = slopes[own:]
            shared = errors[at, rest] @ inverse @ errors[at, rest]
            errors[at, at] = sample[at, at] - slopes @ terms @ sample[at] + shared
        if np.abs(unmixing + errors - before).max() < _SETTLED:
            break
    mixing = np.linalg.inv(unmixing)
    return mixing @ errors @ mixing.T
