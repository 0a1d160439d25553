"""What was found, as a paper's results say it."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import count, joined, level, names, number, p_in_sentence
from pathcat.measures import MEASURES
from pathcat.report import plan
from pathcat.report.contents import Contents
from pathcat.report.joint_facts import JointFacts
from pathcat.report.mediation_sections import (
    SCALE_TITLES,
    answer_text,
    comparison_text,
    joint_test_text,
)
from pathcat.report.prose import facts
from pathcat.report.prose.findings import Finding
from pathcat.report.prose.groups import in_each_group
from pathcat.report.prose.phrases import first_few, with_minus_signs
from pathcat.report.prose.scales import has_ends_to_tell, has_worded_ends, on_ends, rises_with
from pathcat.report.section import confidence_text, limits_text, pair_text, value_text
from pathcat.structure.table import REGRESSION

# These are judgements. The first four keep the findings to about half a page.
_MOST_TOLD = 4  # Effects that are told in full, over all groups; and likewise moderated ones.
_MOST_GROUPS = 4  # Of more groups, some would get no effect at all.
_MOST_IN_EACH_GROUP = 2  # Causes whose total effect is then given for each group.
_MOST_NAMED = 6  # Variables in one list.
_CHIEF_SHARE = 2 / 3  # A mediator that carries more of the indirect effect is named alone.


# The sample.


def on_sample(contents: Contents) -> Iterator[Finding]:
    """Say who was analysed, and who was not."""
    sample = contents.sample
    if sample.has_counts:
        yield Finding(f"The analysis rests on {count(sample.n)} observations.")
    else:
        yield Finding(
            f"The data are proportions that sum to {count(sample.n)}, so nothing is tested."
        )
    if sample.conditions:
        yield Finding(
            f"It keeps those whose {facts.conditions(contents)}, which leaves out "
            f"{count(sample.n_outside)}."
        )
    if sample.n_unknown:
        yield Finding(f"Of those, {facts.unknown(contents)}.")

    incomplete = facts.most_missing(contents)
    keeps_incomplete = contents.joint is not None and contents.joint.estimator.keeps_incomplete
    if keeps_incomplete and incomplete:
        if sample.n_dropped:
            yield Finding(f"Another {count(sample.n_dropped)} could not be used.")
        yield Finding(f"Answers were missing ({incomplete}); those that people gave were kept.")
    elif sample.n_dropped:
        text = f"Another {count(sample.n_dropped)} were dropped for {facts.why_dropped(contents)}"
        yield Finding(f"{text} ({incomplete})." if incomplete else f"{text}.")
    elif incomplete and contents.methods.imputation.is_requested:
        yield Finding(f"Missing values were imputed ({incomplete}).")

    if contents.is_grouped:
        by = contents.display.name(contents.spec.by)
        groups = [f"{level(group)} (n = {count(n)})" for group, n in contents.group_sizes.items()]
        yield Finding(f"The groups of {by} are {joined(groups)}.")
    if contents.design:
        yield Finding(f"The survey design has {facts.design(contents.design)}.")


def on_reliability(contents: Contents) -> Iterator[Finding]:
    """Say what the ends of each scale mean, and how reliable the scales are."""
    directions = []
    for scale in contents.scales:
        if has_ends_to_tell(contents, scale):
            yield Finding(on_ends(contents, scale))
        elif rises_with(contents, scale):
            directions.append(f"{contents.display.name(scale.name)} {rises_with(contents, scale)}")
    if directions:
        yield Finding(f"Of the latent variables, {joined(directions)}.")
    if contents.joint is not None:  # Its table has several reliabilities, and in each group.
        return
    alphas = [
        f"{number(scale.alpha, 2)} for {contents.display.name(scale.name)}"
        for scale in contents.scales
    ]
    if alphas:
        yield Finding(f"Cronbach's alpha was {joined(alphas)}.")


# The effects on the outcome.


def on_effects(contents: Contents) -> Iterator[Finding]:
    """Yield a paragraph on each main cause of the outcome; or on each group, if they are few."""
    table = plan.outcome_effects(contents)
    if table is None:
        return
    if "measure" in table and not contents.methods.is_auto:
        later_measures = {measure.name for measure in contents.methods.measures[1:]}
        table = table[[name not in later_measures for name in table.measure]]

    if "group" not in table:
        for text in _on_causes(contents, table, _MOST_TOLD):
            yield Finding(text)
        return
    groups = list(table.groupby("group", sort=False))
    if len(groups) > _MOST_GROUPS:
        yield from _on_causes_in_many_groups(contents, table)
        return
    by = contents.display.name(contents.spec.by)
    for group, rows in groups:
        texts = _on_causes(contents, rows, _MOST_TOLD // len(groups))
        yield Finding(f"Where {by} is {level(group)}: {' '.join(texts)}")


def _on_causes_in_many_groups(contents: Contents, table: pd.DataFrame) -> Iterator[Finding]:
    """Give the total effect in each group, for the causes with the least p-values."""
    totals = table[table.effect == "total"].dropna(subset="estimate")
    by_comparison: dict[tuple[Name, str], list[Any]] = {}
    for row in totals.itertuples():
        text = _effect_text(row) if "scale" in table else pair_text(row)
        by_comparison.setdefault((row.source, text), []).append(row)

    def typical_p(key: tuple[Name, str]) -> float:
        return float(np.median(np.nan_to_num([row.p_value for row in by_comparison[key]], nan=1)))

    sentences: dict[Name, str] = {}
    for source, text in sorted(by_comparison, key=typical_p):
        estimates = in_each_group(by_comparison[source, text])
        sentences.setdefault(source, f"The total effect {text} {estimates}.")
    by = contents.display.name(contents.spec.by)
    opening = f"The model was fitted in {len(contents.group_sizes)} groups of {by}."
    yield Finding(" ".join([opening, *list(sentences.values())[:_MOST_IN_EACH_GROUP]]))


def _on_causes(contents: Contents, table: pd.DataFrame, most: int) -> Iterator[str]:
    """Yield a text on each of the `most` causes with the least p-values, and one on the rest."""
    totals = table[table.effect == "total"]
    significant = totals[totals.p_value < contents.alpha].sort_values("p_value", kind="stable")
    told = significant.drop_duplicates("source")[:most]
    # Number the comparisons. The rows of each stand together, and end with its total.
    comparison = table.effect.eq("total").shift(fill_value=False).cumsum()

    for total in told.itertuples():
        sentences = [f"{_claim(contents, total)} (total effect {_with_test(contents, total)})."]
        parts = table[comparison == comparison[total.Index]]
        sentences += _on_indirect_part(contents, total, parts)
        n_comparisons = (totals.source == total.source).sum()
        if n_comparisons > 1:
            sentences.append(f"That is the clearest of {n_comparisons} comparisons.")
        if _is_moderated(contents, total):
            is_joint = contents.joint is not None
            meaning = (
                "holds where the moderator is 0" if is_joint else "is an average over the moderator"
            )
            sentences.append(f"It {meaning}.")
        if _has_fixed_edge(contents, total):
            sentences.append(
                "It includes an edge that the model fixes, and that was not estimated."
            )
        if _has_square(contents, total):
            sentences.append("With a square in the model, it may differ at other values.")
        yield " ".join(sentences)

    on_the_rest = list(_on_other_causes(contents, totals, significant, told))
    if on_the_rest:
        yield " ".join(on_the_rest)


def _on_other_causes(
    contents: Contents, totals: pd.DataFrame, significant: pd.DataFrame, told: pd.DataFrame
) -> Iterator[str]:
    outcome = contents.display.name(contents.outcome)
    tested = totals[totals.p_value.notna()]
    untold = _sources_not_in(significant, told)
    if untold:
        yield f"The total effect was also significant for {_listed(untold)}."
    not_significant = _sources_not_in(tested, significant)
    if not_significant:
        yield f"The total effect on {outcome} was not significant for {_listed(not_significant)}."
    untested = _sources_not_in(totals, tested)
    if untested:
        yield f"The total effect of {_listed(untested)} on {outcome} has no test."


def _sources_not_in(rows: pd.DataFrame, others: pd.DataFrame) -> list[Name]:
    """Return the sources of some rows, once each, that none of the other rows has."""
    excluded = set(others.source)
    return [source for source in dict.fromkeys(rows.source) if source not in excluded]


def _is_moderated(contents: Contents, row: Any) -> bool:
    """Whether a moderated edge lies on a path from a row's source to its target."""
    between = contents.dag.without_products.edges_between(row.source, row.target)
    return any(edge in between for edge, _ in contents.dag.moderated)


