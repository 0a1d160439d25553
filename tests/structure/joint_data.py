"""The data of tests/reference/joint.R: 400 people's answers, beside some simulated columns."""

from functools import cache
from pathlib import Path

import pandas as pd

import pathcat

REFERENCE = Path(__file__).parents[1] / "reference"


@cache
def people():
    made = pd.read_csv(REFERENCE / "joint.csv")
    data = pd.concat([pathcat.datasets.personality().head(len(made)), made], axis=1)
    data["female"] = (data.gender == "female") * 1
    for number in range(1, 6):
        item = data[f"N{number}"].astype(float)
        data[f"B{number}"] = item // 4
        data[f"T{number}"] = (item + 1) // 2
    return data
