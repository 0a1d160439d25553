"""Quade's four concepts of control, side by side on his data."""

import pandas as pd

import pathcat

CONCEPTS = {
    "holding constant": "gamma",
    "adjusting values": "pearson",
    "adjusting pair signs (Hawkes)": "kendall",
    "adjusting pair signs (Somers)": "somers_phi",
    "reduction in error": "gk_tau",
}
six = pd.DataFrame({"x": [1, 2, 2, 3, 1, 2], "y": [2, 3, 1, 2, 2, 3], "z": [1, 1, 2, 2, 3, 3]})
cases = {
    "his Table 4.1": (six, "x", "y", "z"),
    "age and reading, given education": (
        pathcat.datasets.hajda_reading(),
        "age",
        "reading",
        "education",
    ),
}
table = {
    case: [pathcat.association(*arguments, measure).estimate for measure in CONCEPTS.values()]
    for case, arguments in cases.items()
}
print(pd.DataFrame({"measure": CONCEPTS.values(), **table}, list(CONCEPTS)).round(4).to_string())

print("\nA continuous control cannot be held constant, but it can be matched:")
cities = pathcat.datasets.angell_cities().query("region != 'S'")
widths = pathcat.tolerance_table(cities, "hetero", "moral", "mobility", [None, 20, 15, 10, 5, 2, 1])
print(widths[["tolerance", "pairs", "estimate", "std_error"]].round(3).to_string(index=False))
pathcat.plot_tolerance(widths).figure.savefig("tolerance.png", dpi=130)
