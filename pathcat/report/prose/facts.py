"""The sample, the controls and the design, in words."""

import datetime
from collections.abc import Iterator
from typing import Any, NamedTuple

from pathcat.basics.arrays import Bools, Name
from pathcat.basics.formatting import count, joined, level, names
from pathcat.data.meaning.variable import Variable
from pathcat.data.replicates import TITLES
from pathcat.data.scale import ScaleFit
from pathcat.errors import option
from pathcat.notes import of_kind
from pathcat.report.contents import Contents
from pathcat.report.fit_facts import DesignFacts
from pathcat.report.prose.phrases import first_few, plural
from pathcat.report.prose.scales import from_low_to_high, has_ends_to_tell, rises_with

# These are judgements.
MOST_LISTED_LEVELS = 11  # A scale from 0 to 10 is still listed in full.
_MOST_INCOMPLETE_NAMED = 6  # So many variables, with their counts, fit one line.
_MOST_FEATURES_NAMED = 2  # Enough to show why a fit is a joint one.
_COSTLY_ONE_IN = 5  # Dropping more than one person in so many calls for advice.


class LevelOrder(NamedTuple):
    """A variable, with its name and its levels as the reader is to see them."""

    variable: Name
    name: str
    levels: str


def title(contents: Contents) -> str:
    """Write what was fitted."""
    joint = contents.joint
    if joint is not None:
        latent = f"{len(joint.items)} latent and " if joint.items else ""
        n_observed = len([name for name in joint.observed if name not in contents.dag.products])
        return f"{kind_of_model(contents)} of {latent}{n_observed} observed variables"
    n_variables = len(contents.dag.without_products.variables)
    n_edges = len(contents.dag.without_products.edges)
    return f"Path analysis of {n_variables} variables and {n_edges} {plural('edge', n_edges)}"


def kind_of_model(contents: Contents) -> str:
    """Write what a joint model is called."""
    assert contents.joint is not None
    if not contents.joint.items:
        return "Path model"
    is_of_scales = all(map(contents.joint.is_scale, contents.joint.items))
    if is_of_scales and not (contents.dag.edges or contents.dag.pruned or contents.dag.item_edges):
        return "Confirmatory factor model"
    return "Structural equation model"


def ordered_variables(contents: Contents) -> str:
    """Name the variables that a joint fit took as ordered, and the items as one if all were."""
    assert contents.joint is not None
    joint = contents.joint
    items = {item for own in joint.items.values() for item in own if item not in joint.items}
    if len(items) < 2 or not items <= set(joint.ordered):
        return joined(contents.display.names(joint.ordered))
    others = [name for name in joint.ordered if name not in items]
    return joined([f"all {len(items)} items", *contents.display.names(others)])


def _on_estimator(contents: Contents) -> Iterator[str]:
    assert contents.joint is not None
    joint = contents.joint
    text = f"Estimator: {joint.estimator.title} ({joint.estimator.name})"
    if not contents.is_estimator_named:
        text += ", chosen by pathcat"
    for reason in of_kind(contents.warnings, "fitted_jointly"):
        features = reason.particulars["features"]
        text += f", since only a joint fit can take {first_few(features, _MOST_FEATURES_NAMED)}"
    if of_kind(contents.warnings, "robust_for_design"):
        text += ", in place of ml, since the sample has a survey design"
    yield text
    if joint.ordered:
        ordered = ordered_variables(contents)
        yield f"Ordered, so that estimates are of the responses behind them: {ordered}"
    if joint.equal:
        yield f"Equal in all groups: {names(joint.equal)}"
    if contents.dag.constraints:
        yield f"Constraints: {'; '.join(map(' == '.join, contents.dag.constraints))}"
    if contents.spec.covariates:
        yield f"Covariates: {names(contents.display.names(contents.spec.covariates))}"


def facts(contents: Contents) -> Iterator[str]:
    """Yield a line on each thing that a reader must know of the fit."""
    methods = contents.methods
    yield sample(contents)
    yield from _on_missing_values(contents)
    if contents.joint is None:
        yield f"Controls: {_controls(contents)}. Inference: {methods.inference.way.name}"
    else:
        yield from _on_estimator(contents)
    if methods.is_auto:
        nominal = names(contents.nominal) or "none"
        unsigned = " or ".join(measure.name for measure in contents.measures_of_nominal_pairs)
        yield f"Taken as nominal, so that their pairs are valued with {unsigned}: {nominal}"
    if methods.matching:
        yield f"Matched on {methods.matching}"
    if contents.design:
        yield f"Survey design: {design(contents.design)}"
    if contents.is_grouped:
        groups = names(f"{group} (n = {count(n)})" for group, n in contents.group_sizes.items())
        yield f"Groups of {contents.display.name(contents.spec.by)}: {groups}"
    rule = ", by each edge's smallest p over measures and groups" if contents.n_models > 1 else ""
    for alpha, dropped in contents.spec.prunings:
        yield f"Pruned at {alpha:g}{rule}: {len(dropped)} {plural('edge', len(dropped))} dropped"


