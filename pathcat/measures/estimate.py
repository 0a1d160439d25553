"""A value that carries its influence through arithmetic."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Groups, divide


@dataclass(eq=False, slots=True)
class Estimate:
    """A value for each layer, and each cell's influence on its own layer's value.

    The influence is the derivative of the value with respect to the cell's weight. Resampled
    tables need none, and leave it as None.
    """

    value: Floats
    influence: Floats | None
    layers: Groups

    def __float__(self) -> float:
        return float(self.value.item())

    def __add__(self, other: "Estimate | float") -> "Estimate":
        if not isinstance(other, Estimate):
            return Estimate(self.value + other, self.influence, self.layers)
        return self._combined(np.add, other)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self._combined(np.subtract, other)

    def _combined(self, operation: np.ufunc, other: "Estimate") -> "Estimate":
        if self.influence is None or other.influence is None:
            return Estimate(operation(self.value, other.value), None, self.layers)
        influence = operation(self.influence, other.influence)
        return Estimate(operation(self.value, other.value), influence, self.layers)

    def __mul__(self, other: "Estimate | Floats | float") -> "Estimate":
        if not isinstance(other, Estimate):
            return _chain(self.value * other, (self, other))
        return _chain(self.value * other.value, (self, other.value), (other, self.value))

    def __truediv__(self, other: "Estimate | float") -> "Estimate":
        if not isinstance(other, Estimate):
            return self * (1 / other)
        divisor = np.where(other.value == 0, np.nan, other.value)
        quotient = self.value / divisor
        return _chain(quotient, (self, 1 / divisor), (other, -quotient / divisor))

    def sqrt(self) -> "Estimate":
        """The square root. At zero, where it has no slope, the influence is zero."""
        root = np.sqrt(np.maximum(self.value, 0))
        return _chain(root, (self, divide(0.5, root)))

    def total(self) -> "Estimate":
        """The sum over all layers."""
        return Estimate(self.value.sum(axis=-1, keepdims=True), self.influence, self.layers.whole)


class Ratio(NamedTuple):
    """A measure's numerator and denominator in each layer."""

    top: Estimate
    bottom: Estimate

    def pooled(self) -> Estimate:
        """The partial measure: the layers' values, weighted by their denominators."""
        return self.top.total() / self.bottom.total()

    def shares(self, sizes: Estimate) -> Estimate:
        """The sizes of the layers in which the measure is defined, and zero for the others."""
        return sizes * (self.bottom.value > 0)

    def by_size(self, sizes: Estimate) -> Estimate:
        """The layers' values, weighted by their sizes."""
        shares = self.shares(sizes)
        undefined = (self.bottom.value <= 0).astype(float)
        bottom = Estimate(self.bottom.value + undefined, self.bottom.influence, self.bottom.layers)
        return (self.top / bottom * shares).total() / shares.total()


def _chain(value: Floats, *terms: tuple[Estimate, Floats | float]) -> Estimate:
    """Apply the chain rule, given each operand and the slope with respect to it."""
    layers = terms[0][0].layers
    influence = None
    for operand, slope in terms:
        if operand.influence is None:
            return Estimate(value, None, layers)
        by_cell = (
            layers.spread(slope) if isinstance(slope, np.ndarray) and layers.size > 1 else slope
        )
        term = operand.influence * by_cell
        influence = term if influence is None else influence + term
    return Estimate(value, influence, layers)
