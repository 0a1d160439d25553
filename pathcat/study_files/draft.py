"""The study file that `pathcat describe` writes, for the user to edit."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools
from pathcat.basics.formatting import count
from pathcat.data.meaning.disclosure import FEWEST_PEOPLE
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.levels import listed_levels
from pathcat.data.meaning.missing import is_text
from pathcat.data.meaning.spelling import match_key
from pathcat.notes import note, of_kind, worded
from pathcat.notes.withholding import without_values
from pathcat.report.prose.facts import level_order
from pathcat.study_files.batteries import suggested_scales
from pathcat.study_files.guessing import Guess, Kind
from pathcat.study_files.keys import StudyFile
from pathcat.study_files.withholding import (
    listable_keys,
    unlistable,
    with_wildcards,
    withheld_levels,
)
from pathcat.study_files.writing import comment, entries, entry

# What these keys say of a column is written in that column's block.
_BY_COLUMN = ("names", "split", "order", "nominal", "missing")
_OPENING = """\
# A pathcat study. Write a model below, and run: pathcat fit --study THIS_FILE
# A line that starts with # does nothing until you remove that sign. Look at each CHECK for the
# columns that you use: a guess that is left unsettled earns a warning in every fit.
# Values that could identify someone are withheld here. To see them, run: pathcat describe FILE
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
    guesses = [guess for guess in guesses if not _is_rare_option(guess, frame)]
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


def _is_rare_option(guess: Guess, frame: pd.DataFrame) -> bool:
    """Whether a column is named after an option that so few ticked that they may have typed it."""
    n_ticks = frame.attrs.get("ticks", {}).get(guess.column.name)
    return n_ticks is not None and n_ticks < FEWEST_PEOPLE


def _weight_block(weight: str) -> str:
    """Offer the weight that the data's file was saved with."""
    doubt = worded(note("saved_weight", column=weight), as_prose=True)
    return "\n".join([comment(f"CHECK: {doubt}"), f"# {entry(weight, 'weights')}"])


def _scales_block(scales: Mapping[str, list[str]]) -> str:
    offers = [f"# {entry(items, 'scales', name)}" for name, items in scales.items()]
    return "\n".join([_SCALES, *offers])


def _column_block(guess: Guess, typed: Mapping[str, Any]) -> str:
    """Write a column's heading, its doubts, its offers behind a #, and its settings.

    What the user `typed` overrules the guess, except that the missing codes of both count. Nothing
    else in the block holds a value that could identify someone.
    """
    name = guess.column.name
    listable = listable_keys(guess.raw)
    guessed = _listable_settings(guess, listable)
    settings = guessed | dict(typed)
    if "missing" in typed:
        settings["missing"] = [*typed["missing"], *guessed.get("missing", ())]

    lines = [comment(_heading(guess, listable, lists_levels="order" not in settings))]
    if not guess.is_free_text:
        lines += [comment(f"CHECK: {doubt}") for doubt in _doubts(guess, listable, settings)]
        for key, offer in _listable_offers(guess, listable).items():
            if key == "missing":  # The offer would take the place of the setting.
                offer = [*settings.get("missing", ()), *offer]
            lines.append(f"# {entry(offer, key, name)}")
    lines += [entry(value, key, name) for key, value in settings.items()]
    return "\n".join(lines)


def _listable_settings(guess: Guess, listable: Collection[Any] | None) -> dict[str, Any]:
    """Return the guessed settings that can be written without a withheld value."""
    settings = dict(guess.settings)
    if "missing" in settings and listable is not None:
        words = list(filter(is_text, guess.raw.levels))
        settings["missing"] = with_wildcards(settings["missing"], listable, words)
    for key in ("missing", "order"):
        if unlistable(listed_levels(settings.get(key, ())), listable):
            del settings[key]
    return settings


def _listable_offers(guess: Guess, listable: Collection[Any] | None) -> dict[str, Any]:
    """Return the offers without their withheld values. A fit names any that an order lacks."""
    offers = dict(guess.offers)
    for key, fewest in (("missing", 1), ("order", 2)):
        values = offers.get(key, ())
        private = unlistable(values, listable)
        if key == "order" and listable is not None:
            private = [value for value in values if match_key(value) not in listable]
        offers[key] = [value for value in values if value not in private]
        is_spoilt = key == "order" and bool(private) and guess.rating is not None
        if len(offers[key]) < fewest or is_spoilt:
            del offers[key]
        elif key == "order" and private:
            offers[key] = _in_order_of_words(offers[key])
    return offers


def _in_order_of_words(levels: list[Any]) -> list[Any]:
    """Rank the levels if their words allow it, as they may once what someone typed is gone."""
    ranks = label_ranks(map(str, levels))
    if ranks is None:
        return levels
    return [level for _, level in sorted(zip(ranks, levels, strict=True))]


def _doubts(
    guess: Guess, listable: Collection[Any] | None, settings: Mapping[str, Any]
) -> list[str]:
    """Word the doubts, without any withheld value."""

    def may_be_shown(value: Any) -> bool:
        if isinstance(value, Mapping):  # The codes of each column, as `missing=` takes them.
            return all(map(may_be_shown, value.values()))
        if isinstance(value, list):
            return all(match_key(level) in (listable or ()) for level in listed_levels(value))
        return not unlistable([value], listable)

    doubts = []
    for notes in guess.doubts:
        if "order" not in settings and of_kind(notes, "words_placed", "slips_merged"):
            notes = note("order_withheld", name=guess.column.name)
        if listable is not None:
            notes = tuple(without_values(record, may_be_shown) for record in notes)
        doubts.append(worded(notes, as_prose=True))
    return doubts


def _heading(guess: Guess, listable: Collection[Any] | None, lists_levels: bool) -> str:
    column = guess.column
    variable = column.variable
    text = f"{column.name}"
    if variable is not None and variable.label:
        text += f" ({variable.label})"
    text += f": {guess.kind}"
    if variable is not None and guess.kind is not Kind.UNUSABLE:
        text += f"; {count(column.missing)} missing"
        if lists_levels:
            withheld = None if listable is None else _withheld_once_repaired(guess)
            text += "; " + level_order(variable, withheld).removesuffix(" (no order)")
    return text + "."


def _withheld_once_repaired(guess: Guess) -> Bools:
    """Mark the levels to withhold. An order that repairs a column does not vouch for them."""
    if "order" in guess.repairs:
        return np.ones(len(guess.column.sizes), dtype=bool)
    return withheld_levels(guess.column)