def _controls(contents: Contents) -> str:
    clauses = [f"each target's other {contents.spec.controls}"]
    if contents.spec.covariates:
        clauses.append(f"covariates {names(contents.display.names(contents.spec.covariates))}")
    if contents.methods.weights_layers_by_size:
        clauses.append("layers weighted by size")
    if contents.methods.is_modelled:
        clauses.append("held constant by working models")
    return "; ".join(clauses)


def sample(contents: Contents) -> str:
    """Write the number of observations that were used, dropped and left out."""
    people = contents.sample
    if not people.has_counts:
        text = f"n is unknown: the counts are proportions that sum to {count(people.n)}"
        if people.n_dropped:
            text += f"; {count(people.n_dropped)} dropped for missing values"
        return text
    clauses = [f"n = {count(people.n)}"]
    if people.n_dropped:
        clauses.append(f"{count(people.n_dropped)} dropped for {why_dropped(contents)}")
    elif people.is_matrix:
        clauses.append("from a covariance matrix")
    else:
        clauses.append("no rows dropped")
    if people.conditions:
        kept = conditions(contents)
        clauses.append(f"{count(people.n_outside)} left out, keeping those whose {kept}")
    if people.n_unknown:
        clauses.append(f"of those left out, {unknown(contents)}")
    return "; ".join(clauses)


def why_dropped(contents: Contents) -> str:
    """Write the reasons for which a row can have been dropped."""
    return "missing values or a weight of zero" if contents.sample.is_weighted else "missing values"


def conditions(contents: Contents) -> str:
    """Write what holds of the people who are studied."""
    clauses = []
    for name, wanted in contents.sample.conditions.items():
        clauses.append(f"{contents.display.name(name)} is {_condition(wanted) or 'known'}")
    return joined(clauses)


def unknown(contents: Contents) -> str:
    """Write how many people were left out only because a condition could not be judged."""
    people = contents.sample
    columns = " or ".join(map(str, contents.display.names(people.unknown_in)))
    return f"{count(people.n_unknown)} had no value of {columns}"


def _condition(wanted: Any) -> str:
    """Write a list of levels, or a range whose ends may be open."""
    if not isinstance(wanted, tuple):
        return " or ".join(map(_as_given, wanted))
    low, high = wanted
    limits = []
    if low is not None:
        limits.append(f"at least {_as_given(low)}")
    if high is not None:
        limits.append(f"at most {_as_given(high)}")
    return " and ".join(limits)


def _as_given(value: Any) -> str:
    """Write a level or a limit as the user gave it, but a day without its midnight."""
    return level(value) if isinstance(value, datetime.date) else str(value)


def most_missing(contents: Contents) -> str:
    """Write the variables that are missing most often, with how many people lack each."""
    n_missing = contents.sample.n_missing
    incomplete = [name for name, n in n_missing.items() if n]
    incomplete.sort(key=lambda name: n_missing[name], reverse=True)
    counted = [f"{contents.display.name(name)} {count(n_missing[name])}" for name in incomplete]
    return first_few(counted, _MOST_INCOMPLETE_NAMED)


def _on_missing_values(contents: Contents) -> Iterator[str]:
    imputation = contents.methods.imputation
    incomplete = most_missing(contents)
    if incomplete:
        heading = "Imputed" if imputation.is_requested else "Missing"
        if contents.joint is not None and contents.joint.estimator.keeps_incomplete:
            heading = "Missing, with people's other answers kept"
        advice = _advice_on_dropped_rows(contents)
        yield f"{heading}: {incomplete}{advice}"
    if imputation.n_pooled:
        text = f"{imputation.n_pooled} {imputation.draws_are_called}, pooled by Rubin's rules"
        if contents.dag.edges and contents.has_estimates:
            fraction = contents.missing_information
            text += f"; the largest fraction of missing information is {fraction:.2f}"
        yield text


