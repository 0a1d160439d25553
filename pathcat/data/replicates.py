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
        given = str(self.method).lower()
        method = "sdr" if given.startswith("successive") else _ALIASES.get(given, given)
        check_choice("method", method, tuple(TITLES))
        method = "fay" if method == "brr" and self.fay else method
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
        object.__setattr__(self, "method", method)
        for key in ("columns", "scale"):
            if isinstance(value := getattr(self, key), Iterable) and not isinstance(value, str):
                object.__setattr__(self, key, tuple(value))
        if not isinstance(self.columns, str | tuple):
            raise DataError("Replicate weights are named in a list, or by a pattern: 'repwt*'.")

    @property
    def pattern(self) -> re.Pattern[str] | None:
        """What the names must match, if they are not listed."""
        is_pattern = isinstance(self.columns, str)
        return re.compile(fnmatch.translate(str(self.columns)), re.I) if is_pattern else None

    @property
    def patterns(self) -> tuple[re.Pattern[str], ...]:
        """That, and what the names of columns like them match."""
        stem = re.escape(re.split(r"[*?\[\d]", str(self.columns))[0])
        return (self.pattern, re.compile(rf"{stem}\d+$", re.I)) if self.pattern else ()

    def among(self, header: Iterable[Name]) -> tuple[Name, ...]:
        """The columns, given those of the data that have no other role."""
        pattern, header = self.pattern, list(header)
        found = [name for name in header if pattern.match(str(name))] if pattern else self.columns
        if len(set(found)) < max(len(found), 2):
            raise DataError(
                f"The replicate weights {self.columns!r} are {listing(found) or 'no column'}. "
                "Name two or more different columns, or a pattern such as 'repwt*'."
            )
        shapes = {re.sub(r"\d+", "0", str(name)) for name in found} if pattern else set()
        alike = [n for n in header if n not in found and re.sub(r"\d+", "0", str(n)) in shapes]
        # Number 0 is often the main weight.
        if alike := [name for name in alike if not re.search(r"\D0+$", str(name))]:
            warn(note("replicates_left_out", pattern=self.columns, taken=len(found), others=alike))
        return tuple(found)

    def multipliers(self, count: int) -> Floats:
        """What each of so many replicates' squared distance is multiplied by."""
        usual = {"jackknife": (count - 1) / count, "jk2": 1, "bootstrap": 1 / (count - 1)}
        usual["sdr"] = 4 / count
        scale: Any = usual.get(self.method, 1 / (count * (1 - (self.fay or 0)) ** 2))
        try:
            found = np.broadcast_to(
                np.array(scale if self.scale is None else self.scale, float), count
            )
        except (TypeError, ValueError):
            found = np.zeros(1)
        if not (np.isfinite(found).all() and (found >= 0).all() and found.any()):
            raise DataError(
                f"The replicates' scale must be one positive number, or one for each of the "
                f"{count} columns."
            )
        return found.copy()

    def degrees_of_freedom(self, count: int) -> float:
        """The most that so many can have: one fewer, or a jackknife's clusters less its strata."""
        multipliers = self.multipliers(count)
        if self.method.startswith("j") and multipliers[multipliers > 0].min() >= 1 / 2:
            return float(np.clip(round(multipliers.sum()), 1, count))
        return count - 1.0
