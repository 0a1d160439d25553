"""What can be imputed, and at what size. docs/performance.md lists the limits for users."""

from collections.abc import Collection, Mapping

from pathcat.basics.arrays import Name
from pathcat.data.meaning.variable import Variable
from pathcat.data.tallying.tally import Ranked
from pathcat.data.tallying.unasked import never_asked
from pathcat.errors import DataError, LimitError, ModelError, option
from pathcat.logits.predictors import most_terms
from pathcat.notes import note, warn, worded
from pathcat.scales.identification import check_identified
from pathcat.scales.measurement import MeasurementModel

# Each of these is a judgement.
MOST_IMPUTED_ROWS = 20_000_000  # Over all the imputations, which are in memory together.
MOST_IMPUTATIONS = 1_000  # The whole model is fitted to each.
MOST_COEFFICIENTS = 1_000  # In one variable's model, which is fitted again in every sweep.
MOST_CLUSTER_ENTRIES = 20_000_000  # The people times the clusters' coefficients, a dense array.
MOST_LATENT_GROUPS = 50  # Each group's regressions are drawn in every sweep.
MOST_FACTOR_ENTRIES = 100_000_000  # The people times the square of the factors, a dense array.
_FEWEST_OBSERVED = 10  # The people who must have a variable, for its model to rest on anything.
_PEOPLE_PER_LEVEL = 3  # A nominal variable needs more than this, as each level has its own logit.


def has_room_for_cluster_effects(
    clusters: int, n: float, variables: Mapping[Name, Variable], lacking: Mapping[Name, float]
) -> bool:
    """Return whether the model of each incomplete variable can give every cluster an effect."""
    most_logits = max(_n_logits(variables[name]) for name in _incomplete_names(lacking))
    n_coefficients = clusters * most_logits
    return n_coefficients <= MOST_COEFFICIENTS and n_coefficients * n <= MOST_CLUSTER_ENTRIES


def cannot_impute(name: Name, why: str) -> DataError:
    """Return the error for a variable whose model cannot be fitted. `why` ends in a remedy."""
    return DataError(f"{name!r} cannot be imputed: {why}, or leave it out.")


def check_imputable(ranked: Ranked, number: int) -> None:
    """Refuse data that are too large, or too seldom observed, to be drawn `number` times."""
    request = ranked.request
    n_people = ranked.counted.observed[ranked.usable].sum()
    if not ranked.counted.whole:
        subject = "A latent variable" if request.latent else option("impute")
        raise DataError(f"{subject} needs whole numbers in {option('counts')}.")
    _check_total_rows(ranked, n_people, number)
    if request.latent:
        _check_latent_groups(ranked)
    if not request.impute:
        return

    for name in _incomplete_names(ranked.lacking):
        variable = ranked.variables[name]
        _check_enough_observed(variable, n_people - ranked.lacking[name])
        _check_model_size(variable, ranked)
        _check_overlap(variable, ranked)
    unasked = never_asked(ranked.counted, request, ranked.usable)
    if unasked:
        raise DataError(f"Missing values cannot be imputed. {worded(unasked)}")

    mostly_missing = [
        name
        for name, n_lacking in ranked.lacking.items()
        if n_lacking > n_people / 2 and name not in request.auxiliary
    ]
    if mostly_missing:
        warn(note("mostly_missing", names=mostly_missing))


def check_measurement(ranked: Ranked, model: MeasurementModel) -> None:
    """Refuse a model whose items have several causes, if it is too large or not identified."""
    if model.is_simple:
        return
    n_people = ranked.counted.observed[ranked.usable].sum()
    n_factors = len(model.factors)
    if n_people * n_factors**2 > MOST_FACTOR_ENTRIES:
        raise LimitError(
            f"{n_factors:,} factors and correlated errors are too many to draw for "
            f"{n_people:,.0f} people: their square times the people may be at most "
            f"{MOST_FACTOR_ENTRIES:,}. Correlate fewer errors, or take a sample."
        )
    request = ranked.request
    check_identified(model, [name for name in request.ranked if name not in request.latent])


