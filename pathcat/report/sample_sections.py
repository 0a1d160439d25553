"""How the sample and its scales are laid out for reading."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.formatting import count, level, number, places_for
from pathcat.report.contents import Contents
from pathcat.report.section import (
    Section,
    Shown,
    attribute,
    rounded,
    section,
)


def sample_in_full(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """A line for each level of each variable."""

    def blank_or(key: str, digits: int) -> Callable[[Any], str]:
        return lambda row: (
            ""
            if np.isnan(v := getattr(row, key))
            else number(v, max(digits, places_for(v, 0) * (digits > 1)))
        )

    is_first = ~table.duplicated([key for key in ("group", "variable") if key in table])
    labels: Shown = {
        "variable": lambda row: str(contents.display.name(row.variable)) * row.is_first,
        "level": lambda row: "" if pd.isna(row.level) is True else level(row.level),
    }
    numbers: Shown = {"n": lambda row: count(round(row.n) if contents.cells.whole else row.n)}
    numbers |= {"%": blank_or("percent", 1), "mean": blank_or("mean", 2), "SD": blank_or("sd", 2)}
    numbers |= {"missing": lambda row: count(row.missing) * row.is_first}
    title += ", weighted" * (contents.analysis.tally.request.weights is not None)
    return section(title, table.assign(is_first=is_first.tolist()), labels, numbers)


def sample_in_brief(contents: Contents, _: str, table: pd.DataFrame) -> Section:
    """A line for each variable, with the shares of its levels or with its mean."""

    def answers(own: pd.DataFrame) -> str:
        if pd.notna(mean := own["mean"].iloc[0]):
            places = max(2, places_for(mean, 0))
            return f"mean {number(mean, places)}, SD {number(own.sd.iloc[0], places)}".replace(
                "-", "−"
            )
        return "; ".join(f"{level(row.level)} ({row.percent:.1f}%)" for row in own.itertuples())

    keys = [key for key in ("group", "variable") if key in table]
    texts = [answers(own) for _, own in table.groupby(keys, sort=False)]
    labels: Shown = {
        "variable": lambda row: str(contents.display.name(row.variable)),
        "answers": attribute("answers"),
    }
    title = "The variables" + ", weighted" * (contents.analysis.tally.request.weights is not None)
    rows = table.drop_duplicates(keys).assign(answers=texts)
    found = section(title, rows, labels, {"missing": lambda row: count(row.missing)})
    return replace(found, legend="The levels of an ordered variable run from lowest to highest.")


def scales(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """A line for each scale."""
    latent = contents.analysis.tally.request.latent
    labels: Shown = {
        "scale": lambda row: str(contents.display.name(row.scale)),
        "kind": lambda row: "latent" if row.scale in latent else "mean",
    }
    numbers = {"items": attribute("items"), **rounded("alpha", "omega", "srmr")}
    return section(title, table, labels, numbers | {"n": lambda row: count(row.n)})


def items(contents: Contents, title: str, table: pd.DataFrame) -> Section:
    """A line for each item."""
    labels: Shown = {
        "scale": lambda row: str(contents.display.name(row.scale)),
        "item": lambda row: f"{contents.display.name(row.item)}{' (reversed)' * row.reversed}",
    }
    numbers = rounded("loading") | {"with the rest": lambda row: number(row.item_rest)}
    return section(title, table, labels, numbers)
