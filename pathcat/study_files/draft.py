"""The study file that `pathcat describe` writes, for the user to edit."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pathcat.basics.formatting import count
from pathcat.notes import note, worded
from pathcat.report.prose.facts import level_order
from pathcat.study_files.batteries import suggested_scales
from pathcat.study_files.guessing import Guess, Kind
from pathcat.study_files.keys import StudyFile
from pathcat.study_files.writing import comment, entries, entry

# What these keys say of a column is written in that column's block.
_BY_COLUMN = ("names", "split", "order", "nominal", "missing")
_OPENING = """\
# A pathcat study. Write a model below, and run: pathcat fit --study THIS_FILE
# A line that starts with # does nothing until you remove that sign. Look at each CHECK for the
# columns that you use: a guess that is left unsettled earns a warning in every fit.
"""
_CHOICES = """\
# model = "a -> b -> c; a -> c"
# covariates = ["age", "sex"]
# adjust = "model"  # For many controls, or continuous ones.
# where.age = { from = 18 }
"""
_SCALES = """\
# These items share their answers and hang together. A minus reverses one. To free a scale of its
# items' error, write latent in place of scales."""


def draft(given: StudyFile, frame: pd.DataFrame, guesses: Sequence[Guess]) -> str:
    """Return the file's text: what is `given`, any suggested scales, and each column."""
    general = {key: value for key, value in given.items() if key not in _BY_COLUMN}
    general["measure"] = "auto"
    blocks = [_OPENING + "\n".join(entries(general)), _CHOICES.strip()]

    weight = frame.attrs.get("weight")
    if weight is not None and "counts" not in given:
        blocks.append(_weight_block(weight))
    scales = suggested_scales(frame, [guess.column for guess in guesses])
    if scales:
        blocks.append(_scales_block(scales))

    unwritten = {key: dict(given.get(key, {})) for key in _BY_COLUMN}
    for guess in guesses:
        typed = {}
        for key, by_column in unwritten.items():
            if guess.column.name in by_column:
                typed[key] = by_column.pop(guess.column.name)
        blocks.append(_column_block(guess, typed))
    for key, by_column in unwritten.items():
        blocks += [entry(value, key, name) for name, value in by_column.items()]
    return "\n\n".join(blocks) + "\n"


def _weight_block(weight: str) -> str:
    """Offer the weight that the data's file was saved with."""
    doubt = worded(note("saved_weight", column=weight), as_prose=True)
    return "\n".join([comment(f"CHECK: {doubt}"), f"# {entry(weight, 'weights')}"])


def _scales_block(scales: Mapping[str, list[str]]) -> str:
    offers = [f"# {entry(items, 'scales', name)}" for name, items in scales.items()]
    return "\n".join([_SCALES, *offers])


def _column_block(guess: Guess, typed: Mapping[str, Any]) -> str:
    """Write a column's heading, its doubts, its offers behind a #, and its settings.

    What the user `typed` overrules the guess, except that the missing codes of both count.
    """
    name = guess.column.name
    settings = guess.settings | dict(typed)
    if "missing" in typed:
        settings["missing"] = [*typed["missing"], *guess.settings.get("missing", ())]

    lines = [comment(_heading(guess, lists_levels="order" not in settings))]
    if not guess.is_free_text:
        lines += [comment(f"CHECK: {doubt}") for doubt in guess.doubts]
        for key, offer in guess.offers.items():
            if key == "missing":  # The offer would take the place of the setting.
                offer = [*settings.get("missing", ()), *offer]
            lines.append(f"# {entry(offer, key, name)}")
    lines += [entry(value, key, name) for key, value in settings.items()]
    return "\n".join(lines)


def _heading(guess: Guess, lists_levels: bool) -> str:
    column = guess.column
    variable = column.variable
    text = f"{column.name}"
    if variable is not None and variable.label:
        text += f" ({variable.label})"
    text += f": {guess.kind}"
    if variable is not None and guess.kind is not Kind.UNUSABLE:
        text += f"; {count(column.missing)} missing"
        if lists_levels:
            text += "; " + level_order(variable).removesuffix(" (no order)")
    return text + "."
