"""What can be imputed, and at what size."""

from collections.abc import Mapping

from pathcat.basics.arrays import Name
from pathcat.data.meaning.variable import Variable
from pathcat.data.tallying.tally import Ranked
from pathcat.data.tallying.unasked import never_asked
from pathcat.errors import DataError, LimitError, option
from pathcat.logits.predictors import most_terms
from pathcat.notes import note, warn, worded

MOST_IMPUTED_ROWS = 20_000_000  # Over all the imputations.
MOST_IMPUTATIONS = 1_000
MOST_COEFFICIENTS = 1_000
MOST_CLUSTER_ENTRIES = 20_000_000  # The people times the clusters' coefficients.
_FEWEST_SEEN = 10
MOST_LATENT_GROUPS = 50


def has_room_for(
    clusters: int, n: float, variables: Mapping[Name, Variable], lacking: Mapping[Name, float]
) -> bool:
    """Whether the model of each incomplete variable can give every cluster an effect."""
    incomplete = (variables[name] for name in filter(lacking.get, lacking))
    size = clusters * max(1 if one.is_quantity else len(one.levels) - 1 for one in incomplete)
    return size <= MOST_COEFFICIENTS and size * n <= MOST_CLUSTER_ENTRIES


def cannot_impute(name: Name, why: str) -> DataError:
    """The error for a variable whose model cannot be fitted."""
    return DataError(f"{name!r} cannot be imputed: {why}, or leave it out.")


def check_imputable(ranked: Ranked, number: int) -> None:
    """Refuse what is too large, or too seldom seen, to be drawn so many times."""
    n, variables = ranked.counted.observed[ranked.usable].sum(), ranked.variables
    if not ranked.counted.whole:
        drawn = "A latent variable" if ranked.request.latent else option("impute")
        raise DataError(f"{drawn} needs whole numbers in {option('counts')}.")
    rows = n if ranked.request.latent else min(n, len(ranked.usable) + sum(ranked.lacking.values()))
    if number > MOST_IMPUTATIONS or number * rows > MOST_IMPUTED_ROWS:
        raise LimitError(
            f"{number:,} imputations of {rows:,.0f} rows are too many: the limits are "
            f"{MOST_IMPUTATIONS:,} imputations, and {MOST_IMPUTED_ROWS:,} rows in all. Lower "
            f"{option('impute')}, or take a sample."
        )
    groups = len(variables[by].levels) if (by := ranked.request.by) is not None else 1
    if ranked.request.latent and groups > MOST_LATENT_GROUPS:
        raise LimitError(
            f"{by!r} has {groups:,} levels, and with latent variables {option('by')} takes at "
            f"most {MOST_LATENT_GROUPS}. Merge them, or pass it in {option('covariates')}."
        )
    if not ranked.request.impute:
        return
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
        raise cannot_impute(name, "it is constant wherever it is known. Fill in its blanks")
    if seen < _FEWEST_SEEN or not (variable.is_quantity or seen > 3 * levels):
        problem = f"only {seen:,.0f} people show its {levels:,} levels. Merge some"
        raise cannot_impute(name, problem)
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
            raise cannot_impute(name, f"nobody has both it and {other.name!r}. Fit them apart")
