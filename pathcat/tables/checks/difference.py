"""The test that the terms which only the larger of two nested models has are all zero.

See "Comparing fits" in docs/formulas.md.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel
from pathcat.analysis.withholding import discreet_notes
from pathcat.basics.arrays import Floats, Row
from pathcat.basics.formatting import names
from pathcat.graph import Dag
from pathcat.imputation.pooling import total_covariance
from pathcat.inference.options import SMALLEST_P
from pathcat.inference.testing.tails import chi_square_tail, fisher_tail
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import correlation, why_no_errors
from pathcat.measures import MEASURES
from pathcat.notes import Notes, Severity, note, of_kind
from pathcat.tables.checks.indices import joint_chi_square, normal_deviates
from pathcat.tables.checks.normal_theory import NotConvergedError, likelihood_ratio
from pathcat.tables.checks.omitted import canonical_overlaps, independence_rows
from pathcat.tables.checks.terms import Term, new_roots, terms_only_in
from pathcat.tables.edges import EDGE_COLUMNS, answer_rows

_USUAL_LEVEL = 0.05  # At which a reader takes two tests to disagree.


def difference_test(larger: Analysis, place: int, smaller: Dag) -> Row:
    """Test the larger fit's model at this place against a DAG that is nested in it.

    Return `difference`, `difference_df`, `p_value` and `note`, or only a note on why there is no
    test. Only the larger fit's data are used.
    """
    model = larger.models[place]
    extra = terms_only_in(model.dag, smaller)
    terms = [term for term in extra if term.kind != "moderator"]
    notes = why_no_errors(model.study.cells)
    if notes:
        return {"note": notes}
    if len(terms) < len(extra):
        moderators = names(str(term) for term in extra if term not in terms)
        notes += note("compared_moderators", terms=moderators)
    if not terms:
        return {"note": notes}

    test = _test_of_terms(larger, place, smaller, terms)
    if _has_likelihood(larger, model, terms):
        test = _likelihood_ratio_test(model, terms, test)
    if "p_value" in test:
        notes += _notes_on_indices(model.dag, smaller)
    return test | {"note": test["note"] + notes}


def _notes_on_indices(larger: Dag, smaller: Dag) -> Notes:
    """Say where the smaller model's own indices are not those of the larger with terms at zero."""
    notes: Notes = ()
    roots = new_roots(larger, smaller)
    if roots:
        notes += note("compared_new_roots", names=roots)
    if len(larger.products) != len(smaller.products):
        notes += note("compared_other_products")
    return notes


def _has_likelihood(analysis: Analysis, model: PathModel, terms: Sequence[Term]) -> bool:
    """Whether the terms are those of regressions on one complete, simple sample."""
    if analysis.is_pooled or analysis.spec.by is not None or model.study.cells.design is not None:
        return False
    measures = [model.measure, *(model.question(*term.ends).measure for term in terms)]
    return all(measure.is_least_squares for measure in measures)


def _likelihood_ratio_test(model: PathModel, terms: Sequence[Term], robust: Row) -> Row:
    """Return lavaan's test, with a note if the `robust` test of the same terms disagrees.

    The robust one stands in if the likelihood has no maximum that can be found.
    """
    edges = {term.ends for term in terms if term.kind == "edge"}
    pairs = {term.ends for term in terms if term.kind == "pair"}
    try:
        ratio = likelihood_ratio(model, edges, pairs)
    except NotConvergedError:
        return robust
    if ratio is None:
        return robust
    chi_square, df = ratio
    p_value = chi_square_tail(chi_square, df)
    notes: Notes = ()
    if "p_value" in robust and (p_value < _USUAL_LEVEL) != (robust["p_value"] < _USUAL_LEVEL):
        notes += note("compared_robustly", p=robust["p_value"])
    return {"difference": chi_square, "difference_df": df, "p_value": p_value, "note": notes}


def _test_of_terms(larger: Analysis, place: int, smaller: Dag, terms: Sequence[Term]) -> Row:
    """Test each term as `omitted` would, pooling any imputations, and join those tests."""
    models = [sample.models[place] for sample in larger.samples]
    questions = _questions(models[0], smaller, terms)
    pairs = [term for term in terms if term.kind == "pair"]
    confounded = [str(pair) for pair in pairs if not smaller.is_separated(pair.ends)]
    if confounded:
        return {"note": note("compared_confounded", terms=names(confounded))}

    rows = larger.pooled(
        lambda sample: _single_tests(sample.models[place], questions), EDGE_COLUMNS
    )
    doubts = discreet_notes(larger, _doubts(rows))
    untested = [
        str(term) for term, row in zip(terms, rows, strict=True) if np.isnan(row["p_value"])
    ]
    if untested:
        return {"note": note("compared_untested", terms=names(untested)) + doubts}
    if all(question.measure.signed for question in questions):
        test = _wald_test(models, questions, rows)
    else:
        test = _fisher_test(models, questions, rows)
    return test | {"note": test["note"] + doubts}


def _single_tests(model: PathModel, questions: Sequence[Question]) -> Iterator[Row]:
    """Yield a test of independence for each question, but for a product the test of its slope."""
    model.study.results(questions)  # One pass over any resamples serves them all.
    for question in questions:
        if question.source in model.dag.products:
            yield from answer_rows(model, [question])
        else:
            yield from independence_rows(model, [question])


