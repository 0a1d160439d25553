"""A value that carries its influence through arithmetic."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Groups, divide


@dataclass(eq=False, slots=True)
class Estimate:
    """A value for each layer, and each cell's influence on its own layer's value.

    The influence is the derivative of the value with respect to the cell's weight. Resampled
    tables need none, and leave it as None. `value` has the shape (layers,), or (tables, layers) if
    resampled, and `influence` has the shape (cells,).

    Arithmetic applies the chain rule, which is the delta method. Both operands must have the same
    `layers`. After `total`, the whole table counts as one layer.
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
        """Add or subtract both the values and the influences."""
        value = operation(self.value, other.value)
        if self.influence is None or other.influence is None:
            return Estimate(value, None, self.layers)
        return Estimate(value, operation(self.influence, other.influence), self.layers)

    def __mul__(self, other: "Estimate | Floats | float") -> "Estimate":
        if not isinstance(other, Estimate):
            return _chain_rule(self.value * other, (self, other))
        return _chain_rule(self.value * other.value, (self, other.value), (other, self.value))

    def __truediv__(self, other: "Estimate | float") -> "Estimate":
        if not isinstance(other, Estimate):
            return self * (1 / other)
        divisor = np.where(other.value == 0, np.nan, other.value)
        quotient = self.value / divisor
        return _chain_rule(quotient, (self, 1 / divisor), (other, -quotient / divisor))

    def sqrt(self) -> "Estimate":
        """Take the square root. At zero, where it has no derivative, the influence is zero."""
        root = np.sqrt(np.maximum(self.value, 0))
        return _chain_rule(root, (self, divide(0.5, root)))

    def total(self) -> "Estimate":
        """Sum over all layers."""
        return Estimate(self.value.sum(axis=-1, keepdims=True), self.influence, self.layers.whole)


class Ratio(NamedTuple):
    """A measure's numerator and denominator in each layer."""

    numerator: Estimate
    denominator: Estimate

    def pooled(self) -> Estimate:
        """Return the partial measure: the layers' mean, weighted by their denominators."""
        return self.numerator.total() / self.denominator.total()

    def shares(self, sizes: Estimate) -> Estimate:
        """Return each layer's size if the measure is defined there, and otherwise zero."""
        return sizes * (self.denominator.value > 0)

    def by_size(self, sizes: Estimate) -> Estimate:
        """Return the mean of the layers in which the measure is defined, weighted by size."""
        shares = self.shares(sizes)
        # An undefined layer has no share, but dividing by its zero would make the sum NaN.
        denominator = self.denominator
        undefined = (denominator.value <= 0).astype(float)
        nonzero = Estimate(denominator.value + undefined, denominator.influence, denominator.layers)
        return (self.numerator / nonzero * shares).total() / shares.total()


def _chain_rule(value: Floats, *terms: tuple[Estimate, Floats | float]) -> Estimate:
    """Attach its influence to a value, given each operand and the derivative with respect to it."""
    first_operand, _ = terms[0]
    layers = first_operand.layers
    influence = None
    for operand, derivative in terms:
        if operand.influence is None:
            return Estimate(value, None, layers)
        if isinstance(derivative, np.ndarray) and layers.size > 1:
            derivative = layers.spread(derivative)
        term = operand.influence * derivative
        influence = term if influence is None else influence + term
    return Estimate(value, influence, layers)
