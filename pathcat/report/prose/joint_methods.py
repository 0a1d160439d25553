"""How a joint model was fitted and tested."""

from collections import Counter
from collections.abc import Iterator

from pathcat.basics.formatting import arrows, joined
from pathcat.graph.statements import labels_of, statements_of
from pathcat.notes import of_kind
from pathcat.report.contents import Contents
from pathcat.report.fit_facts import ErrorSource
from pathcat.report.joint_facts import JointFacts
from pathcat.report.prose import citations, facts
from pathcat.report.prose.citations import Sentence
from pathcat.report.prose.phrases import plural, with_minus_signs
from pathcat.report.section import confidence_text
from pathcat.structure.table import REGRESSION
from pathcat.version import __version__

_SHARED = {
    "intercepts": "intercepts of the observed variables",
    "residuals": "residual variances of the observed variables",
}


def on_model(contents: Contents, joint: JointFacts) -> Iterator[Sentence]:
    """Say what was fitted, by which estimator, and under which constraints."""
    kind = facts.kind_of_model(contents).lower()
    yield Sentence(
        f"We fitted a {kind} in pathcat {__version__}, estimating all its parameters at once by "
        f"{joint.estimator.title} ({joint.estimator.name.upper()})."
    )
    yield from _on_ordered(contents, joint)
    if joint.items:
        yield Sentence(
            "Unless the model says otherwise, a latent variable's first loading is fixed at 1."
        )
    if contents.spec.covariates:
        covariates = joined(contents.display.names(contents.spec.covariates))
        yield Sentence(f"The model's variables were adjusted for {covariates}.")
    yield from _on_groups(contents, joint)
    yield from _on_constraints(contents, joint)
    if contents.dag.edges:
        titles = joined(measure.title for measure in contents.methods.measures)
        yield Sentence(f"Edges are given as {titles}.")
        yield Sentence(
            "An effect sums, over the paths, the products of their edges, and is set against the "
            "raw association (Ritschard et al., 1996).",
            (citations.RITSCHARD_1996,),
        )
        yield Sentence("A causal reading assumes that no common cause is left out.")
    if contents.spec.prunings:
        yield Sentence("Weak edges were pruned, and the p-values follow that selection.")


def _on_ordered(contents: Contents, joint: JointFacts) -> Iterator[Sentence]:
    if not joint.ordered:
        yield Sentence("No variable was treated as ordered: answers entered as their scores.")
        return
    yield Sentence(
        f"We treated {facts.ordered_variables(contents)} as ordered, each cutting a normal "
        "response at thresholds (Muthén, 1984). Loadings, edges and covariances are those of the "
        "responses behind the answers, and not of the answers' scores.",
        (citations.MUTHEN_1984,),
    )


def _on_groups(contents: Contents, joint: JointFacts) -> Iterator[Sentence]:
    if not contents.is_grouped:
        return
    text = f"The groups of {contents.display.name(contents.spec.by)} were fitted together"
    if joint.equal:
        shared = joined(_SHARED.get(kind, kind) for kind in joint.equal)
        text += f", with equal {shared}"
    yield Sentence(f"{text}.")


def _on_constraints(contents: Contents, joint: JointFacts) -> Iterator[Sentence]:
    fixed = []
    for source, target in contents.dag.edges:
        for group in contents.group_sizes:
            value = joint.fixed_value(group, target, REGRESSION, source)
            if value is not None:
                where = "" if group is None else f" for {group}"
                edge = arrows(contents.display.names((source, target)))
                fixed.append(f"{edge} at {with_minus_signs(f'{value:g}')}{where}")
    if fixed:
        yield Sentence(f"We fixed the {plural('slope', len(fixed))} of {joined(fixed)}.")

    uses = Counter(labels_of(statements_of(contents.dag)))
    shared = [label for label, n in uses.items() if n > 1]
    if shared or (uses and contents.is_grouped):
        yield Sentence("Parameters that share a label were held equal.")
    equations = [f"{left} = {right}" for left, right in contents.dag.constraints]
    if equations:
        yield Sentence(f"On the labelled parameters we imposed {joined(equations)}.")


def on_incomplete_answers(contents: Contents, joint: JointFacts) -> Iterator[Sentence]:
    """Say what became of those who lack an answer, under full information."""
    yield Sentence(
        "People who lack some answers were kept, with those that they gave, which assumes that "
        "answers are missing at random."
    )
    if joint.roles.exogenous and contents.sample.n_dropped:
        yield Sentence("Those who lack an exogenous variable were dropped.")


