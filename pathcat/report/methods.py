"""A paragraph that states what was computed, for a paper's methods section."""

from pathcat.formatting import count, joined, sentences
from pathcat.inference.classical import TESTS
from pathcat.measures import MEASURES
from pathcat.report.contents import Contents
from pathcat.version import __version__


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
        f"Edges were valued with {joined(m.title for m in spec.measures)}."
        * (len(own) < len(edges)),
        f"We valued {joined(own)}, so paths may multiply different measures." * bool(own),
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
        *(_inference(contents) if contents.cells.whole else []),
    )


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
    if False in signed and options.method != "permutation":
        test = "Rao and Scott's adjusted" if design else "the conditional distribution of Pearson's"
        found.append(f"Their p-values test independence within layers, by {test} chi-square.")
    if options.method != "bootstrap":
        found.append(
            "Intervals of paths and effects were simulated from the edges' joint distribution "
            f"(seed {options.seed})."
        )
    return found
