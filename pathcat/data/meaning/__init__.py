"""What the values of a column mean: their order, their spelling, and which are no answer."""
