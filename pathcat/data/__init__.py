"""From rows to cells: columns, level order, missing values and the tally."""
