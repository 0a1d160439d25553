"""Does the DAG fit? Tests of the edges that it omits, and of its factorisation."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import special

from pathcat.analysis.edges import EDGE_COLUMNS, answer_rows
from pathcat.analysis.model import Analysis, PathModel, Row
from pathcat.analysis.question import Question
from pathcat.arrays import Floats, Name
from pathcat.formatting import sentences
from pathcat.inference.covariance import NO_SAMPLE_SIZE
from pathcat.inference.options import SMALLEST_P

FIT_COLUMNS = (
    *("deviance", "df", "p_value", "aic", "bic"),
    *("fisher_c", "fisher_df", "fisher_p_value", "note"),
)
FREE_ROOTS = "Both are roots, which the fit leaves free to be associated."
_LEAST_PER_CELL = 5


def _claims(model: PathModel) -> list[Question]:
    """Shipley's basis set: the parents of both d-separate a pair with no arrow."""
    dag = model.dag
    return [
        model.question(source, target, dag.in_order((*dag.parents(source), *dag.parents(target))))
        for source, target in dag.pairs()
        if not dag.graph.has_edge(source, target)
    ]


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment. Missing values stay missing, and count as no test."""
    order, tests = np.argsort(p_values), np.isfinite(p_values).sum()
    adjusted = np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate((tests - np.arange(len(order))) * p_values[order])
    return np.minimum(adjusted, 1)


def omitted(analysis: Analysis) -> pd.DataFrame:
    """The partial association of each pair with no arrow."""

    def rows(model: PathModel) -> Iterator[Row]:
        found = list(answer_rows(model, _claims(model)))
        for row, adjusted in zip(found, holm(np.array([r["p_value"] for r in found])), strict=True):
            note = sentences(row["note"], FREE_ROOTS if row["target"] in model.dag.roots else "")
            yield row | {"p_adjusted": adjusted, "note": note}

    return analysis.table(rows, (*EDGE_COLUMNS, "p_adjusted"))


def goodness_of_fit(analysis: Analysis) -> pd.DataFrame:
    """The deviance against the saturated table, and Fisher's C."""

    def rows(model: PathModel) -> Iterator[Row]:
        deviance, fisher = _deviance(model), _fisher_c(model)
        yield deviance | fisher | {"note": sentences(deviance["note"], fisher["note"])}

    return analysis.table(rows, FIT_COLUMNS)


def _upper_tail(df: float, statistic: float) -> float:
    return max(float(special.chdtrc(df, statistic)), SMALLEST_P) if df else np.nan


def _deviance(model: PathModel) -> Row:
    cells, dag, covariates = model.study.cells, model.dag, model.spec.covariates
    if not cells.whole:
        return {"note": NO_SAMPLE_SIZE}
    if cells.design is not None:
        return {
            "note": "The deviance assumes a simple random sample, so it is not given under a "
            "survey design; Fisher's C allows for the design."
        }
    if model.study.settings.matching is not None:
        return {"note": "The deviance holds controls exactly constant, so matching rules it out."}
    levels = {name: len(np.unique(codes)) for name, codes in cells.codes.items()}

    def size(names: Sequence[Name]) -> int:
        return math.prod(levels[name] for name in names)

    def log_likelihood(names: Sequence[Name]) -> float:
        counts = cells.groups(names).sum(cells.count)
        return float(counts @ np.log(counts / cells.n))

    free, everything = (*covariates, *dag.roots), (*covariates, *dag.variables)
    fitted, parameters = log_likelihood(free), size(free)
    for name in dag.variables[len(dag.roots) :]:
        parents = (*covariates, *dag.parents(name))
        fitted += log_likelihood((*parents, name)) - log_likelihood(parents)
        parameters += size(parents) * (levels[name] - 1)
    df = min(size(everything) - parameters, 10**300)
    deviance = max(2 * (log_likelihood(everything) - fitted), 0.0) if df else 0.0
    method = model.study.settings.options.method
    notes = ["The model is saturated, so there is nothing to test."]
    if df:
        is_sparse = cells.n < _LEAST_PER_CELL * size(everything) or 5 * len(cells) < 4 * size(
            everything
        )
        notes = [
            "The table is too sparse for the deviance's chi-square, with few observations for its "
            "cells or many empty ones; rely on Fisher's C." * is_sparse,
            f"The deviance is referred to chi-square; the {method} serves Fisher's C only."
            * (method in ("bootstrap", "permutation")),
        ]
    return {
        "deviance": deviance,
        "df": df if df < 2**53 else float(df),
        "p_value": _upper_tail(float(df), deviance),
        "aic": deviance - 2 * df,
        "bic": deviance - df * math.log(cells.n),
        "note": sentences(*notes),
    }


def _fisher_c(model: PathModel) -> Row:
    claims = [claim for claim in _claims(model) if claim.target not in model.dag.roots]
    p_values = np.array([result.p_value for result in model.study.results(claims)])
    tested = p_values[np.isfinite(p_values)]
    statistic = abs(2 * float(np.log(tested).sum())) if len(tested) or not claims else np.nan
    untested = len(claims) - len(tested)
    return {
        "fisher_c": statistic,
        "fisher_df": 2 * len(tested),
        "fisher_p_value": _upper_tail(2 * len(tested), statistic),
        "note": f"Fisher's C leaves out {untested} omitted edges that have no test."
        * bool(untested),
    }
