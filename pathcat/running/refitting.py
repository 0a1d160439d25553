"""Fit a changed request: on the cells that a fit has, if they serve, and otherwise on its rows."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pathcat.analysis import Analysis
from pathcat.analysis.whole_model import changed_arguments
from pathcat.data.files.data_file import DataFile
from pathcat.data.tallying.tally import Tally
from pathcat.errors import DataError, PathcatError, listing, option, suggestion
from pathcat.graph import Dag
from pathcat.request import Request, arguments_of
from pathcat.running.analysing import Plan, fitted, planned, tallied
from pathcat.running.describing import changed_meaning, with_descriptions_of
from pathcat.running.saved_models import with_saved_settings
from pathcat.scales.measurement import MeasurementModel


@dataclass(frozen=True)
class Rows:
    """The data that a fit was given. `stamps` has the size and time of each file among them."""

    data: Any
    stamps: Mapping[Path, tuple[int, int] | None]

    @classmethod
    def of(cls, data: Any) -> "Rows":
        """Keep hold of data, without copying their values."""
        is_list = isinstance(data, list | tuple)
        parts = [_held(part) for part in (data if is_list else [data])]
        stamps = {part.path: _stamp(part.path) for part in parts if isinstance(part, DataFile)}
        return cls(parts if is_list else parts[0], stamps)

    def unchanged(self) -> Any:
        """Return the data, or raise if one of their files has changed since the fit."""
        for path, stamp in self.stamps.items():
            if _stamp(path) != stamp:
                raise DataError(
                    f"{path.name!r} has been changed or moved since the fit. To use the data as "
                    "they are now, give them in data=."
                )
        return self.data


def _held(data: Any) -> Any:
    if isinstance(data, pd.DataFrame):
        return data.copy(deep=False)  # With pandas 3, no later edit reaches such a copy.
    if isinstance(data, str | os.PathLike):
        data = DataFile.at(data)
    if isinstance(data, DataFile):
        return replace(data, path=data.path.absolute())
    return data


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def refit(
    analysis: Analysis, rows: Rows | None, changes: Mapping[str, Any]
) -> tuple[Analysis, Rows | None]:
    """Fit again with some arguments changed. Return the analysis, and the rows behind it."""
    changes = dict(changes)
    new_data = changes.pop("data", None)
    _check_names(changes)
    if "model" in changes:
        # As in a call of `fit` with the earlier arguments.
        changes = with_saved_settings(changed_arguments(analysis.request) | changes)
        changes["model"] = with_descriptions_of(analysis.request.model, changes["model"])
    request = replace(analysis.request, **changes)

    if new_data is not None:
        plan = planned(request, new_data)
        refitted = fitted(plan, *tallied(plan, new_data))
        rows = Rows.of(new_data)
    else:
        refitted = _on_same_data(analysis, request, rows)
    if "model" not in changes:
        refitted = _pruned_alike(refitted, analysis)
    return refitted, rows


def _check_names(changes: Mapping[str, Any]) -> None:
    known = ["data", *arguments_of(Request, "fit")]
    for name in changes:
        if name not in known:
            raise PathcatError(
                f"fit has no argument {name!r}.{suggestion(name, known)} "
                f"Its arguments are {listing(known, most=50)}."
            )


def _on_same_data(analysis: Analysis, request: Request, rows: Rows | None) -> Analysis:
    """Refit from the fit's cells if they suffice, or else from the rows.

    Either way the methods are those of the release that made the fit; see `releases.py`.
    """
    data = None if rows is None else rows.data
    plan = planned(request, data, analysis.settings.options.methods)
    obstacle = _why_rows_are_needed(analysis, plan)
    # Without rows the old draws must do, and a warning says if they flatten a product.
    would_draw_otherwise = rows is not None and _draws_differ(analysis.tally, plan)
    if obstacle is None and not would_draw_otherwise:
        return fitted(plan, _tallies_for(analysis, plan), analysis.tally_warnings)
    if rows is None:
        raise PathcatError(
            f"{obstacle}, and a stored fit has no rows. Give them too, as in refit(data=...)."
        )
    return fitted(plan, *tallied(plan, rows.unchanged()))


def _why_rows_are_needed(analysis: Analysis, plan: Plan) -> str | None:
    """Return why the new plan needs the rows again, or None if the fit's cells suffice."""
    for name, declared in arguments_of(Request).items():
        if declared.needs_rows and getattr(plan.request, name) != getattr(analysis.request, name):
            return f"To change {option(name)} the rows must be read again"

    if (plan.spec.joint is None) != (analysis.spec.joint is None):
        return "To change to or from a joint fit the rows must be read again"
    old = analysis.tally.request
    new = plan.data_request
    if plan.spec.joint is not None:
        # The tally has the items that patterns matched, where a plan still has the patterns.
        old = planned(analysis.request, None, analysis.settings.options.methods).data_request
        if set(new.scales) != set(old.scales):
            return "Other items must be read from the rows"
    if set(new.may_lack) != set(old.may_lack) and plan.spec.joint is not None:
        return "With other exogenous variables, other rows are kept"
    added = [name for name in new.variables if name not in old.variables]
    if added:
        return f"{listing(added)} must be read from the rows"
    removed = [name for name in old.variables if name not in new.variables]
    if removed:
        return f"Without {listing(removed)}, other rows may be complete"
    attribute = changed_meaning(old, new)
    if attribute is not None:
        return f"To change a node's {attribute!r} the rows must be read again"
    # A joint fit has its items among its variables, and draws nothing from their model.
    is_other_model = _measurement_model(plan.spec.dag) != _measurement_model(analysis.spec.dag)
    if is_other_model and plan.spec.joint is None:
        return "Other items must be read from the rows"
    relinked = replace(old, unlinked=new.unlinked)
    if MeasurementModel.of(old).roles != MeasurementModel.of(relinked).roles:
        return "With other factors in its edges the latent values must be drawn again"

    were_drawn = old.draws and analysis.is_pooled
    if were_drawn and plan.settings.options.seed != analysis.settings.options.seed:
        return f"With another {option('rng')} the values must be drawn again"
    if old.latent and set(new.products) != set(old.products):
        return "With other moderators the latent values must be drawn again"
    return None


