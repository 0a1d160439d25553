"""The sample, the controls and the design, in words."""

from collections.abc import Iterator

from pathcat.basics import formatting
from pathcat.basics.formatting import count, joined, names
from pathcat.data.meaning.variable import Variable
from pathcat.data.replicates import TITLES
from pathcat.errors import option
from pathcat.notes import of_kind
from pathcat.report.contents import Contents

_MOST_LACKING = 6
_MOST_LISTED_LEVELS = 11


def title(contents: Contents) -> str:
    """What was fitted."""
    variables, edges = len(contents.dag.plain.variables), len(contents.dag.plain.edges)
    return f"Path analysis of {variables} variables and {edges} edge{'s' * (edges != 1)}"


def sample(contents: Contents) -> str:
    """The number of observations used and dropped."""
    tally, n = contents.analysis.tally, count(contents.cells.n)
    dropped = f"{count(tally.n_dropped)} dropped for missing values"
    if not contents.cells.whole:
        lost = f"; {dropped}" * bool(tally.n_dropped)
        return f"n is unknown: the counts are proportions that sum to {n}{lost}"
    dropped += " or a weight of zero" * (tally.request.weights is not None)
    return f"n = {n}; {dropped if tally.n_dropped else 'no rows dropped'}{_outside(contents)}"


def _outside(contents: Contents) -> str:
    kept, size = conditions(contents), count(contents.analysis.tally.n_outside)
    return f"; {size} left out, keeping those whose {kept}" * bool(kept)


def conditions(contents: Contents) -> str:
    """What holds of the people who are studied."""
    tally, parts = contents.analysis.tally, []
    for name, wanted in (tally.request.where or {}).items():
        ends = zip(("at least", "at most"), wanted, strict=False)
        words = " and ".join(f"{side} {end}" for side, end in ends if end is not None)
        words = words if isinstance(wanted, tuple) else " or ".join(map(str, wanted))
        parts.append(f"{contents.display.name(name)} is {words or 'known'}")
    return joined(parts)


def lacking(contents: Contents) -> str:
    """The variables that are missing most often, with how many lack each."""
    sizes = contents.analysis.tally.lacking
    worst = sorted(filter(sizes.get, sizes), key=sizes.__getitem__, reverse=True)
    more = f" and {len(worst) - _MOST_LACKING} more" * (len(worst) > _MOST_LACKING)
    return (
        names(f"{contents.display.name(n)} {count(sizes[n])}" for n in worst[:_MOST_LACKING]) + more
    )


def design(contents: Contents) -> str:
    """The survey design, or nothing."""
    if (found := contents.cells.design) is None:
        return ""
    request = contents.analysis.tally.request
    roles = {role: getattr(request, role) for role in ("weights", "strata", "clusters")}
    parts = [f"{role} {name}" for role, name in roles.items() if name is not None]
    if request.replicates and found.replication:
        method = TITLES[request.replicates.method]
        method += f" with coefficient {request.replicates.fay}" * bool(request.replicates.fay)
        parts.append(f"{len(found.replication.multipliers)} replicate weights by {method}")
    if lonely := int((found.drawn < 2).sum()):
        strata = "stratum" if lonely == 1 else "strata"
        parts.append(f"{lonely} lonely {strata} treated by the rule {request.lonely!r}")
    return f"{', '.join(parts)}; {count(found.df)} degrees of freedom"


def facts(contents: Contents) -> Iterator[str]:
    """A line on each thing that a reader must know of the fit."""
    spec, settings, display = contents.spec, contents.analysis.settings, contents.display
    yield sample(contents)
    yield from _on_missing_values(contents)
    yield (
        f"Controls: each target's other {spec.controls}"
        + f"; covariates {names(display.names(spec.covariates))}" * bool(spec.covariates)
        + "; layers weighted by size" * (settings.layer_weights == "size")
        + "; held constant by working models" * contents.modelled
        + f". Inference: {contents.options.way.name}"
    )
    if contents.is_auto:
        nominal = names(contents.nominal) or "none"
        yield f"Taken as nominal, so that their pairs are valued with gk_tau: {nominal}"
    if settings.matching:
        yield f"Matched on {settings.matching}"
    if contents.cells.design:
        yield f"Survey design: {design(contents)}"
    if spec.by is not None:
        groups = names(f"{group} (n = {count(n)})" for group, n in contents.group_sizes.items())
        yield f"Groups of {display.name(spec.by)}: {groups}"
    for alpha, dropped in spec.prunings:
        rule = ", by each edge's smallest p over measures and groups"
        yield (
            f"Pruned at {alpha:g}{rule * (len(contents.analysis.models) > 1)}: "
            f"{len(dropped)} edge{'s' * (len(dropped) != 1)} dropped"
        )


def _on_missing_values(contents: Contents) -> Iterator[str]:
    tally, cells = contents.analysis.tally, contents.cells
    if worst := lacking(contents):
        is_costly = tally.n_dropped > (cells.n + tally.n_dropped) / 5 and cells.whole
        advice = f". To keep these people, use {option('impute', 20)}"
        is_imputed = tally.request.impute or tally.request.imputations is not None
        heading = "Imputed" if tally.request.impute else "Missing"
        if unasked := of_kind(contents.analysis.warnings, "never_asked"):
            advice = f". {contents.worded(unasked).removesuffix('.')}"
        yield f"{heading}: {worst}" + advice * (is_costly and not is_imputed)
    if contents.imputations:
        yield (
            f"{contents.imputations} {contents.draws_are}, pooled by Rubin's rules; the largest "
            f"fraction of missing information is {contents.missing_information:.2f}"
        )


def orders(contents: Contents) -> list[tuple[str, str]]:
    """The levels of each variable of the model, and of each covariate."""
    every = (*contents.dag.plain.variables, *contents.spec.covariates)
    return [
        (str(contents.display.name(v)), level_order(contents.cells.variables[v])) for v in every
    ]


def level_order(variable: Variable) -> str:
    """Show a variable's levels, joined by "<" if they have an order."""
    if variable.is_latent:
        return "latent, in standard deviations"
    size = len(variable.levels)
    ends = variable.levels if size <= _MOST_LISTED_LEVELS else variable.levels[[0, 1, -1]]
    shown = list(map(formatting.level, ends))
    remarks = [] if variable.ordered else ["nominal" if variable.basis == "nominal" else "no order"]
    if len(shown) < size:
        shown.insert(2, "...")
        remarks.append(f"{size:,} levels")
    if variable.ordered and variable.basis == "alphabet":
        remarks.append("alphabetical")
    text = (" < " if variable.ordered else ", ").join(shown)
    return f"{text} ({', '.join(remarks)})" if remarks else text
