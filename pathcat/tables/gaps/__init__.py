"""Percentages at each level of a cause, and the gaps between them as variables are held constant.

- `observed`: the weighted crosstab.
- `adjusted`: the same had everyone one level, by the working models of `mediation`.
- `margins` and `steps`: the two tables.

See "Margins and gaps" in docs/formulas.md.
"""
