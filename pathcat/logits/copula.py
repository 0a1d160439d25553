"""Two ordered variables whose errors are correlated ("tied") through a Gaussian copula.

Each variable keeps its own logit model, its marginal or "plain" model. The first variable, m,
has the distribution function F, and the second, y, has G. The errors are standard normal with the
correlation rho, and the rank of m's error is uniform between low = F(m - 1) and high = F(m). So

    P(y ≤ k | m) = the mean over u from low to high of Φ((Φ⁻¹(G(k)) - rho Φ⁻¹(u)) / √(1 - rho²))

See docs/formulas.md, "Counterfactual effects". Fisher's z is artanh(rho).
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from pathcat.basics.arrays import Bools, Floats, Ints
from pathcat.logits.likelihoods import Logit, chance_of_outcome
from pathcat.logits.newton import Fitted, fit
from pathcat.logits.sample import LogitData
from pathcat.logits.terms import LIGHT_RIDGE, products

_N_NODES = 8  # Of the quadrature over u. Each costs a pass over the cells; a judgement.
_LEAST_CHANCE = 1e-12  # Keeps Φ⁻¹ and the logarithm finite, and is too small to matter otherwise.
_LARGEST_RHO = 1 - 1e-6  # Keeps the divisor √(1 - rho²) clear of zero.


def _gauss_legendre(n_nodes: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of Gauss-Legendre quadrature on the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(n_nodes)
    return (nodes + 1) / 2, weights / 2


_NODES, _NODE_WEIGHTS = _gauss_legendre(_N_NODES)


class Conditional:
    """The second variable's chances, given that the first's error has a rank from low to high.

    The argument `chances` holds its plain chances, (n_levels, ...); `low` and `high` are (...).
    The attribute `chances` holds the conditional ones, (n_levels, ...).

    With c = Φ⁻¹(G(k)), e = Φ⁻¹(u), s = √(1 - rho²) and t = (c - rho e) / s, the integrand is Φ(t).
    Its derivatives, which are averaged over u as it is, are

        ∂ / ∂G(k) = φ(t) / s / φ(c)
        ∂ / ∂u    = φ(t) / s · (-rho) / φ(e)
        ∂ / ∂z    = φ(t) / s · (rho c - e)
    """

    def __init__(self, chances: Floats, low: Floats, high: Floats, rho: float) -> None:
        cuts = _normal_quantile(chances[:-1].cumsum(axis=0))  # c
        spread = math.sqrt(1 - rho**2)  # s

        # Sums over the nodes, each of which becomes (n_levels - 1, ...).
        cumulative: Any = 0.0
        mean_density: Any = 0.0
        by_low: Any = 0.0
        by_high: Any = 0.0
        by_z: Any = 0.0
        for node, weight in zip(_NODES, _NODE_WEIGHTS, strict=True):
            error = _normal_quantile(low + node * (high - low))  # e
            deviate = (cuts - rho * error) / spread  # t
            cumulative += weight * special.ndtr(deviate)
            # φ(t) / s, but for the factor 1 / √(2π), which cancels against φ(c) and φ(e).
            density = weight * np.exp(-(deviate**2) / 2) / spread
            mean_density += density
            by_rank = density * (-rho * np.exp(error**2 / 2))
            by_low += by_rank * (1 - node)
            by_high += by_rank * node
            by_z += density * (rho * cuts - error) / math.sqrt(2 * math.pi)

        self.chances = np.diff(cumulative, axis=0, prepend=0, append=1)
        # The derivatives of P(y ≤ k | m) with respect to G(k), low, high and z.
        self._by_plain_cumulative = mean_density * np.exp(cuts**2 / 2)
        self._by_low = by_low
        self._by_high = by_high
        self._by_z = by_z

    def through(self, d_chances: Floats) -> tuple[Floats, ...]:
        """Carry derivatives back through the copula, by the chain rule.

        `d_chances` holds the derivatives of some quantity with respect to the conditional chances,
        (n_levels, ...). Return its derivatives with respect to the plain chances, (n_levels, ...),
        and to low, high and Fisher's z, each (...).
        """
        d_cumulative = d_chances[:-1] - d_chances[1:]
        d_plain_cumulative = d_cumulative * self._by_plain_cumulative
        # A level's chance is part of G at that level and all later ones. The last is part of none.
        d_all_but_last = d_plain_cumulative[::-1].cumsum(axis=0)[::-1]
        d_plain = np.concatenate([d_all_but_last, np.zeros_like(d_all_but_last[:1])])
        d_low = (d_cumulative * self._by_low).sum(axis=0)
        d_high = (d_cumulative * self._by_high).sum(axis=0)
        d_z = (d_cumulative * self._by_z).sum(axis=0)
        return d_plain, d_low, d_high, d_z


def _normal_quantile(chance: Floats) -> Floats:
    """Return Φ⁻¹(chance), kept finite at 0 and 1."""
    return special.ndtri(np.clip(chance, _LEAST_CHANCE, 1 - _LEAST_CHANCE))


def rank_masks(chances: Floats, level: Ints) -> tuple[Bools, Bools]:
    """Return masks of the levels below `level`, and of those up to it, each (n_levels, ...).

    Summed under these masks, the chances give low = F(level - 1) and high = F(level).
    """
    column_shape = (len(chances),) + (1,) * level.ndim
    every_level = np.arange(len(chances)).reshape(column_shape)
    return every_level < level, every_level <= level


class _FirstVariable(NamedTuple):
    """The first variable's chances, and the `rank_masks` for its observed levels.

    Each is (its n_levels, n_cells).
    """

    chances: Floats
    is_below: Bools
    is_up_to: Bools


@dataclass(frozen=True, eq=False, kw_only=True)
class TiedSample(LogitData):
    """The second variable's sample, with its `plain` kind of model, and the `first` one's fit.

    If `rho` is None it is estimated. The last term is then a row of zeros, which moves no chance,
    and whose first slope is taken for Fisher's z.
    """

    plain: type[Logit]
    first: Logit
    rho: float | None

    @cached_property
    def first_variable(self) -> _FirstVariable:
        """What the first variable's model says of each cell. It is fixed during the fit."""
        chances = self.first.chances(self.first.sample)
        is_below, is_up_to = rank_masks(chances, self.first.sample.outcome)
        return _FirstVariable(chances, is_below, is_up_to)


