"""Draw missing values and latent variables person by person, and tally each draw.

See docs/formulas.md, "Imputation" and "Latent variables".
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from pathcat.basics.arrays import Floats, Ints, Name, divide, group_by
from pathcat.basics.progress import tracked
from pathcat.basics.threads import threads_for
from pathcat.data.meaning.variable import Variable
from pathcat.data.scale import ScaleFit
from pathcat.data.tallying.replication import replicate_patterns
from pathcat.data.tallying.sampling import design_key
from pathcat.data.tallying.tally import Ranked, Tally
from pathcat.imputation.chained import Chain
from pathcat.imputation.equations import CodedVariable, UnimputableError
from pathcat.imputation.limits import (
    cannot_impute,
    check_causes_of_items,
    check_imputable,
    check_measurement,
    has_room_for_cluster_effects,
)
from pathcat.imputation.plausible import DRAWS, Draw, PlausibleValues
from pathcat.imputation.sequential.model import SequentialModel
from pathcat.imputation.sequential.tails import Tails
from pathcat.notes import keep, note, warn
from pathcat.scales.factors import Factors
from pathcat.scales.items import Items, answers
from pathcat.scales.measurement import MeasurementModel
from pathcat.scales.sampler import Sampler

_WEIGHT = object()  # The name of the sampling weight among the predictors.
_LEVELS_PER_SD = 1_000  # The grid to which latent values are rounded. It ties 3 pairs in 10,000.
_DIGITS = 9  # Weights that agree this far differ only by rounding.


def drawn_tallies(
    parts: Sequence[Ranked], items: Items, scale_fits: list[ScaleFit], rng: Generator
) -> tuple[list[Tally], list[ScaleFit]]:
    """Return a tally of each draw, and the scales with the loadings that the draws found.

    `parts` is the one sample, or else the imputations that were made elsewhere.
    """
    request = parts[0].request
    try:
        with threads_for(sum(len(part.usable) for part in parts)):
            if request.latent:
                return _with_latent_values(parts, items, scale_fits, rng)
            return _imputed(parts[0], request.impute or 0, rng), scale_fits
    except UnimputableError as error:
        name = error.args[0]
        raise cannot_impute(name, "its model does not converge. Merge its levels") from None


def row_weights(ranked: Ranked) -> Floats:
    """Return the sum of the sampling weights in each usable row, or else its count."""
    sums = ranked.counted.sums
    return sums.get("weight", sums["count"])[ranked.usable]


def _imputed(ranked: Ranked, n_imputations: int, rng: Generator) -> list[Tally]:
    check_imputable(ranked, n_imputations)
    people = _person_by_person(ranked)
    chain = _chain(people, rng)
    sequential = _sequential_model(people, chain)
    stream = itertools.islice((sequential or chain).imputations(), n_imputations)
    draws: Iterable[Mapping[Name, Ints]]
    draws = tracked(((draw, 1) for draw in stream), n_imputations, "Imputing")
    if sequential is not None:
        people, draws = _with_drawn_tails(people, sequential.tails, draws)
    tallies = []
    for completed in draws:
        codes = {name: completed[name] for name in people.codes}
        tallies.append(replace(people, codes=codes).tally())
    return tallies


def _with_drawn_tails(
    people: Ranked, tails: Mapping[Name, Tails], draws: Iterable[Mapping[Name, Ints]]
) -> tuple[Ranked, list[dict[Name, Ints]]]:
    """Add to the variables the levels that were drawn in their tails, and recode the draws."""
    variables = dict(people.variables)
    recoded = [dict(draw) for draw in draws]
    for name, of_variable in tails.items():
        variables[name], by_draw = of_variable.as_drawn([draw[name] for draw in recoded])
        for draw, codes in zip(recoded, by_draw, strict=True):
            draw[name] = codes
    return replace(people, variables=variables), recoded


def _with_latent_values(
    parts: Sequence[Ranked], items: Items, scale_fits: Sequence[ScaleFit], rng: Generator
) -> tuple[list[Tally], list[ScaleFit]]:
    """Draw many times from one sample, or once from each imputation that was made elsewhere."""
    request = parts[0].request
    factors = Factors(MeasurementModel.of(request), items, {fit.name: fit for fit in scale_fits})
    n_draws = 1 if len(parts) > 1 else request.impute or DRAWS

    draws: list[tuple[Ranked, Draw]] = []
    loadings = []
    for part in parts:
        check_imputable(part, n_draws * len(parts))
        check_measurement(part, factors.model)
        people = _person_by_person(part, items)
        values = _plausible_values(people, factors, rng)
        drawn = values.draws(n_draws)
        tails = {} if values.sequential is None else values.sequential.tails
        people, completed = _with_drawn_tails(people, tails, [draw.codes for draw in drawn])
        for draw, codes in zip(drawn, completed, strict=True):
            draws.append((people, replace(draw, codes=codes)))
        loadings += values.sampler.recorded_loadings

    weights = [row_weights(people) for people, _ in draws]
    by_name, of_summaries = factors.with_summaries([draw.values for _, draw in draws], weights, rng)
    factors.warn_of_skew(by_name)
    draws = [
        (people, replace(draw, values=np.array([of_draw[name] for name in request.latent])))
        for (people, draw), of_draw in zip(draws, by_name, strict=True)
    ]
    if request.latent_factors:
        draws = _in_uncertain_units(draws, rng)
    return _tallied(draws), factors.refitted(np.array(loadings), of_summaries)


def _plausible_values(people: Ranked, factors: Factors, rng: Generator) -> PlausibleValues:
    """Set up the samplers. To the structural regressions, the free factors alone are latent."""
    weights = row_weights(people)
    sampler = Sampler(factors.of_sampler(people, weights, rng), weights, rng)
    chain = _chain(people, rng)
    request = people.request.with_latent(factors.model.free)
    sequential = _sequential_model(replace(people, request=request), chain)
    if sequential is not None:
        check_causes_of_items(factors.model, sequential.is_missing)
    return PlausibleValues(sampler, chain, _numbers(people), request, _clusters(people), sequential)


def _in_uncertain_units(
    draws: Sequence[tuple[Ranked, Draw]], rng: Generator
) -> list[tuple[Ranked, Draw]]:
    """Give each draw of the latent variables that are in a product its own zero and unit.

    The sampler gives θ the sample's mean of 0 and spread of 1, but the slopes beside a product
    depend much on the population's, which are uncertain. Each draw takes those from a Bayesian
    bootstrap of the people or their clusters, and so pooling adds that uncertainty to the errors.
    The means and log spreads are centred over the draws, which leaves the estimates as they were.
    """
    request = draws[0][0].request
    is_factor = np.array([name in request.latent_factors for name in request.latent])
    moments = []
    for people, draw in draws:
        weights = row_weights(people)
        clusters = _clusters(people)
        units = np.arange(len(weights)) if clusters is None else clusters
        weights = weights * rng.exponential(size=units.max() + 1)[units]
        means = np.average(draw.values, axis=1, weights=weights)
        variances = np.average((draw.values - means[:, None]) ** 2, axis=1, weights=weights)
        moments.append([means, np.log(variances) / 2])
    shifts = (moments - np.mean(moments, axis=0)) * is_factor  # (draws, 2, latent variables)

    rescaled = []
    for (people, draw), (means, log_spreads) in zip(draws, shifts, strict=True):
        values = (draw.values - means[:, None]) / np.exp(log_spreads)[:, None]
        rescaled.append((people, replace(draw, values=values)))
    return rescaled


def _numbers(ranked: Ranked) -> dict[Name, Floats]:
    """Return the values of each quantity's levels."""
    variables = ranked.variables.items()
    return {name: variable.scores for name, variable in variables if variable.is_quantity}


