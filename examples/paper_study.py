"""The case study of Ritschard, Kellerhals, Olszak and Sardi, redone on the college plans.

It runs on all 10,318 students, and then on 249 of them, the size of the paper's sample. The
figures are written to the current folder.
"""

import pandas as pd

import pathcat

MODEL = "iq ~ ses; encouragement ~ ses + iq; plans ~ ses + iq + encouragement"
ORDINAL, NOMINAL = ["gamma", "somers_d"], ["lambda", "gk_tau"]


def show(title: str, table: pd.DataFrame, columns: str) -> None:
    """Print some columns of a table."""
    text = table[columns.split()].to_string(index=False, float_format="{:.3f}".format)
    print(f"\n{title}\n{text if len(table) else '(none)'}")


def study(data: pd.DataFrame, name: str) -> None:
    """Take the paper's steps in order."""
    print(f"\n===== {len(data):,} students =====")
    raw = pathcat.fit(MODEL, data, ["gamma", "tau_b"]).raw()
    show("Raw associations (Table I)", raw, "measure source target estimate statistic")

    four = pathcat.fit(MODEL, data, ORDINAL + NOMINAL)
    four.save(f"{name}_complete.png", dpi=130)
    show("The complete model", four.edges(), "measure source target estimate statistic p_value")

    final = pathcat.fit(MODEL, data, ORDINAL).prune(0.01)
    final.save(f"{name}_final.png", dpi=130)
    show("Dropped edges", final.dropped(), "source target p_value")
    show("Fit", final.goodness_of_fit(), "measure deviance df p_value fisher_p_value")
    show("Paths (Table II)", final.paths("ses", "plans"), "measure path estimate")
    show("Their sum", final.decompose("ses", "plans"), "measure raw raw_tau_b total residual")

    by_sex = pathcat.fit(final.graph, data, ORDINAL, by="sex")
    by_sex.save(f"{name}_by_sex.png", dpi=130)
    edges = by_sex.compare_groups().query("effect == 'direct' and measure == 'somers_d'")
    show("Boys less girls", edges, "source target estimate p_value")


if __name__ == "__main__":
    students = pathcat.datasets.college_plans()
    study(students, "all")
    study(students.sample(249, random_state=1), "sample")
