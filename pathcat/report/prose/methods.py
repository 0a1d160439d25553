"""What was computed, in full, for a report's appendix."""

from collections.abc import Iterable, Iterator, Sequence

from pathcat.adjustments.question import END_BANDS
from pathcat.basics.formatting import count, joined
from pathcat.graph import Edge
from pathcat.inference.result import Procedure
from pathcat.logits.predictors import MOST_BANDS
from pathcat.measures import MEASURES
from pathcat.notes import of_kind
from pathcat.report import plan
from pathcat.report.contents import Contents
from pathcat.report.fit_facts import EdgeInference, ErrorSource
from pathcat.report.prose import citations, facts, joint_methods
from pathcat.report.prose.citations import Paragraph, Sentence
from pathcat.report.prose.scales import on_scales
from pathcat.report.prose.short_methods import short_methods
from pathcat.report.section import confidence_text

_INTERVALS = {
    Procedure.WALD: "are the estimate plus and minus a multiple of its standard error",
    Procedure.FISHER_Z: "are built on Fisher's z scale",
    Procedure.BOUND: "are score intervals, as the standard error was zero",
    Procedure.PERCENTILE: "are percentile intervals",
    Procedure.DEBIASED: "are built on bias-corrected estimates",
    Procedure.TEXTBOOK: "are Fisher's classical intervals",
}
_TESTS = {
    Procedure.TEXTBOOK: "the classical test of a correlation",
    Procedure.CHI_SQUARE: "the conditional distribution of Pearson's chi-square",
    Procedure.RAO_SCOTT: "Rao and Scott's adjusted chi-square",
    Procedure.SCORE_TEST: "a robust score test of the source's terms",
    Procedure.RANK_TEST: "Kruskal and Wallis's test of ranks, allowing for any layers and design",
    Procedure.EITHER: (
        "the clearer of a test of the categories and a test of their order, corrected for the two"
    ),
    Procedure.MODES: "its interval, provided that a test of independence rejects too",
    Procedure.PERMUTATION: "permuting the target among observations with the same controls",
    Procedure.NULL_ERROR: "the standard error under independence, where that was the larger",
}


def methods_paragraph(contents: Contents) -> str:
    """Write the methods and their details in one piece, for the exports."""
    sample = Paragraph([Sentence(f"The sample was {facts.sample(contents)}.")])
    paragraphs = [*short_methods(contents), sample, *technical_details(contents)]
    return " ".join(paragraph.text for paragraph in paragraphs)


def technical_details(contents: Contents) -> list[Paragraph]:
    """Return paragraphs on the data, the edges, the effects and the inference."""
    topics = (on_scales, _on_imputation, _on_edges, _on_effects, _on_inference)
    if contents.joint is None:
        paragraphs = [Paragraph(topic(contents)) for topic in topics]
    else:
        paragraphs = [
            Paragraph(
                [*on_scales(contents), *joint_methods.on_measurement(contents, contents.joint)]
            ),
            Paragraph(_on_imputation(contents)),
            Paragraph([*_on_moderators(contents), *_on_squares(contents), *_on_pruning(contents)]),
            Paragraph(joint_methods.on_effects(contents)),
        ]
    return [paragraph for paragraph in paragraphs if paragraph.sentences]


def _on_imputation(contents: Contents) -> Iterator[Sentence]:
    imputation = contents.methods.imputation
    if not imputation.n_pooled:
        return
    if imputation.is_requested and any(contents.sample.n_missing.values()):
        yield from _on_chained_equations(contents)
    elif imputation.is_supplied:
        yield Sentence("The imputations were made beforehand.")
    yield Sentence(
        "Estimates were pooled by Rubin's rules, with Barnard and Rubin's degrees of freedom, and "
        "chi-square tests by the rule D2 of Li, Meng, Raghunathan and Rubin.",
        (citations.RUBIN_1987,),
    )
    if contents.dag.edges and contents.has_estimates:
        yield Sentence(
            "The largest fraction of missing information in an edge was "
            f"{contents.missing_information:.2f}."
        )


def _on_chained_equations(contents: Contents) -> Iterator[Sentence]:
    imputation = contents.methods.imputation
    inference = contents.methods.inference
    predictors = contents.display.names(imputation.predictors)
    if contents.sample.is_weighted:
        predictors.append("the sampling weight")
    yield Sentence(
        f"Missing values ({facts.most_missing(contents)}) were imputed by chained equations (seed "
        f"{inference.seed}) from {joined(predictors)}, with their two-way products shrunk by "
        "a ridge penalty. The models were cumulative logits for ordered variables and "
        "multinomial logits for others, whose coefficients were drawn afresh each time; a "
        f"variable of more than {MOST_BANDS} levels got a band, then a value seen in it."
    )
    if inference.methods.chooses_terms:
        yield Sentence(
            "Where that fitted better, a predictor had an effect for each level, and an "
            "ordered variable changed its spread or shape too, by Akaike's criterion."
        )
    if imputation.has_cluster_intercepts:
        yield Sentence(
            "Each cluster had a random intercept in those models, and what its members share "
            "was imputed once for it."
        )