def _sequential_model(ranked: Ranked, chain: Chain) -> SequentialModel | None:
    """Return the model that keeps the products, if the other draws would flatten one."""
    if not ranked.request.draws_for_products(ranked.lacking):
        return None
    return SequentialModel(chain, ranked.variables, ranked.request, _clusters(ranked))


def _tallied(draws: Sequence[tuple[Ranked, Draw]]) -> list[Tally]:
    """Round the latent values to a fine grid, so that every draw has the same levels."""
    first_people = draws[0][0]
    names = first_people.request.latent
    # For each draw, an array of shape (latent variables, people).
    rounded = [np.round(draw.values * _LEVELS_PER_SD).astype(np.int32) for _, draw in draws]
    grids = [np.unique(values) for values in np.hstack(rounded)]

    variables = dict(first_people.variables)
    for name, grid in zip(names, grids, strict=True):
        scores = grid / _LEVELS_PER_SD
        variables[name] = Variable(name, pd.Index(scores), scores, "numbers", is_latent=True)

    tallies = []
    for (people, draw), of_draw in zip(draws, rounded, strict=True):
        codes = dict(draw.codes)
        for name, grid, values in zip(names, grids, of_draw, strict=True):
            codes[name] = grid.searchsorted(values)
        tallies.append(replace(people, variables=variables, codes=codes).tally())
    return tallies


