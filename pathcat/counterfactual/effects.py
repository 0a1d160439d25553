"""The effects of one request in one sample, with each cell's influence on them."""

import math
from functools import cached_property

import numpy as np

from pathcat.adjustments.question import Question
from pathcat.analysis import Study
from pathcat.analysis.settings import MethodSettings
from pathcat.basics.arrays import Bools, Floats, Ints, Name, bands, divide, midranks
from pathcat.counterfactual.between import Between, Ties
from pathcat.counterfactual.linear import LinearWorlds
from pathcat.counterfactual.parts import Parts
from pathcat.counterfactual.system import System
from pathcat.counterfactual.worlds import LogitWorlds, check_work, least_work
from pathcat.inference.derived.engine import slopes
from pathcat.inference.variance.covariance import NEGLIGIBLE
from pathcat.logits.newton import NoConvergenceError
from pathcat.logits.predictors import MOST_BANDS
from pathcat.measures import MEASURES

_QUIET = 0.05  # The error of simulation, in standard errors.
_MOST_PROBED = 80
_PROBE = 2  # Standard errors.


class Effects:
    """The rows' `values`, their `influences` on the `cells`, and how they `bend`."""

    def __init__(
        self, between: Between, parts: Parts, ties: Ties, study: Study, most_work: float
    ) -> None:
        self.between, self.parts, request = between, parts, parts.request
        self.cells, self.margin = study.cells.collapse(between.variables(ties))
        cells, self.spent_df = self.cells, 0.0
        self.worlds: LogitWorlds | LinearWorlds
        if request.is_linear:
            self._scores = np.ones((1, 1))
            self.worlds = LinearWorlds(between, cells, request, parts.worlds, ties)
        else:
            codes = self._codes()
            check_work(least_work(between, cells, codes, parts), most_work, between)
            system = System(between, cells, codes, self._places(), ties)
            rng = study.settings.options.rng("worlds")
            self.worlds = LogitWorlds(system, parts, rng, most_work)
            self.spent_df = system.spent_df
        self._raw = Study(cells, MethodSettings(study.settings.options))
        self._estimate()
        # The first draws suffice for the standard errors. The estimates may need more.
        if (excess := divide(self._pulled.noise, _QUIET * self._errors).max()) > 1:
            assert isinstance(self.worlds, LogitWorlds)
            self.worlds.draw(math.ceil(self.worlds.rounds * (excess**2 - 1)))
            self.values += self._rows(self.worlds.values(), cells.weight) - self._plain

    def _codes(self) -> dict[Name, Ints]:
        """The levels that occur, or bands of them; and on the way, the scores of the target's."""
        cells, between, answers = self.cells, self.between, self.parts.request.answers
        codes = {name: bands(cells.codes[name], cells.count) for name in self._set()}
        for name in between.affected:
            most = MOST_BANDS if cells.variables[name].is_quantity else None
            codes[name] = bands(cells.codes[name], cells.count, most)
        target, levels = cells.variables[between.target], cells.codes[between.target]
        values = np.array(
            [target.scores if marks is None else marks for _, marks in answers], float
        )
        if answers[0][1] is not None and len(answers) == 1 and len(target.levels) > MOST_BANDS:
            codes[target.name] = bands(answers[0][1][levels].astype(int), cells.count)
        sizes = np.bincount(codes[target.name], cells.weight)
        self._scores = (
            np.array(
                [np.bincount(codes[target.name], row[levels] * cells.weight) for row in values]
            )
            / sizes
        )
        return codes

    def _set(self) -> dict[Name, Floats]:
        """The settings of the source, and of any moderator."""
        request, found = self.parts.request, {self.between.source: self.parts.request.settings}
        if request.moderator_settings is not None:
            found[self.between.moderator] = request.moderator_settings
        return found

    def _places(self) -> dict[Name, Floats]:
        """Where those lie among the levels that occur."""
        places = {}
        for name, settings in self._set().items():
            variable, present = self.cells.variables[name], np.unique(self.cells.codes[name])
            values = variable.scores[present] if variable.is_quantity else present
            places[name] = np.interp(settings, values, np.arange(len(values)))
        return places

    def _of_source(self, weight: Floats) -> tuple[Floats, Floats]:
        """The source's margin, and the chance that two people share each band and yet differ."""
        band_of = self.parts.request.band_of
        if band_of is None:
            return np.full(2, 1 / 2), np.zeros(2)
        shares = (
            np.bincount(self.cells.codes[self.between.source], weight, len(band_of)) / weight.sum()
        )
        margin = np.bincount(band_of, shares)
        return margin, margin**2 - np.bincount(band_of, shares**2)

    def _rows(self, worlds: Floats, weight: Floats) -> Floats:
        margin, untied = self._of_source(weight)
        return self.parts.effects(worlds[None], margin[None], self._scores, untied)[0]

    def _estimate(self) -> None:
        cells, parts, worlds = self.cells, self.parts, self.worlds.values()
        margin, untied = self._of_source(cells.weight)

        def of_rows(rows: Floats) -> Floats:
            tables = rows[:, : worlds.size].reshape(-1, *worlds.shape)
            return parts.effects(tables, rows[:, worlds.size :], self._scores, untied)

        gradients = slopes(of_rows, np.append(worlds, margin))
        self._pulled = self.worlds.pulled(gradients[:, : worlds.size].reshape(-1, *worlds.shape))
        self._plain, (raws, influences) = self._rows(worlds, cells.weight), self._raws(cells.weight)
        influences = influences + self._pulled.influences
        if (band_of := parts.request.band_of) is not None:
            own = worlds.size + band_of[cells.codes[self.between.source]]
            influences += gradients[:, own] / cells.weight.sum()
        self.values = self._plain + self._pulled.shift + raws
        self.influences = influences - (influences @ cells.weight / cells.weight.sum())[:, None]
        self._errors = np.sqrt(
            self.influences**2 @ (cells.weight * (cells.own_weight if cells.whole else 1e-6))
        )

    def _raws(self, weight: Floats) -> tuple[Floats, Floats]:
        """The observed d, with its influences, in the rows that it is part of."""
        labels, request = self.parts.labels, self.parts.request
        values, influences = np.zeros(len(labels)), np.zeros((len(labels), len(weight)))
        question = Question(MEASURES["somers_d"], self.between.source, self.between.target)
        for comparison in request.comparisons if ("raw", None) in self.parts.kinds else ():
            data = self._raw.tabulate(question)
            route = data.to_table.index[data.to_margin.index]
            table_weight = np.bincount(route, weight)
            if request.band_of is None:
                sides = [self.members(at, data.table.source.codes) for at in comparison.settings]
                value, influence = _between_two(data.table.target.codes, table_weight, *sides)
            else:
                found = question.measure(data.table.reweighted(table_weight))
                value, influence = float(found), np.asarray(found.influence)
            rows = [
                one is comparison and kind in ("spurious", "raw") for one, _, (kind, _) in labels
            ]
            values[rows], influences[rows] = value, influence[route]
        return values, influences

    def members(self, setting: int, codes: Ints) -> Bools:
        """Mark the codes of the source that are at a setting."""
        source, value = (
            self.cells.variables[self.between.source],
            self.parts.request.settings[setting],
        )
        return (source.scores[codes] if source.is_quantity else codes) == value

    @cached_property
    def bend(self) -> Floats:
        """For each row, the coefficient of the squared step when the models move to change it."""
        found = np.zeros(len(self.values))
        still = self._rows(self._pulled.moved(0, 0), self.cells.weight)
        probed: dict[str, int] = {}  # With one mediator or none, several rows are one quantity.
        for row, (*_, (kind, _)) in enumerate(self.parts.labels[:_MOST_PROBED]):
            step = math.copysign(_PROBE * self._errors[row], self.values[row])
            if abs(step) > NEGLIGIBLE and kind not in ("spurious", "raw"):
                if (twin := probed.setdefault(f"{self.values[row]:.11g} {step:.11g}", row)) != row:
                    found[row] = found[twin]
                    continue
                with np.errstate(all="ignore"):
                    up, down = (
                        self._rows(self._pulled.moved(row, side * step), self.cells.weight)[row]
                        for side in (1, -1)
                    )
                found[row] = ((up + down) / 2 - still[row]) / step**2
        return np.nan_to_num(found)

    def refitted(self, weight: Floats) -> Floats:
        """The values when everything is fitted again to other weights of the cells."""
        try:
            with np.errstate(all="ignore"):
                plain = self._rows(self.worlds.under(weight), weight)
                return plain + self._pulled.shift + self._raws(weight)[0]
        except NoConvergenceError:
            return np.full(len(self.values), np.nan)


def _between_two(
    answers: Ints, weight: Floats, reference: Bools, level: Bools
) -> tuple[float, Floats]:
    """Somers' d between two sets of cells, and their influences. An empty set leaves it at 0."""
    sizes = [np.bincount(answers, weight * side) for side in (reference, level)]
    if not (sizes[0].any() and sizes[1].any()):
        return 0.0, 0 * weight
    above, below = 2 * midranks(sizes[0]) - 1, 1 - 2 * midranks(sizes[1])
    value = float(above @ sizes[1] / sizes[1].sum())
    influence = level * (above[answers] - value) / sizes[1].sum()
    return value, influence + reference * (below[answers] - value) / sizes[0].sum()
