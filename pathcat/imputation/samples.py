"""The samples to analyse: the complete rows, or several imputations of all the rows."""

import itertools
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from pathcat.basics.arrays import Floats, Ints, divide, group_by
from pathcat.basics.progress import tracked
from pathcat.basics.threads import threads_for
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import DataRequest
from pathcat.data.scale import ScaleFit
from pathcat.data.tallying.inputs import count
from pathcat.data.tallying.replication import replicate_patterns
from pathcat.data.tallying.sampling import design_key
from pathcat.data.tallying.stacks import imputations_in, same_size, stacked
from pathcat.data.tallying.tally import Ranked, Tally, rank
from pathcat.errors import option
from pathcat.imputation.chained import Chain
from pathcat.imputation.equations import Incomplete, UnimputableError
from pathcat.imputation.limits import cannot_impute, check_imputable, has_room_for
from pathcat.imputation.plausible import DRAWS, Draw, PlausibleValues
from pathcat.inference.options import InferenceOptions
from pathcat.notes import keep, note, warn
from pathcat.scales.checks import warnings_of
from pathcat.scales.items import Items, answers, with_scales
from pathcat.scales.one_factor import as_written, scale_fit, with_loadings
from pathcat.scales.sampler import Sampler

_WEIGHT = object()  # The name of the sampling weight among the predictors.
_PER_DEVIATION = 1_000  # Levels of a latent variable. So fine, they tie 3 pairs in 10,000.


def samples(data: Any, request: DataRequest, options: InferenceOptions) -> list[Tally]:
    """Tally the data once, or once for each imputation. All of them share their levels."""
    request = request.with_plain_values()
    if isinstance(data, list | tuple):
        data, request = stacked(data, request)
    counted = count(data, request)
    request = replace(request, scales=counted.scales)
    marks = [] if request.imputations is None else imputations_in(counted, request)
    if marks:
        counted = counted.take(np.concatenate([np.flatnonzero(one) for one in marks]))
    counted, items = with_scales(counted, request)
    ranked = rank(counted, request)
    parts = _apart(ranked, [one.sum() for one in marks]) if marks else [ranked]
    fits, rng = _scale_fits(ranked, items, len(parts)), options.rng("impute")
    try:
        with threads_for(len(ranked.usable)) if request.draws else nullcontext():
            if request.latent:
                tallies, fits = _with_latent_values(parts, items, fits, rng)
            elif request.impute and any(map(ranked.lacking.get, request.variables)):
                tallies = _imputed(ranked, request.impute, rng)
            else:
                tallies = [part.tally() for part in parts]
    except UnimputableError as error:
        raise cannot_impute(
            error.args[0], "its model does not converge. Merge its levels"
        ) from None
    for found in warnings_of(fits):
        warn(found)
    return [replace(one, scales=tuple(fits)) for one in tallies]


def _apart(ranked: Ranked, rows: Sequence[int]) -> list[Ranked]:
    """The imputations of a stack, which have so many rows each."""
    lacking = {name: total / len(rows) for name, total in ranked.lacking.items()}
    in_groups = {
        name: [size / len(rows) for size in own] for name, own in ranked.lacking_in.items()
    }
    places = np.split(np.arange(sum(rows)), np.cumsum(rows)[:-1])
    parts = [replace(ranked.take(at), lacking=lacking, lacking_in=in_groups) for at in places]
    same_size(
        {f"number {at}": one.counted.observed[one.usable].sum() for at, one in enumerate(parts, 1)},
        "The imputations differ in their complete rows",
        f"Impute every variable of the model, or check {option('missing')}.",
    )
    return parts


def _weights(ranked: Ranked) -> Floats:
    sums = ranked.counted.sums
    return sums.get("weight", sums["count"])[ranked.usable]


def _scale_fits(ranked: Ranked, items: Items, copies: int) -> list[ScaleFit]:
    counted, usable = ranked.counted, ranked.usable
    return [
        scale_fit(
            scale,
            answers(own, counted)[:, usable],
            _weights(ranked),
            counted.observed[usable] / copies,
        )
        for scale, own in items.items()
    ]


def _imputed(ranked: Ranked, number: int, rng: Generator) -> list[Tally]:
    check_imputable(ranked, number)
    ranked = _person_by_person(ranked)
    drawn = itertools.islice(_chain(ranked, rng).imputations(), number)
    return [
        replace(ranked, codes={name: found[name] for name in ranked.codes}).tally()
        for found in tracked(((one, 1) for one in drawn), number, "Imputing")
    ]


