"""All the samples of a fit, and the one place where their rows become a table."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pathcat.analysis.computed_columns import cells_in_all
from pathcat.analysis.path_model import PathModel
from pathcat.analysis.sample import Sample
from pathcat.analysis.settings import MethodSettings
from pathcat.analysis.specification import ModelSpecification
from pathcat.analysis.study import Study, warn_of_thin_layers
from pathcat.analysis.tidy import tidy
from pathcat.basics.arrays import Name, Row
from pathcat.basics.progress import tracked
from pathcat.data.cells import Cells
from pathcat.data.meaning.guesses import warn_of_guesses
from pathcat.data.tallying.tally import Tally
from pathcat.errors import PathcatError, listing, option
from pathcat.imputation.columns import Columns, pool
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.notes import Note, Notes, note, warn
from pathcat.request import Request

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Analysis:
    """A model on one or more samples: the complete rows, or each of their imputations.

    Attributes
    ----------
    request, spec
        What the user asked for, and the model that it came to.
    warnings
        Every warning of the fit. `tally_warnings` are those raised while the rows were read.
    computed
        What `remembered` has found so far.
    """

    request: Request
    spec: ModelSpecification
    samples: tuple[Sample, ...]
    warnings: Notes = ()
    tally_warnings: Notes = ()
    computed: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def tally(self) -> Tally:
        """The first sample's tally. All have the same variables, levels and design."""
        return self.samples[0].tally

    @property
    def answers(self) -> list[Cells]:
        """The `Tally.answers` of each data set that was given. A fit with no scale has none."""
        of_samples = (sample.tally.answers for sample in self.samples)
        return list(dict.fromkeys(cells for cells in of_samples if cells is not None))

    @property
    def models(self) -> tuple[PathModel, ...]:
        """The first sample's models. All ask the same questions of the same groups."""
        return self.samples[0].models

    @property
    def is_pooled(self) -> bool:
        """Whether its tables are pooled over imputations or plausible values."""
        return len(self.samples) > 1

    @property
    def groups(self) -> list[Any]:
        """The groups that were fitted. Without `by`, there is one: None."""
        return [model.group for model in self.samples[0].models_of(self.spec.measures[0])]

    @property
    def settings(self) -> MethodSettings:
        """The settings that all the models share."""
        return self.models[0].study.settings

    def remembered(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Compute a value the first time that its key is asked for. It must not be changed."""
        if key not in self.computed:
            self.computed[key] = compute()
        return self.computed[key]

    def respecified(self, **changes: Any) -> "Analysis":
        """Return another model on the same rows, keeping the answers found so far."""
        spec = replace(self.spec, **changes)
        samples = tuple(sample.respecified(spec) for sample in self.samples)
        return replace(self, spec=spec, samples=samples, computed={})

    def about(self, outcome: Name | None) -> "Analysis":
        """Return the same fit, with the variable that summaries and reports are to be about.

        The two fits share the cache `computed`. So a table that depends on the outcome must have
        the outcome in its cache key.
        """
        if outcome is None:
            return self
        aimed = self.respecified(dag=self.spec.dag.with_outcome(outcome))
        return replace(aimed, computed=self.computed)

    def only(self, measure: str | None) -> "Analysis":
        """Return the part with one measure; by default, with the first."""
        by_name = {known.name: known for known in self.spec.measures}
        if measure is not None and measure not in by_name:
            raise PathcatError(
                f"This fit has no measure {measure!r}. Choose from {listing(by_name)}, "
                f"or fit again with {option('measure', measure)}."
            )
        if len(by_name) == 1:
            return self
        chosen = self.spec.measures[0] if measure is None else by_name[measure]
        return replace(
            self,
            spec=replace(self.spec, measures=(chosen,)),
            samples=tuple(
                Sample(sample.tally, sample.models_of(chosen)) for sample in self.samples
            ),
            computed=self.remembered(("tables of one measure", chosen.name), dict),
        )

    def pooled(self, rows_of: Callable[[Sample], Iterable[Row]], columns: Columns) -> list[Row]:
        """Return the rows of the one sample, or those of all samples pooled into one set."""
        if not self.is_pooled:
            return list(rows_of(self.samples[0]))
        samples = tracked(((sample, 1) for sample in self.samples), len(self.samples), "Pooling")
        tables = [list(rows_of(sample)) for sample in samples]
        df = degrees_of_freedom(self.samples[0].cells)
        return pool(tables, columns, self.settings.options, df)

    def rows(
        self, rows_of: Callable[[PathModel], Iterable[Row]], columns: Columns, once: bool = False
    ) -> list[Row]:
        """Return every model's rows. With `once`, an edge with its own measure is not repeated."""
        return self.pooled(partial(_stacked, rows_of, once), columns)

    def table(
        self, rows_of: Callable[[PathModel], Iterable[Row]], columns: Columns, once: bool = False
    ) -> pd.DataFrame:
        """Return every model's rows as a tidy table."""
        header = [*self.spec.group_column, "measure", *columns]
        return tidy(self.rows(rows_of, columns, once), header)


def _stacked(
    rows_of: Callable[[PathModel], Iterable[Row]], once: bool, sample: Sample
) -> Iterator[Row]:
    """Yield the rows of each model in turn, with its group and measure."""
    first_to_give: dict[tuple[Any, ...], PathModel] = {}
    for model in sample.models:
        for row in rows_of(model):
            key = (model.group, row.get("measure"), row.get("source"), row.get("target"))
            if once and first_to_give.setdefault(key, model) is not model:
                continue
            yield {"group": model.group, "measure": model.measure.name} | row


def assemble(
    request: Request, spec: ModelSpecification, tallies: Sequence[Tally], settings: MethodSettings
) -> Analysis:
    """Set up a model for each measure and group, in each tally."""
    if spec.joint is None:  # The cells of a joint fit may have gaps, and hold no latent values.
        spec = spec.with_computed_columns(cells_in_all([tally.cells for tally in tallies]))
    absent_groups = _groups_absent_from_some(tallies, spec.by)
    samples = tuple(Sample.of(tally, spec, settings, absent_groups) for tally in tallies)
    return Analysis(request, spec, samples)


def _groups_absent_from_some(tallies: Sequence[Tally], by: Name | None) -> list[Any]:
    """Return the groups that an imputation leaves empty, which therefore cannot be pooled."""
    if by is None or len(tallies) == 1:
        return []
    groups = tallies[0].cells.levels[by]
    n_cells = [np.bincount(tally.cells.codes[by], minlength=len(groups)) for tally in tallies]
    return [groups[code] for code in np.flatnonzero(np.min(n_cells, axis=0) == 0)]


def check(analysis: Analysis) -> None:
    """Refuse a model that the data cannot answer, and warn of controls that are too fine."""
    if analysis.spec.joint is not None:
        _check_joint_fits(analysis)
        return
    n_measures = len(analysis.spec.measures)
    first_group = analysis.models[:n_measures]
    questions = [question for model in first_group for question in model.edges.values()]
    studies = [model.study for model in analysis.models[::n_measures]]

    by = analysis.spec.by
    if by is None:
        studies[0].check(questions)
    else:
        cells = analysis.tally.cells
        Study(cells, analysis.settings).check(questions)
    _warn_of_groups_left_out(analysis)
    warn_of_thin_layers(studies, questions)


def _check_joint_fits(analysis: Analysis) -> None:
    """Fit each sample, which refuses a model that is not identified, and warn of a bad solution."""
    first_of_kind: dict[str, Note] = {}
    for sample in analysis.samples:
        assert sample.joint_fit is not None
        for record in sample.joint_fit.notes:
            first_of_kind.setdefault(record.kind, record)
    spec = analysis.spec
    variables = analysis.tally.cells.variables.values()
    ranked = [each for each in variables if each.name not in (spec.by, *spec.covariates)]
    warn_of_guesses([variable for variable in ranked if variable.is_quantity])
    _warn_of_groups_left_out(analysis)
    for record in first_of_kind.values():
        warn((record,))


def _warn_of_groups_left_out(analysis: Analysis) -> None:
    by = analysis.spec.by
    if by is None:
        return
    fitted = set(analysis.groups)
    left_out = [group for group in analysis.tally.cells.levels[by] if group not in fitted]
    if left_out:
        warn(note("groups_left_out", name=by, groups=left_out))
