"""The methods as a journal has room for them, and the works that they cite."""

from collections.abc import Iterator

from pathcat.basics.formatting import joined
from pathcat.measures import MEASURES
from pathcat.report.contents import Contents
from pathcat.version import __version__

_MOST_NAMED = 4
# Each under the words that call for it.
_REFERENCES = {
    "Goodman and Kruskal's": (
        "Goodman, L. A., & Kruskal, W. H. (1954). Measures of association for cross "
        "classifications. Journal of the American Statistical Association, 49, 732–764."
    ),
    "Mislevy, 1991": (
        "Mislevy, R. J. (1991). Randomization-based inference about latent variables from "
        "complex samples. Psychometrika, 56, 177–196."
    ),
    "Pearl, 2001": (
        "Pearl, J. (2001). Direct and indirect effects. Proceedings of the Seventeenth "
        "Conference on Uncertainty in Artificial Intelligence, 411–420."
    ),
    "Quade, 1974": (
        "Quade, D. (1974). Nonparametric partial correlation. In H. M. Blalock (Ed.), "
        "Measurement in the social sciences. Aldine."
    ),
    "Ritschard et al., 1996": (
        "Ritschard, G., Kellerhals, J., Olszak, M., & Sardi, M. (1996). Path analysis "
        "with partial association measures. Quality and Quantity, 30(1)."
    ),
    "Rubin, 1987": "Rubin, D. B. (1987). Multiple imputation for nonresponse in surveys. Wiley.",
    "Shipley, 2000": (
        "Shipley, B. (2000). A new inferential test for path models based on directed acyclic "
        "graphs. Structural Equation Modeling, 7, 206–218."
    ),
    "Somers'": (
        "Somers, R. H. (1962). A new asymmetric measure of association for ordinal variables. "
        "American Sociological Review, 27, 799–811."
    ),
}


def references(text: str) -> list[str]:
    """The works that a text cites, in the order of the alphabet."""
    return [entry for words, entry in _REFERENCES.items() if words in text]


def short_methods(contents: Contents) -> list[str]:
    """Two paragraphs: on the model, and on the data and the inference."""
    return [" ".join(filter(None, part(contents))) for part in (_model, _inference)]


def _model(contents: Contents) -> Iterator[str]:
    spec, settings = contents.spec, contents.analysis.settings
    yield (
        "We carried out a path analysis with partial association measures (Ritschard et al., "
        f"1996) in pathcat {__version__}."
    )
    yield from _measures(contents)
    covariates = contents.display.names(spec.covariates)
    more = joined(covariates) if len(covariates) <= _MOST_NAMED else f"{len(covariates)} covariates"
    how = "by comparing observations that agree on them"
    if contents.modelled:
        how = "by flexible logit models"
    elif settings.matching:
        how = "by matching (Quade, 1974)"
    elif all(measure.adjusts_linearly for measure in spec.measures):
        how = "linearly"
    if any(question.given for question in contents.analysis.models[0].edges.values()):
        others = "direct causes" if spec.controls == "parents" else "causes"
        others += f" and {more}" * bool(more)
        yield f"Each edge holds constant its target's other {others}, {how}."
    if contents.leads_with_mediation or contents.dag.moderated:
        yield "Effects are natural direct and indirect effects (Pearl, 2001)."
    else:
        yield "An effect sums, over the paths, the products of their edges."
    yield "A causal reading assumes that no common cause is left out."
    yield "Weak edges were pruned, and the p-values follow that selection." * bool(spec.prunings)


def _measures(contents: Contents) -> Iterator[str]:
    """Which measure values which edges."""
    own = [name for *_, name in contents.dag.graph.edges(data="measure")]
    titles = [m.title for m in contents.spec.measures] if not contents.is_auto else ["Somers' d"]
    titles = titles * (not all(own)) + [MEASURES[name].title for name in own if name]
    if contents.is_auto and (nominal := contents.nominal):
        which = joined(nominal) if len(nominal) <= _MOST_NAMED else "variables"
        yield (
            f"Edges of the nominal {which} were valued with Goodman and Kruskal's tau, and any "
            f"others with {joined(dict.fromkeys(titles))}."
        )
    else:
        yield f"Edges were valued with {joined(dict.fromkeys(titles))}."


def _inference(contents: Contents) -> Iterator[str]:
    request, options = contents.analysis.tally.request, contents.options
    yield "Scales are the means of their items." * (len(request.latent) < len(request.scales))
    if request.latent:
        yield (
            "Latent variables were freed of measurement error by plausible values (Mislevy, 1991)."
        )
    if contents.imputations:
        yield "Missing values were imputed by chained equations." * bool(
            request.impute and contents.analysis.tally.lacking
        )
        yield f"We pooled {contents.imputations} data sets (Rubin, 1987)."
    else:
        yield "We used complete cases."
    if not contents.cells.whole:
        return
    source = "the replicate weights" if contents.cells.replication else "the delta method"
    source = f"{options.n_resamples:,} bootstrap replicates" if options.way.resamples else source
    design = ", allowing for the survey design" * bool(contents.cells.design)
    yield f"Standard errors come from {source}{design}."
    if contents.table("goodness_of_fit").fisher_df.any():
        yield "Fit was tested by Fisher's C (Shipley, 2000)."
