"""The user's choices: a study, and the columns that it speaks of."""

import copy
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pathcat.app.board import Board
from pathcat.app.columns import Column, Survey
from pathcat.data.columns import find_columns
from pathcat.data.meaning.levels import places_in
from pathcat.data.meaning.spelling import locate
from pathcat.data.meaning.variable import as_levels
from pathcat.data.request import EVERY_COLUMN, as_list
from pathcat.diagram.scene import MOST_PANELS
from pathcat.errors import DataError
from pathcat.study_files.arguments import fit_arguments
from pathcat.study_files.guessing import Kind
from pathcat.study_files.keys import StudyFile

ROLES = ("weights", "strata", "clusters", "by", "counts", "imputations")
SCALE_KEYS = ("scales", "latent")
_BY_COLUMN = ("order", "missing", "labels", "where", "tolerance", *SCALE_KEYS)
_LISTS = ("nominal", "covariates", "auxiliary")


@dataclass
class Choices:
    """The `study` has every key but the data and the model, which is on the `board`."""

    survey: Survey
    study: StudyFile
    board: Board
    confirmed: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, survey: Survey, saved: StudyFile, is_new: bool) -> "Choices":
        """Take up a study. Only one that `is_new` gets the repairs that the columns call for."""
        study = copy.deepcopy(
            {k: v for k, v in saved.items() if k not in ("version", "data", "columns")}
        )
        board = Board.of(study.pop("model", ""))
        if not isinstance(missing := study.get("missing", {}), dict):
            missing = {EVERY_COLUMN: missing}
        study["missing"] = {name: as_list(codes) for name, codes in missing.items()}
        study |= {key: as_list(fit_arguments(study).get(key)) for key in _LISTS}
        study |= {key: study.get(key, {}) for key in _BY_COLUMN}
        study |= {key: {k: as_list(v) for k, v in study[key].items()} for key in SCALE_KEYS}
        study["names"] = study.get("names", {}) | survey.names
        found = cls(survey, study, board, {*study["order"], *study["nominal"]})
        found.confirmed |= {*as_list(study.get("split"))}
        found.confirmed |= {
            n
            for n in study["missing"]
            if n in survey.columns and "order" not in survey.columns[n].offers
        }
        for name, column in survey.columns.items() if is_new else ():
            for key, value in column.repairs.items():
                study[key].setdefault(name, list(value))
        for name in {*found.used(), *study["order"], *study["missing"], *study["nominal"]} - {
            *found.variables
        }:
            # The page shows the name that was found, and the fit says if there is none.
            with suppress(DataError), warnings.catch_warnings(action="ignore"):
                (at,) = find_columns([name], list(survey.columns), loose=True).values()
                found.respell(name, list(survey.columns)[at])
        return found

    @property
    def scales(self) -> dict[str, list[str]]:
        """The items of each scale, of either kind."""
        return self.study["scales"] | self.study["latent"]

    @property
    def variables(self) -> list[str]:
        """Whatever can stand in the model."""
        return [*self.scales, *self.board.graph.graph.get("latent", ()), *self.survey.columns]

    def used(self) -> Iterator[str]:
        """Every name that the analysis needs."""
        study = self.study
        direct = [*self.board.graph, *study["covariates"], *study["auxiliary"], *study["where"]]
        direct += [*study["tolerance"], *(study[role] for role in ROLES if role in study)]
        scales = self.scales | self.board.graph.graph.get("latent", {})
        yield from direct
        yield from (item.removeprefix("-") for name in direct for item in scales.get(name, ()))

    def kind(self, name: str) -> Kind:
        """What a variable is now taken to be."""
        if name in self.study["nominal"]:
            return Kind.NOMINAL
        if name in self.study["order"]:
            return Kind.ORDERED
        return self.survey.columns[name].kind if name in self.survey.columns else Kind.NUMBER

    def doubtful(self) -> set[str]:
        """The columns whose guess is still to be looked at."""
        return {name for name, one in self.survey.columns.items() if one.doubts} - self.confirmed

    def groupings(self) -> list[str]:
        """The columns that have few enough levels to form groups, and any that already does."""
        few = (name for name, one in self.survey.columns.items() if 1 < one.distinct <= MOST_PANELS)
        return list(dict.fromkeys([*few, *as_list(self.study.get("by"))]))

    def items(self) -> set[str]:
        """The columns that are on some scale."""
        return {item.removeprefix("-") for own in self.scales.values() for item in own}

    def dropped(self, column: Column) -> list[int]:
        """The places of its levels that count as missing."""
        missing = self.study["missing"]
        codes = [*missing.get(column.name, ()), *missing.get(EVERY_COLUMN, ())]
        return np.flatnonzero(locate(as_levels(column.levels), codes, column.codes) >= 0).tolist()

    def steps(self, column: Column) -> list[list[int]]:
        """The places of its other levels, lowest first, with those that are merged together."""
        dropped, orders = self.dropped(column), self.study["order"]
        kept = [at for at in range(len(column.levels)) if at not in dropped]
        order = orders.get(column.name, orders.get(EVERY_COLUMN, []))
        places = places_in(as_levels(column.levels), order, column.codes)
        if column.name not in orders and (places[kept] < 0).any():
            return [[at] for at in kept]
        listed = [[at for at in kept if places[at] == step] for step in range(len(order))]
        return [*filter(None, listed), *([at] for at in kept if places[at] < 0)]

    def respell(self, old: str, new: str) -> None:
        """Change a name wherever the study has it."""

        def spelt(name: Any) -> Any:
            if isinstance(name, list):
                return list(map(spelt, name))
            return {old: new, f"-{old}": f"-{new}"}.get(name, name)

        study = self.study
        for key in _BY_COLUMN:
            is_items = key in SCALE_KEYS
            study[key] = {spelt(k): spelt(v) if is_items else v for k, v in study[key].items()}
        study |= {key: spelt(study[key]) for key in (*_LISTS, *ROLES, "correlated") if key in study}
        for key in study.keys() & {"match", "replicates"}:
            study[key]["columns"] = spelt(study[key]["columns"])
        self.board.rename(old, new)
        self.confirmed = set(map(spelt, self.confirmed))
        if new not in self.survey.columns:
            columns = {spelt(k): replace(v, name=spelt(k)) for k, v in self.survey.columns.items()}
            scales = {name: spelt(items) for name, items in self.survey.scales.items()}
            self.survey = replace(self.survey, columns=columns, scales=scales)
