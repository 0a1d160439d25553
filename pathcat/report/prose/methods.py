"""What was computed, in full, for a report's appendix."""

from collections.abc import Iterator

from pathcat.adjustments.question import Question
from pathcat.analysis import Study
from pathcat.basics.formatting import count, joined, sentences
from pathcat.graph import Edge
from pathcat.inference.result import How
from pathcat.logits.predictors import MOST_BANDS
from pathcat.measures import MEASURES
from pathcat.notes import of_kind
from pathcat.report.contents import Contents
from pathcat.report.prose import facts
from pathcat.report.prose.scales import scales_in_words
from pathcat.report.prose.short_methods import short_methods
from pathcat.tables.edges import EDGE_COLUMNS, edge_rows

_INTERVALS = {
    How.WALD: "are the estimate plus and minus a multiple of its standard error",
    How.FISHER_Z: "are built on Fisher's z scale",
    How.BOUND: "are score intervals, as the standard error was zero",
    How.PERCENTILE: "are percentile intervals",
    How.DEBIASED: "are built on bias-corrected estimates",
    How.TEXTBOOK: "are Fisher's classical intervals",
}
_TESTS = {
    How.TEXTBOOK: "the classical test of a correlation",
    How.CHI_SQUARE: "the conditional distribution of Pearson's chi-square",
    How.RAO_SCOTT: "Rao and Scott's adjusted chi-square",
    How.SCORE_TEST: "a robust score test of the source's terms",
    How.PERMUTATION: "permuting the target among observations with the same controls",
    How.NULL_ERROR: "the standard error under independence, where that was the larger",
}


def methods_paragraph(contents: Contents) -> str:
    """The methods and their details in one piece, for the exports."""
    sample = f"The sample was {facts.sample(contents)}."
    return " ".join([*short_methods(contents), sample, *technical_details(contents)])


def technical_details(contents: Contents) -> list[str]:
    """Paragraphs on the data, the edges, the effects and the inference."""
    spec, shown = contents.spec, contents.display.name
    pairs = ", and of ".join(joined(map(shown, pair)) for pair in contents.dag.correlated)
    on_edges = sentences(
        f"The model was fitted in each group of {shown(spec.by)}." if spec.by is not None else "",
        *_own_measures(contents),
        *_controls(contents),
        *_moderators(contents),
        *_pruning(contents),
        f"The remaining association of {pairs} was left unexplained." * bool(pairs),
    )
    on_effects = sentences(
        "A path's value is the product of its edges; the total effect sums all paths, and the "
        "indirect effect those longer than one edge. The residual is the part of the raw "
        "association that the model does not imply.",
        "Counterfactual effects are natural direct and indirect effects, averaged over the order "
        "in which the source's edges are switched. They come from a model of each mediator and of "
        "the outcome, run forward (the edge g-formula), with errors by the delta method."
        * bool(contents.dag.edges),
        "Exact shares and level effects multiply, along each path, the least-squares regressions "
        "of each variable's indicators on its parents', a continuous one being cut into ten bands."
        * (contents.reported("shares") is not None),
    )
    on_data = sentences(*scales_in_words(contents)), sentences(*_imputation(contents))
    on_inference = sentences(*_inference(contents)) if contents.cells.whole else ""
    return list(filter(None, [*on_data, on_edges, on_effects, on_inference]))


def _own_measures(contents: Contents) -> Iterator[str]:
    shown, edges = contents.display.name, contents.dag.graph.edges(data="measure")
    if own := [f"{shown(s)} to {shown(t)} with {MEASURES[m].title}" for s, t, m in edges if m]:
        yield f"We valued {joined(own)}, so paths may multiply different measures."


def _imputation(contents: Contents) -> Iterator[str]:
    request = contents.analysis.tally.request
    if not contents.imputations:
        return
    if request.impute and any(map(contents.analysis.tally.lacking.get, request.ranked)):
        used = [
            *contents.display.names(request.ranked),
            *["the sampling weight"] * (request.weights is not None),
        ]
        yield (
            f"Missing values ({facts.lacking(contents)}) were imputed by chained equations (seed "
            f"{contents.options.seed}) from {joined(used)}, with their two-way products shrunk by "
            "a ridge penalty. The models were cumulative logits for ordered variables and "
            "multinomial logits for others, whose coefficients were drawn afresh each time; a "
            f"variable of more than {MOST_BANDS} levels got a band, then a value seen in it."
        )
        if contents.options.methods.chooses_terms:
            yield (
                "Where that fitted better, a predictor had an effect for each level, and an "
                "ordered variable changed its spread or shape too, by Akaike's criterion."
            )
        if of_kind(contents.analysis.warnings, "imputed_in_clusters"):
            yield (
                "Each cluster had a random intercept in those models, and what its members share "
                "was imputed once for it."
            )
    elif request.imputations is not None:
        yield "The imputations were made beforehand."
    yield (
        "Estimates were pooled by Rubin's rules, with Barnard and Rubin's degrees of freedom, and "
        "chi-square tests by the rule D2 of Li, Meng, Raghunathan and Rubin. The largest fraction "
        f"of missing information in an edge was {contents.missing_information:.2f}."
    )


