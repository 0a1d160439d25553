"""Quantities that the user defines: contrasts, proportions and other functions of the edges."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Floats, Row
from pathcat.errors import ModelError
from pathcat.graph import Dag, Edge
from pathcat.graph.expressions import EFFECTS, Chain, Effect, Path, Term, parse_definitions
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.proportions import CLEAR_OF_ZERO
from pathcat.inference.result import Result
from pathcat.notes import note
from pathcat.tables.effects import effects_of, lacks_interval, missing_edges, product_notes

COLUMNS = same("name", "expression") | ESTIMATES
_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}


@dataclass
class _Parts:
    """What a definition is built from."""

    edges: set[Edge]
    denominators: set[int]


class _Arithmetic:
    """Every definition, and then every denominator in them, as a function of rows of edges."""

    def __init__(self, terms: Mapping[str, Term], dag: Dag) -> None:
        self.terms, self.dag = terms, dag
        self.places = {edge: at for at, edge in enumerate(dag.edges)}
        self.denominators: list[Term] = []
        self.parts: dict[str, _Parts] = {}
        for name, term in terms.items():
            self.parts[name] = _Parts(set(), set())
            self._gather(term, self.parts[name])

    def _gather(self, term: Term, parts: _Parts) -> None:
        if isinstance(term, str):
            parts.edges |= self.parts[term].edges
            parts.denominators |= self.parts[term].denominators
        elif isinstance(term, Path):
            parts.edges |= set(term.edges)
        elif isinstance(term, Effect):
            between = set(self.dag.edges_between(*term.pair))
            direct = between & {term.pair}
            parts.edges |= {"direct": direct, "indirect": between - direct}.get(term.kind, between)
        elif isinstance(term, Chain):
            for operator, step in term.steps:
                self._gather(step, parts)
                if operator == "/":
                    parts.denominators.add(len(self.terms) + len(self.denominators))
                    self.denominators.append(step)

    def __call__(self, edges: Floats) -> Floats:
        known: dict[str, Floats] = {}
        for name, term in self.terms.items():
            known[name] = self._value(term, edges, known)
        below = (self._value(term, edges, known) for term in self.denominators)
        return np.array([*known.values(), *below]).T

    def _value(self, term: Term, edges: Floats, known: Mapping[str, Floats]) -> Floats:
        zero = np.zeros(len(edges), edges.dtype)
        if isinstance(term, str):
            return known[term]
        if isinstance(term, Path):
            is_whole = all(edge in self.places for edge in term.edges)
            return edges[:, [self.places[e] for e in term.edges]].prod(axis=1) if is_whole else zero
        if isinstance(term, Effect):
            if term.pair[1] not in self.dag.descendants(term.pair[0]):
                return zero
            return effects_of(self.dag, [term.pair], edges)[:, EFFECTS.index(term.kind)]
        if isinstance(term, Chain):
            value = zero + (term.steps[0][0] == "*")
            for operator, step in term.steps:
                value = _OPERATIONS[operator](value, self._value(step, edges, known))
            return value
        return zero + term


def defined(analysis: Analysis, expressions: Mapping[str, str] | None = None) -> pd.DataFrame:
    """The model's own definitions, and then these."""
    dag, expressions = analysis.spec.dag, expressions or {}
    for name in expressions.keys() & dag.defined.keys():
        raise ModelError(f"The model already defines {name!r}. Choose another name.")
    texts = {**dag.defined, **expressions}
    arithmetic = _Arithmetic(parse_definitions(texts, dag), dag)

    def rows(model: PathModel) -> Iterator[Row]:
        results = _results(model, arithmetic)
        for (name, parts), result in zip(arithmetic.parts.items(), results, strict=False):
            edges = parts.edges & arithmetic.places.keys()
            row = {"name": name, "expression": texts[name]}
            row |= {"measure": model.measure_of(edges)} if edges else {}
            yield row | result.noted(note("pruned_edge") * (edges != parts.edges)).row()

    return analysis.table(rows, COLUMNS)


def _results(model: PathModel, arithmetic: _Arithmetic) -> Iterator[Result]:
    if not arithmetic.terms:
        return
    options = model.study.settings.options
    clear = max(CLEAR_OF_ZERO, 2 / options.n_resamples * (options.way.resamples))
    with np.errstate(all="ignore"):
        if model.dag.edges:
            found = Outputs(arithmetic, model.joint).results()
        else:
            found = [Result(value, 0.0) for value in arithmetic(np.zeros((1, 0)))[0].tolist()]
    for (name, parts), result in zip(arithmetic.parts.items(), found, strict=False):
        used = sorted(at for edge, at in arithmetic.places.items() if edge in parts.edges)
        term = arithmetic.terms[name]
        untested = replace(result, p_value=np.nan, conf_low=np.nan, conf_high=np.nan)
        if blocked := missing_edges(model, used):
            yield Result(notes=blocked)
        elif not np.isfinite(result.estimate):
            yield Result(notes=note("divides_by_zero"))
        elif not used or result.std_error == 0:
            yield Result(
                result.estimate, 0.0, np.nan, result.estimate, result.estimate, note("constant")
            )
        elif len(used) == 1 == len(parts.edges) and isinstance(term, Path | Effect):
            yield model.joint.results[used[0]]
        else:
            is_vague = any(found[at].p_value > clear for at in parts.denominators)
            result = untested if is_vague or lacks_interval(model, used) else result
            yield result.noted(
                note("vague_denominator") * is_vague, product_notes(model, used, Result())
            )
