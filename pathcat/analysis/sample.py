"""One complete data set, with a path model for each of its groups and each measure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis.joint_study import JointStudy
from pathcat.analysis.path_model import PathModel
from pathcat.analysis.settings import MethodSettings
from pathcat.analysis.specification import ModelSpecification
from pathcat.analysis.study import Study, allowing_for_strata
from pathcat.basics.arrays import Name
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.data.tallying.tally import Tally
from pathcat.errors import LimitError, PathcatError, option
from pathcat.measures import Measure
from pathcat.structure.joint_fit import JointFit, groups_of
from pathcat.structure.reading import Script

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
        tally = replace(tally, cells=cells)
        if spec.joint is not None:
            return cls._of_joint_fit(tally, spec, settings, absent_groups)

        of_all_groups = [
            PathModel(spec, measure, Study(cells, settings)) for measure in spec.measures
        ]
        questions = (question for model in of_all_groups for question in model.edges.values())
        cells = allowing_for_strata(cells, settings, questions)
        if spec.by is None:
            studies = {None: Study(cells, settings)}
        else:
            studies = _by_group(cells, spec.by, settings, absent_groups)
        models = tuple(
            PathModel(spec, measure, study, group)
            for group, study in studies.items()
            for measure in spec.measures
        )
        return cls(tally, models)

    @classmethod
    def _of_joint_fit(
        cls,
        tally: Tally,
        spec: ModelSpecification,
        settings: MethodSettings,
        absent_groups: Sequence[Any],
    ) -> "Sample":
        """Set up one fit of all the groups. A latent variable holds a place among the cells'."""
        assert spec.joint is not None
        script = Script(spec.dag, spec.covariates)
        cells = tally.cells
        for name in script.items:
            place_holder = Variable(name, pd.Index([0.0]), np.zeros(1), "numbers", is_latent=True)
            codes = {**cells.codes, name: np.zeros(len(cells), dtype=np.int8)}
            cells = replace(cells, variables={**cells.variables, name: place_holder}, codes=codes)

        plain = {None: Study(cells, settings)}
        if spec.by is not None:
            plain = _by_group(cells, spec.by, settings, absent_groups)
        fit = JointFit(script, spec.joint, cells, groups_of(cells, spec.by, absent_groups))
        models = []
        for number, (group, study) in enumerate(plain.items()):
            of_group = JointStudy(fit, number, study.cells, settings)
            models += [PathModel(spec, measure, of_group, group) for measure in spec.measures]
        return cls(replace(tally, cells=cells), tuple(models))

    @property
    def joint_fit(self) -> JointFit | None:
        """The fit of all the parameters at once, if the edges come from one."""
        study = self.models[0].study
        return study.fit if isinstance(study, JointStudy) else None

    @property
    def cells(self) -> Cells:
        """The cells of all the groups together, under the design that variances use."""
        return self.models[0].study.whole

    def models_of(self, measure: Measure) -> tuple[PathModel, ...]:
        """Return each group's model in one measure."""
        return tuple(model for model in self.models if model.measure.name == measure.name)

    def respecified(self, spec: ModelSpecification) -> "Sample":
        """Put another model on the same studies, which keep the answers found so far.

        A joint fit of other edges has none of the same answers, and is set up afresh.
        """
        fit = self.joint_fit
        if fit is not None and spec.dag.edges != fit.script.dag.edges:
            absent = [] if spec.by is None else set(fit.cells.levels[spec.by]) - set(fit.groups)
            return self._of_joint_fit(self.tally, spec, self.models[0].study.settings, list(absent))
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
