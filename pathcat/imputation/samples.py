"""The samples to analyse: the complete rows, or several imputations of all the rows."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pathcat.basics.arrays import Ints, Name, divide, group_by
from pathcat.basics.progress import tracked
from pathcat.basics.threads import threads_for
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import DataRequest
from pathcat.data.tallying.inputs import count
from pathcat.data.tallying.replication import replicate_patterns
from pathcat.data.tallying.sampling import design_key
from pathcat.data.tallying.stacks import imputations_in, same_size, stacked
from pathcat.data.tallying.tally import Ranked, Tally, rank
from pathcat.data.tallying.unasked import never_asked
from pathcat.errors import DataError, LimitError, option
from pathcat.imputation import chained
from pathcat.imputation.equations import Incomplete, UnimputableError
from pathcat.inference.options import InferenceOptions
from pathcat.logits.predictors import most_terms
from pathcat.notes import keep, note, warn, worded

MOST_IMPUTED_ROWS = 20_000_000  # Over all the imputations.
MOST_IMPUTATIONS = 1_000
MOST_COEFFICIENTS = 1_000
MOST_CLUSTER_ENTRIES = 20_000_000  # The people times the clusters' coefficients.
_FEWEST_SEEN = 10
_WEIGHT = object()  # The name of the sampling weight among the predictors.


def samples(data: Any, request: DataRequest, options: InferenceOptions) -> list[Tally]:
    """Tally the data once, or once for each imputation. All of them share their levels."""
    request = request.with_plain_values()
    if isinstance(data, list | tuple):
        data, request = stacked(data, request)
    counted = count(data, request)
    if request.imputations is not None:
        parts = imputations_in(counted, request)
        rows = np.concatenate([np.flatnonzero(part) for part in parts])
        ranked, ends = rank(counted.take(rows), request), np.cumsum([p.sum() for p in parts])
        tallies = [ranked.take(at).tally() for at in np.split(np.arange(len(rows)), ends[:-1])]
        same_size(
            {f"number {at + 1}": one.cells.n for at, one in enumerate(tallies)},
            "The imputations differ in their complete rows",
            f"Impute every variable of the model, or check {option('missing')}.",
        )
        lacking = {name: size / len(parts) for name, size in ranked.lacking.items()}
        return [replace(one, lacking=lacking) for one in tallies]
    ranked = rank(counted, request)
    if request.impute and any(map(ranked.lacking.get, request.variables)):
        return _imputed(ranked, request.impute, options)
    return [ranked.tally()]


def _imputed(ranked: Ranked, number: int, options: InferenceOptions) -> list[Tally]:
    _check(ranked, number)
    ranked = _person_by_person(ranked)
    sizes = ranked.counted.observed[ranked.usable]
    variables = [
        Incomplete(name, ranked.codes[name], variable.is_quantity)
        for name, variable in ranked.variables.items()
    ]
    if ranked.request.weights is not None:
        weights = ranked.counted.sums["weight"][ranked.usable] / sizes
        codes = np.unique(np.round(weights / weights.mean(), 9), return_inverse=True)[1]
        variables += [Incomplete(_WEIGHT, codes, True)] * bool(codes.any())
    chain = chained.imputations(variables, sizes, _clusters(ranked), options.rng("impute"))
    drawn = itertools.islice(chain, number)
    try:
        with threads_for(len(sizes)):
            return [
                replace(ranked, codes={name: found[name] for name in ranked.codes}).tally()
                for found in tracked(((one, 1) for one in drawn), number, "Imputing")
            ]
    except UnimputableError as error:
        raise _cannot_impute(
            error.args[0], "its model does not converge. Merge its levels"
        ) from None


def _has_room_for(
    clusters: int, n: float, variables: Mapping[Name, Variable], lacking: Mapping[Name, float]
) -> bool:
    """Whether the model of each incomplete variable can give every cluster an effect."""
    incomplete = (variables[name] for name in filter(lacking.get, lacking))
    size = clusters * max(1 if one.is_quantity else len(one.levels) - 1 for one in incomplete)
    return size <= MOST_COEFFICIENTS and size * n <= MOST_CLUSTER_ENTRIES


def _clusters(ranked: Ranked) -> Ints | None:
    """Each row's cluster, unless there are none or too many to have an effect each."""
    counted, usable, request = ranked.counted, ranked.usable, ranked.request
    n = round(counted.observed[usable].sum())
    if request.replicates:
        keys = replicate_patterns(counted, usable)
    elif request.clusters is not None:
        keys = [design_key(name, counted, usable) for name in request.design_keys]
    else:
        return None
    clusters = group_by(keys, len(keys[0]))
    if request.replicates and not 1 < clusters.size < n / 2:  # They were drawn person by person.
        return None
    if _has_room_for(clusters.size, n, ranked.variables, ranked.lacking):
        keep(note("imputed_in_clusters", clusters=clusters.size))
        return clusters.index
    warn(note("clusters_not_imputed", clusters=clusters.size))
    return None


