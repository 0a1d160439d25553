"""What `measure="auto"` makes of answer lists that were not used to build its rules.

The lists in answer_lists.txt are model-labelled, by a model that had not seen the word lists.
Run `python -m tests.calibration.label_study` to print the table of docs/calibration.md.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

import pathcat
from tests.calibration import harness

N = 300
FORMS = ("text", "Stata codes", "SPSS codes marked nominal", "codes by the alphabet", "settled")


def answer_lists(path=None):
    for line in (
        Path(path or Path(__file__).with_name("answer_lists.txt")).read_text("utf-8").splitlines()
    ):
        kind, language, name, labels = (part.strip() for part in line.split(";", 3))
        yield kind == "ordered", language, name, [label.strip() for label in labels.split("|")]


def data_in(form, name, labels, effects, folder, rng):
    places = rng.integers(len(labels), size=N)
    y = np.digitize(effects[places] + rng.normal(size=N), [-1, 0, 1])
    if "codes" not in form:
        return pd.DataFrame({name: np.take(labels, places), "outcome": y})
    coded = sorted(labels) if "alphabet" in form else labels
    frame = pd.DataFrame({"x": [coded.index(labels[at]) + 1 for at in places], "outcome": y})
    path = folder / ("a.dta" if "Stata" in form else "a.sav")
    options = {"variable_value_labels": {"x": dict(enumerate(coded, 1))}}
    options |= {"variable_measure": {"x": "nominal"}} if "SPSS" in form else {}
    (pyreadstat.write_dta if "Stata" in form else pyreadstat.write_sav)(frame, str(path), **options)
    return pathcat.read(path, names={name: "x"})


def outcome(form, is_ordered, name, labels, folder, rng):
    """Whether the variable was read rightly, and whether anything was said."""
    effects = np.linspace(-0.5, 0.5, len(labels))
    data = data_in(
        form, name, labels, effects if is_ordered else rng.permutation(effects), folder, rng
    )
    settled = {"order": {name: labels}} if is_ordered else {"nominal": name}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pathcat.PathcatWarning)
        try:
            fit = pathcat.fit(
                [(name, "outcome")], data, "auto", **settled if form == "settled" else {}
            )
        except pathcat.OrderError:
            return False, True
    is_ranked = fit.edges().measure[0] == "somers_d"
    is_right = is_ranked and fit.levels[name] == labels if is_ordered else not is_ranked
    return is_right, any(one.category is pathcat.PathcatWarning for one in caught)


def results(lists):
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            (
                is_ordered,
                form,
                language,
                labels,
                *outcome(form, is_ordered, name, labels, Path(folder), rng),
            )
            for is_ordered, language, name, labels in lists
            for form in FORMS
        ]
    return pd.DataFrame(rows, columns=["ordered", "form", "language", "labels", "right", "said"])


def main():
    found = results(answer_lists())
    rows = [
        [f"{len(own)} {'scales' if is_ordered else 'nominal lists'}", form]
        + [
            int((own.right.eq(right) & own.said.eq(said)).sum())
            for right, said in ((1, 0), (1, 1), (0, 1), (0, 0))
        ]
        for (is_ordered, form), own in found.groupby(["ordered", "form"], sort=False)
    ]
    header = [
        "lists",
        "given as",
        "right, in silence",
        "right, with a warning",
        "wrong, with a warning or error",
        "wrong, in silence",
    ]
    print(harness.markdown(header, sorted(rows, key=lambda row: row[0])))


if __name__ == "__main__":
    main()
