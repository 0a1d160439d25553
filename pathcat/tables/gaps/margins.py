"""The target's shares or mean at each level of a cause: as observed, and as adjusted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel, Study
from pathcat.basics.arrays import Floats, Name, Row
from pathcat.counterfactual.budget import MOST_WORK
from pathcat.counterfactual.request import Answer, Comparison, Contrasts, level_values
from pathcat.data.banding import Banding
from pathcat.data.cells import Cells
from pathcat.graph import Edge
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.result import Result
from pathcat.inference.single.shares import score_interval_of_share
from pathcat.notes import note
from pathcat.tables.gaps.adjusted import Adjusted, scale_of, with_confounders, with_held
from pathcat.tables.gaps.observed import effective_size, observed_margins
from pathcat.tables.mediation.asked import Asked, Options
from pathcat.tables.mediation.inferring import options_in_use
from pathcat.tables.same_estimate import twin_of

COLUMNS = same("source", "target", "source_level", "target_level", "adjusted") | ESTIMATES
_BANDS = 5  # Of a continuous source: fifths, as tables of inequality have. A judgement.
_ROUNDING = 1e-9  # An adjusted share that is outside 0 to 1 by less than this is on the limit.


def margins(
    analysis: Analysis,
    source: Name,
    target: Name,
    *,
    outcome: Any = None,
    refits: bool = True,
    most_work: float = MOST_WORK,
) -> pd.DataFrame:
    """Return the margins of a pair. `refits` and `most_work` are as in `mediation`."""
    analysis = analysis.only(None)
    question = _Margins(analysis, (source, target), outcome, refits, most_work)
    table = analysis.table(question.rows, COLUMNS).drop(columns="measure")
    # That a share or a mean is not zero is no finding, and would be taken for a test of the gap.
    return table.assign(statistic=np.nan, p_value=np.nan)


def _every_answer(levels: Sequence[Any]) -> list[Answer]:
    codes = np.arange(len(levels))
    return [Answer(level, codes == code) for code, level in enumerate(levels)]


class _Margins:
    """The levels and answers that are shown, which are the same in every group and imputation."""

    def __init__(
        self, analysis: Analysis, pair: Edge, outcome: Any, resamples: bool, most_work: float
    ) -> None:
        source, target = pair
        whole = analysis.tally.cells
        options = Options(outcome=outcome, scale=scale_of(analysis, target, outcome))
        of_gap = Asked(analysis, pair, options, most_work)
        self._pair = pair
        self._resamples = resamples
        self._banding = Banding(whole, {source: _BANDS})
        self._is_mean = of_gap.request.scale == "mean"
        request = self._at_each_level(of_gap.request, whole)
        if outcome is None and not self._is_mean:
            request = replace(request, answers=_every_answer(whole.levels[target]))
        self._asked = of_gap.narrowed("margins", request)

    def _at_each_level(self, request: Contrasts, whole: Cells) -> Contrasts:
        """Return a request with a setting for each level or band."""
        source, _ = self._pair
        banded = self._banding.variables[source]
        settings = level_values(banded)
        if request.is_linear and source in self._banding.band_of:
            settings = self._band_means(whole)
        comparisons = [
            Comparison((code, code), level, level)
            for code, level in enumerate(banded.levels.tolist())
        ]
        return replace(request, settings=settings, comparisons=comparisons)

    def _band_means(self, whole: Cells) -> Floats:
        """Return the source's mean in each band. Least squares is fitted to the values uncut."""
        source, _ = self._pair
        band = self._banding.recode(whole).codes[source]
        totals = np.bincount(band, whole.weight * whole.column(source))
        return totals / np.bincount(band, whole.weight)

    def rows(self, model: PathModel) -> Iterator[Row]:
        """Yield one group's rows, by level, then answer, then what is held constant."""
        asked = self._asked
        between = asked.between
        cells = self._banding.recode(model.study.cells)
        study = model.study if asked.request.is_linear else Study(cells, model.study.settings)
        total = with_confounders(asked, study, self._resamples)
        direct = total
        if between.mediators:
            held = (*between.fixed, *between.mediators)
            direct = with_held(asked, held, study, self._resamples)

        options, of_options = options_in_use(study.settings.options, self._resamples)
        for code in range(len(asked.request.comparisons)):
            observed = observed_margins(cells, self._pair, code, asked.request.answers, options)
            size = effective_size(cells, cells.codes[between.source] == code)
            for row, as_observed in zip(asked.parts.rows_of(code), observed, strict=True):
                results = {"no": as_observed.noted(of_options)}
                for name, adjusted in (("total", total), ("direct", direct)):
                    results[name] = self._result(adjusted, row, size, [as_observed], study)
                naming = asked.naming(asked.parts.labels[row])
                for name, result in results.items():
                    yield naming | {"adjusted": name} | result.noted(self._banding.notes).row()

    def _result(
        self, adjusted: Adjusted, row: int, size: float, observed: Sequence[Result], study: Study
    ) -> Result:
        """Return an adjusted margin. If it is the observed one, it has that one's interval."""
        result = adjusted.results[row]
        twin = twin_of(result, observed)
        inferred = adjusted.inferred
        if twin is not None or self._is_mean or inferred is None or np.isnan(result.conf_low):
            return twin or result
        if not -_ROUNDING <= result.estimate <= 1 + _ROUNDING:
            result = result.noted(note("share_at_limit"))
        options, _ = options_in_use(study.settings.options, self._resamples)
        variance = float(inferred.variances[row])
        return score_interval_of_share(result, variance, size, float(inferred.dfs[row]), options)
