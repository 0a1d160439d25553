"""The methods as a journal has room for them."""

from collections.abc import Iterator

from pathcat.basics.formatting import joined
from pathcat.measures import MEASURES
from pathcat.report import plan
from pathcat.report.contents import Contents
from pathcat.report.fit_facts import Adjustment, ErrorSource
from pathcat.report.prose import citations, joint_methods
from pathcat.report.prose.citations import Paragraph, Sentence
from pathcat.version import __version__

_MOST_NAMED = 4  # Variables in one list. A judgement, which keeps the methods within 200 words.
_ADJUSTMENTS = {
    Adjustment.LAYERS: Sentence("by comparing observations that agree on them"),
    Adjustment.LINEAR: Sentence("linearly"),
    Adjustment.MATCHED: Sentence("by matching (Quade, 1974)", (citations.QUADE_1974,)),
    Adjustment.MODELLED: Sentence("by flexible logit models"),
}


def short_methods(contents: Contents) -> list[Paragraph]:
    """Return two paragraphs: on the model, and on the data and the inference."""
    joint = contents.joint
    if joint is not None:
        return [
            Paragraph(joint_methods.on_model(contents, joint)),
            Paragraph([*_on_data(contents), *joint_methods.on_inference(contents, joint)]),
        ]
    return [
        Paragraph(_on_model(contents)),
        Paragraph([*_on_data(contents), *_on_inference(contents)]),
    ]


def _on_model(contents: Contents) -> Iterator[Sentence]:
    yield Sentence(
        "We carried out a path analysis with partial association measures (Ritschard et al., "
        f"1996) in pathcat {__version__}.",
        (citations.RITSCHARD_1996,),
    )
    yield _on_measures(contents)
    if contents.methods.has_controls:
        yield _on_controls(contents)
    if plan.has_natural_effects(contents):
        yield Sentence(
            "Effects are natural direct and indirect effects (Pearl, 2001).",
            (citations.PEARL_2001,),
        )
    else:
        yield Sentence("An effect sums, over the paths, the products of their edges.")
    yield Sentence("A causal reading assumes that no common cause is left out.")
    if contents.spec.prunings:
        yield Sentence("Weak edges were pruned, and the p-values follow that selection.")


def _on_measures(contents: Contents) -> Sentence:
    """Say which measure values which edges."""
    methods = contents.methods
    measures = []
    edges = contents.dag.edges
    # If pruning has left no edge, the fit's measure is still the one that it went by.
    if not edges or any(edge not in methods.own_measures for edge in edges):
        measures = [MEASURES["somers_d"]] if methods.is_auto else list(methods.measures)
    measures += methods.own_measures.values()
    titles = joined(dict.fromkeys(measure.title for measure in measures))

    nominal = contents.nominal if methods.is_auto else []
    if not nominal:
        return Sentence(f"Edges were valued with {titles}.", citations.works_on(measures))
    unsigned = contents.measures_of_nominal_pairs
    unsigned_titles = " or ".join(measure.title for measure in unsigned)
    variables = joined(nominal) if len(nominal) <= _MOST_NAMED else "variables"
    return Sentence(
        f"Edges of the nominal {variables} were valued with {unsigned_titles}, and any others "
        f"with {titles}.",
        citations.works_on([*unsigned, *measures]),
    )


def _on_controls(contents: Contents) -> Sentence:
    held = "direct causes" if contents.spec.controls == "parents" else "causes"
    covariates = contents.display.names(contents.spec.covariates)
    if len(covariates) > _MOST_NAMED:
        held += f" and {len(covariates)} covariates"
    elif joined(covariates):
        held += f" and {joined(covariates)}"
    how = _ADJUSTMENTS[contents.methods.adjustment]
    text = f"Each edge holds constant its target's other {held}, {how.text}."
    return Sentence(text, how.citations)


def _on_data(contents: Contents) -> Iterator[Sentence]:
    imputation = contents.methods.imputation
    if contents.methods.has_mean_scales:
        yield Sentence("Scales are the means of their items.")
    if imputation.latent:
        yield Sentence(
            "Latent variables were freed of measurement error by plausible values (Mislevy, 1991).",
            (citations.MISLEVY_1991,),
        )
    if contents.joint is not None and contents.joint.estimator.keeps_incomplete:
        yield from joint_methods.on_incomplete_answers(contents, contents.joint)
    elif contents.sample.is_matrix:
        yield Sentence("The data were a covariance matrix.")
    elif not imputation.n_pooled:
        yield Sentence("We used complete cases.")
    if not imputation.n_pooled:
        return
    if imputation.is_requested and contents.sample.n_missing:
        yield Sentence("Missing values were imputed by chained equations.")
    yield Sentence(
        f"We pooled {imputation.n_pooled} data sets (Rubin, 1987).", (citations.RUBIN_1987,)
    )


def _on_inference(contents: Contents) -> Iterator[Sentence]:
    if not contents.sample.has_counts:
        return
    methods = contents.methods
    sources = {
        ErrorSource.DELTA_METHOD: "the delta method",
        ErrorSource.REPLICATE_WEIGHTS: "the replicate weights",
        ErrorSource.BOOTSTRAP: f"{methods.inference.n_resamples:,} bootstrap replicates",
    }
    design = ", allowing for the survey design" if contents.design else ""
    yield Sentence(f"Standard errors come from {sources[methods.error_source]}{design}.")
    if len(contents.group_sizes) > 1:
        yield Sentence("Groups were compared by one test for each effect, with Holm's adjustment.")
    if plan.has_fisher_c(contents):
        yield Sentence("Fit was tested by Fisher's C (Shipley, 2000).", (citations.SHIPLEY_2000,))
    if contents.whole_model is not None:
        yield from joint_methods.on_test(contents, contents.whole_model)
