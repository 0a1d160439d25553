"""Rules that say which observations are close enough to be compared (Quade).

A rule is bound to a table as a `Closeness`: a reach on one column, which rules out most pairs
cheaply, and a function that weighs the pairs within that reach. The function takes indices of
cells, as a column (n_rows, 1) and as a row (1, n_others), and returns (n_rows, n_others).
"""

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pathcat.basics.arrays import Floats, Ints, Name
from pathcat.basics.formatting import names
from pathcat.data.cells import Cells
from pathcat.data.meaning.guesses import warn_of_guesses
from pathcat.data.meaning.order_checks import require_order
from pathcat.data.request import as_names
from pathcat.errors import DataError, PathcatError, listing, option
from pathcat.measures import Closeness, Column

_Weigh: TypeAlias = Callable[[Floats], Floats]

# How far a difference of stored values may be off, as a share of the largest value: the machine
# epsilon of single precision, and 16 times that of double precision.
_SINGLE_ROUNDING = 2**-23
_DOUBLE_ROUNDING = 2**-48
_LARGEST_SINGLE = 1e38  # A little more would overflow in single precision.
# A pair that lies exactly at the radius must match despite rounding. The reach has the wider
# margin, so that it never rules out a pair that the radius lets in.
_RADIUS_MARGIN = 1e-12
_REACH_MARGIN = 1e-9
_SINGULAR = 1e-10  # A smaller eigenvalue of a correlation matrix is taken for zero; a judgement.
_CELLS_TRIED = 400  # A user's rule is checked for symmetry on so many. It only bounds the time.


class Matching:
    """A rule on some columns. An edge applies it to those of them that are among its controls."""

    columns: tuple[Name, ...]

    def check(self, cells: Cells) -> None:
        """Refuse columns on which there is no distance."""
        for name in self.columns:
            require_order([cells.variables[name]], "Matching")
        warn_of_guesses(cells.variables[name] for name in self.columns)

    def tightest_first(self, sample: Cells) -> Sequence[Name]:
        """Return the columns, led by the one that rules out the most pairs."""
        return self.columns

    def closeness(self, columns: Mapping[Name, Column], sample: Cells) -> Closeness:
        """Bind the rule to a table's `columns`, tightest first. `sample` is the whole sample."""
        raise NotImplementedError


def _check_amount(name: str, value: Any, allows_zero: bool = True) -> None:
    """Refuse anything but a positive number, or zero if that is allowed."""
    if isinstance(value, numbers.Real):
        is_allowed_zero = allows_zero and value == 0
        if float(value) > 0 or is_allowed_zero:
            return
    least = "zero or more" if allows_zero else "above zero"
    raise PathcatError(f"{name} must be a number, {least}, not {value!r}.")


def _covariance(sample: Cells, columns: Iterable[Name]) -> Floats:
    """Return the weighted covariance matrix, (n_columns, n_columns), over n - 1 if n is known."""
    values = [sample.variables[name].scores[sample.codes[name]] for name in columns]
    covariance = np.atleast_2d(np.cov(values, aweights=sample.weight, ddof=0))
    if sample.whole and sample.n > 1:
        return covariance * (sample.n / (sample.n - 1))
    return covariance


def _first(columns: Mapping[Name, Column]) -> Column:
    return next(iter(columns.values()))


@dataclass(frozen=True)
class Tolerance(Matching):
    """Match observations that differ by no more than a limit on each column."""

    limits: Mapping[Name, float]

    def __post_init__(self) -> None:
        for name, limit in self.limits.items():
            _check_amount(f"The tolerance of {name!r}", limit)
        object.__setattr__(self, "columns", tuple(self.limits))

    def __str__(self) -> str:
        return names(f"{name} within {limit:g}" for name, limit in self.limits.items())

    def tightest_first(self, sample: Cells) -> Sequence[Name]:
        """Return the columns by tolerance over standard deviation, the smallest first."""
        if len(self.columns) == 1:
            return self.columns
        # The small numbers keep the ratio defined for a constant column or a tolerance of zero.
        std_deviations = np.sqrt(np.diag(_covariance(sample, self.columns))) + 1e-300
        limits = np.array(list(self.limits.values())) + 1e-12
        tightness = std_deviations / limits
        return [self.columns[index] for index in np.argsort(-tightness)]

    def closeness(self, columns: Mapping[Name, Column], sample: Cells) -> Closeness:
        """Bind the rule so that a difference equal to the tolerance matches, despite rounding."""
        reaches = [
            self.limits[name] + _rounding_error(column.scores) for name, column in columns.items()
        ]
        if len(columns) == 1:
            return Closeness(_first(columns), reaches[0])
        values_by_column = [column.values for column in columns.values()]

        def weigh(rows: Ints, others: Ints) -> Floats:
            is_within = [
                np.abs(values[rows] - values[others]) <= reach
                for values, reach in zip(values_by_column, reaches, strict=True)
            ]
            return np.logical_and.reduce(is_within)

        return Closeness(_first(columns), reaches[0], weigh)


