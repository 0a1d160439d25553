"""Give each option of a tick-all-that-apply question a column of its own."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.spelling import cell_text, loosely
from pathcat.data.meaning.ticks import MOST_OPTIONS, separator_in, ticked
from pathcat.errors import option


def with_ticks(file: DataFile, frame: pd.DataFrame, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """The wanted columns, from among the whole file's and those of the options."""
    attrs, frame.attrs = frame.attrs, {}
    loaded = replace(file, names={})
    for name, at in replace(loaded, also=(), mentioned=()).choose(list(frame), list(file.split)):
        options = _options(file, name, frame.iloc[:, at])
        for taken in options.keys() & set(frame):
            raise file.error(
                f"splitting {name!r} would make a second {taken!r}. Rename that column in "
                f"{option('names')}."
            )
        frame = frame.assign(**options)
    chosen = loaded.choose(list(frame), wanted)
    for key, known in attrs.items():
        if isinstance(known, dict):
            attrs[key] = {
                name: known[c] for name, at in chosen if (c := frame.columns[at]) in known
            }
    frame = frame.iloc[:, [at for _, at in chosen]].set_axis([name for name, _ in chosen], axis=1)
    frame.attrs = attrs
    return frame


def _options(file: DataFile, name: Name, column: pd.Series) -> dict[str, np.ndarray]:
    """1 for an option that is ticked, and 0 for the rest. A blank or a refusal is missing."""
    codes, values = pd.factorize(column)
    answers = [cell_text(value) for value in values]
    chosen = ticked(answers, file.split[name] or separator_in(answers))
    spelt = {loosely(text): text for own in chosen for text in own if not is_non_answer(text)}
    if len(spelt) > MOST_OPTIONS:
        raise file.error(
            f"{name!r} has {len(spelt):,} options, and at most {MOST_OPTIONS} are split. If it "
            "holds free text, recode that first."
        )
    file.check_size(len(column), len(spelt))
    ticks = [set(map(loosely, own)) & spelt.keys() for own in chosen]
    found: dict[str, np.ndarray] = {}
    for key in sorted(spelt):
        title = f"{name}_" + re.sub(r"[\s,;:/().-]+", "_", spelt[key]).strip("_")
        marks = [float(key in own) if own else np.nan for own in ticks]
        found[f"{name}_{spelt[key]}" if title in found else title] = np.array([*marks, np.nan])[
            codes
        ]
    return found