def _cannot_impute(name: Name, why: str) -> DataError:
    return DataError(f"{name!r} cannot be imputed: {why}, or leave it out.")


def _check(ranked: Ranked, number: int) -> None:
    n, variables = ranked.counted.observed[ranked.usable].sum(), ranked.variables
    if not ranked.counted.whole:
        raise DataError(f"{option('impute')} needs whole numbers in {option('counts')}.")
    rows = min(n, len(ranked.usable) + sum(ranked.lacking.values()))
    if number > MOST_IMPUTATIONS or number * rows > MOST_IMPUTED_ROWS:
        raise LimitError(
            f"{number:,} imputations of {rows:,.0f} rows are too many: the limits are "
            f"{MOST_IMPUTATIONS:,} imputations, and {MOST_IMPUTED_ROWS:,} rows in all. Lower "
            f"{option('impute')}, or take a sample."
        )
    for name in filter(ranked.lacking.get, ranked.lacking):
        _check_variable(variables[name], ranked, n - ranked.lacking[name])
    if unasked := never_asked(ranked.counted, ranked.request, ranked.usable):
        raise DataError(f"Missing values cannot be imputed. {worded(unasked)}")
    if mostly := [
        name
        for name, size in ranked.lacking.items()
        if size > n / 2 and name not in ranked.request.auxiliary
    ]:
        warn(note("mostly_missing", names=mostly))


def _check_variable(variable: Variable, ranked: Ranked, seen: float) -> None:
    name, levels = variable.name, len(variable.levels)
    if levels < 2:
        raise _cannot_impute(name, "it is constant wherever it is known. Fill in its blanks")
    if seen < _FEWEST_SEEN or not (variable.is_quantity or seen > 3 * levels):
        problem = f"only {seen:,.0f} people show its {levels:,} levels. Merge some"
        raise _cannot_impute(name, problem)
    others = [one for one in ranked.variables.values() if one is not variable]
    terms = sum(most_terms(len(one.levels), one.is_quantity) for one in others)
    if (size := terms * (1 if variable.is_quantity else levels - 1)) > MOST_COEFFICIENTS:
        widest = max(ranked.variables.values(), key=lambda v: len(v.levels) * (not v.is_quantity))
        raise LimitError(
            f"{name!r} cannot be imputed: its model has {size:,} coefficients, and the limit is "
            f"{MOST_COEFFICIENTS:,}. Merge levels of {widest.name!r}, or use fewer variables."
        )
    for other in others:
        if not ((ranked.codes[name] >= 0) & (ranked.codes[other.name] >= 0)).any():
            raise _cannot_impute(name, f"nobody has both it and {other.name!r}. Fit them apart")


def _person_by_person(ranked: Ranked) -> Ranked:
    """Give each incomplete person a row, in an order that the data's own does not affect."""
    counted, usable = ranked.counted, np.flatnonzero(ranked.usable)
    keys: list[Ints] = [
        divide(sums, counted.sums["count"])[usable] for sums in counted.sums.values()
    ]
    keys = [np.round(key, 9) for key in keys] + list(ranked.codes.values())
    keys += [design_key(name, counted, ranked.usable) for name in ranked.request.design_keys]
    order = np.lexsort(keys)
    is_incomplete = np.min(list(ranked.codes.values()), axis=0)[order] < 0
    people = np.where(is_incomplete, counted.observed[usable[order]], 1).astype(int)
    rest = np.flatnonzero(~ranked.usable)
    rows = np.concatenate([usable[order].repeat(people), rest])
    return ranked.take(rows, np.concatenate([1 / people.repeat(people), np.ones(len(rest))]))