def _rounding_error(values: Floats) -> float:
    """How far a difference of two stored values may be from that of the decimals they stand for."""
    largest = float(np.abs(values).max())
    fits_single = largest < _LARGEST_SINGLE and (values.astype(np.float32) == values).all()
    # Whole numbers and halves are exact in any precision, so they do not show which was used.
    if fits_single and (values % 0.5).any():
        return largest * _SINGLE_ROUNDING
    return largest * _DOUBLE_ROUNDING


class _ByDistance(Matching):
    """A rule on the Mahalanobis distance, √((a - b)ᵀ S⁻¹ (a - b)).

    S is the covariance matrix of the whole sample.
    """

    def __init__(self, columns: Name | Iterable[Name]) -> None:
        self.columns = as_names(columns)
        if not self.columns:
            raise PathcatError("Matching needs at least one column. Name the controls to match on.")

    def check(self, cells: Cells) -> None:
        super().check(cells)
        if _is_singular(_covariance(cells, self.columns)):
            raise DataError(
                f"There is no Mahalanobis distance on {listing(self.columns)}: one is constant, or "
                "a linear function of the others. Leave it out."
            )

    def _closeness(
        self, columns: Mapping[Name, Column], sample: Cells, radius: float, weigh: _Weigh
    ) -> Closeness:
        """Bind a rule that weighs a pair by its distance, and matches none beyond `radius`."""
        covariance = _covariance(sample, columns)
        # Moving each column's origin to its first level keeps the digits of large values.
        values = np.array([column.values - column.scores[0] for column in columns.values()])
        # With S = L Lᵀ, the distance is Euclidean in L⁻¹ values, (n_columns, n_cells).
        whitened = np.linalg.solve(np.linalg.cholesky(covariance), values)

        def by_distance(rows: Ints, others: Ints) -> Floats:
            distance = np.sqrt(sum((axis[rows] - axis[others]) ** 2 for axis in whitened))
            return weigh(distance)

        # A pair within the radius differs on any one column by at most so many of its deviations.
        reach = radius * np.sqrt(covariance[0, 0]) * (1 + _REACH_MARGIN)
        return Closeness(_first(columns), reach, by_distance)


def _is_singular(covariance: Floats) -> bool:
    """Whether a column is constant, or a linear function of the others."""
    std_deviations = np.sqrt(np.diag(covariance))
    if not std_deviations.all():
        return True
    correlation = covariance / np.outer(std_deviations, std_deviations)
    return np.linalg.eigvalsh(correlation)[0] < _SINGULAR


class Mahalanobis(_ByDistance):
    """Match observations that lie within a Mahalanobis distance of each other.

    Parameters
    ----------
    columns : column or list of columns
        The numeric controls. Their covariance matrix is the whole sample's, and is taken as known.
    radius : float
        The greatest distance (not its square): on one column, in standard deviations.

    Examples
    --------
    >>> import pathcat
    >>> cities, rule = pathcat.datasets.angell_cities(), Mahalanobis("mobility", radius=0.5)
    >>> pathcat.association(cities, "hetero", "moral", match=rule).pairs.matched
    236
    """

    def __init__(self, columns: Name | Iterable[Name], radius: float = 1.0) -> None:
        super().__init__(columns)
        _check_amount("The radius", radius)
        self.radius = radius

    def __str__(self) -> str:
        return f"{names(self.columns)} within a Mahalanobis distance of {self.radius:g}"

    def closeness(self, columns: Mapping[Name, Column], sample: Cells) -> Closeness:
        """Bind the rule to a table's cells."""

        def is_within(distance: Floats) -> Floats:
            return distance <= self.radius * (1 + _RADIUS_MARGIN)

        return self._closeness(columns, sample, self.radius, is_within)


class DistanceWeight(_ByDistance):
    """Count every pair, with a weight that falls with its Mahalanobis distance.

    Parameters
    ----------
    columns : column or list of columns
        The numeric controls.
    scale : float
        The distance that counts as 1: on one column, in standard deviations.
    weight : callable, optional
        Maps an array of scaled distances to weights. The default is exp(-distance).

    Examples
    --------
    >>> import pathcat
    >>> cities, rule = pathcat.datasets.angell_cities(), DistanceWeight("mobility", scale=0.5)
    >>> round(pathcat.association(cities, "hetero", "moral", match=rule).estimate, 2)
    -0.51
    """

    def __init__(
        self, columns: Name | Iterable[Name], scale: float = 1.0, weight: _Weigh | None = None
    ) -> None:
        super().__init__(columns)
        _check_amount("The scale", scale, allows_zero=False)
        self.scale = scale
        self.weight = weight

    def __str__(self) -> str:
        return f"{names(self.columns)} by a weight that falls with distance (scale {self.scale:g})"

    def closeness(self, columns: Mapping[Name, Column], sample: Cells) -> Closeness:
        """Bind the rule to a table's cells."""

        def weigh(distance: Floats) -> Floats:
            scaled = distance / self.scale
            if not self.weight:
                return np.exp(-scaled)
            return _checked_weights(self.weight(scaled), scaled.shape)

        return self._closeness(columns, sample, np.inf, weigh)


