"""A gap between two levels of a cause, as the confounders and then the mediators are held."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Name, Row
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.budget import MOST_WORK
from pathcat.counterfactual.parts import Kind, Label
from pathcat.errors import ModelError, PathcatError, listing, option, suggestion
from pathcat.imputation.columns import ESTIMATES, filled_by_another, proportion, same
from pathcat.inference.result import Result
from pathcat.notes import note
from pathcat.tables.gaps.adjusted import Adjusted, scale_of, with_confounders, with_held
from pathcat.tables.mediation.asked import Asked, Options
from pathcat.tables.mediation.twins import Twins
from pathcat.tables.same_estimate import is_same, twin_of

_LIMITS = ("explained_low", "explained_high")
COLUMNS = (
    same("source", "target", "reference", "source_level", "target_level", "step")
    | ESTIMATES
    | proportion("explained")
    | filled_by_another(*_LIMITS)
)
_NOTHING_EXPLAINED = dict.fromkeys(("explained", *_LIMITS), 0.0)


def gap(
    analysis: Analysis,
    source: Name,
    target: Name,
    *,
    compare: Any = None,
    reference: Any = None,
    outcome: Any = None,
    steps: Any = None,
    refits: bool = True,
    most_work: float = MOST_WORK,
) -> pd.DataFrame:
    """Return the gap that is left at each step. `refits` and `most_work` are as in `mediation`."""
    analysis = analysis.only(None)
    scale = scale_of(analysis, target, outcome)
    options = Options(compare=compare, reference=reference, outcome=outcome, scale=scale)
    asked = Asked(analysis, (source, target), options, most_work).narrowed("totals")
    blocks = mediator_blocks(asked.between, steps)
    table = analysis.table(partial(_rows, asked, blocks, refits), COLUMNS).drop(columns="measure")

    has_no_limits = table.explained.notna() & table.explained_low.isna() & table.conf_low.notna()
    notes = [
        own + note("no_clear_gap") if lacks else own
        for own, lacks in zip(table.note, has_no_limits, strict=True)
    ]
    return table.assign(note=notes)


def mediator_blocks(between: Between, steps: Any) -> list[tuple[Name, ...]]:
    """Return the mediators that enter at each step, having checked the user's `steps`."""
    if steps is None:
        return [(name,) for name in between.mediators]
    if not isinstance(steps, list | tuple):
        example = option("steps", [[name] for name in between.mediators])
        raise PathcatError(f"{option('steps')} is a list of lists of mediators, as in {example}.")
    blocks = [tuple(step) if isinstance(step, list | tuple) else (step,) for step in steps]
    if not all(blocks):
        raise PathcatError(f"{option('steps')} has a step with no variable. Take it out.")
    entered: list[Name] = []
    for name in itertools.chain(*blocks):
        _check_mediator(between, name)
        if name in entered:
            raise PathcatError(
                f"{option('steps')} names {name!r} twice. Name it once: a variable stays in at "
                "every later step."
            )
        entered.append(name)
    return blocks


def _check_mediator(between: Between, name: Name) -> None:
    if name in between.mediators:
        return
    if name in between.fixed:
        raise ModelError(
            f"{name!r} is a confounder, and has entered before any mediator. Take it out of "
            f"{option('steps')}."
        )
    raise ModelError(
        f"{option('steps')} names {name!r}, which lies on no path from {between.source!r} to "
        f"{between.target!r}.{suggestion(name, between.mediators)} The mediators are "
        f"{listing(between.mediators) or 'none'}."
    )


def _rows(
    asked: Asked, blocks: Sequence[tuple[Name, ...]], resamples: bool, model: PathModel
) -> Iterator[Row]:
    """Yield one group's rows: all the steps of one contrast, and then of the next."""
    study = model.study
    raw = with_held(asked, (), study, resamples)
    steps: list[tuple[Name, Adjusted]] = [("raw", raw)]
    steps.append(("confounders", with_confounders(asked, study, resamples)))
    held = asked.between.fixed
    for block in blocks:
        held = (*held, *block)
        name = block[0] if len(block) == 1 else " + ".join(map(str, block))
        steps.append((name, with_held(asked, held, study, resamples)))

    twins = Twins(asked, model)
    shares = [_explained(raw, step) for _, step in steps]
    for row, label in enumerate(asked.parts.labels):
        earlier: list[Result] = []
        for (name, step), explained in zip(steps, shares, strict=True):
            result = step.results[row]
            result = twin_of(result, itertools.chain(earlier, _elsewhere(twins, label))) or result
            earlier.append(result)
            yield asked.naming(label) | {"step": name} | result.row() | explained[row]


def _elsewhere(twins: Twins, label: Label) -> Iterator[Result]:
    """Yield what other tables give for the total effect, the direct one and the raw gap."""
    for effect in ("total", "direct", "raw"):
        yield from twins.candidates(label._replace(kind=Kind(effect)))


def _explained(raw: Adjusted, step: Adjusted) -> list[Row]:
    """Return the columns of the share of each raw gap that is gone at a step."""
    if raw.inferred is None or step.inferred is None:
        return [{}] * len(raw.results)
    if step is raw:
        return [{} if np.isnan(gap.estimate) else _NOTHING_EXPLAINED for gap in raw.results]
    columns: list[Row] = []
    shares = step.inferred.shares_gone(raw.inferred)
    for before, after, share in zip(raw.results, step.results, shares, strict=True):
        if np.isnan(before.estimate) or np.isnan(after.estimate):
            columns.append({})
        elif is_same(after.estimate, before):
            columns.append(_NOTHING_EXPLAINED)
        else:
            columns.append(share.row("explained"))
    return columns