def _doubts(rows: Sequence[Row]) -> Notes:
    """Return the notes of the single tests that bear on the joint one."""
    notes: Notes = ()
    for row in rows:
        notes += tuple(record for record in row["note"] if record.severity <= Severity.MISSING)
        notes += of_kind(row["note"], "tested_by_somers_d", "not_lambdas_test", "few_clusters")
    return notes


def _questions(model: PathModel, smaller: Dag, terms: Sequence[Term]) -> list[Question]:
    """Return a question for each term, whose answer is zero if the smaller model is true.

    A pair is asked about as in `correlated`. An edge has its own controls, less the other dropped
    causes of its target, unless its source depends on them. So one dropped edge keeps its own
    question, and against a saturated model the questions are those of `omitted`.
    """
    dropped = {term.ends for term in terms if term.kind == "edge"}
    questions = []
    for term in terms:
        source, target = term.ends
        if term.kind == "pair":
            question = model.given_parents(source, target)
            undirected = MEASURES.get(question.measure.undirected, question.measure)
            questions.append(replace(question, measure=undirected))
            continue
        if source in model.dag.products:
            behind_source = [name for name, _ in model.dag.products[source]]
        else:
            behind_source = list(smaller.parents(source))
        controls = model.dag.controls(source, target, model.spec.controls)
        given = [
            name for name in controls if (name, target) not in dropped or name in behind_source
        ]
        questions.append(model.question(source, target, given))
    return questions


def _wald_test(
    models: Sequence[PathModel], questions: Sequence[Question], rows: Sequence[Row]
) -> Row:
    """Join k signed tests as W = zᵀ R⁻¹ z, a chi-square on k degrees of freedom.

    z has the signed normal deviates of their p-values, and R the correlations of the estimates,
    by Rubin's total covariance over the `models`, one for each imputation. Under a design with d
    degrees of freedom R is itself uncertain. Then z has the deviates of Student's t on d,

        F = W (d - k + 1) / (d k)

    is referred to F(k, d - k + 1), and the difference is the chi-square that has the same p-value.
    """
    k = len(questions)
    p_values = np.array([row["p_value"] for row in rows])
    deviates = normal_deviates([row["result"] for row in rows], p_values)
    if k == 1:
        chi_square = float(special.chdtri(1, p_values[0]))
        if p_values[0] <= SMALLEST_P:
            chi_square = max(chi_square, deviates[0] ** 2)
        return {"difference": chi_square, "difference_df": 1, "p_value": p_values[0], "note": ()}

    design_df = degrees_of_freedom(models[0].study.cells)
    if design_df < k:
        return {"note": note("compared_few_clusters", terms=k, df=design_df)}
    estimates = [
        np.array([result.estimate for result in model.study.results(questions)]) for model in models
    ]
    covariances = [model.study.covariance(questions) for model in models]
    correlations = correlation(total_covariance(estimates, covariances))
    if np.isinf(design_df):
        chi_square = joint_chi_square(deviates, correlations)
        p_value = chi_square_tail(chi_square, k)
    else:
        t_values = np.sign(deviates) * np.abs(special.stdtrit(design_df, p_values / 2))
        denominator_df = design_df - k + 1
        f_statistic = joint_chi_square(t_values, correlations) * denominator_df / (design_df * k)
        p_value = max(float(special.fdtrc(k, denominator_df, f_statistic)), SMALLEST_P)
        chi_square = float(special.chdtri(k, p_value))
    return {"difference": chi_square, "difference_df": k, "p_value": p_value, "note": ()}


def _fisher_test(
    models: Sequence[PathModel], questions: Sequence[Question], rows: Sequence[Row]
) -> Row:
    """Join k tests, some with no sign, as Fisher's C = -2 Σ ln p on 2k degrees of freedom.

    Its p-value allows for the tests' correlations, averaged over the imputations' `models`.
    """
    fisher_c = abs(2 * float(np.log([row["p_value"] for row in rows]).sum()))
    correlations = np.mean([_overlaps(model, questions) for model in models], axis=0)
    return {
        "difference": fisher_c,
        "difference_df": 2 * len(questions),
        "p_value": fisher_tail(fisher_c, correlations),
        "note": note("compared_by_fisher"),
    }


def _overlaps(model: PathModel, questions: Sequence[Question]) -> Floats:
    """Return the correlations of tests that need have no sign, (questions, questions).

    Two tests that share one end are related as far as their other ends are, given the controls.
    They are unrelated if one holds an end of the other constant, or if they share no end.
    """
    matrix = np.eye(len(questions))
    for (i, first), (j, second) in itertools.combinations(enumerate(questions), 2):
        ends = (first.source, first.target, second.source, second.target)
        unshared = [name for name in ends if ends.count(name) == 1]
        given = list(dict.fromkeys((*first.given, *second.given)))
        if len(unshared) == 2 and set(unshared).isdisjoint(given):
            overlap = canonical_overlaps(model.study.cells, unshared, given)[0, 1]
            matrix[i, j] = matrix[j, i] = overlap
    return matrix
