"""What was found, as a paper's results say it."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import count, joined, level, names, number, stated
from pathcat.measures import MEASURES
from pathcat.report import fit_sections
from pathcat.report.contents import Contents
from pathcat.report.mediation_sections import SCALE_TITLES, answer, compared
from pathcat.report.prose import facts
from pathcat.report.section import figure, pair

_MOST_TOLD, _MOST_GROUPS, _MOST_NAMED = 4, 4, 6


def on_effects(contents: Contents) -> Iterator[str]:
    """A paragraph on each main cause of the outcome; or on each group, if they are few."""
    table = fit_sections.outcome_effects(contents)
    if table is None:
        return
    if "measure" in table and not contents.is_auto:
        table = table[_of_first_measure(contents, table)]
    groups = list(table.groupby("group", sort=False)) if "group" in table else [(None, table)]
    if len(groups) > _MOST_GROUPS:
        yield f"The effects in each of the {len(groups)} groups are in the tables below."
        return
    for group, rows in groups:
        opening = (
            ""
            if group is None
            else f"Where {contents.display.name(contents.spec.by)} is {level(group)}: "
        )
        texts = list(filter(None, _on_causes(contents, rows, _MOST_TOLD // len(groups))))
        yield from texts if group is None else [opening + " ".join(texts)]


def _of_first_measure(contents: Contents, table: pd.DataFrame) -> list[bool]:
    others = {measure.name for measure in contents.spec.measures[1:]}
    return [name not in others for name in table.measure]


def _on_causes(contents: Contents, table: pd.DataFrame, most: int) -> Iterator[str]:
    totals = table[table.effect == "total"]
    found = totals[totals.p_value < contents.alpha].sort_values("p_value", kind="stable")
    told = found.drop_duplicates("source")[:most]
    comparison = table.effect.eq("total").shift(fill_value=False).cumsum()  # A total ends each.
    for row in told.itertuples():
        parts = table[comparison == comparison[row.Index]]
        claim = f"{_claim(contents, row)} (total effect {_with_test(contents, row)})."
        comparisons = (totals.source == row.source).sum()
        more = [f"That is the clearest of {comparisons} comparisons."] * int(comparisons > 1)
        more += ["It is an average over the moderator."] * _is_moderated(contents, row)
        yield " ".join([claim, *_on_mediation(contents, row, parts), *more])
    yield " ".join(_on_the_rest(contents, totals, found, told))


def _on_the_rest(
    contents: Contents, totals: pd.DataFrame, found: pd.DataFrame, told: pd.DataFrame
) -> Iterator[str]:
    outcome = contents.display.name(contents.outcome)
    others = [name for name in dict.fromkeys(found.source) if name not in {*told.source}]
    if others:
        yield f"The total effect was also significant for {_some(others)}."
    tested = dict.fromkeys(totals.source[totals.p_value.notna()])
    if unclear := [name for name in tested if name not in {*found.source}]:
        yield f"The total effect on {outcome} was not significant for {_some(unclear)}."
    if untested := [name for name in dict.fromkeys(totals.source) if name not in tested]:
        yield f"The total effect of {_some(untested)} on {outcome} has no test."


def _is_moderated(contents: Contents, row: Any) -> bool:
    between = contents.dag.plain.edges_between(row.source, row.target)
    return any(edge in between for edge, _ in contents.dag.moderated)


def _quoted(value: Any) -> str:
    return f"“{value}”" if isinstance(value, str) else level(value)


def _some(names: list[Any]) -> str:
    rest = len(names) - _MOST_NAMED
    return joined([*names[:_MOST_NAMED], *[f"{rest} more"] * (rest > 0)])


def _claim(contents: Contents, row: Any) -> str:
    """Which way the effect runs, in the variables' own levels."""
    if not _is_signed(row):
        return f"The variable {row.source} was related to {row.target}"
    rises = row.estimate > 0
    effect = _toward(contents, row.target, rises)
    if hasattr(row, "scale") and answer(row):
        effect = f"a {'higher' if rises else 'lower'} chance that {row.target} is “{answer(row)}”"
    if hasattr(row, "scale") and compared(row):
        levels = f"{_quoted(row.source_level)} rather than {_quoted(row.reference)}"
        return f"For {row.source}, {levels} went with {effect}"
    cause = _toward(contents, row.source, True)
    return f"{cause[0].upper()}{cause[1:]} went with {effect}"


def _toward(contents: Contents, name: Name, rises: bool) -> str:
    variable = contents.cells.variables[name]
    end, other = map(_quoted, variable.levels[[-1, 0] if rises else [0, -1]].tolist())
    if len(variable.levels) == 2:
        return f"{end} rather than {other} on {name}"
    side = "higher" if rises else "lower"
    return f"{side} {name}" if variable.basis == "numbers" else f"answers nearer {end} on {name}"


def _with_test(contents: Contents, row: Any) -> str:
    limits = f"[{figure(row, row.conf_low)}, {figure(row, row.conf_high)}]"
    interval = f", {contents.options.confidence * 100:g}% CI {limits}" * pd.notna(row.conf_low)
    return f"{figure(row, row.estimate)}{interval}, {stated(row.p_value)}".replace("-", "−")