def _chain(ranked: Ranked, rng: Generator) -> Chain:
    """Set up chained equations for the observed variables, with unequal weights as a predictor."""
    sizes = ranked.counted.observed[ranked.usable]
    variables = [
        CodedVariable(name, ranked.codes[name], variable.is_quantity, name == ranked.request.by)
        for name, variable in ranked.variables.items()
        if name not in ranked.request.latent
    ]
    if ranked.request.weights is not None:
        weights = row_weights(ranked) / sizes
        relative = np.round(weights / weights.mean(), _DIGITS)
        distinct, codes = np.unique(relative, return_inverse=True)
        if len(distinct) > 1:
            variables.append(CodedVariable(_WEIGHT, codes, True))
    has_gaps = any(variable.codes.min() < 0 for variable in variables)
    clusters = _clusters_with_room(ranked) if has_gaps else None
    return Chain(variables, sizes, clusters, rng)


def _clusters(ranked: Ranked) -> Ints | None:
    """Return each usable row's cluster, if there are any."""
    counted = ranked.counted
    request = ranked.request
    if request.replicates:
        # People whom every replicate treats alike form a cluster.
        keys = replicate_patterns(counted, ranked.usable)
        clusters = group_by(keys, len(keys[0]))
        n_people = counted.observed @ ranked.usable
        were_drawn_together = 1 < clusters.size < n_people / 2
        return clusters.index if were_drawn_together else None
    if request.clusters is None:
        return None
    keys = [design_key(name, counted, ranked.usable) for name in request.design_keys]
    return group_by(keys, len(keys[0])).index


def _clusters_with_room(ranked: Ranked) -> Ints | None:
    """Return the clusters, unless there are too many to have an effect each in a logit."""
    clusters = _clusters(ranked)
    if clusters is None:
        return None
    n_clusters = int(clusters.max()) + 1
    n_people = round(ranked.counted.observed[ranked.usable].sum())
    if not has_room_for_cluster_effects(n_clusters, n_people, ranked.variables, ranked.lacking):
        warn(note("clusters_not_imputed", clusters=n_clusters))
        return None
    keep(note("imputed_in_clusters", clusters=n_clusters))
    return clusters


def _person_by_person(ranked: Ranked, items: Items | None = None) -> Ranked:
    """Give a row to each person for whom something is drawn. Complete people still share rows."""
    order = _canonical_order(ranked, items or {})
    rows = np.flatnonzero(ranked.usable)[order]
    if ranked.request.latent:
        is_drawn = np.ones(len(rows), dtype=bool)
    else:
        lowest_code = np.min(list(ranked.codes.values()), axis=0)
        is_drawn = lowest_code[order] < 0
    copies = np.where(is_drawn, ranked.counted.observed[rows], 1).astype(int)

    unusable = np.flatnonzero(~ranked.usable)
    new_rows = np.concatenate([rows.repeat(copies), unusable])
    shares = np.concatenate([1 / copies.repeat(copies), np.ones(len(unusable))])
    return ranked.take(new_rows, shares)


def _canonical_order(ranked: Ranked, items: Items) -> Ints:
    """Sort the usable rows by all that they hold, so that the file's order changes no draw."""
    counted = ranked.counted
    usable = ranked.usable
    keys: list[Ints] = []
    for sums in counted.sums.values():
        per_person = divide(sums, counted.sums["count"])[usable]
        keys.append(np.round(per_person, _DIGITS))
    keys += ranked.codes.values()
    keys += [design_key(name, counted, usable) for name in ranked.request.design_keys]
    for scale_items in items.values():
        keys += [scores[usable] for scores in answers(scale_items, counted)]
    return np.lexsort(keys)