def _on_edges(contents: Contents) -> Iterator[Sentence]:
    if contents.is_grouped:
        by = contents.display.name(contents.spec.by)
        yield Sentence(f"The model was fitted in each group of {by}.")
    if len(contents.group_sizes) > 2:
        yield Sentence(
            "The groups were compared by Wald's test of each edge and total effect, or by Box's "
            "test of their sum of squares where the variances were unsure and it was more "
            "cautious. Each is given as the chi-square that has its p-value. Any trend is a "
            "least-squares slope, with the groups weighted by their sizes."
        )
    yield from _on_own_measures(contents)
    yield from _on_long_ends(contents)
    yield from _on_controls(contents)
    yield from _on_moderators(contents)
    yield from _on_squares(contents)
    yield from _on_pruning(contents)
    if contents.dag.correlated:
        pairs = [joined(contents.display.names(pair)) for pair in contents.dag.correlated]
        listed = ", and of ".join(pairs)
        yield Sentence(f"The remaining association of {listed} was left unexplained.")


def _edge_in_words(contents: Contents, edge: Edge) -> str:
    source, target = contents.display.names(edge)
    return f"{source} to {target}"


def _edges_in_words(contents: Contents, edges: Iterable[Edge]) -> str:
    return joined(_edge_in_words(contents, edge) for edge in edges)


def _on_own_measures(contents: Contents) -> Iterator[Sentence]:
    own_measures = contents.methods.own_measures
    if not own_measures:
        return
    valued = [
        f"{_edge_in_words(contents, edge)} with {measure.title}"
        for edge, measure in own_measures.items()
    ]
    yield Sentence(
        f"We valued {joined(valued)}, so paths may multiply different measures.",
        citations.works_on(own_measures.values()),
    )


def _on_long_ends(contents: Contents) -> Iterator[Sentence]:
    if any(MEASURES[name].ranks_target for name in contents.edges.measure):
        yield Sentence(
            "The rank epsilon squared is the share of the variance of the target's midranks that "
            "the source explains."
        )
    banded = []
    for notes in contents.records("edges").note:
        for record in of_kind(notes, "end_in_bands"):
            banded += record.particulars["names"]
    if banded:
        listed = joined(contents.display.names(dict.fromkeys(banded)))
        yield Sentence(f"Where a measure ignores order, we cut {listed} into {END_BANDS} bands.")


def _on_controls(contents: Contents) -> Iterator[Sentence]:
    held = []
    if contents.methods.controls_other_causes:
        held.append(f"its target's other {contents.spec.controls}")
    if contents.spec.covariates:
        held.append(joined(contents.display.names(contents.spec.covariates)))
    if held:
        yield Sentence(f"Each edge was controlled for {', and for '.join(held)}.")
    else:
        yield Sentence("No edge has a control.")
    for text in contents.adjustment_sentences():
        yield Sentence(text)


def _on_moderators(contents: Contents) -> Iterator[Sentence]:
    if not contents.dag.moderated:
        return
    effects = []
    for edge, moderator in contents.dag.moderated:
        source, target = contents.display.names(edge)
        effects.append(f"{source} on {target} vary with {contents.display.name(moderator)}")
    opening = f"We let the effect of {', and that of '.join(effects)}"
    if contents.dag.products:
        yield Sentence(f"{opening}, through products of the uncentred variables.")
    else:
        yield Sentence(f"{opening}; its edge is the average over the moderator.")
    if contents.joint is None:
        yield Sentence("Effects at a value of a moderator set it to that value for everyone.")


def _on_squares(contents: Contents) -> Iterator[Sentence]:
    if not contents.dag.square_terms:
        return
    effects = []
    for edge in contents.dag.square_terms:
        source, target = contents.display.names(edge)
        effects.append(f"{source} on {target}")
    yield Sentence(
        f"We let the effect of {', and that of '.join(effects)} follow a parabola, through the "
        "square of the uncentred cause."
    )
    if contents.joint is None:
        yield Sentence("An effect for one unit of a cause is that of a rise centred on its mean.")


