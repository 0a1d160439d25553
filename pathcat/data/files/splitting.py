"""Give each option of a tick-all-that-apply question a column of its own."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.spelling import cell_text, loose_text
from pathcat.data.meaning.ticks import MOST_OPTIONS, separator_in, ticked_options
from pathcat.errors import option


def with_ticks(file: DataFile, frame: pd.DataFrame, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """Add the options' columns to the whole file's, and return those that are wanted."""
    attrs = frame.attrs
    frame.attrs = {}  # Otherwise pandas would copy them at every step.
    file = replace(file, names={})  # The frame has the short names already.
    questions = replace(file, also=(), mentioned=()).choose(list(frame), list(file.split))
    for name, position in questions:
        indicators = _indicator_columns(file, name, frame.iloc[:, position])
        taken = list(indicators.keys() & set(frame))
        if taken:
            raise file.error(
                f"splitting {name!r} would make a second {taken[0]!r}. Rename that column in "
                f"{option('names')}."
            )
        frame = frame.assign(**indicators)
        for title, ticks in indicators.items():
            attrs.setdefault("ticks", {})[title] = int(np.nansum(ticks))

    chosen = file.choose(list(frame), wanted)
    # What is known of a column moves to the name by which it was asked for.
    renames = [(frame.columns[position], name) for name, position in chosen]
    for key, by_column in attrs.items():
        if isinstance(by_column, dict):
            attrs[key] = {new: by_column[old] for old, new in renames if old in by_column}
    names = [name for name, _ in chosen]
    positions = [position for _, position in chosen]
    frame = frame.iloc[:, positions].set_axis(names, axis=1)
    frame.attrs = attrs
    return frame


def _indicator_columns(file: DataFile, name: Name, column: pd.Series) -> dict[str, np.ndarray]:
    """Return a column for each option: 1 if it is ticked, or 0. A blank or a refusal is missing."""
    codes, distinct = pd.factorize(column)
    answers = [cell_text(value) for value in distinct]
    separator = file.split[name] or separator_in(answers)
    options_by_answer = ticked_options(answers, separator)

    spellings = {}  # Of each option, under a key that ignores letter case.
    for options in options_by_answer:
        for text in options:
            if not is_non_answer(text):
                spellings[loose_text(text)] = text
    if len(spellings) > MOST_OPTIONS:
        raise file.error(
            f"{name!r} has {len(spellings):,} options, and at most {MOST_OPTIONS} are split. If it "
            "holds free text, recode that first."
        )
    file.check_size(len(column), len(spellings))

    ticks_by_answer = [
        set(map(loose_text, options)) & spellings.keys() for options in options_by_answer
    ]
    indicators: dict[str, np.ndarray] = {}
    for key in sorted(spellings):
        suffix = re.sub(r"[\s,;:/().-]+", "_", spellings[key]).strip("_")
        title = f"{name}_{suffix}"
        if title in indicators:  # Two options differ only in their punctuation.
            title = f"{name}_{spellings[key]}"
        by_answer = [float(key in ticks) if ticks else np.nan for ticks in ticks_by_answer]
        indicators[title] = np.array([*by_answer, np.nan])[codes]  # The code -1 picks the last.
    return indicators
