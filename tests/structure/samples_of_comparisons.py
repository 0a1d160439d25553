"""The people and the outside values of tests/reference/joint_comparisons.R."""

import json
from pathlib import Path

import pathcat

REFERENCE = json.loads((Path(__file__).parents[1] / "reference/joint_comparisons.json").read_text())
ITEMS = ["N1", "N2", "N3", "N4", "N5", "C1", "C2", "C4"]
WITH_GAPS = pathcat.datasets.personality().iloc[:700][[*ITEMS, "gender", "age"]]
COMPLETE = WITH_GAPS.dropna()
TWO_SCALES = "N =~ N1 + N2 + N3 + N4; C =~ C1 + C2 + C4"


def fitted(model, estimator="ml", **options):
    data = WITH_GAPS if estimator == "fiml" else COMPLETE
    return pathcat.fit(model, data, estimator=estimator, **options)