def _has_fixed_edge(contents: Contents, row: Any) -> bool:
    """Whether an edge with a fixed value lies on a path from a row's source to its target."""
    joint = contents.joint
    if joint is None:
        return False
    group = getattr(row, "group", None)
    between = contents.dag.edges_between(row.source, row.target)
    return any(joint.fixed_value(group, target, REGRESSION, source) for source, target in between)


def _has_square(contents: Contents, row: Any) -> bool:
    """Whether an edge with a square lies on a path from a row's source to its target."""
    between = contents.dag.without_products.edges_between(row.source, row.target)
    return any(edge in between for edge in contents.dag.square_terms)


def _is_signed(row: Any) -> bool:
    """Whether an effect has a direction. A counterfactual one has no measure, and always does."""
    if not hasattr(row, "measure"):
        return True
    return row.measure in MEASURES and MEASURES[row.measure].signed


def _claim(contents: Contents, row: Any) -> str:
    """Say which way an effect runs, in the variables' own levels."""
    if not _is_signed(row):
        return f"The variable {row.source} was related to {row.target}"
    is_counterfactual = hasattr(row, "scale")
    rises = row.estimate > 0
    if is_counterfactual and answer_text(row):
        side = "higher" if rises else "lower"
        effect = f"a {side} chance that {row.target} is “{answer_text(row)}”"
    else:
        effect = _toward_one_end(contents, row.target, rises)
    if is_counterfactual and comparison_text(row):
        levels = f"{_quoted(row.source_level)} rather than {_quoted(row.reference)}"
        return f"For {row.source}, {levels} went with {effect}"
    cause = _toward_one_end(contents, row.source, rises=True)
    return f"{cause[0].upper()}{cause[1:]} went with {effect}"


