"""How counterfactual effects are laid out for reading."""

from typing import Any

import pandas as pd

from pathcat.basics.formatting import level, names
from pathcat.report.section import Shown

SCALE_TITLES = {
    "somers_d": "Somers' d",
    "difference": "difference in the chance",
    "mean": "difference in the mean",
    "risk_ratio": "risk ratio",
    "odds_ratio": "odds ratio",
}


def compared(row: Any) -> str:
    """The two levels of the source, if there are two."""
    return (
        ""
        if pd.isna(row.source_level) is True
        else f"{level(row.source_level)} against {level(row.reference)}"
    )


def answer(row: Any) -> str:
    """The levels of the target whose chance is given, if any."""
    levels = row.target_level if isinstance(row.target_level, tuple) else (row.target_level,)
    return "" if pd.isna(levels[0]) is True else " or ".join(map(level, levels))


def part(row: Any) -> str:
    """What a part is called."""
    return f"via {row.via}" if row.effect == "via" else row.effect.replace("_", " ")


def naming(table: pd.DataFrame) -> tuple[Shown, str]:
    """The columns that tell a pair's rows apart, and what to call their scale."""
    columns: Shown = {"compared": compared, "chance of": answer}
    used = {key: show for key, show in columns.items() if any(map(show, table.itertuples()))}
    return used, names(dict.fromkeys(SCALE_TITLES[name] for name in table.scale if name))