class MatchRule(Matching):
    """Match by a vectorised rule of your own.

    Parameters
    ----------
    columns : column or list of columns
        The controls that the rule sees. Any others are held exactly constant.
    rule : callable
        Takes two dicts of arrays by column, one for each side of the pairs, which broadcast
        against each other. It returns booleans, or weights of zero or more, and must be symmetric.

    Examples
    --------
    >>> import pathcat
    >>> rule = MatchRule("iq", lambda a, b: abs(a["iq"] - b["iq"]) <= 10)
    >>> children = pathcat.datasets.quade_children()
    >>> pathcat.association(children, "grade", "height", "sex", match=rule).pairs.matched
    48
    """

    def __init__(self, columns: Name | Iterable[Name], rule: Callable[[Any, Any], Any]) -> None:
        self.columns = as_names(columns)
        self.rule = rule
        if not self.columns:
            raise PathcatError(
                "The matching rule has no columns to look at. Name them in given= (in a fit, "
                "covariates=), or use MatchRule(columns, rule)."
            )

    def __str__(self) -> str:
        return f"{names(self.columns)} by a rule of the user's"

    def check(self, cells: Cells) -> None:
        """Accept any column, since the rule may need no distance."""

    def closeness(self, columns: Mapping[Name, Column], sample: Cells) -> Closeness:
        """Bind the rule to a table's cells."""
        if len(columns) < len(self.columns):
            raise PathcatError(
                f"The matching rule needs {listing(self.columns)} together, but one edge is "
                f"conditioned on {listing(columns)} alone. Make them all {option('covariates')}."
            )
        labels = {name: np.asarray(column.names)[column.codes] for name, column in columns.items()}

        def labels_of(cells: Ints) -> dict[Name, Any]:
            return {name: values[cells] for name, values in labels.items()}

        def weigh(rows: Ints, others: Ints) -> Floats:
            first = labels_of(rows)
            second = labels_of(others)
            try:
                returned = self.rule(first, second)
            except KeyError as error:
                raise PathcatError(
                    f"The matching rule asked for {error}, but sees only {listing(labels)}. "
                    "Add that column to the controls."
                ) from error
            return _checked_weights(returned, (rows.size, others.size))

        column = _first(columns)
        _check_symmetry(weigh, n_cells=len(column.codes))
        return Closeness(column, np.inf, weigh)


def _check_symmetry(weigh: Callable[[Ints, Ints], Floats], n_cells: int) -> None:
    """Refuse a rule that is not symmetric among some evenly spaced cells."""
    tried = np.unique(np.linspace(0, n_cells - 1, _CELLS_TRIED).astype(int))
    weights = weigh(tried[:, None], tried[None])
    if not np.allclose(weights, weights.T):
        raise PathcatError(
            "The matching rule is not symmetric: it must give the same for (a, b) as for "
            "(b, a). Take the absolute value of any difference."
        )


def _checked_weights(returned: Any, shape: tuple[int, ...]) -> Floats:
    """Return what a user's function gave as weights of this shape, or refuse it."""
    weights = np.asarray(returned, dtype=float)
    has_right_shape = weights.shape == shape or weights.ndim == 0
    if not has_right_shape or not (np.isfinite(weights) & (weights >= 0)).all():
        raise PathcatError(
            "The matching rule must return, for every pair, True or False or a finite weight of "
            "zero or more, also where the distance is zero."
        )
    return np.broadcast_to(weights, shape)


def as_matching(tolerance: Any, match: Any, controls: Sequence[Name]) -> Matching | None:
    """Return the rule that `tolerance=` or `match=` gives. A bare function sees all `controls`."""
    if tolerance is not None and not isinstance(tolerance, Mapping):
        raise PathcatError(
            f"{option('tolerance')} names each control and its distance, as in "
            f"{option('tolerance', {'age': 5})}."
        )
    if tolerance and match is not None:
        raise PathcatError(f"Give {option('tolerance')} or a matching rule, not both.")
    if tolerance:
        return Tolerance(dict(tolerance))
    if match is None or isinstance(match, Matching):
        return match
    if callable(match):
        return MatchRule(controls, match)
    raise PathcatError("match= takes a Mahalanobis, a DistanceWeight, a MatchRule or a function.")