def _on_pruning(contents: Contents) -> Iterator[Sentence]:
    prunings = contents.spec.prunings
    if not prunings:
        return
    for alpha, dropped in prunings:
        edges = [(row["source"], row["target"]) for row in dropped]
        removed = _edges_in_words(contents, edges) if edges else "no edge"
        yield Sentence(
            "The model was pruned by dropping the edge with the largest p-value, if that was "
            f"{alpha:g} or more, and refitting. That removed {removed}; the p-values follow this "
            "selection."
        )
    last_alpha = prunings[-1].alpha
    kept = contents.edges_not_below(last_alpha)
    if kept:
        yield Sentence(
            f"We kept {_edges_in_words(contents, kept)} without a p-value below {last_alpha:g}."
        )


def _on_effects(contents: Contents) -> Iterator[Sentence]:
    yield Sentence(
        "A path's value is the product of its edges; the total effect sums all paths, and the "
        "indirect effect those longer than one edge. The residual is the part of the raw "
        "association that the model does not imply."
    )
    if contents.dag.edges:
        yield Sentence(
            "Counterfactual effects are natural direct and indirect effects, averaged over the "
            "order in which the source's edges are switched. They come from a model of each "
            "mediator and of the outcome, run forward (the edge g-formula). Unless the models are "
            "linear, the effects of a cause of few levels are corrected for those models' error by "
            "augmented weighting. Errors are by the delta method, and an indirect effect is tested "
            "as the product of two estimates."
        )
    if plan.has_shares(contents):
        yield Sentence(
            "Exact shares and level effects multiply, along each path, the least-squares "
            "regressions of each variable's indicators on its parents', a continuous one being "
            "cut into ten bands."
        )


def _on_inference(contents: Contents) -> Iterator[Sentence]:
    if not contents.sample.has_counts:
        return
    yield _on_standard_errors(contents)
    if contents.design:
        design = facts.design(contents.design)
        yield Sentence(f"Estimates and variances follow the survey design ({design}).")

    confidence = confidence_text(contents.confidence)
    if not contents.methods.inference.way.calibrates:
        yield Sentence(f"Tests and {confidence} intervals are Wald's.")
    elif contents.methods.imputation.n_pooled:
        yield Sentence(
            f"Tests and {confidence} intervals are Rubin's, but keep any correction for bias or "
            "sparse data that each imputation's own had."
        )
    else:
        yield from _on_tests_and_intervals(contents)


def _on_standard_errors(contents: Contents) -> Sentence:
    methods = contents.methods
    if methods.error_source is ErrorSource.BOOTSTRAP:
        design = contents.design
        resampled = "clusters" if design and design.is_clustered else "observations"
        if design and design.is_stratified:
            resampled += " within strata"
        return Sentence(
            f"Standard errors come from {count(methods.inference.n_resamples)} bootstrap "
            f"replicates of the {resampled} (seed {methods.inference.seed})."
        )
    if methods.error_source is ErrorSource.REPLICATE_WEIGHTS:
        text = "Variances come from the replicate weights, about the full-sample estimate"
        if methods.is_modelled:
            text += ", by linearisation where controls were modelled"
        return Sentence(f"{text}.")
    return Sentence(
        "Standard errors come from the joint covariance of the edges by the delta method, and "
        "t is the estimate over its standard error."
    )


def _on_tests_and_intervals(contents: Contents) -> Iterator[Sentence]:
    """Say how each measure's intervals and tests were found, and then those of the effects."""
    edges = contents.edge_inferences()
    confidence = confidence_text(contents.confidence)
    for how, wording in _INTERVALS.items():
        if any(edge.interval is how for edge in edges):
            yield Sentence(f"The {confidence} intervals of {_measures_by(how, edges)} {wording}.")
    for how, wording in _TESTS.items():
        if any(edge.test is how for edge in edges):
            yield Sentence(f"The p-values of {_measures_by(how, edges)} come from {wording}.")
    is_linear = any(MEASURES[name].is_least_squares for name in contents.edges.measure)
    is_widened = contents.methods.inference.methods.widens_skewed_products
    if contents.dag.products and is_linear and is_widened:
        yield Sentence(
            "In an equation with a product, a slope's limit away from zero allows for leverage "
            "and skew."
        )

    has_mediator = any(contents.dag.graph.out_degree(target) for _, target in contents.dag.edges)
    if has_mediator:
        source = "simulated from the edges' joint distribution"
        if contents.methods.error_source is ErrorSource.BOOTSTRAP:
            source = "read from the replicates"
        seed = contents.methods.inference.seed
        yield Sentence(f"Intervals of paths and effects were {source} (seed {seed}).")


def _measures_by(how: Procedure, edges: Sequence[EdgeInference]) -> str:
    """Name the measures that used a method, and say so if only some of their edges did."""
    using = [edge.measure_title for edge in edges if how in (edge.interval, edge.test)]
    not_using = {edge.measure_title for edge in edges if how not in (edge.interval, edge.test)}
    titles = joined(dict.fromkeys(using))
    return titles if not_using.isdisjoint(using) else f"{titles} on some edges"