class Tied(Logit):
    """The second variable's model given the first's level: Σ w_i ln P(y_i | m_i, x_i)."""

    sample: TiedSample

    def __init__(self, sample: TiedSample, coefficients: Floats) -> None:
        super().__init__(sample, coefficients)
        self.plain = sample.plain(sample, coefficients)
        self.rho = self.rho_of(coefficients)
        if self.plain.log_likelihood == -np.inf or abs(self.rho) > _LARGEST_RHO:
            self.log_likelihood = -np.inf
            return

        first = sample.first_variable
        low = (first.chances * first.is_below).sum(axis=0)
        high = (first.chances * first.is_up_to).sum(axis=0)
        self._plain_chances = self.chances(sample)
        self._conditional = Conditional(self._plain_chances, low, high, self.rho)
        self._conditional_chances = np.maximum(self._conditional.chances, _LEAST_CHANCE)
        own_chance = chance_of_outcome(self._conditional_chances, sample.outcome)
        self.log_likelihood = float(sample.weight @ np.log(own_chance))

    @property
    def z_index(self) -> int:
        """The index of Fisher's z among the coefficients, from their end, if rho is estimated."""
        return -self.n_logits(self.sample)

    def rho_of(self, coefficients: Floats) -> float:
        """Return the correlation: the one that was given, or else tanh(z) at these coefficients."""
        if self.sample.rho is not None:
            return self.sample.rho
        return math.tanh(coefficients[self.z_index])

    @staticmethod
    def n_logits(sample: Any) -> int:
        """Return the number of slopes that each term has in the plain model."""
        return int(sample.plain.n_logits(sample))

    @staticmethod
    def intercepts(totals: Floats) -> Floats:
        """Refuse, since a fit must start from the plain model's coefficients."""
        raise NotImplementedError

    def inverse_link(self, intercepts: Floats, linear: Floats) -> Floats:
        """Return the plain model's chances, which are not conditional on the first variable."""
        return self.plain.inverse_link(intercepts, linear)

    def through_link(self, d_chances: Floats, chances: Floats) -> tuple[Floats, Floats]:
        """Carry derivatives back through the plain model's link."""
        return self.plain.through_link(d_chances, chances)

    def _derivatives_at(self, outcome: Ints | int) -> tuple[Floats, Floats]:
        """Differentiate each cell's ln P(y = outcome | m), for one level or for a level each.

        Return the scores, (n_coefficients, n_cells), and the derivatives with respect to the
        first variable's chances, (its n_levels, n_cells).
        """
        levels = np.arange(len(self._conditional_chances))[:, None]
        d_conditional = (levels == outcome) / self._conditional_chances
        d_plain, d_low, d_high, d_z = self._conditional.through(d_conditional)
        scores = _through_model(self.plain, d_plain, self._plain_chances)
        if self.sample.rho is None:
            scores[self.z_index] = d_z
        first = self.sample.first_variable
        d_first_chances = first.is_below * d_low + first.is_up_to * d_high
        return scores, d_first_chances

    @cached_property
    def _observed_scores(self) -> Floats:
        scores, _ = self._derivatives_at(self.sample.outcome)
        return scores

    def gradient(self) -> Floats:
        """Return the weighted sum of the scores."""
        return self._observed_scores @ self.sample.weight

    def scores(self, directions: Floats) -> Floats:
        """Return each cell's score along each direction, as (n_directions, n_cells)."""
        return directions @ self._observed_scores

    def information(self) -> Floats:
        """Return the expected information, Σ_i Σ_k w_i P(y = k | m_i) u_ik u_ikᵀ.

        u_ik is the score that cell i would have at level k.
        """
        root_weights = np.sqrt(self._conditional_chances * self.sample.weight)
        by_level = []
        for level, root_weight in enumerate(root_weights):
            scores, _ = self._derivatives_at(level)
            weighted = scores * root_weight
            by_level.append(weighted @ weighted.T)
        return np.sum(by_level, axis=0)

    def gradient_by_first(self) -> Floats:
        """Return the expected derivative of the gradient by the first variable's coefficients.

        This is -Σ_i Σ_k w_i P(y = k | m_i) u_ik v_ikᵀ, with u as in `information`, and v the
        derivative of the same log chance by those coefficients. It is (n_coefficients, the first
        model's n_coefficients), and carries that model's error into this one.
        """
        sample = self.sample
        total: Any = 0
        for level, chances in enumerate(self._conditional_chances):
            scores, d_first_chances = self._derivatives_at(level)
            d_first = _through_model(sample.first, d_first_chances, sample.first_variable.chances)
            total -= (scores * chances * sample.weight) @ d_first.T
        return total


def _through_model(model: Logit, d_chances: Floats, chances: Floats) -> Floats:
    """Turn derivatives by a model's chances into derivatives by its coefficients, cell by cell.

    (n_levels, n_cells) gives (n_coefficients, n_cells).
    """
    d_intercepts, d_linear = model.through_link(d_chances, chances)
    terms = model.sample.terms
    if model.sample.absorbed is not None:
        terms = np.vstack([model.sample.absorbed.toarray(), terms])
    return np.vstack([d_intercepts, products(terms, d_linear)])


def fit_tied(second: Logit, first: Logit, rho: float | None) -> Fitted[Tied]:
    """Fit the second variable's model again, with its error tied to the first one's.

    The first model stays as it is. If `rho` is None, it is estimated too.
    """
    parts = {field.name: getattr(second.sample, field.name) for field in fields(LogitData)}
    if rho is None:  # Add the row of zeros whose slope is Fisher's z.
        parts["terms"] = np.pad(parts["terms"], [(0, 1), (0, 0)])
        parts["penalty"] = np.append(parts["penalty"], LIGHT_RIDGE)
    sample = TiedSample(**parts, plain=type(second), first=first, rho=rho)
    return fit(Tied, sample, start=second.coefficients)
