"""One complete data set, with a path model for each of its groups and each measure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pathcat.analysis.path_model import PathModel
from pathcat.analysis.settings import MethodSettings
from pathcat.analysis.specification import ModelSpecification
from pathcat.analysis.study import Study
from pathcat.basics.arrays import Name
from pathcat.data.cells import Cells
from pathcat.data.tallying.tally import Tally
from pathcat.errors import LimitError, PathcatError, option
from pathcat.measures import Measure

MOST_GROUPS = 1_000  # Each is fitted on its own, and a column with more is seldom meant as groups.


@dataclass(frozen=True, eq=False)
class Sample:
    """The complete rows, or one imputation. Its `models` are ordered by group, then measure."""

    tally: Tally
    models: tuple[PathModel, ...]

    @classmethod
    def of(
        cls,
        tally: Tally,
        spec: ModelSpecification,
        settings: MethodSettings,
        absent_groups: Sequence[Any] = (),
    ) -> "Sample":
        """Set up a model for each measure and group, leaving out the `absent_groups`."""
        cells = tally.cells
        for name, (first, second) in spec.dag.products.items():
            product = cells.column(*first) * cells.column(*second)
            factors = tuple(dict.fromkeys([first[0], second[0]]))
            cells = cells.with_numeric_variable(name, product, factors)

        if spec.by is None:
            studies = {None: Study(cells, settings)}
        else:
            studies = _by_group(cells, spec.by, settings, absent_groups)
        models = tuple(
            PathModel(spec, measure, study, group)
            for group, study in studies.items()
            for measure in spec.measures
        )
        return cls(replace(tally, cells=cells), models)

    def models_of(self, measure: Measure) -> tuple[PathModel, ...]:
        """Return each group's model in one measure."""
        return tuple(model for model in self.models if model.measure.name == measure.name)

    def respecified(self, spec: ModelSpecification) -> "Sample":
        """Put another model on the same studies, which keep the answers found so far."""
        return replace(self, models=tuple(replace(model, spec=spec) for model in self.models))


def _by_group(
    cells: Cells, by: Name, settings: MethodSettings, absent_groups: Sequence[Any]
) -> dict[Any, Study]:
    groups = cells.levels[by]
    if len(groups) > MOST_GROUPS:
        raise LimitError(
            f"{by!r} has {len(groups):,} levels, and {option('by')} takes at most "
            f"{MOST_GROUPS:,}. Merge them, or pass it in {option('covariates')}."
        )
    studies = {}
    for code, group in enumerate(groups):
        if group not in absent_groups:
            members = cells.subset(cells.codes[by] == code, code)
            studies[group] = Study(members, settings, whole=cells)
    if not studies:
        raise PathcatError(f"No group of {by!r} occurs in every imputation. Merge its levels.")
    return studies
