"""The study file that `pathcat describe` writes, for the user to edit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from pathcat.basics.formatting import count
from pathcat.notes import note, worded
from pathcat.report.prose.facts import level_order
from pathcat.study_files.batteries import suggested_scales
from pathcat.study_files.guessing import Guess, Kind
from pathcat.study_files.keys import StudyFile
from pathcat.study_files.writing import comment, entries, entry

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


def draft(given: StudyFile, frame: pd.DataFrame, found: Sequence[Guess]) -> str:
    """What is `given`, the scales that the data suggest, and then each column."""
    own = {key: value for key, value in given.items() if key not in _BY_COLUMN}
    blocks = [_OPENING + "\n".join(entries(own | {"measure": "auto"})), _CHOICES.strip()]
    if (weight := frame.attrs.get("weight")) is not None and "counts" not in given:
        said = worded(note("saved_weight", column=weight), as_prose=True)
        blocks.append(f"{comment(f'CHECK: {said}')}\n# {entry(weight, 'weights')}")
    if scales := suggested_scales(frame, [guess.column for guess in found]):
        lines = (f"# {entry(items, 'scales', name)}" for name, items in scales.items())
        blocks.append("\n".join([_SCALES, *lines]))
    left = {key: dict(given.get(key, {})) for key in _BY_COLUMN}
    for guess in found:
        name = guess.column.name
        typed = {key: values.pop(name) for key, values in left.items() if name in values}
        blocks.append("\n".join(_lines(guess, typed)))
    blocks += (entry(value, key, name) for key in left for name, value in left[key].items())
    return "\n\n".join(blocks) + "\n"


def _lines(guess: Guess, typed: Mapping[str, Any]) -> Iterator[str]:
    column, variable = guess.column, guess.column.variable
    settings = guess.settings | dict(typed)
    if "missing" in typed:
        settings["missing"] = [*typed["missing"], *guess.settings.get("missing", ())]
    label = f" ({variable.label})" if variable and variable.label else ""
    text = f"{column.name}{label}: {guess.kind}"
    if variable and guess.kind is not Kind.UNUSABLE:
        text += f"; {count(column.missing)} missing"
        text += f"; {level_order(variable).removesuffix(' (no order)')}" * ("order" not in settings)
    yield comment(f"{text}.")
    if not guess.is_free_text:
        yield from (comment(f"CHECK: {doubt}") for doubt in guess.doubts)
        for key, value in guess.offers.items():
            merged = [*settings.get(key, ()), *value] if key == "missing" else value
            yield f"# {entry(merged, key, column.name)}"
    yield from (entry(value, key, column.name) for key, value in settings.items())