def _toward_one_end(contents: Contents, name: Name, rises: bool) -> str:
    """Write a rise or a fall in a variable, as in "higher age"."""
    variable = contents.variables[name]
    lowest, highest = variable.levels[[0, -1]].tolist()
    end, other_end = (highest, lowest) if rises else (lowest, highest)
    for scale in contents.scales:
        if scale.name == name and has_worded_ends(scale) and has_ends_to_tell(contents, scale):
            side = "higher" if rises else "lower"
            answer = scale.direction.high if rises else scale.direction.low
            return f"{side} {name} (toward {_quoted(answer)})"
    if contents.joint is not None and name in contents.joint.items:
        return f"higher {name}" if rises else f"lower {name}"
    if len(variable.levels) == 2:
        return f"{_quoted(end)} rather than {_quoted(other_end)} on {name}"
    if variable.basis == "numbers":
        return f"higher {name}" if rises else f"lower {name}"
    return f"answers nearer {_quoted(end)} on {name}"


def _on_indirect_part(contents: Contents, total: Any, parts: pd.DataFrame) -> Iterator[str]:
    """Say how much of a total effect was indirect, if there is an indirect part to test."""
    *_, indirect = parts[parts.effect == "indirect"].itertuples()
    if not indirect.std_error > 0 or pd.isna(indirect.p_value):
        return
    evidence = f"{_estimate(indirect)}, {p_in_sentence(indirect.p_value)}"
    share = indirect.estimate / total.estimate if total.estimate else np.nan
    is_significant = indirect.p_value < contents.alpha

    mediators = _mediators(contents, total.source, total.target)
    chief = parts[(parts.effect == "via") & (parts.estimate / indirect.estimate > _CHIEF_SHARE)]
    if is_significant and len(mediators) > 1 and len(chief) == 1:
        through = f"chiefly through {chief.via.iloc[0]}"
    else:
        through = f"through {_listed(contents.display.names(mediators))}"

    if not contents.dag.graph.has_edge(total.source, total.target):
        yield f"By the model all of it was indirect, {through}."
    elif not is_significant:
        yield f"Its indirect part, {through}, was not significant ({evidence})."
    elif not _is_signed(total):
        yield f"Part of it was indirect ({evidence}), {through}."
    elif 0 < share <= 1:
        yield f"About {share:.0%} of it was indirect ({evidence}), {through}."
    else:
        yield f"Its indirect part ({evidence}), {through}, ran against the direct one."


def _mediators(contents: Contents, source: Name, target: Name) -> list[Name]:
    """Return the variables on the paths between two others, in causal order."""
    edges = contents.dag.without_products.edges_between(source, target)
    between = set(itertools.chain(*edges)) - {source, target}
    return [variable for variable in contents.dag.variables if variable in between]


def on_units(contents: Contents) -> Iterator[Finding]:
    """Say, in one paragraph, what the numbers of the effects are."""
    table = plan.outcome_effects(contents)
    if table is None:
        return
    measure = contents.methods.measures[0]
    sentences = []
    if "scale" in table:
        scales = [scale for scale in dict.fromkeys(table.scale) if scale]
        is_somers_d = "somers_d" in scales
        if scales:
            sentences.append(
                f"These effects are counterfactual, and given as {joined(map(_scale, scales))}. "
                "They come from a model of each variable, so they need not equal the edges or "
                "their products."
            )
    else:
        name = "somers_d" if measure.is_auto else measure.name
        is_somers_d = name == "somers_d"
        sentences.append(
            f"These effects are sums of products of {MEASURES[name].title} along the paths."
        )
        if contents.dag.moderated and contents.joint is None:
            sentences.append("Those at the values of a moderator are counterfactual instead.")
    if contents.joint is not None:
        sentences += _on_joint_units(contents, contents.joint)
    elif measure.has_units:
        sentences.append(
            "Unless two levels are named, each is in the outcome's units, for one unit of its "
            "cause."
        )
    if is_somers_d:
        sentences.append(
            "Of two people who differ on a cause, d is the chance that the higher one is also "
            "higher on the outcome, less the chance that they are lower."
        )
    if sentences:
        yield Finding(" ".join(sentences))


