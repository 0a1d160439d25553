"""What the checks of a model found, and how its main effect splits, in a sentence or two each."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from pathcat.basics.formatting import joined, names, number, p_in_sentence, p_value
from pathcat.notes import note
from pathcat.report import fit_sections, plan
from pathcat.report.contents import Contents
from pathcat.report.mediation_sections import effect_text
from pathcat.report.prose.phrases import first_few
from pathcat.report.section import NotedRows, keep_notes, pair_text
from pathcat.tables.shares.of_association import PARTS

_MOST_NAMED = 4  # Pairs in one sentence. A judgement, which keeps it to a line or two.


class Finding(NamedTuple):
    """Some text, and the rows behind it, whose notes a summary gives."""

    text: str
    noted: Sequence[NotedRows] = ()


def _first_pairs(rows: pd.DataFrame, order: str = "p_value", with_estimate: bool = False) -> str:
    """Name the pairs of the rows that are least in the column `order`, once each."""
    texts: dict[str, str] = {}
    for row in rows.sort_values(order, kind="stable").itertuples():
        pair = pair_text(row)
        if pair not in texts:
            texts[pair] = f"{pair} ({number(row.estimate)})" if with_estimate else pair
    return first_few(list(texts.values()), _MOST_NAMED)


def on_complete_model(contents: Contents) -> Iterator[Finding]:
    """Say that there is no fit to test, unless the items give a joint model one."""
    if contents.whole_model is None:
        yield Finding("The model is complete: no edge is omitted, so there is no fit to test.")


def on_fit(contents: Contents) -> Iterator[Finding]:
    """Say whether the model as a whole is rejected, and for which omitted edges."""
    omitted = plan.omitted_edges_to_test(contents)
    fits = contents.table("goodness_of_fit")  # A row for each measure and group.
    least_p = fits.fisher_p_value.min()
    if pd.isna(least_p):
        what = "The fit" if contents.whole_model is None else "The omitted edges"
        yield Finding(f"{what} cannot be tested.", [NotedRows("omitted", omitted)])
        return

    verdict = "is rejected" if least_p < contents.alpha else "is not rejected"
    evidence = p_in_sentence(least_p) if contents.as_prose else f"p {p_value(least_p)}"
    if len(fits) > 1:
        evidence = f"least {evidence}"
    model = "The model" if contents.whole_model is None else "The model of the edges alone"
    text = f"{model} {verdict} by Fisher's C ({evidence})."
    needed = omitted[omitted.p_adjusted < contents.alpha]
    if len(needed):
        has_one_measure = len(fits) == 1 and not contents.methods.is_auto
        pairs = _first_pairs(needed, with_estimate=has_one_measure)
        text += f" Omitted edges that the data call for: {pairs}."
    if fits.deviance.notna().all() and fits.p_value.isna().all():
        text += " The table is far too sparse for the deviance."

    # The deviance is not shown, so its notes are left out.
    on_fisher_c = keep_notes(fits, "untested_claims", "wald_in_fisher_c")
    yield Finding(text, [NotedRows("omitted", needed), NotedRows("goodness_of_fit", on_fisher_c)])


def on_homogeneity(contents: Contents) -> Iterator[Finding]:
    """Say which edges differ from layer to layer, if any could be tested."""
    tests = contents.table("homogeneity").dropna(subset="p_value")
    if tests.empty:
        return
    threshold = f"p < {contents.alpha:g}"
    varying = tests[tests.p_value < contents.alpha]
    if varying.empty:
        if contents.as_prose:
            yield Finding(f"No edge was found to vary with its controls at {threshold}.")
        elif contents.methods.is_modelled:
            yield Finding(f"Homogeneity: no effect varies with the controls at {threshold}.")
        else:
            yield Finding(f"Homogeneity: no edge's layers differ at {threshold}.")
        return

    pairs = _first_pairs(varying)
    if contents.as_prose:
        text = (
            "Some edges are averages of effects that vary with the controls "
            f"({threshold}, unadjusted): {pairs}."
        )
    elif contents.methods.is_modelled:
        text = f"Homogeneity: the effect varies with the controls ({threshold}) on {pairs}."
    else:
        text = f"Homogeneity: the layers differ ({threshold}) on {pairs}."
    yield Finding(text, [NotedRows("homogeneity", varying)])


def on_residuals(contents: Contents) -> Iterator[Finding]:
    """Say where the paths miss the outcome's raw associations, the worst first."""
    parts = contents.without_mixed_products(contents.table("decompose", None, contents.outcome))
    missed = keep_notes(parts, "large_residual", "past_the_scale")
    if missed.empty:
        return
    pairs = _first_pairs(missed.assign(closeness=-missed.residual.abs()), order="closeness")
    advice = "" if contents.as_prose else contents.worded(note("see_shares"))
    yield Finding(f"The paths do not account for the raw association of {pairs}. {advice}")


def on_pruning(contents: Contents) -> Iterator[Finding]:
    """Say which edges were pruned."""
    dropped = contents.table("dropped")
    if len(dropped):
        yield Finding(f"Pruning dropped {names(map(pair_text, dropped.itertuples()))}.")


def on_main_shares(contents: Contents) -> Iterator[Finding]:
    """Give the main pair's exact shares, for the first measure and group."""
    table = contents.reported("shares")
    if table is None:
        return
    first_model = table[table.effect != "path"][: len(PARTS) + 1]  # The parts, and then "raw".
    raw = first_model.iloc[-1]
    parts = first_model[~first_model.effect.isin(["total", "raw"]) & (first_model.estimate != 0)]
    model = f"{raw.measure}"
    if "group" in table:
        model += f", {first_model.group.iloc[0]}"
    terms = joined(f"{row.effect} {number(row.estimate)}" for row in parts.itertuples())
    text = (
        f"Exact shares of {pair_text(raw)} ({model}): of a raw {number(raw.estimate)}, "
        f"{terms or 'nothing'}."
    )
    yield Finding(text, [NotedRows("shares", parts)])


def on_main_mediation(contents: Contents) -> Iterator[Finding]:
    """Say what carries the main pair's effect, if that is one comparison in one group."""
    section = fit_sections.laid_out(contents, "mediation")
    for _, rows in section.noted:  # These are the rows that the section is about.
        if (rows.effect == "total").sum() != 1:
            continue
        total = rows.iloc[-1]
        parts = rows[rows.effect.isin(["via", "direct"])]
        terms = joined(f"{number(row.estimate)} {effect_text(row)}" for row in parts.itertuples())
        yield Finding(
            f"The total effect of {pair_text(total)} is {number(total.estimate)}: {terms}."
        )