def _with_latent_values(
    parts: Sequence[Ranked], items: Items, fits: Sequence[ScaleFit], rng: Generator
) -> tuple[list[Tally], list[ScaleFit]]:
    """Draw many times from one sample, or once from each imputation that was made elsewhere."""
    request, found, loadings = parts[0].request, list[tuple[Ranked, Draw]](), []
    by_name = {scale.name: (scale, fit) for scale, fit in zip(items, fits, strict=True)}
    latent = dict(by_name[name] for name in request.latent)
    number = 1 if parts[1:] else request.impute or DRAWS
    for part in parts:
        check_imputable(part, number * len(parts))
        people = _person_by_person(part, items)
        scores = [answers(items[scale], people.counted)[:, people.usable] for scale in latent]
        first = [as_written(fit, scale) for scale, fit in latent.items()]
        sampler = Sampler(scores, first, _weights(people), rng)
        numbers = {name: one.scores for name, one in people.variables.items() if one.is_quantity}
        chain, clusters = _chain(people, rng), _clusters(people)
        values = PlausibleValues(sampler, chain, numbers, request, clusters)
        found += [(people, draw) for draw in values.draws(number)]
        loadings += sampler.loadings
    means = np.mean(loadings, axis=0)
    drawn = {
        scale.name: with_loadings(fit, scale, means[sampler.owner == at])
        for at, (scale, fit) in enumerate(latent.items())
    }
    return _tallied(found), [drawn.get(fit.name, fit) for fit in fits]


def _tallied(draws: Sequence[tuple[Ranked, Draw]]) -> list[Tally]:
    """Code every draw on one set of levels."""
    steps = [np.round(draw.values * _PER_DEVIATION).astype(np.int32) for _, draw in draws]
    first, levels = draws[0][0], [np.unique(row) for row in np.hstack(steps)]
    variables, names = dict(first.variables), first.request.latent
    for name, own in zip(names, levels, strict=True):
        scores = own / _PER_DEVIATION
        variables[name] = Variable(name, pd.Index(scores), scores, "numbers", is_latent=True)
    tallies = []
    for (people, draw), rows in zip(draws, steps, strict=True):
        latent = {v: own.searchsorted(row) for v, own, row in zip(names, levels, rows, strict=True)}
        codes = {**draw.codes, **latent}
        tallies.append(replace(people, variables=variables, codes=codes).tally())
    return tallies


def _chain(ranked: Ranked, rng: Generator) -> Chain:
    sizes = ranked.counted.observed[ranked.usable]
    variables = [
        Incomplete(name, ranked.codes[name], variable.is_quantity)
        for name, variable in ranked.variables.items()
        if name not in ranked.request.latent
    ]
    if ranked.request.weights is not None:
        weights = _weights(ranked) / sizes
        codes = np.unique(np.round(weights / weights.mean(), 9), return_inverse=True)[1]
        variables += [Incomplete(_WEIGHT, codes, True)] * bool(codes.any())
    is_incomplete = any(one.codes.min() < 0 for one in variables)
    return Chain(variables, sizes, _clusters_with_room(ranked) if is_incomplete else None, rng)


def _clusters(ranked: Ranked) -> Ints | None:
    """Each row's cluster, if there are any."""
    counted, usable, request = ranked.counted, ranked.usable, ranked.request
    if request.replicates:
        keys = replicate_patterns(counted, usable)
    elif request.clusters is not None:
        keys = [design_key(name, counted, usable) for name in request.design_keys]
    else:
        return None
    clusters = group_by(keys, len(keys[0]))
    if request.replicates and not 1 < clusters.size < counted.observed @ usable / 2:
        return None  # They were drawn person by person.
    return clusters.index


def _clusters_with_room(ranked: Ranked) -> Ints | None:
    """The same, unless there are too many to have an effect each in a logit."""
    if (clusters := _clusters(ranked)) is None:
        return None
    size, n = int(clusters.max()) + 1, round(ranked.counted.observed[ranked.usable].sum())
    if has_room_for(size, n, ranked.variables, ranked.lacking):
        keep(note("imputed_in_clusters", clusters=size))
        return clusters
    warn(note("clusters_not_imputed", clusters=size))
    return None


def _person_by_person(ranked: Ranked, items: Items | None = None) -> Ranked:
    """Give each incomplete person a row, in an order that the data's own does not affect."""
    counted, usable = ranked.counted, np.flatnonzero(ranked.usable)
    keys: list[Ints] = [
        divide(sums, counted.sums["count"])[usable] for sums in counted.sums.values()
    ]
    keys = [np.round(key, 9) for key in keys] + list(ranked.codes.values())
    keys += [design_key(name, counted, ranked.usable) for name in ranked.request.design_keys]
    keys += [row[usable] for own in (items or {}).values() for row in answers(own, counted)]
    order = np.lexsort(keys)
    is_incomplete = np.min(list(ranked.codes.values()), axis=0)[order] < 0
    is_incomplete |= bool(ranked.request.latent)
    people = np.where(is_incomplete, counted.observed[usable[order]], 1).astype(int)
    rest = np.flatnonzero(~ranked.usable)
    rows = np.concatenate([usable[order].repeat(people), rest])
    return ranked.take(rows, np.concatenate([1 / people.repeat(people), np.ones(len(rest))]))
