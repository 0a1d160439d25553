"""A paragraph that states what was computed, for a paper's methods section."""

from collections.abc import Iterator

from pathcat.adjustments.question import Question
from pathcat.analysis.study import Study
from pathcat.basics.formatting import count, joined, sentences
from pathcat.graph import Edge
from pathcat.imputation.samples import has_room_for
from pathcat.inference.result import How
from pathcat.logits.predictors import FEWEST_WITH_TAILS, MOST_BANDS, MOST_INDICATED, SPLINE_DF
from pathcat.measures import MEASURES
from pathcat.report.contents import Contents
from pathcat.report.prose import facts
from pathcat.tables.edges import EDGE_COLUMNS, edge_rows
from pathcat.version import __version__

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
    """Describe the sample, the measures, the controls and the inference."""
    spec, edges = contents.spec, contents.dag.graph.edges(data="measure")
    shown = contents.display.name
    own = [f"{shown(s)} to {shown(t)} with {MEASURES[name].title}" for s, t, name in edges if name]
    pairs = ", and of ".join(joined(map(shown, pair)) for pair in contents.dag.correlated)
    rows = f"{contents.imputations} imputations" if contents.imputations else "complete cases"
    return sentences(
        f"We carried out a path analysis with partial association measures (Ritschard, Kellerhals, "
        f"Olszak and Sardi) in pathcat {__version__}, on {rows} ({facts.sample(contents)}).",
        *_imputation(contents),
        f"The model was fitted in each group of {shown(spec.by)}." if spec.by is not None else "",
        _measures(contents) * (len(own) < len(edges)),
        f"We valued {joined(own)}, so paths may multiply different measures." * bool(own),
        *_controls(contents),
        *_working_models(contents),
        *_pruning(contents),
        f"The remaining association of {pairs} was left unexplained." * bool(pairs),
        "A path's value is the product of its edges; the total effect sums all paths, and the "
        "indirect effect those longer than one edge. The residual is the part of the raw "
        "association that the model does not imply.",
        "Exact shares and level effects multiply, along each path, the least-squares regressions "
        "of each variable's indicators on its parents', a continuous one being cut into ten bands."
        * (contents.reported("shares") is not None),
        *(_inference(contents) if contents.cells.whole else []),
    )


def _imputation(contents: Contents) -> Iterator[str]:
    request = contents.analysis.tally.request
    if not contents.imputations:
        return
    if request.impute:
        used = [
            *contents.display.names(request.variables),
            *["the sampling weight"] * (request.weights is not None),
        ]
        yield (
            f"Missing values ({facts.lacking(contents)}) were imputed by chained equations (seed "
            f"{contents.options.seed}) from {joined(used)}, with their two-way products shrunk by "
            "a ridge penalty. The models were cumulative logits for ordered variables and "
            "multinomial logits for others, whose coefficients were drawn afresh each time; a "
            f"variable of more than {MOST_BANDS} levels got a band, then a value seen in it."
        )
        if (design := contents.cells.design) and design.clustered:
            cells, lacking = contents.cells, contents.analysis.tally.lacking
            if has_room_for(design.totals.shape[0], cells.n, cells.variables, lacking):
                yield "Each cluster had a random intercept in those models."
    else:
        yield "The imputations were made beforehand."
    yield (
        "Estimates were pooled by Rubin's rules, with Barnard and Rubin's degrees of freedom, and "
        "chi-square tests by the rule D2 of Li, Meng, Raghunathan and Rubin. The largest fraction "
        f"of missing information in an edge was {contents.missing_information:.2f}."
    )


def _asked(contents: Contents) -> list[tuple[Study, Question]]:
    return [(m.study, question) for m in contents.analysis.models for question in m.edges.values()]


def _controls(contents: Contents) -> Iterator[str]:
    spec, settings, asked = contents.spec, contents.analysis.settings, _asked(contents)
    has_others = any(len(question.given) > len(spec.covariates) for _, question in asked)
    held = [f"its target's other {spec.controls}"] * has_others
    held += [joined(contents.display.names(spec.covariates))] * bool(spec.covariates)
    yield (
        f"Each edge was controlled for {', and for '.join(held)}."
        if held
        else "No edge has a control."
    )
    tables = [study.tabulate(question).table for study, question in asked]
    if any(table.closeness for table in tables):
        yield f"Following Quade, pairs were matched on {settings.matching}."
    if any(table.adjusted and not table.working for table in tables):
        yield "Correlations and slopes were adjusted for ordered controls linearly."
    if settings.layer_weights == "size" and any(table.layers.size > 1 for table in tables):
        yield "Layers were weighted by their size."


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


def _measures(contents: Contents) -> str:
    if not contents.is_auto:
        return f"Edges were valued with {joined(m.title for m in contents.spec.measures)}."
    if not contents.nominal:
        return "Edges were valued with Somers' d."
    return (
        f"Edges of the nominal {joined(contents.nominal)} were valued with Goodman and Kruskal's "
        "tau, and any others with Somers' d."
    )


def _working_models(contents: Contents) -> Iterator[str]:
    if not (questions := contents.modelled):
        return
    yield "Controls were held constant by working models, not in layers."
    if any(question.measure.counts_pairs for question in questions):
        yield (
            "For counts of pairs, each observation was compared with a modelled twin, by a "
            "one-step estimator from cumulative logit models of the source given the controls and "
            "of the target given both."
        )
    if not all(question.measure.counts_pairs for question in questions):
        yield (
            "Unsigned measures compare the errors of multinomial logit models of the target with "
            "and without the source."
        )
    variables = contents.cells.variables
    sizes = {name: len(v.levels) for name, v in variables.items() if v.is_quantity}
    terms = dict.fromkeys(name for q in questions for name in (*q.given, q.source))
    if curves := [name for name in terms if sizes.get(name, 0) > MOST_INDICATED]:
        held = {name for question in questions for name in question.given}
        has_tails = any(sizes[name] >= FEWEST_WITH_TAILS for name in curves if name in held)
        tails = f" (a control of {FEWEST_WITH_TAILS} or more levels also by its normal score and "
        yield (
            f"In these models, {joined(contents.display.names(curves))} entered by natural cubic "
            f"splines in the midrank with {SPLINE_DF} degrees of freedom"
            f"{(tails + 'its square)') * has_tails}, and any other variables by indicators."
        )
    else:
        yield "Variables entered these models as indicators."
    if any(len(question.given) > 1 for question in questions):
        yield "Two-way products of the controls were included, shrunk by a ridge penalty."
    ends = dict.fromkeys(name for q in questions for name in (q.source, q.target))
    if banded := [name for name in ends if sizes.get(name, 0) > MOST_BANDS]:
        cut = joined(contents.display.names(banded))
        yield f"We cut {cut} into {MOST_BANDS} equal bands as a source or target."


def _inference(contents: Contents) -> Iterator[str]:
    options, design = contents.options, contents.cells.design
    level, draws = f"{options.confidence * 100:g}%", count(options.n_resamples)
    if options.method == "bootstrap":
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
    if options.method == "wald":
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
        source = "read from the replicates"
        source = (
            source
            if options.method == "bootstrap"
            else "simulated from the edges' joint distribution"
        )
        yield f"Intervals of paths and effects were {source} (seed {options.seed})."