def on_inference(contents: Contents, joint: JointFacts) -> Iterator[Sentence]:
    """Say where the standard errors and the test of the model come from."""
    if contents.methods.error_source is ErrorSource.REPLICATE_WEIGHTS:
        yield Sentence("Standard errors come from the replicate weights.")
    elif joint.estimator.is_robust:
        design = ", allowing for the survey design" if contents.design else ""
        yield Sentence(f"Standard errors are robust (sandwich) ones{design}.")
    else:
        yield Sentence("Standard errors come from the information matrix, and assume normality.")
    if len(contents.group_sizes) > 1 and contents.dag.edges and not contents.holds_edges_equal:
        yield Sentence("Groups were compared by one test for each effect, with Holm's adjustment.")
    yield from on_test(contents, joint)


def on_test(contents: Contents, joint: JointFacts) -> Iterator[Sentence]:
    """Say how the joint model was tested, whether it is the fit or stands beside it."""
    if not contents.whole_fit.chi_square_df > 0:
        return
    opening = "Fit was tested by"
    if contents.joint is None:
        opening = (
            f"The whole model with its items was also fitted by {joint.estimator.title}, which "
            "gives the indices of fit, and was tested by"
        )
    if joint.estimator.takes_ordered:
        yield Sentence(
            f"{opening} the scaled and shifted chi-square (Asparouhov & Muthén, 2010).",
            (citations.ASPAROUHOV_AND_MUTHEN_2010,),
        )
    elif joint.estimator.is_robust:
        yield Sentence(
            f"{opening} the scaled chi-square (Yuan & Bentler, 2000).",
            (citations.YUAN_AND_BENTLER_2000,),
        )
    else:
        yield Sentence(f"{opening} the likelihood-ratio chi-square.")
    if joint.estimator.is_robust:
        yield Sentence("CFI, TLI and RMSEA are computed from that statistic.")


def on_measurement(contents: Contents, joint: JointFacts) -> Iterator[Sentence]:
    """Name each latent variable's items, and say how reliability was found."""
    for name, items in joint.items.items():
        if joint.has_set_loadings(name):  # The results have given them.
            continue
        shown = joined(contents.display.names(items))
        text = f"The latent variable {contents.display.name(name)} was measured by {shown}"
        turned = [item for item in items if item in joint.reversed_items]
        if turned:
            text += f", with {joined(contents.display.names(turned))} reversed"
        yield Sentence(f"{text}.")
    if any(map(joint.is_scale, joint.items)):
        yield Sentence(
            "Composite reliability and the average variance extracted (Fornell & Larcker, 1981) "
            "come from the sizes of the standardised loadings, and ignore any correlated errors "
            "and cross-loadings. Alpha is that of the answers' scores.",
            (citations.FORNELL_AND_LARCKER_1981,),
        )
    for name in joint.roles.indicators:
        yield Sentence(
            f"The nominal {contents.display.name(name)} entered as an indicator of each level but "
            "the first."
        )


def on_effects(contents: Contents) -> Iterator[Sentence]:
    """Say what the raw associations are, and how intervals were found."""
    has_raw = bool(contents.dag.edges) and contents.has_estimates
    if has_raw and any(of_kind(notes, "raw_as_implied") for notes in contents.records("raw").note):
        yield Sentence("A raw association is the one that the model implies.")
    elif has_raw:
        yield Sentence(
            "A raw association comes from a fit in which the model's variables are freely related. "
            "The residual is the part of it that is left by the paths, and by the raw associations "
            "of the variables that have no cause."
        )
    if contents.design:
        design = facts.design(contents.design)
        yield Sentence(f"Estimates and variances follow the survey design ({design}).")
    confidence = confidence_text(contents.confidence)
    yield Sentence(f"Tests and {confidence} intervals of the parameters are Wald's.")
    has_mediator = any(contents.dag.graph.out_degree(target) for _, target in contents.dag.edges)
    inference = contents.methods.inference
    if has_mediator and inference.way.calibrates and not contents.methods.imputation.n_pooled:
        yield Sentence(
            "Intervals of paths and effects were simulated from the edges' joint distribution "
            f"(seed {inference.seed})."
        )
