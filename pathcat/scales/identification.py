"""Refuse a measurement model whose parameters the covariances cannot tell apart.

The model is the one that the sampler uses, in which the free factors and the observed variables
may be related in any way. In RAM form its covariances are Σ = B·S·Bᵀ, with B = (I - A)⁻¹. It is
locally identified if the Jacobian of the observed part of Σ has full rank at a random point.
"""

import itertools

import numpy as np

from pathcat.basics.arrays import Floats, Name
from pathcat.errors import ModelError, listing, option
from pathcat.scales.measurement import MeasurementModel, SharedError

# Observed variables can identify a factor of few items. More than this many add nothing to that.
_MOST_OUTSIDE_VARIABLES = 5
# An eigenvalue of the Jacobian's normalised Gram matrix that is below this is 0 but for rounding.
_ZERO_EIGENVALUE = 1e-11
# A parameter with more of its squared length than this in the null space is not identified.
_LEAST_SHARE = 1e-6


def check_identified(model: MeasurementModel, observed: list[Name]) -> None:
    """Raise an error that names the factors and items at fault, given the `observed` variables."""
    outside = [name for name in observed if name not in model.causes]
    exogenous = [*model.causes, *outside[:_MOST_OUTSIDE_VARIABLES]]
    factors = [name for name in model.factors if not isinstance(name, SharedError)]
    paths = [
        (indicator, factor)
        for factor in factors
        for indicator in model.indicators_of[factor]
        if indicator not in model.free
    ]
    paths += [(item, cause) for item, causes in model.causes_of.items() for cause in causes]
    covariances = list(itertools.combinations([*exogenous, *model.free], 2))
    covariances += [
        (name.first, name.second) for name in model.factors if isinstance(name, SharedError)
    ]
    # Each factor's own variance is fixed, which sets its unit.
    covariances += [(name, name) for name in (*exogenous, *model.items)]

    gram = _gram_of_jacobian([*exogenous, *model.items], factors, paths, covariances)
    lengths = np.sqrt(np.maximum(np.diag(gram), _ZERO_EIGENVALUE))
    eigenvalues, eigenvectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
    shares = np.sum(eigenvectors[:, eigenvalues < _ZERO_EIGENVALUE] ** 2, axis=1)
    parameters = zip([*paths, *covariances], shares, strict=True)
    at_fault = [pair for pair, share in parameters if share > _LEAST_SHARE]
    if at_fault:
        raise _not_identified(model, at_fault, paths)


def _gram_of_jacobian(
    observed: list[Name],
    factors: list[Name],
    paths: list[tuple[Name, Name]],
    covariances: list[tuple[Name, Name]],
) -> Floats:
    """Return JᵀJ / 2 at a random point, with a row for each path and then for each covariance.

    Each derivative of Σ has the form u·vᵀ + v·uᵀ. For the path A_ij, u and v are column i of B and
    column j of Σ; for S_ij, they are columns i and j of B. The inner product of two such matrices
    is 2·(uᵀu'·vᵀv' + uᵀv'·vᵀu'), so J itself is never needed.
    """
    rng = np.random.default_rng(0)
    position = {name: index for index, name in enumerate([*observed, *factors])}
    size = len(position)
    targets, sources = np.array([[position[name] for name in pair] for pair in paths]).T
    rows, columns = np.array([[position[name] for name in pair] for pair in covariances]).T
    slopes = np.zeros((size, size))
    slopes[targets, sources] = rng.uniform(0.4, 1.2, len(paths))
    residual = np.zeros((size, size))
    residual[rows, columns] = rng.uniform(-0.5, 0.5, len(covariances))
    residual = residual + residual.T + 2 * np.eye(size)

    total = np.linalg.inv(np.eye(size) - slopes)
    implied = total @ residual @ total.T
    u = np.hstack([total[:, targets], total[:, rows]])[: len(observed)]
    v = np.hstack([implied[:, sources], total[:, columns]])[: len(observed)]
    return (u.T @ u) * (v.T @ v) + (u.T @ v) * (v.T @ u)


def _not_identified(
    model: MeasurementModel, at_fault: list[tuple[Name, Name]], paths: list[tuple[Name, Name]]
) -> ModelError:
    # The factors' covariances share in any fault of the paths, so only the paths are named.
    pairs = [pair for pair in at_fault if pair in paths] or at_fault
    names = dict.fromkeys(name for pair in pairs for name in pair)
    factors = [name for name in names if name in model.factors]
    items = [name for name in names if name in model.items]
    where = f", at {listing(items)}" if items else ""
    return ModelError(
        f"The measurement of {listing(factors)} is not identified{where}. Plausible values assume "
        "none of the model's edges, so the items alone must pin each factor down. Leave each "
        "factor two items, or first-order factors, that have no other cause and no edge. For a "
        "factor of just two shared items, correlate their errors. A joint fit, such as "
        f"{option('estimator', 'mlr')}, can use the edges too."
    )
