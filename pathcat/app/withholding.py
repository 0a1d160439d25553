"""A study as it may be published: with no value that could identify someone, but for answers."""

import copy
from fnmatch import fnmatchcase
from typing import Any

from pathcat.app.choices import Choices
from pathcat.data.meaning.levels import listed_levels
from pathcat.data.request import as_list
from pathcat.errors import DataError
from pathcat.study_files.keys import StudyFile
from pathcat.study_files.withholding import unlistable, with_wildcards

_SETTINGS = {"missing": "missing answers", "order": "order", "where": "filter"}


def publishable(choices: Choices, study: StudyFile) -> tuple[StudyFile, list[str]]:
    """Return the study without such values, and the unused columns that lost a setting by that.

    Raise an error if the results would change without one.
    """
    study = copy.deepcopy(study)
    used = choices.used()
    answers = _answers(choices)
    columns = choices.survey.columns
    missing = study.get("missing", {})
    for name in missing.keys() & columns.keys():
        column = columns[name]
        missing[name] = with_wildcards(missing[name], column.listable.if_unused, column.words)

    trimmed = []
    for key, title in _SETTINGS.items():
        for name, setting in list(study.get(key, {}).items()):
            is_answer = any(name == entry or fnmatchcase(name, entry) for entry in answers)
            is_range = isinstance(setting, dict)
            if is_answer or is_range or name not in columns:
                continue
            if not unlistable(listed_levels(as_list(setting)), _listable(choices, name, key)):
                continue
            if name in used:
                raise DataError(
                    f"This file would list values of {name!r} that could identify someone, in its "
                    f"{title}. Take those out under Variables, or recode the column in the data, "
                    "as yes and no for instance."
                )
            del study[key][name]
            trimmed.append(name)
    return study, list(dict.fromkeys(trimmed))


def _answers(choices: Choices) -> list[str]:
    """Return the model's variables, the groups, and the items or patterns of the scales in use."""
    names = [*choices.board.graph, *as_list(choices.study.get("by"))]
    scales = choices.scales | choices.board.latent
    for name in choices.used():
        names += [item.removeprefix("-") for item in scales.get(name, ())]
    return names


def _listable(choices: Choices, name: str, key: str) -> frozenset[Any] | None:
    """Return the keys of the levels that one of a column's settings may list."""
    listable = choices.survey.columns[name].listable
    if name not in choices.used():
        return listable.if_unused
    if name in choices.study["covariates"] and key != "where":
        return listable.if_control
    return listable.if_filter