def _on_mediation(contents: Contents, total: Any, parts: pd.DataFrame) -> Iterator[str]:
    *_, indirect = parts[parts.effect == "indirect"].itertuples()
    if not indirect.std_error > 0 or pd.isna(indirect.p_value):
        return
    value = f"{figure(indirect, indirect.estimate).replace('-', '−')}, {stated(indirect.p_value)}"
    share, is_clear = (
        indirect.estimate / (total.estimate or np.nan),
        indirect.p_value < contents.alpha,
    )
    between = {*itertools.chain(*contents.dag.plain.edges_between(total.source, total.target))}
    mediators = [v for v in contents.dag.variables if v in between - {total.source, total.target}]
    through = f"through {_some(contents.display.names(mediators))}"
    vias = parts[(parts.effect == "via") & (parts.estimate / indirect.estimate > 2 / 3)]
    if len(vias) == 1 and mediators[1:] and is_clear:
        through = f"chiefly through {vias.via.iloc[0]}"
    if not contents.dag.graph.has_edge(total.source, total.target):
        yield f"By the model all of it was indirect, {through}."
    elif not is_clear:
        yield f"Its indirect part, {through}, was not significant ({value})."
    elif not _is_signed(total):
        yield f"Part of it was indirect ({value}), {through}."
    elif 0 < share <= 1:
        yield f"About {share:.0%} of it was indirect ({value}), {through}."
    else:
        yield f"Its indirect part ({value}), {through}, ran against the direct one."


def _is_signed(row: Any) -> bool:
    return not hasattr(row, "measure") or (row.measure in MEASURES and MEASURES[row.measure].signed)


def on_scale(contents: Contents) -> Iterator[str]:
    """What the numbers of those paragraphs are."""
    table, measure = fit_sections.outcome_effects(contents), contents.spec.measures[0]
    if table is None:
        return
    if "scale" in table:
        used = [name for name in dict.fromkeys(table.scale) if name]
        titles = joined("the " * (name != "somers_d") + SCALE_TITLES[name] for name in used)
        yield (
            f"These effects are counterfactual, and given as {titles}. They come from a model of "
            "each variable, so they need not equal the edges or their products."
        ) * bool(used)
    else:
        used = ["somers_d"] if contents.is_auto else [measure.name]
        yield f"These effects are sums of products of {MEASURES[used[0]].title} along the paths."
    if measure.has_units:
        yield (
            "Unless two levels are named, each is in the outcome's units, for one unit of its "
            "cause."
        )
    if "somers_d" in used:
        yield (
            "Of two people who differ on a cause, d is the chance that the higher one is also "
            "higher on the outcome, less the chance that they are lower."
        )


def on_moderators(contents: Contents) -> Iterator[str]:
    """The total effect at each moderator's first and last value, and whether the two differ."""
    table = contents.reported("moderation")
    if table is None or "group" in table:
        return
    totals = table[table.effect == "total"]
    keys = np.array(
        [
            f"{pair(row)} {row.moderator} {compared(row)} {answer(row)}"
            for row in totals.itertuples()
        ]
    )
    for _, own in itertools.islice(totals.groupby(keys, sort=False), _MOST_TOLD):
        *values, difference = own.itertuples()
        if difference.at != "difference" or pd.isna(difference.p_value):
            continue
        name, which = (
            contents.display.name(difference.moderator),
            names(filter(None, (compared(difference), answer(difference)))),
        )
        first, last = (
            f"{figure(row, row.estimate).replace('-', '−')} where {name} is {_quoted(row.at)}"
            for row in (values[0], values[-1])
        )
        verdict = (
            "differed" if difference.p_value < contents.alpha else "did not differ significantly"
        )
        yield (
            f"The effect {pair(difference)}{f' ({which})' * bool(which)} was {first}, and {last}. "
            f"The two {verdict} ({_with_test(contents, difference)})."
        )


def on_sample(contents: Contents) -> Iterator[str]:
    """Who was analysed, and who was not."""
    tally, cells, lacking = contents.analysis.tally, contents.cells, facts.lacking(contents)
    if not cells.whole:
        yield f"The data are proportions that sum to {count(cells.n)}, so nothing is tested."
    else:
        yield f"The analysis rests on {count(cells.n)} observations."
    if tally.request.where:
        yield (
            f"It keeps those whose {facts.conditions(contents)}, which leaves out "
            f"{count(tally.n_outside)}."
        )
    if tally.n_dropped:
        why = "missing values" + " or a weight of zero" * (tally.request.weights is not None)
        yield (
            f"Another {count(tally.n_dropped)} were dropped for {why}"
            + f" ({lacking})" * bool(lacking)
            + "."
        )
    elif lacking and tally.request.impute:
        yield f"Missing values were imputed ({lacking})."
    if contents.spec.by is not None:
        groups = (f"{level(group)} (n = {count(n)})" for group, n in contents.group_sizes.items())
        yield f"The groups of {contents.display.name(contents.spec.by)} are {joined(groups)}."
    if cells.design:
        yield f"The survey design has {facts.design(contents)}."


def on_scales(contents: Contents) -> Iterator[str]:
    """How reliable the scales are."""
    if fits := contents.analysis.tally.scales:
        each = (f"{number(fit.alpha, 2)} for {contents.display.name(fit.name)}" for fit in fits)
        yield f"Cronbach's alpha was {joined(each)}."
