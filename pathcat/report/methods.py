"""A paragraph that states what was computed, for a paper's methods section."""

from collections.abc import Iterator

from pathcat.formatting import count, joined, sentences
from pathcat.inference.classical import TESTS
from pathcat.measures import MEASURES
from pathcat.report.contents import Contents
from pathcat.version import __version__
from pathcat.working.predictors import FEWEST_WITH_TAILS, MOST_BANDS, MOST_INDICATED, SPLINE_DF


def methods_paragraph(contents: Contents) -> str:
    """Describe the sample, the measures, the controls and the inference."""
    spec, edges = contents.spec, contents.dag.graph.edges(data="measure")
    own = [f"{s} to {t} with {MEASURES[name].title}" for s, t, name in edges if name]
    held = f"its target's other {spec.controls}"
    if spec.covariates:
        held += f", and for {joined(spec.covariates)}"
    return sentences(
        f"We carried out a path analysis with partial association measures (Ritschard, Kellerhals, "
        f"Olszak and Sardi) in pathcat {__version__}, on complete cases ({contents.sample}).",
        f"The model was fitted in each group of {spec.by}." if spec.by is not None else "",
        f"Each edge was controlled for {held}.",
        _measures(contents) * (len(own) < len(edges)),
        f"We valued {joined(own)}, so paths may multiply different measures." * bool(own),
        *_working_models(contents),
        f"Following Quade, pairs were matched on {contents.matching}." if contents.matching else "",
        "Layers were weighted by their size."
        * (contents.analysis.settings.layer_weights == "size"),
        *(
            f"The edge with the largest p-value was dropped and the model refitted until all were "
            f"below {alpha:g}. That removed "
            f"{joined('{source} to {target}'.format(**row) for row in dropped) or 'no edge'}; "
            "the p-values follow this selection."
            for alpha, dropped in spec.prunings
        ),
        "A path's value is the product of its edges; the total effect sums all paths, and the "
        "indirect effect those longer than one edge. The residual is the part of the raw "
        "association that the model does not imply.",
        "Exact shares and level effects multiply, along each path, the least-squares regressions "
        "of each variable's indicators on its parents'." * (contents.shares is not None),
        *(_inference(contents) if contents.cells.whole else []),
    )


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
            f"In these models, {joined(curves)} entered by natural cubic splines in the midrank "
            f"with {SPLINE_DF} degrees of freedom{(tails + 'its square)') * has_tails}, and any "
            "other variables by indicators."
        )
    else:
        yield "Variables entered these models as indicators."
    if any(len(question.given) > 1 for question in questions):
        yield "Two-way products of the controls were included, shrunk by a ridge penalty."
    ends = dict.fromkeys(name for q in questions for name in (q.source, q.target))
    if banded := [name for name in ends if sizes.get(name, 0) > MOST_BANDS]:
        yield f"As a source or target, {joined(banded)} was cut into {MOST_BANDS} equal bands."


def _inference(contents: Contents) -> list[str]:
    options, design = contents.options, contents.cells.design
    signed = {MEASURES[name].signed for name in contents.edges.measure}
    level, draws = f"{options.confidence * 100:g}%", count(options.n_resamples)
    found = [
        "Standard errors come from the joint covariance of the edges by the delta method, and t is "
        "the estimate over its standard error."
    ]
    if options.method == "bootstrap":
        resampled = "clusters within strata" if design and design.clustered else "observations"
        found = [
            f"Standard errors and {level} percentile intervals come from {draws} bootstrap "
            f"replicates of the {resampled} (seed {options.seed})."
        ]
    if design is not None:
        found.append(f"Estimates and variances follow the survey design ({contents.design}).")
    if options.method == "wald":
        return [*found, f"Tests and {level} intervals are Wald's."]
    if options.method == "permutation":
        found.append(
            f"Edges were tested by permutation within layers, exactly or with {draws} draws."
        )
    if True in signed and options.method != "bootstrap":
        found.append(f"The {level} intervals of measures in [-1, 1] are built on Fisher's z scale.")
    if design is None and options.method == "auto" and {*contents.edges.measure} & {*TESTS}:
        found.append("Correlations were tested by their classical tests, exact in small samples.")
    if False in signed:
        found.append("The intervals of unsigned measures are built on bias-corrected estimates.")
    edges = (question for model in contents.analysis.models for question in model.edges.values())
    unsigned = {question in contents.modelled for question in edges if not question.measure.signed}
    if True in unsigned:
        found.append(
            "With modelled controls, they are tested by a robust score test of the source."
        )
    if False in unsigned and options.method != "permutation":
        test = "Rao and Scott's adjusted" if design else "the conditional distribution of Pearson's"
        tested = "Their p-values test independence within layers"
        tested = "With no controls, they are tested" if contents.modelled else tested
        found.append(f"{tested}, by {test} chi-square.")
    if options.method != "bootstrap":
        found.append(
            "Intervals of paths and effects were simulated from the edges' joint distribution "
            f"(seed {options.seed})."
        )
    return found