def check_causes_of_items(model: MeasurementModel, drawn_for_products: Collection[Name]) -> None:
    """Refuse an item's cause if its missing values would be drawn with no regard to that item."""
    for item, causes in model.causes_of.items():
        for cause in causes:
            if cause in drawn_for_products:
                raise ModelError(
                    f"{cause!r} has missing values and an edge into the item {item!r}, and it is "
                    "in a product or is affected by one. It cannot be imputed for both. Leave out "
                    f"{option('impute')}, or that item."
                )


def _incomplete_names(lacking: Mapping[Name, float]) -> list[Name]:
    return [name for name, n_lacking in lacking.items() if n_lacking]


def _n_logits(variable: Variable) -> int:
    """Return how many coefficients each term has in the variable's default model."""
    return 1 if variable.is_quantity else len(variable.levels) - 1


def _check_total_rows(ranked: Ranked, n_people: float, n_imputations: int) -> None:
    if ranked.request.latent:
        n_rows = n_people
    else:  # Only a person who lacks a value needs a row to themselves.
        n_rows = min(n_people, len(ranked.usable) + sum(ranked.lacking.values()))
    if n_imputations > MOST_IMPUTATIONS or n_imputations * n_rows > MOST_IMPUTED_ROWS:
        raise LimitError(
            f"{n_imputations:,} imputations of {n_rows:,.0f} rows are too many: the limits are "
            f"{MOST_IMPUTATIONS:,} imputations, and {MOST_IMPUTED_ROWS:,} rows in all. Lower "
            f"{option('impute')}, or take a sample."
        )


def _check_latent_groups(ranked: Ranked) -> None:
    by = ranked.request.by
    if by is None:
        return
    n_groups = len(ranked.variables[by].levels)
    if n_groups > MOST_LATENT_GROUPS:
        raise LimitError(
            f"{by!r} has {n_groups:,} levels, and with latent variables {option('by')} takes at "
            f"most {MOST_LATENT_GROUPS}. Merge them, or pass it in {option('covariates')}."
        )


def _check_enough_observed(variable: Variable, n_observed: float) -> None:
    n_levels = len(variable.levels)
    if n_levels < 2:
        problem = "it is constant wherever it is known. Fill in its blanks"
        raise cannot_impute(variable.name, problem)
    has_thin_levels = not variable.is_quantity and n_observed <= _PEOPLE_PER_LEVEL * n_levels
    if n_observed < _FEWEST_OBSERVED or has_thin_levels:
        problem = f"only {n_observed:,.0f} people show its {n_levels:,} levels. Merge some"
        raise cannot_impute(variable.name, problem)


def _check_model_size(variable: Variable, ranked: Ranked) -> None:
    others = _others(variable, ranked)
    n_terms = sum(most_terms(len(other.levels), other.is_quantity) for other in others)
    n_coefficients = n_terms * _n_logits(variable)
    if n_coefficients > MOST_COEFFICIENTS:
        widest = max(ranked.variables.values(), key=_n_nominal_levels)
        raise LimitError(
            f"{variable.name!r} cannot be imputed: its model has {n_coefficients:,} coefficients, "
            f"and the limit is {MOST_COEFFICIENTS:,}. Merge levels of {widest.name!r}, or use "
            "fewer variables."
        )


def _check_overlap(variable: Variable, ranked: Ranked) -> None:
    is_observed = ranked.codes[variable.name] >= 0
    for other in _others(variable, ranked):
        has_both = is_observed & (ranked.codes[other.name] >= 0)
        if not has_both.any():
            problem = f"nobody has both it and {other.name!r}. Fit them apart"
            raise cannot_impute(variable.name, problem)


def _others(variable: Variable, ranked: Ranked) -> list[Variable]:
    return [other for other in ranked.variables.values() if other is not variable]


def _n_nominal_levels(variable: Variable) -> int:
    return 0 if variable.is_quantity else len(variable.levels)
