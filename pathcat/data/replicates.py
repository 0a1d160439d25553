"""Replicate weights, which public surveys ship in place of their strata and clusters."""

import fnmatch
import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats, Name
from pathcat.errors import DataError, check_choice, listing, option
from pathcat.notes import note, warn

TITLES = {
    "brr": "balanced repeated replication",
    "fay": "Fay's balanced repeated replication",
    "jackknife": "the jackknife",
    "jk2": "the paired jackknife",
    "bootstrap": "the bootstrap",
    "sdr": "successive differences",
}
JACKKNIVES = ("jackknife", "jk2")
_ALIASES = {"jk1": "jackknife", "jkn": "jackknife", "jk": "jackknife", "acs": "sdr"}


@dataclass(frozen=True)
class Replicates:
    """Columns of replicate weights, to be given as ``replicates=`` beside ``weights=``.

    Each estimate is found again under each column. Its variance is the sum of the squared
    distances from the full-sample estimate, each times a multiplier.

    Parameters
    ----------
    columns : list of columns, or str
        The columns, or a pattern such as ``"repwt*"``, which leaves out the main weight.
    method : {"brr", "fay", "jackknife", "jk2", "bootstrap", "sdr"}
        With R columns, the multipliers are 1/R, 1/(R (1 - fay)²), (R - 1)/R, 1, 1/(R - 1) and
        4/R. "sdr" is successive differences, as in the American Community Survey.
    fay : float, optional
        Fay's coefficient, such as 0.5.
    scale : float or list of float, optional
        The multiplier itself, or one for each column, as a stratified jackknife needs.

    Examples
    --------
    >>> import pathcat
    >>> pathcat.Replicates("repwt*", "fay", fay=0.5).multipliers(4)
    array([1., 1., 1., 1.])
    """

    columns: str | Sequence[Name]
    method: str
    fay: float | None = None
    scale: float | Sequence[float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "method", self._checked_method())
        for key in ("columns", "scale"):
            value = getattr(self, key)
            if isinstance(value, Iterable) and not isinstance(value, str):
                object.__setattr__(self, key, tuple(value))
        if not isinstance(self.columns, str | tuple):
            raise DataError("Replicate weights are named in a list, or by a pattern: 'repwt*'.")

    def _checked_method(self) -> str:
        """Return the method's standard name, and check that `fay` and `scale` suit it."""
        given = str(self.method).lower()
        method = "sdr" if given.startswith("successive") else _ALIASES.get(given, given)
        check_choice("method", method, tuple(TITLES))
        if method == "brr" and self.fay:
            method = "fay"
        has_coefficient = isinstance(self.fay, numbers.Real) and 0 <= float(self.fay) < 1
        if method == "fay" and not has_coefficient:
            raise DataError(
                f"Fay's method needs the survey's coefficient, from 0 to below 1, as in "
                f"{option('fay', 0.5)}."
            )
        if self.fay and method != "fay":
            raise DataError(
                f"{option('fay')} belongs to Fay's method, not {given!r}. Leave it out."
            )
        if given == "jkn" and self.scale is None:
            raise DataError(
                "A stratified jackknife needs the survey's multipliers, in scale= (or on the "
                "command line, --replicate-scale)."
            )
        return method

    @property
    def pattern(self) -> re.Pattern[str] | None:
        """What the names must match, if they are not listed."""
        if not isinstance(self.columns, str):
            return None
        return re.compile(fnmatch.translate(self.columns), re.IGNORECASE)

    @property
    def patterns(self) -> tuple[re.Pattern[str], ...]:
        """The pattern, and a wider one for the numbered columns that it may have missed."""
        pattern = self.pattern
        if pattern is None:
            return ()
        # The stem ends at the first wildcard or digit: "repwt" in "repwt1*".
        stem = re.split(r"[*?\[\d]", str(self.columns))[0]
        return pattern, re.compile(rf"{re.escape(stem)}\d+$", re.IGNORECASE)

    def among(self, header: Iterable[Name]) -> tuple[Name, ...]:
        """Return the replicates' columns, given those of the data that have no other role."""
        header = list(header)
        pattern = self.pattern
        if pattern is None:
            columns = tuple(self.columns)
        else:
            columns = tuple(name for name in header if pattern.match(str(name)))
        if len(columns) < 2 or len(set(columns)) < len(columns):
            raise DataError(
                f"The replicate weights {self.columns!r} are {listing(columns) or 'no column'}. "
                "Name two or more different columns, or a pattern such as 'repwt*'."
            )
        if pattern is not None:
            _warn_of_columns_left_out(self, columns, header)
        return columns

    def multipliers(self, count: int) -> Floats:
        """Return what multiplies the squared distance of each of `count` replicates.

        That is `scale` if it was given, and otherwise the method's own, as in docs/surveys.md.
        """
        if count < 2:
            raise DataError(f"A variance needs two or more replicates, not {count}. Give more.")
        by_method = {
            "jackknife": (count - 1) / count,
            "jk2": 1,
            "bootstrap": 1 / (count - 1),
            "sdr": 4 / count,
        }
        # Plain balanced repeated replication is Fay's with a coefficient of 0.
        balanced = 1 / (count * (1 - (self.fay or 0)) ** 2)
        scale: Any = by_method.get(self.method, balanced) if self.scale is None else self.scale
        try:
            multipliers = np.broadcast_to(np.array(scale, float), count)
            is_valid = bool(
                np.isfinite(multipliers).all() and (multipliers >= 0).all() and multipliers.any()
            )
        except (TypeError, ValueError):
            is_valid = False
        if not is_valid:
            raise DataError(
                f"The replicates' scale must be one positive number, or one for each of the "
                f"{count} columns."
            )
        return multipliers.copy()

    def degrees_of_freedom(self, count: int) -> float:
        """Return the most degrees of freedom that `count` replicates can have.

        That is `count` - 1, or for a jackknife its clusters less its strata. A stratum of n
        clusters has n multipliers of (n - 1) / n, so the multipliers add up to that number. One
        below 1/2 cannot be of that form.
        """
        multipliers = self.multipliers(count)
        if self.method in JACKKNIVES and multipliers[multipliers > 0].min() >= 1 / 2:
            return float(np.clip(round(multipliers.sum()), 1, count))
        return count - 1.0


def _warn_of_columns_left_out(
    replicates: Replicates, taken: Sequence[Name], header: Sequence[Name]
) -> None:
    """Warn of columns that differ only in their number from one that the pattern took."""
    forms = {_with_numbers_as_zero(name) for name in taken}
    alike = [name for name in header if name not in taken and _with_numbers_as_zero(name) in forms]
    # Number 0 is often the main weight.
    left_out = [name for name in alike if not re.search(r"\D0+$", str(name))]
    if left_out:
        pattern = replicates.columns
        warn(note("replicates_left_out", pattern=pattern, taken=len(taken), others=left_out))


def _with_numbers_as_zero(name: Name) -> str:
    return re.sub(r"\d+", "0", str(name))
