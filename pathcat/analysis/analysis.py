"""All the path models of a fit, and the one place where their rows become a table."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis.path_model import PathModel
from pathcat.analysis.settings import MethodSettings
from pathcat.analysis.specification import ModelSpecification
from pathcat.analysis.study import Study, warn_of_thin_layers
from pathcat.analysis.tidy import tidy
from pathcat.basics.arrays import Name, Row
from pathcat.basics.progress import tracked
from pathcat.data.tallying.tally import Tally
from pathcat.errors import LimitError, PathcatError, listing, option
from pathcat.imputation.columns import Columns, pool
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.notes import Notes, note, warn

MOST_GROUPS = 1_000


@dataclass(frozen=True, eq=False)
class Analysis:
    """Every measure in every group. With imputations, this is the first and `others` the rest.

    `warnings` are those that the data earned. `tables` are shared by summaries and reports.
    """

    spec: ModelSpecification
    tally: Tally
    models: tuple[PathModel, ...]
    others: tuple["Analysis", ...] = ()
    warnings: Notes = ()
    tables: dict[Any, pd.DataFrame] = field(default_factory=dict, init=False)

    @property
    def settings(self) -> MethodSettings:
        """The settings that all the models share."""
        return self.models[0].study.settings

    def respecified(self, **changes: Any) -> "Analysis":
        """Another model on the same rows, keeping the answers found so far."""
        spec = replace(self.spec, **changes)
        models = tuple(replace(model, spec=spec) for model in self.models)
        others = tuple(other.respecified(**changes) for other in self.others)
        return replace(self, spec=spec, models=models, others=others)

    def about(self, outcome: Name | None) -> "Analysis":
        """The same, with the variable that its summaries and reports are to be about."""
        return self if outcome is None else self.respecified(dag=self.spec.dag.about(outcome))

    def only(self, measure: str | None) -> "Analysis":
        """The part with one measure; by default, with the first."""
        names = [measure.name for measure in self.spec.measures]
        if measure is not None and measure not in names:
            raise PathcatError(
                f"This fit has no measure {measure!r}. Choose from {listing(names)}, "
                f"or fit again with {option('measure', measure)}."
            )
        models = tuple(
            model for model in self.models if model.measure.name == (measure or names[0])
        )
        spec = replace(self.spec, measures=(models[0].measure,))
        others = tuple(one.only(measure) for one in self.others)
        return replace(self, spec=spec, models=models, others=others)

    @property
    def imputations(self) -> tuple["Analysis", ...]:
        """Each imputation on its own, or just the one sample."""
        return (replace(self, others=()), *self.others)

    def pooled(self, rows: Callable[["Analysis"], Iterable[Row]], columns: Columns) -> list[Row]:
        """The rows of the sample, or those of all its imputations pooled into one set."""
        if not self.others:
            return list(rows(self))
        each = tracked(((one, 1) for one in self.imputations), len(self.others) + 1, "Pooling")
        df = degrees_of_freedom(self.tally.cells)
        return pool([list(rows(one)) for one in each], columns, self.settings.options, df)

    def rows(
        self, rows: Callable[[PathModel], Iterable[Row]], columns: Columns, once: bool = False
    ) -> list[Row]:
        """Every model's rows. With `once`, an edge with a measure of its own is not repeated."""

        def stacked(analysis: Analysis) -> Iterator[Row]:
            first_model: dict[tuple[Any, ...], PathModel] = {}
            for model in analysis.models:
                for row in rows(model):
                    key = (model.group, *map(row.get, ("measure", "source", "target")))
                    if not once or first_model.setdefault(key, model) is model:
                        yield {"group": model.group, "measure": model.measure.name} | row

        return self.pooled(stacked, columns)

    def table(
        self, rows: Callable[[PathModel], Iterable[Row]], columns: Columns, once: bool = False
    ) -> pd.DataFrame:
        """The same as a tidy table."""
        grouped = ["group"] if self.spec.by is not None else []
        return tidy(self.rows(rows, columns, once), [*grouped, "measure", *columns])


def assemble(
    spec: ModelSpecification, tallies: Sequence[Tally], settings: MethodSettings
) -> Analysis:
    """Set up a model for each measure and group, in the sample or in each of its imputations."""
    absent = []
    if spec.by is not None and tallies[1:]:
        groups = tallies[0].cells.levels[spec.by]
        sizes = [np.bincount(one.cells.codes[spec.by], minlength=len(groups)) for one in tallies]
        absent = [groups[at] for at in np.flatnonzero(np.min(sizes, axis=0) == 0)]
    first, *others = (_assembled(spec, one, settings, absent) for one in tallies)
    return replace(first, others=tuple(others))


def _assembled(
    spec: ModelSpecification, tally: Tally, settings: MethodSettings, absent: Sequence[Any]
) -> Analysis:
    cells = tally.cells
    for name, (first, second) in spec.dag.products.items():
        cells = cells.with_number(name, cells.column(*first) * cells.column(*second), True)
    tally = replace(tally, cells=cells)
    studies = {None: Study(cells, settings)}
    if spec.by is not None:
        if len(groups := cells.levels[spec.by]) > MOST_GROUPS:
            raise LimitError(
                f"{spec.by!r} has {len(groups):,} levels, and {option('by')} takes at most "
                f"{MOST_GROUPS:,}. Merge them, or pass it in {option('covariates')}."
            )
        studies = {
            group: Study(cells.subset(cells.codes[spec.by] == code, code), settings, cells)
            for code, group in enumerate(groups)
            if group not in absent
        }
    models = tuple(
        PathModel(spec, measure, study, group)
        for group, study in studies.items()
        for measure in spec.measures
    )
    if not models:
        raise PathcatError(f"No group of {spec.by!r} occurs in every imputation. Merge its levels.")
    return Analysis(spec, tally, models)


def check(analysis: Analysis) -> None:
    """Refuse a model that the data cannot answer, and warn of controls that are too fine."""
    count = len(analysis.spec.measures)
    questions = [q for model in analysis.models[:count] for q in model.edges.values()]
    studies = [model.study for model in analysis.models[::count]]
    whole = (
        studies[0] if analysis.spec.by is None else Study(analysis.tally.cells, analysis.settings)
    )
    whole.check(questions)
    if (by := analysis.spec.by) is not None:
        present = {model.group for model in analysis.models}
        if absent := [group for group in whole.cells.levels[by] if group not in present]:
            warn(note("groups_left_out", name=by, groups=absent))
    warn_of_thin_layers(studies, questions)
