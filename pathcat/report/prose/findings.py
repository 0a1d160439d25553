"""What the checks of a model found, in a few sentences."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from pathcat.basics.formatting import names, number, p_value, stated
from pathcat.notes import note
from pathcat.report.contents import Contents
from pathcat.report.prose.footnotes import only
from pathcat.report.section import pair

_MOST_NAMED = 4


class Finding(NamedTuple):
    """A sentence, and the rows behind it, after their table's name."""

    text: str
    noted: list[tuple[str, pd.DataFrame]]


def _some(rows: pd.DataFrame, with_estimate: bool = False) -> str:
    """The pairs of the rows that are the furthest from chance."""
    found: dict[str, Any] = {}
    for row in rows.sort_values("p_value", kind="stable").itertuples():
        found.setdefault(pair(row), f" ({number(row.estimate)})" if with_estimate else "")
    more = f" and {len(found) - _MOST_NAMED} more" * (len(found) > _MOST_NAMED)
    return names(text + value for text, value in list(found.items())[:_MOST_NAMED]) + more


def on_fit(contents: Contents) -> Iterator[Finding]:
    """Whether the model as a whole is rejected, and for which omitted edges."""
    omitted, whole = contents.table("omitted"), contents.table("goodness_of_fit")
    is_between_roots = [target in contents.dag.roots for target in omitted.target]
    tested = omitted.loc[[not is_free for is_free in is_between_roots]]
    if tested.empty:
        yield Finding("The model is complete: no edge is omitted, so there is no fit to test.", [])
        return
    if pd.isna(least := whole.fisher_p_value.min()):
        yield Finding("The fit cannot be tested.", [("omitted", tested)])
        return
    verdict = "is rejected" if least < contents.alpha else "is not rejected"
    p = stated(least) if contents.as_prose else f"p {p_value(least)}"
    text = f"The model {verdict} by Fisher's C ({'least ' * (len(whole) > 1)}{p})."
    failed = tested[tested.p_adjusted < contents.alpha]
    if len(failed):
        is_single = len(whole) == 1 and not contents.is_auto
        text += f" Omitted edges that the data call for: {_some(failed, is_single)}."
    if whole.deviance.notna().all() and whole.p_value.isna().all():
        text += " The table is far too sparse for the deviance."
    on_fisher_c = only(whole, "untested_claims", "wald_in_fisher_c")  # The deviance is not shown.
    yield Finding(text, [("omitted", failed), ("goodness_of_fit", on_fisher_c)])


def on_homogeneity(contents: Contents) -> Iterator[Finding]:
    """Which edges differ from layer to layer."""
    tests, level = contents.table("homogeneity").dropna(subset="p_value"), f"p < {contents.alpha:g}"
    differ, same = "the layers differ", "no edge's layers differ"
    if contents.modelled:
        differ, same = "the effect varies with the controls", "no effect varies with the controls"
    failed = tests[tests.p_value < contents.alpha]
    if contents.as_prose and len(failed):
        text = (
            f"Some edges are averages of effects that vary with the controls ({level}, unadjusted)"
        )
        yield Finding(f"{text}: {_some(failed)}.", [("homogeneity", failed)])
    elif contents.as_prose and len(tests):
        yield Finding(f"No edge was found to vary with its controls at {level}.", [])
    elif len(failed):
        text = f"Homogeneity: {differ} ({level}) on {_some(failed)}."
        yield Finding(text, [("homogeneity", failed)])
    elif len(tests):
        yield Finding(f"Homogeneity: {same} at {level}.", [])


def on_the_rest(contents: Contents) -> Iterator[Finding]:
    """Where the paths miss the outcome's raw associations, and where groups differ."""
    parts = contents.unmixed(contents.table("decompose", None, contents.outcome))
    missed = only(parts, "large_residual", "past_the_scale")
    if len(missed):
        pairs = _some(missed.assign(p_value=-missed.residual.abs()))
        see = contents.worded(note("see_shares")) * (not contents.as_prose)
        yield Finding(f"The paths do not account for the raw association of {pairs}. {see}", [])
    if (differences := contents.reported("compare_groups")) is not None:
        failed = differences[
            (differences.effect == "direct") & (differences.p_value < contents.alpha)
        ]
        level = f"p < {contents.alpha:g}, unadjusted"
        text = f"The groups differ on {_some(failed) or 'no edge'} ({level})."
        yield Finding(text, [("compare_groups", failed)])
    if len(dropped := contents.table("dropped")):
        yield Finding(f"Pruning dropped {names(map(pair, dropped.itertuples()))}.", [])


def findings(contents: Contents) -> list[Finding]:
    """All of these."""
    return [*on_fit(contents), *on_homogeneity(contents), *on_the_rest(contents)]
