"""Fits on labels that 0.2.0 could not read. Run this with that release to write their fixture."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pathcat

FIXTURE = Path(__file__).with_name("0.2.0.unread.pickle")
LABELS = {
    "typo": ["Disagree", "Neutral", "Agree", "Agre", "Strongly agree"],
    "turkish": ["Katılmıyorum", "Kararsızım", "Katılıyorum", "Refused", "Bilmiyorum"],
    "ranked": ["Item nonresponse", "a", "b", "c", "d"],
    "control": ["a", "b", "c", "d", "Trudno powiedzieć"],
}


def fits():
    codes = np.random.default_rng(0).integers(5, size=(len(LABELS), 300))
    data = pd.DataFrame(
        {name: np.take(LABELS[name], own) for name, own in zip(LABELS, codes, strict=True)}
    )
    data = data.astype(
        {name: pd.CategoricalDtype(LABELS[name], True) for name in ("ranked", "control")}
    )
    data["y"] = codes.sum(axis=0) // 4
    yield from (pathcat.fit(f"{name} -> y", data, "auto") for name in ("typo", "turkish", "ranked"))
    yield pathcat.fit("ranked -> y", data, "beta", covariates="control")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        FIXTURE.write_bytes(pickle.dumps([(fit, float(fit.edges().estimate[0])) for fit in fits()]))