def _draws_differ(tally: Tally, plan: Plan) -> bool:
    """Whether the plan's products call for other imputed or latent values than the tally has."""
    old = tally.request
    new = plan.data_request
    if not (old.draws_for_products(tally.lacking) or new.draws_for_products(tally.lacking)):
        return False
    return (old.products, old.outcomes) != (new.products, new.outcomes)


def _measurement_model(dag: Dag) -> tuple[Any, ...]:
    return dag.graph.graph.get("latent", {}), dag.item_edges, dag.item_covariances


def _tallies_for(analysis: Analysis, plan: Plan) -> list[Tally]:
    """Return the fit's tallies without interaction terms, sorted as the plan's own would be."""
    variables = plan.data_request.variables
    if plan.spec.joint is not None:
        matched = [name for name in analysis.tally.request.variables if name not in variables]
        variables = (*variables, *matched)
    request = replace(analysis.tally.request, variables=variables)
    tallies = []
    for sample in analysis.samples:
        cells, _ = sample.tally.cells.collapse(variables)
        tallies.append(replace(sample.tally, cells=cells, request=request))
    return tallies


def _pruned_alike(refitted: Analysis, original: Analysis) -> Analysis:
    """Drop the edges that were pruned from the original, and keep the record of why."""
    if not original.spec.prunings:
        return refitted
    dag = refitted.spec.dag
    for edge in original.spec.dag.pruned:
        if dag.graph.has_edge(*edge):
            dag = dag.without(edge)
    return refitted.respecified(dag=dag, prunings=original.spec.prunings)
