"""What a joint model found: whether its solution is sound, how it fits, and its latent part."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pathcat.basics.formatting import joined, level, number, p_in_sentence
from pathcat.report.contents import Contents
from pathcat.report.joint_sections import group_of, in_units, is_estimated, parameter_name
from pathcat.report.prose.findings import Finding
from pathcat.report.prose.phrases import plural, with_minus_signs
from pathcat.report.section import NotedRows
from pathcat.structure.table import COVARIANCE, INTERCEPT, LOADING

_MOST_MEANS = 4  # In one sentence. A judgement: two growth factors in two groups.


def on_flaws(contents: Contents) -> Iterator[Finding]:
    """Say that the joint fit has no solution, or none that a population could have."""
    joint = contents.joint
    if joint is None or not joint.flaws:
        return
    opening = "The solution is improper." if joint.has_converged else "There is no result."
    yield Finding(f"{opening} {contents.worded(joint.flaws)}")


def on_whole_fit(contents: Contents) -> Iterator[Finding]:
    """Give the test of the joint model, and its indices."""
    whole = contents.whole_model
    if whole is None or not whole.has_converged:
        return
    row = contents.whole_fit
    noted = [NotedRows("goodness_of_fit", contents.notes_of_whole_fit)]
    model = "The model" if contents.joint else "The whole model, with its items,"
    if row.chi_square_df == 0:
        yield Finding(f"{model} has no degrees of freedom, so its fit cannot be tested.")
        return
    if np.isnan(row.p_value):
        yield Finding(f"{model} cannot be tested.", noted)
        return
    verdict = "is rejected" if row.p_value < contents.alpha else "is not rejected"
    text = (
        f"{model} {verdict} by its test ({whole.statistic} = {number(row.chi_square, 2)} on "
        f"{row.chi_square_df:.0f} df, {p_in_sentence(row.p_value)}). CFI = {number(row.cfi)}, "
        f"TLI = {number(row.tli)}, RMSEA = {number(row.rmsea)} (90% CI "
        f"[{number(row.rmsea_low)}, {number(row.rmsea_high)}]) and SRMR = {number(row.srmr)}."
    )
    if whole.flaws:
        text += " These are of an improper solution."
    yield Finding(text, noted)


def on_set_loadings(contents: Contents) -> Iterator[Finding]:
    """Give the loadings that define growth factors and the like, which no table of results has."""
    joint = contents.joint
    assert joint is not None
    group = next(iter(contents.group_sizes))
    clauses = []
    single = []
    for name, items in joint.items.items():
        if not joint.has_set_loadings(name):
            continue
        values = [joint.fixed_value(group, name, LOADING, item) for item in items]
        shown = contents.display.name(name)
        if values == [1]:
            single.append(f"{shown} by {contents.display.name(items[0])}")
            continue
        texts = ["free" if value is None else f"{value:g}" for value in values]
        loadings = texts[0] if len(set(texts)) == 1 else joined(texts)
        clauses.append(f"of {shown} at {loadings} on {joined(contents.display.names(items))}")
    sentences = []
    if clauses:
        sentences.append(f"The model fixes the loadings {'; and '.join(clauses)}.")
    if single:
        sentences.append(f"Measured by one item: {joined(single)}.")
    if sentences:
        yield Finding(" ".join(sentences))


def on_latent_variables(contents: Contents) -> Iterator[Finding]:
    """Give the range of the loadings; any latent means; and with no edge, the correlations."""
    joint = contents.joint
    assert joint is not None
    rows = [row for row in contents.records("parameters").itertuples() if row.lhs in joint.items]
    sentences = []
    sizes = [abs(row.standardized) for row in rows if row.op == LOADING and joint.is_scale(row.lhs)]
    if sizes and np.isfinite(sizes).all():
        sentences.append(f"In size, the standardised loadings {_range(sizes)}.")

    pairs = [row for row in rows if row.op == COVARIANCE and row.rhs in joint.items]
    correlations = [row.standardized for row in pairs if row.lhs != row.rhs and is_estimated(row)]
    has_causes = contents.dag.edges or contents.spec.covariates
    if correlations and not has_causes and np.isfinite(correlations).all():
        noun = plural("correlation", len(correlations))
        sentences.append(f"The {noun} of the latent variables {_range(correlations)}.")

    means = [row for row in rows if row.op == INTERCEPT and is_estimated(row)]
    if len(means) <= _MOST_MEANS:
        sentences += [_on_mean(contents, row) for row in means]
    if sentences:
        yield Finding(" ".join(sentences))


def _range(values: Sequence[float]) -> str:
    low, high = (with_minus_signs(number(value)) for value in (min(values), max(values)))
    return f"was {low}" if len(values) == 1 else f"ranged from {low} to {high}"


def _on_mean(contents: Contents, row: Any) -> str:
    where = ""
    if group_of(row) is not None:
        where = f" where {contents.display.name(contents.spec.by)} is {level(row.group)}"
    value = with_minus_signs(in_units(row, row.estimate))
    test = f"SE {in_units(row, row.std_error)}, {p_in_sentence(row.p_value)}"
    return f"The {parameter_name(contents, row)}{where} was {value} ({test})."
