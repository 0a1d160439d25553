"""Rules that say which observations are close enough to be compared (Quade)."""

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


class Matching:
    """A rule on some columns. An edge applies it to those of them that are among its controls."""

    columns: tuple[Name, ...]

    def check(self, cells: Cells) -> None:
        """Refuse columns on which there is no distance."""
        for name in self.columns:
            require_order([cells.variables[name]], "Matching")
        warn_of_guesses(cells.variables[name] for name in self.columns)

    def tightest_first(self, sample: Cells) -> Sequence[Name]:
        """The columns, led by the one that rules out the most pairs."""
        return self.columns

    def closeness(self, columns: Mapping[Name, Column], sample: Cells) -> Closeness:
        """Bind the rule to a table's cells."""
        raise NotImplementedError


def _check_amount(name: str, value: Any, zero: bool = True) -> None:
    is_number = isinstance(value, numbers.Real) and (float(value) > 0 or (value == 0 and zero))
    if not is_number:
        least = "zero or more" if zero else "above zero"
        raise PathcatError(f"{name} must be a number, {least}, not {value!r}.")


def _covariance(sample: Cells, columns: Iterable[Name]) -> Floats:
    values = [sample.variables[name].scores[sample.codes[name]] for name in columns]
    unbiased = sample.n / (sample.n - 1) if sample.whole and sample.n > 1 else 1
    return np.atleast_2d(np.cov(values, aweights=sample.weight, ddof=0)) * unbiased


@dataclass(frozen=True)
class Tolerance(Matching):
    """Within a distance on each column."""

    limits: Mapping[Name, float]

    def __post_init__(self) -> None:
        for name, limit in self.limits.items():
            _check_amount(f"The tolerance of {name!r}", limit)
        object.__setattr__(self, "columns", tuple(self.limits))

    def __str__(self) -> str:
        return names(f"{name} within {limit:g}" for name, limit in self.limits.items())

    def tightest_first(self, sample: Cells) -> Sequence[Name]:
        """By tolerance over standard deviation."""
        if len(self.columns) == 1:
            return self.columns
        deviations = np.sqrt(np.diag(_covariance(sample, self.columns))) + 1e-300
        return [
            self.columns[at]
            for at in np.argsort(-deviations / (np.array([*self.limits.values()]) + 1e-12))
        ]

    def closeness(self, columns: Mapping[Name, Column], sample: Cells) -> Closeness:
        """A difference equal to the tolerance matches, whatever floating point makes of it."""
        reaches = [self.limits[name] + _rounding(column.scores) for name, column in columns.items()]
        values = [column.values for column in columns.values()]

        def weigh(rows: Ints, others: Ints) -> Floats:
            within = [
                np.abs(v[rows] - v[others]) <= reach
                for v, reach in zip(values, reaches, strict=True)
            ]
            return np.logical_and.reduce(within)

        return Closeness(next(iter(columns.values())), reaches[0], weigh if values[1:] else None)


def _rounding(values: Floats) -> float:
    """How far a difference of two stored values may be from that of the decimals they stand for."""
    largest = float(np.abs(values).max())
    is_single = (
        largest < 1e38 and (values.astype(np.float32) == values).all() and (values % 0.5).any()
    )
    return largest * (2**-23 if is_single else 2**-48)


class _ByDistance(Matching):
    """A rule on the Mahalanobis distance, whose covariance matrix is the whole sample's."""

    def __init__(self, columns: Name | Iterable[Name]) -> None:
        self.columns = as_names(columns)
        if not self.columns:
            raise PathcatError("Matching needs at least one column. Name the controls to match on.")

    def check(self, cells: Cells) -> None:
        super().check(cells)
        matrix = _covariance(cells, self.columns)
        scale = np.sqrt(np.diag(matrix))
        if not scale.all() or np.linalg.eigvalsh(matrix / np.outer(scale, scale))[0] < 1e-10:
            raise DataError(
                f"There is no Mahalanobis distance on {listing(self.columns)}: one is constant, or "
                "a linear function of the others. Leave it out."
            )

    def _closeness(
        self, columns: Mapping[Name, Column], sample: Cells, radius: float, weigh: _Weigh
    ) -> Closeness:
        matrix = _covariance(sample, columns)
        values = np.array([column.values - column.scores[0] for column in columns.values()])
        whitened = np.linalg.solve(np.linalg.cholesky(matrix), values)

        def by_distance(rows: Ints, others: Ints) -> Floats:
            return weigh(np.sqrt(sum((axis[rows] - axis[others]) ** 2 for axis in whitened)))

        reach = radius * np.sqrt(matrix[0, 0]) * (1 + 1e-9)
        return Closeness(next(iter(columns.values())), reach, by_distance)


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
        return self._closeness(
            columns, sample, self.radius, lambda d: d <= self.radius * (1 + 1e-12)
        )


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
        _check_amount("The scale", scale, zero=False)
        self.scale, self.weight = scale, weight

    def __str__(self) -> str:
        return f"{names(self.columns)} by a weight that falls with distance (scale {self.scale:g})"

    def closeness(self, columns: Mapping[Name, Column], sample: Cells) -> Closeness:
        """Bind the rule to a table's cells."""

        def weigh(distance: Floats) -> Floats:
            scaled = distance / self.scale
            return _weights(self.weight(scaled), scaled.shape) if self.weight else np.exp(-scaled)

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
        self.columns, self.rule = as_names(columns), rule
        if not self.columns:
            raise PathcatError(
                "The matching rule has no columns to look at. Name them in given= (in a fit, "
                "covariates=), or use MatchRule(columns, rule)."
            )

    def __str__(self) -> str:
        return f"{names(self.columns)} by a rule of the user's"

    def check(self, cells: Cells) -> None:
        """Any column will do."""

    def closeness(self, columns: Mapping[Name, Column], sample: Cells) -> Closeness:
        """Bind the rule to a table's cells."""
        if len(columns) < len(self.columns):
            raise PathcatError(
                f"The matching rule needs {listing(self.columns)} together, but one edge is "
                f"conditioned on {listing(columns)} alone. Make them all {option('covariates')}."
            )
        values = {name: np.asarray(column.names)[column.codes] for name, column in columns.items()}

        def weigh(rows: Ints, others: Ints) -> Floats:
            first, second = ({name: v[at] for name, v in values.items()} for at in (rows, others))
            try:
                found = self.rule(first, second)
            except KeyError as error:
                raise PathcatError(
                    f"The matching rule asked for {error}, but sees only {listing(values)}. "
                    "Add that column to the controls."
                ) from error
            return _weights(found, (rows.size, others.size))

        column = next(iter(columns.values()))
        some = np.unique(np.linspace(0, len(column.codes) - 1, 400).astype(int))
        trial = weigh(some[:, None], some[None])
        if not np.allclose(trial, trial.T):
            raise PathcatError(
                "The matching rule is not symmetric: it must give the same for (a, b) as for "
                "(b, a). Take the absolute value of any difference."
            )
        return Closeness(column, np.inf, weigh)


def _weights(found: Any, shape: tuple[int, ...]) -> Floats:
    weights = np.asarray(found, dtype=float)
    if weights.shape not in (shape, ()) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise PathcatError(
            "The matching rule must return, for every pair, True or False or a finite weight of "
            "zero or more, also where the distance is zero."
        )
    return np.broadcast_to(weights, shape)


def as_matching(tolerance: Any, match: Any, controls: Sequence[Name]) -> Matching | None:
    """Read the two options. A bare function sees all the `controls`."""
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
