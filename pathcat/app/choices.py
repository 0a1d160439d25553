"""The user's choices: a study, and the columns that it speaks of."""

import copy
import warnings
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pathcat.app.board import Board, respelt
from pathcat.app.columns import Column, Survey
from pathcat.data.columns import find_columns
from pathcat.data.meaning.levels import steps_in_order
from pathcat.data.meaning.missing import is_missing, is_wildcard
from pathcat.data.meaning.spelling import match_key
from pathcat.data.meaning.variable import as_levels
from pathcat.data.request import EVERY_COLUMN, as_list
from pathcat.diagram.scene import MOST_PANELS
from pathcat.errors import DataError, suggestion
from pathcat.study_files.arguments import fit_arguments
from pathcat.study_files.guessing import Kind
from pathcat.study_files.keys import StudyFile

# The keys of a study, by what they hold.
ROLES = ("weights", "strata", "clusters", "by", "counts", "imputations")  # One column.
SCALE_KEYS = ("scales", "latent")  # The items of each scale.
_BY_COLUMN = ("order", "missing", "labels", "where", "tolerance", *SCALE_KEYS)  # A table by name.
_LISTS = ("nominal", "covariates", "auxiliary")  # A list of names.


@dataclass
class Choices:
    """All that the user has chosen for one file of data.

    Attributes
    ----------
    survey
        What is known of the file's columns.
    study, board
        The study, without its data and its model; and that model.
    confirmed
        The columns whose guess the user has settled.
    """

    survey: Survey
    study: StudyFile
    board: Board
    confirmed: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, survey: Survey, saved: StudyFile, is_new: bool) -> "Choices":
        """Take up a study. Only one that `is_new` gets the repairs that the columns call for."""
        board = Board.of(saved.get("model", ""))
        study = _editable(saved)
        study["names"] = study.get("names", {}) | survey.names
        choices = cls(survey, study, board, _settled_columns(study, survey))
        if is_new:
            for name, column in survey.columns.items():
                for key, value in column.repairs.items():
                    study[key].setdefault(name, list(value))
        choices._spell_as_in_data()
        choices._spell_out_wildcards()
        return choices

    def _spell_out_wildcards(self) -> None:
        """Replace a wildcard among a column's missing codes with the levels that it stands for."""
        for name, codes in self.study["missing"].items():
            wildcards = [code for code in codes if is_wildcard(code)]
            if wildcards and name in self.survey.columns:
                words = as_levels(self.survey.columns[name].words)
                covered = words[is_missing(words, wildcards, {})].tolist()
                others = [code for code in codes if code not in (*wildcards, *covered)]
                codes[:] = [*others, *covered]

    def _spell_as_in_data(self) -> None:
        """Replace each name that finds a column only loosely with that column's own."""
        study = self.study
        named = {*self.used(), *study["order"], *study["missing"], *study["nominal"]}
        header = list(self.survey.columns)
        for name in named - set(self.variables):
            # If it finds none, the fit will say so.
            with suppress(DataError), warnings.catch_warnings(action="ignore"):
                (index,) = find_columns([name], header, loose=True).values()
                self.respell(name, header[index])

    @property
    def scales(self) -> dict[str, list[str]]:
        """The items of each scale, of either kind."""
        return self.study["scales"] | self.study["latent"]

    @property
    def variables(self) -> list[str]:
        """Whatever can stand in the model."""
        return [*self.scales, *self.board.latent, *self.survey.columns]

    def used(self) -> list[str]:
        """Return every name that the analysis needs, with the items of its scales."""
        names = list(self.board.graph)
        for key in ("covariates", "auxiliary", "where", "tolerance"):
            names += self.study[key]
        names += [self.study[role] for role in ROLES if role in self.study]
        scales = self.scales | self.board.latent
        names += [name for name in self.board.latent if name not in names]
        for name in names:  # It grows, since an item may itself have items.
            items = [item.removeprefix("-") for item in scales.get(name, ())]
            names += [item for item in items if item not in names]
        return names

    @property
    def is_joint(self) -> bool:
        """Whether the study names a joint fit, or its model can have no other."""
        graph = self.board.graph
        is_named = any(self.study.get(key) for key in ("estimator", "ordered", "equal"))
        return is_named or bool(graph.graph.get("joint_only"))

    def unknown_names(self) -> list[str]:
        """Return the names in the model that are neither a column nor a scale."""
        known = set(self.variables)
        return [name for name in self.board.graph if name not in known]

    def model_problem(self) -> str:
        """Say what is wrong with the model's text or its names, if anything."""
        if self.board.problem:
            return self.board.problem
        unknown = self.unknown_names()
        if not unknown:
            return ""
        remedy = suggestion(unknown[0], self.variables) or " Pick one from the list."
        return f"{unknown[0]!r} is no column or scale.{remedy}"

    def obstacle(self) -> str:
        """Say why nothing can be fitted yet, if that is so."""
        problem = self.model_problem()
        if problem:
            return problem
        if not self.board.graph.edges and not (self.is_joint and self.board.latent):
            return "The model has no arrow yet."
        return ""

    def kind(self, name: str) -> Kind:
        """Return what a variable is now taken to be."""
        if name in self.study["nominal"]:
            return Kind.NOMINAL
        if name in self.study["order"] and name not in self.scales:
            return Kind.ORDERED
        if name in self.survey.columns:
            return self.survey.columns[name].kind
        return Kind.NUMBER  # A scale.

    def doubtful(self) -> set[str]:
        """Return the columns whose guess is still to be looked at."""
        in_doubt = {name for name, column in self.survey.columns.items() if column.doubts}
        return in_doubt - self.confirmed

    def groupings(self) -> list[str]:
        """Return the columns with few enough levels to form groups, and any that already does."""
        columns = self.survey.columns
        names = [name for name, column in columns.items() if 1 < column.distinct <= MOST_PANELS]
        names += as_list(self.study.get("by"))
        return list(dict.fromkeys(names))

    def items(self) -> set[str]:
        """Return the columns that are on some scale."""
        columns: set[str] = set()
        for scale in self.scales:
            columns.update(self.items_of(scale))
        return columns

    def items_of(self, scale: str) -> list[str]:
        """Return a scale's items, without any minus."""
        return [item.removeprefix("-") for item in self.scales[scale]]

    def has_bare_numbers(self, scale: str) -> bool:
        """Whether all the answers to a scale's items are numbers with no label."""
        for item in self.items_of(scale):
            column = self.survey.columns.get(item)
            if column is None:
                return False
            dropped = self.dropped(column)
            answers = [value for index, value in enumerate(column.levels) if index not in dropped]
            if any(isinstance(match_key(answer), str) for answer in answers):
                return False
        return True

    def dropped(self, column: Column) -> list[int]:
        """Return the indices, in `column.levels`, of the levels that count as missing."""
        missing = self.study["missing"]
        codes = [*missing.get(column.name, ()), *missing.get(EVERY_COLUMN, ())]
        return np.flatnonzero(is_missing(as_levels(column.levels), codes, column.codes)).tolist()

    def steps(self, column: Column) -> list[list[int]]:
        """Return the indices of the other levels, lowest first. Merged levels share a step."""
        dropped = self.dropped(column)
        kept = [index for index in range(len(column.levels)) if index not in dropped]
        orders = self.study["order"]
        order = orders.get(column.name, orders.get(EVERY_COLUMN, []))
        step_of = steps_in_order(as_levels(column.levels), order, column.codes)
        unlisted = [index for index in kept if step_of[index] < 0]
        if unlisted and column.name not in orders:  # No order for every column covers this one.
            return [[index] for index in kept]

        steps = []
        for step in range(len(order)):
            merged = [index for index in kept if step_of[index] == step]
            if merged:
                steps.append(merged)
        return steps + [[index] for index in unlisted]

    def respell(self, old: str, new: str) -> None:
        """Change a name wherever the study has it."""
        spelt = partial(respelt, old=old, new=new)
        study = self.study
        for key in _BY_COLUMN:
            study[key] = {spelt(name): value for name, value in study[key].items()}
        for key in SCALE_KEYS:
            study[key] = {name: spelt(items) for name, items in study[key].items()}
        for key in (*_LISTS, *ROLES, "correlated"):
            if key in study:
                study[key] = spelt(study[key])
        for key in ("match", "replicates"):
            if key in study:
                study[key]["columns"] = spelt(study[key]["columns"])
        self.board.rename(old, new)
        self.confirmed = {spelt(name) for name in self.confirmed}

        if new not in self.survey.columns:
            columns = {
                spelt(name): replace(column, name=spelt(name))
                for name, column in self.survey.columns.items()
            }
            scales = {name: spelt(items) for name, items in self.survey.scales.items()}
            self.survey = replace(self.survey, columns=columns, scales=scales)


def _editable(saved: StudyFile) -> StudyFile:
    """Return a copy of a study in which each key that the page edits is there, in one form."""
    study = copy.deepcopy(saved)
    for key in ("version", "data", "columns", "model"):
        study.pop(key, None)

    missing = study.get("missing", {})
    if not isinstance(missing, dict):
        missing = {EVERY_COLUMN: missing}
    study["missing"] = {name: as_list(codes) for name, codes in missing.items()}
    arguments = fit_arguments(study)
    for key in _LISTS:
        study[key] = as_list(arguments.get(key))
    for key in _BY_COLUMN:
        study.setdefault(key, {})
    for key in SCALE_KEYS:
        study[key] = {name: as_list(items) for name, items in study[key].items()}
    return study


def _settled_columns(study: StudyFile, survey: Survey) -> set[str]:
    """Return the columns whose doubts a study has answered."""
    settled = {*study["order"], *study["nominal"], *as_list(study.get("split"))}
    for name in study["missing"]:
        # Missing codes do not settle a doubt about the order.
        if name in survey.columns and "order" not in survey.columns[name].offers:
            settled.add(name)
    return settled