def _on_joint_units(contents: Contents, joint: JointFacts) -> Iterator[str]:
    if contents.methods.measures[0].has_units:
        yield "Each is in the outcome's units, for one unit of its cause."
        if any(map(joint.is_scale, joint.items)):
            yield "A latent variable has the units of the item whose loading is fixed, if one is."
    ordered = [name for name in contents.dag.variables if name in joint.ordered]
    if ordered:
        yield (
            f"For {_listed(contents.display.names(ordered))}, they are of the normal response "
            "behind the ordered answers."
        )


def _scale(scale: str) -> str:
    """Write the title of a scale as it stands in a sentence."""
    return SCALE_TITLES[scale] if scale == "somers_d" else f"the {SCALE_TITLES[scale]}"


# Moderators.


def on_moderators(contents: Contents) -> Iterator[Finding]:
    """Give the total effect at each moderator's values, and whether it differs among them."""
    table = contents.reported("moderation")
    if table is None or "group" in table:
        return
    totals = table[table.effect == "total"]
    comparisons = [
        f"{pair_text(row)} {row.moderator} {comparison_text(row)} {answer_text(row)}"
        for row in totals.itertuples()
    ]
    by_comparison = totals.groupby(np.array(comparisons), sort=False)
    for _, rows in itertools.islice(by_comparison, _MOST_TOLD):
        *at_values, difference = rows.itertuples()
        if difference.at != "difference":
            continue
        if pd.notna(difference.joint_p_value):
            yield Finding(_on_all_values(contents, at_values, difference))
        elif pd.notna(difference.p_value):
            yield Finding(_on_two_values(contents, at_values[0], at_values[-1], difference))


def _on_two_values(contents: Contents, first: Any, last: Any, difference: Any) -> str:
    moderator = contents.display.name(difference.moderator)
    return (
        f"The effect {_effect_text(difference)} was {_estimate(first)} where {moderator} is "
        f"{_quoted(first.at)}, and {_estimate(last)} where {moderator} is {_quoted(last.at)}. "
        f"The two {_verdict(contents, difference.p_value)} ({_with_test(contents, difference)})."
    )


def _on_all_values(contents: Contents, at_values: Sequence[Any], difference: Any) -> str:
    """Give the effect at each value, or its range if they are many, and the joint test."""
    moderator = contents.display.name(difference.moderator)
    known = [row for row in at_values if pd.notna(row.estimate)]
    verb = "was"
    if len(known) > _MOST_NAMED:
        known.sort(key=lambda row: row.estimate)
        known = [known[0], known[-1]]
        verb = "ranged between"
    effects = joined(f"{_estimate(row)} where {moderator} is {_quoted(row.at)}" for row in known)
    verdict = _verdict(contents, difference.joint_p_value)
    return (
        f"The effect {_effect_text(difference)} {verb} {effects}. "
        f"These {verdict} ({joint_test_text(difference)})."
    )


def _effect_text(row: Any) -> str:
    details = [text for text in (comparison_text(row), answer_text(row)) if text]
    return f"{pair_text(row)} ({names(details)})" if details else pair_text(row)


def _verdict(contents: Contents, p_value: float) -> str:
    return "differed" if p_value < contents.alpha else "did not differ significantly"


# Numbers and names within a sentence.


def _estimate(row: Any) -> str:
    return with_minus_signs(value_text(row, row.estimate))


def _with_test(contents: Contents, row: Any) -> str:
    """Write an estimate with any interval, and its p-value."""
    text = value_text(row, row.estimate)
    if pd.notna(row.conf_low):
        text += f", {confidence_text(contents.confidence)} CI {limits_text(row)}"
    return with_minus_signs(f"{text}, {p_in_sentence(row.p_value)}")


def _quoted(value: Any) -> str:
    return f"“{value}”" if isinstance(value, str) else level(value)


def _listed(variables: Sequence[Name]) -> str:
    if len(variables) > _MOST_NAMED:
        return first_few(variables, _MOST_NAMED)
    return joined(variables)