def _asked(contents: Contents) -> list[tuple[Study, Question]]:
    return [(m.study, question) for m in contents.analysis.models for question in m.edges.values()]


def _controls(contents: Contents) -> Iterator[str]:
    spec, asked = contents.spec, _asked(contents)
    has_others = any(len(question.given) > len(spec.covariates) for _, question in asked)
    held = [f"its target's other {spec.controls}"] * has_others
    held += [joined(contents.display.names(spec.covariates))] * bool(spec.covariates)
    controls = ", and for ".join(held)
    yield f"Each edge was controlled for {controls}." if held else "No edge has a control."
    for kind in dict.fromkeys(type(study.adjustment(question)) for study, question in asked):
        alike = [(s, q) for s, q in asked if type(s.adjustment(q)) is kind]
        adjustment = alike[0][0].adjustment(alike[0][1])
        tables = [(q, s.tabulate(q)) for s, q in alike]
        yield from adjustment.methods(tables, lambda some: joined(contents.display.names(some)))


def _moderators(contents: Contents) -> Iterator[str]:
    shown, dag = contents.display.name, contents.dag
    if not dag.moderated:
        return
    each = (f"{shown(s)} on {shown(t)} vary with {shown(name)}" for (s, t), name in dag.moderated)
    yield f"We let the effect of {', and that of '.join(each)}" + (
        ", through products of the uncentred variables."
        if dag.products
        else "; its edge is the average over the moderator."
    )
    yield "Effects at a value of a moderator set it to that value for everyone."


def _pruning(contents: Contents) -> Iterator[str]:
    def named(edges: list[Edge]) -> str:
        return joined("{} to {}".format(*contents.display.names(edge)) for edge in edges)

    for alpha, dropped in contents.spec.prunings:
        removed = named([(row["source"], row["target"]) for row in dropped]) or "no edge"
        yield (
            f"The model was pruned by dropping the edge with the largest p-value, if that was "
            f"{alpha:g} or more, and refitting. That removed {removed}; the p-values follow this "
            "selection."
        )
    for alpha, _ in contents.spec.prunings[-1:]:
        rows = contents.analysis.rows(edge_rows, EDGE_COLUMNS)
        found = {(row["source"], row["target"]) for row in rows if row["result"].sharpest_p < alpha}
        if kept := [edge for edge in contents.dag.edges if edge not in found]:
            yield f"We kept {named(kept)} without a p-value below {alpha:g}."


def _inference(contents: Contents) -> Iterator[str]:
    options, design = contents.options, contents.cells.design
    level, draws = f"{options.confidence * 100:g}%", count(options.n_resamples)
    if options.way.resamples:
        resampled = "clusters" if design and design.clustered else "observations"
        resampled += " within strata" * bool(design and design.strata.size > 1)
        yield (
            f"Standard errors come from {draws} bootstrap replicates of the {resampled} "
            f"(seed {options.seed})."
        )
    elif contents.cells.replication:
        yield (
            "Variances come from the replicate weights, about the full-sample estimate"
            + (", by linearisation where controls were modelled." if contents.modelled else ".")
        )
    else:
        yield (
            "Standard errors come from the joint covariance of the edges by the delta method, and "
            "t is the estimate over its standard error."
        )
    if design is not None:
        yield f"Estimates and variances follow the survey design ({facts.design(contents)})."
    if not options.way.calibrates:
        yield f"Tests and {level} intervals are Wald's."
        return
    if contents.imputations:
        yield (
            f"Tests and {level} intervals are Rubin's, but keep any correction for bias or sparse "
            "data that each imputation's own had."
        )
        return
    results = [(q.measure.title, study.results([q])[0]) for study, q in _asked(contents)]

    def edges(how: How) -> str:
        """Name the measures found this way, and say so if only some of their edges were."""
        titles = dict.fromkeys(title for title, r in results if how in (r.interval, r.test))
        is_all = all(how in (r.interval, r.test) for title, r in results if title in titles)
        return joined(titles) + " on some edges" * (not is_all)

    for how in (how for how in _INTERVALS if any(r.interval is how for _, r in results)):
        yield f"The {level} intervals of {edges(how)} {_INTERVALS[how]}."
    for how in (how for how in _TESTS if any(r.test is how for _, r in results)):
        yield f"The p-values of {edges(how)} come from {_TESTS[how]}."
    if any(contents.dag.graph.out_degree(target) for _, target in contents.dag.edges):
        simulated = "simulated from the edges' joint distribution"
        source = "read from the replicates" if options.way.resamples else simulated
        yield f"Intervals of paths and effects were {source} (seed {options.seed})."
