"""Draws that keep a product or a square, from a sequence of regressions in causal order.

If y = b·x·w + e, then x given y and w is no regression of any usual kind: its slope and spread
change with w, and under a square it can have two humps. Drawing x from one flattens the product.
So here each outcome of a product is regressed on what comes before it, and an unknown x is drawn
from its own regression times the likelihood of those. See "Draws that keep a product" in
docs/formulas.md.
"""