def _advice_on_dropped_rows(contents: Contents) -> str:
    """Write what to do if many people were dropped, to follow on from another sentence."""
    people = contents.sample
    imputation = contents.methods.imputation
    is_costly = people.n_dropped > (people.n + people.n_dropped) / _COSTLY_ONE_IN
    is_imputed = imputation.is_requested or imputation.is_supplied
    if is_imputed or not is_costly or not people.has_counts:
        return ""
    if contents.joint is not None and contents.joint.estimator.keeps_incomplete:
        return ""
    never_asked = of_kind(contents.warnings, "never_asked")
    if never_asked:
        return f". {contents.worded(never_asked).removesuffix('.')}"
    return f". To keep these people, use {option('impute', 20)}"


def design(survey: DesignFacts) -> str:
    """Write a survey design."""
    clauses = [f"{role} {name}" for role, name in survey.columns.items()]
    if survey.replicates:
        method = TITLES[survey.replicates.method]
        if survey.replicates.fay:
            method += f" with coefficient {survey.replicates.fay}"
        clauses.append(f"{survey.n_replicates} replicate weights by {method}")
    if survey.n_lonely_strata:
        strata = "stratum" if survey.n_lonely_strata == 1 else "strata"
        clauses.append(
            f"{survey.n_lonely_strata} lonely {strata} treated by the rule {survey.lonely_rule!r}"
        )
    return f"{', '.join(clauses)}; {count(survey.df)} degrees of freedom"


def level_orders(contents: Contents) -> list[LevelOrder]:
    """Return the levels of each variable of the model, then of each covariate and other scale."""
    scales = {scale.name: scale for scale in contents.scales}
    variables = (*contents.dag.without_products.variables, *contents.spec.covariates, *scales)
    orders = []
    for variable in dict.fromkeys(variables):
        if contents.joint is not None and variable in contents.joint.items:
            levels = _direction_of_latent(contents, scales[variable])
        elif variable in scales:
            scale = scales[variable]
            kind = "latent, in standard deviations" if scale.is_latent else "a mean"
            levels = f"{kind}, {from_low_to_high(contents, scale)}"
        elif contents.sample.is_matrix:
            levels = "a number, known by its covariances"
        else:
            levels = level_order(contents.variables[variable], contents.withheld_levels(variable))
        orders.append(LevelOrder(variable, str(contents.display.name(variable)), levels))
    return orders


def _direction_of_latent(contents: Contents, scale: ScaleFit) -> str:
    if not has_ends_to_tell(contents, scale):
        return rises_with(contents, scale) or "latent"
    return f"latent, {from_low_to_high(contents, scale)}"


def _has_uneven_scores(variable: Variable) -> bool:
    """Whether a short list of levels scores otherwise than 1, 2, 3 and so on."""
    n_levels = len(variable.levels)
    is_by_place = variable.scores.tolist() == list(range(1, n_levels + 1))
    return n_levels <= MOST_LISTED_LEVELS and not is_by_place


def level_order(variable: Variable, withheld: Bools | None = None) -> str:
    """Write a variable's levels, but for any `withheld`, joined by "<" if they have an order."""
    remarks = []
    if not variable.ordered:
        remarks.append("nominal" if variable.basis == "nominal" else "no order")
    n_levels = len(variable.levels)
    if withheld is not None and withheld.any():
        listed = variable.levels[~withheld]
        if not 0 < len(listed) <= MOST_LISTED_LEVELS or n_levels > 2 * MOST_LISTED_LEVELS:
            text = f"{n_levels:,} {plural('level', n_levels)}, not listed"
            return f"{text} ({remarks[0]})" if remarks else text
        shown = [level(value) for value in listed]
        remarks.append(f"{withheld.sum():,} more withheld")
    elif n_levels <= MOST_LISTED_LEVELS:
        shown = [level(value) for value in variable.levels]
    else:
        first, second, last = variable.levels[[0, 1, -1]]
        shown = [level(first), level(second), "...", level(last)]
        remarks.append(f"{n_levels:,} levels")
    if variable.ordered and variable.basis == "alphabet":
        remarks.append("alphabetical")
    if variable.basis == "labels" and _has_uneven_scores(variable):
        remarks.append(f"scored {names(map(level, variable.scores.tolist()))}")
    separator = " < " if variable.ordered else ", "
    text = separator.join(shown)
    return f"{text} ({', '.join(remarks)})" if remarks else text
