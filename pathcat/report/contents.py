"""The tables and facts that every summary and report is made from."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from typing import Any

import pandas as pd

from pathcat import formatting
from pathcat.analysis import (
    checks,
    correlated,
    decomposition,
    defined,
    edges,
    effects,
    explained,
    groups,
    layers,
    level_effects,
    pruning,
    shares,
)
from pathcat.analysis.model import Analysis
from pathcat.analysis.question import Question, is_taken_as_nominal
from pathcat.arrays import Name
from pathcat.data.meaning.variable import Variable
from pathcat.data.replicates import TITLES
from pathcat.diagram.content import Subject
from pathcat.errors import LimitError, option
from pathcat.formatting import count
from pathcat.graph import Edge
from pathcat.measures import AUTO
from pathcat.version import __version__

MOST_REPORTED_PATHS = 500
MOST_MAIN_PATHS = 8
_MOST_LACKING = 6


class Contents:
    """A fit's tables, each computed when it is first needed."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.spec, self.dag = analysis.spec, analysis.spec.dag
        self.cells, self.options = analysis.tally.cells, analysis.settings.options

    @cached_property
    def edges(self) -> pd.DataFrame:
        """The edges."""
        return edges.edges(self.analysis)

    @cached_property
    def raw(self) -> pd.DataFrame:
        """The raw associations."""
        return edges.raw(self.analysis)

    @cached_property
    def effects(self) -> pd.DataFrame:
        """The effects."""
        return effects.effects(self.analysis, None, None)

    @cached_property
    def defined(self) -> pd.DataFrame:
        """The quantities that the model defines."""
        return defined.defined(self.analysis, {})

    @cached_property
    def correlated(self) -> pd.DataFrame:
        """The correlated pairs."""
        return correlated.correlated(self.analysis)

    @cached_property
    def decomposition(self) -> pd.DataFrame:
        """The decomposition."""
        return decomposition.decompose(self.analysis, None, None)

    @cached_property
    def checks(self) -> dict[str, pd.DataFrame]:
        """The model checks that apply, by name."""
        analysis = self.analysis
        found = {
            "goodness_of_fit": checks.goodness_of_fit(analysis),
            "omitted": checks.omitted(analysis),
        }
        group_count = len(analysis.models) // len(self.spec.measures)
        if 2 <= group_count <= groups.MOST_COMPARED_GROUPS:
            found["group_differences"] = groups.compare_groups(analysis)
        return found

    @cached_property
    def homogeneity(self) -> pd.DataFrame:
        """The tests that layers agree."""
        return layers.homogeneity(self.analysis)

    @cached_property
    def explained(self) -> pd.DataFrame:
        """Each target's multiple association with its parents."""
        return explained.explained(self.analysis)

    @cached_property
    def dropped(self) -> pd.DataFrame:
        """The edges dropped by pruning."""
        return pruning.dropped_edges(self.analysis)

    @cached_property
    def main_pair(self) -> Edge | None:
        """The pair that most paths join, and of several such the furthest apart."""
        place = self.dag.place
        ranks = {
            (source, target): (number, place[target] - place[source])
            for source in self.dag.variables
            for target, number in self.dag.path_counts(source).items()
        }
        return max(ranks, key=ranks.__getitem__, default=None)

    @cached_property
    def main_paths(self) -> pd.DataFrame | None:
        """The main pair's paths, if they are few but more than one."""
        pair = self.main_pair
        is_few = pair and 1 < effects.count_paths(self.dag, *pair) <= MOST_MAIN_PATHS
        return effects.paths(self.analysis, *pair) if pair and is_few else None

    @cached_property
    def shares(self) -> pd.DataFrame | None:
        """The main pair's exact shares, in the measures that have them, if within limits."""
        if self.main_pair is None:
            return None
        measures = {model.question(*self.main_pair).measure for model in self.analysis.models}
        names = [measure.name for measure in measures if not shares.why_no_shares(measure)]
        with suppress(LimitError):
            if names:
                table = shares.shares(self.analysis, *self.main_pair)
                return table[table.measure.isin(names)].reset_index(drop=True)
        return None

    @cached_property
    def level_effects(self) -> pd.DataFrame | None:
        """The main pair's level effects, wherever its shares are shown."""
        with suppress(LimitError):
            if self.main_pair and self.shares is not None:
                return level_effects.level_effects(self.analysis, *self.main_pair, None)
        return None

    @cached_property
    def paths(self) -> pd.DataFrame | None:
        """Every path, unless there are too many for a report."""
        is_few = effects.count_paths(self.dag) <= MOST_REPORTED_PATHS
        return effects.paths(self.analysis, None, None) if is_few else None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that an export holds, by name."""
        exact = {"shares": self.shares, "level_effects": self.level_effects}
        listable = effects.count_paths(self.dag) <= effects.MOST_PATHS
        return {
            "edges": self.edges,
            **({"paths": effects.paths(self.analysis, None, None)} if listable else {}),
            "effects": self.effects,
            **({"defined": self.defined} if self.dag.defined else {}),
            **({"correlated": self.correlated} if self.dag.correlated else {}),
            "raw": self.raw,
            "decomposition": self.decomposition,
            **{name: table for name, table in exact.items() if table is not None},
            "explained": self.explained,
            "homogeneity": self.homogeneity,
            **self.checks,
            **({"dropped": self.dropped} if self.spec.prunings else {}),
        }

    @property
    def settings(self) -> dict[str, Any]:
        """What was asked for, and of which data."""
        spec, request = self.spec, self.analysis.tally.request
        return {
            "pathcat_version": __version__,
            "model": [list(edge) for edge in self.dag.edges],
            "measures": [measure.name for measure in spec.measures],
            "controls": spec.controls,
            "covariates": list(spec.covariates),
            "by": spec.by,
            **{key: getattr(request, key) for key in ("missing", "counts", "weights", "strata")},
            "clusters": request.clusters,
            "layer_weights": self.analysis.settings.layer_weights,
            "matching": self.matching,
            "pruned_at": [alpha for alpha, _ in spec.prunings],
            "inference": self.options.method,
            "confidence": self.options.confidence,
            "n_resamples": self.options.n_resamples,
            "rng": self.options.seed,
            "n": self.cells.n,
            "n_dropped": self.analysis.tally.n_dropped,
            "adjust": self.analysis.settings.adjust,
            "nominal": list(request.nominal),
            "imputations": self.imputations,
            "replicates": request.replicates and asdict(request.replicates),
            "lonely": request.lonely,
            "correlated": [list(pair) for pair in self.dag.correlated],
        }

    @property
    def matching(self) -> str | None:
        """How controls are matched, in words."""
        matching = self.analysis.settings.matching
        return str(matching) if matching else None

    @property
    def design(self) -> str:
        """The survey design in words, or nothing."""
        if self.cells.design is None:
            return ""
        request = self.analysis.tally.request
        roles = {role: getattr(request, role) for role in ("weights", "strata", "clusters")}
        parts = [f"{role} {name}" for role, name in roles.items() if name is not None]
        if request.replicates and (replication := self.cells.replication):
            method = TITLES[request.replicates.method]
            method += f" with coefficient {request.replicates.fay}" * bool(request.replicates.fay)
            parts.append(f"{len(replication.multipliers)} replicate weights by {method}")
        if lonely := int((self.cells.design.drawn < 2).sum()):
            parts.append(f"{lonely} strata of one unit treated by the rule {request.lonely!r}")
        return f"{', '.join(parts)}; {count(self.cells.design.df)} degrees of freedom"

    @property
    def size(self) -> str:
        """The sample size, as a caption gives it."""
        pooled = f", {self.imputations} imputations" * bool(self.imputations)
        return self._size(self.cells.n) + " in all" * (self.spec.by is not None) + pooled

    def _size(self, n: float) -> str:
        return f"n = {count(n)}" if self.cells.whole else "n unknown"

    @cached_property
    def subject(self) -> Subject:
        """What the diagram and the charts show."""
        from_data = {name: v.label for name, v in self.cells.variables.items() if v.label}
        nodes = self.dag.graph.nodes(data="label")
        return Subject(
            self.dag,
            self.edges,
            [measure.name for measure in self.spec.measures],
            from_data | {name: str(label) for name, label in nodes if label is not None},
            {group: self._size(n) for group, n in self.group_sizes.items()},
            self.spec.by,
            self.spec.covariates,
            self.options.confidence,
            self.analysis.tally.request.weights is not None,
            {
                edge: question.measure.name
                for edge, question in self.analysis.models[0].edges.items()
                if self.is_auto or self.dag.graph.edges[edge].get("measure")
            },
            bool(self.modelled),
            self.options.method == "wald",
        )

    @property
    def is_auto(self) -> bool:
        """Whether each pair's measure was chosen to suit it."""
        return self.spec.measures == (AUTO,)

    @cached_property
    def modelled(self) -> list[Question]:
        """The edges whose controls are modelled."""
        models = self.analysis.models[: len(self.spec.measures)]
        questions = (question for model in models for question in model.edges.values())
        return list(filter(self.analysis.settings.is_modelled, questions))

    @property
    def nominal(self) -> list[Name]:
        """The variables of the model that were taken to have no order."""
        variables = (self.cells.variables[name] for name in self.dag.variables)
        return [variable.name for variable in variables if is_taken_as_nominal(variable)]

    @property
    def title(self) -> str:
        """What was fitted."""
        edge_count = len(self.dag.edges)
        return (
            f"Path analysis of {len(self.dag.variables)} variables and {edge_count} "
            f"edge{'s' * (edge_count != 1)}"
        )

    @property
    def sample(self) -> str:
        """The number of observations used and dropped."""
        dropped, request = self.analysis.tally.n_dropped, self.analysis.tally.request
        if not self.cells.whole:
            lost = f"; {count(dropped)} dropped for missing values" if dropped else ""
            return (
                f"n is unknown: the counts are proportions that sum to {count(self.cells.n)}{lost}"
            )
        reason = "missing values" + " or a weight of zero" * (request.weights is not None)
        lost = f"{count(dropped)} dropped for {reason}" if dropped else "no rows dropped"
        return f"n = {count(self.cells.n)}; {lost}"

    @property
    def imputations(self) -> int:
        """How many imputations are pooled, if any."""
        return len(self.analysis.imputations) if self.analysis.others else 0

    @property
    def missing_information(self) -> float:
        """The largest fraction of it in any edge."""
        rows = self.analysis.rows(edges.edge_rows)
        return max((row["result"].missing_information for row in rows), default=0.0)

    @property
    def lacking(self) -> str:
        """The variables that are missing most often, with how many lack each."""
        sizes = self.analysis.tally.lacking
        worst = sorted(filter(sizes.get, sizes), key=sizes.__getitem__, reverse=True)
        more = f" and {len(worst) - _MOST_LACKING} more" * (len(worst) > _MOST_LACKING)
        return formatting.names(f"{n} {count(sizes[n])}" for n in worst[:_MOST_LACKING]) + more

    def _on_missing_values(self) -> Iterator[str]:
        tally = self.analysis.tally
        if self.lacking:
            is_costly = tally.n_dropped > (self.cells.n + tally.n_dropped) / 5 and self.cells.whole
            advice = f". To keep these people, use {option('impute', 20)}"
            title = "Imputed" if tally.request.impute else "Missing"
            yield f"{title}: {self.lacking}" + advice * (is_costly and not self.imputations)
        if self.imputations:
            yield (
                f"{self.imputations} imputations, pooled by Rubin's rules; the largest fraction of "
                f"missing information in an edge is {self.missing_information:.2f}"
            )

    @cached_property
    def group_sizes(self) -> dict[Any, float]:
        """Each group's size; its mean over the imputations, if the groups were imputed too."""
        rows = self.analysis.only(None).rows(lambda model: [{"n": model.study.cells.n}])
        return {row["group"]: round(row["n"]) if self.cells.whole else row["n"] for row in rows}

    @property
    def facts(self) -> list[str]:
        """The sample, controls and design, a line each."""
        spec = self.spec
        lines = [
            self.sample,
            *self._on_missing_values(),
            f"Controls: each target's other {spec.controls}",
        ]
        if spec.covariates:
            lines[-1] += f"; covariates {formatting.names(spec.covariates)}"
        if self.analysis.settings.layer_weights == "size":
            lines[-1] += "; layers weighted by size"
        if self.modelled:
            lines[-1] += "; held constant by working models"
        lines[-1] += f". Inference: {self.options.method}"
        if self.is_auto:
            nominal = formatting.names(self.nominal) or "none"
            lines.append(f"Taken as nominal, so that their pairs are valued with gk_tau: {nominal}")
        if self.matching:
            lines.append(f"Matched on {self.matching}")
        if self.design:
            lines.append(f"Survey design: {self.design}")
        if spec.by is not None:
            groups = formatting.names(f"{g} (n = {count(n)})" for g, n in self.group_sizes.items())
            lines.append(f"Groups of {spec.by}: {groups}")
        for alpha, dropped in spec.prunings:
            rule = ", by each edge's smallest p over measures and groups"
            lines.append(
                f"Pruned at {alpha:g}{rule * (len(self.analysis.models) > 1)}: "
                f"{len(dropped)} edge{'s' * (len(dropped) != 1)} dropped"
            )
        return lines

    @property
    def orders(self) -> dict[str, str]:
        """The levels of each variable of the model, and of each covariate."""
        names = (*self.dag.variables, *self.spec.covariates)
        return {str(name): level_order(self.cells.variables[name]) for name in names}


def level_order(variable: Variable) -> str:
    """Show a variable's levels, joined by "<" if they have an order."""
    size = len(variable.levels)
    ends = variable.levels if size <= 11 else variable.levels[[0, 1, -1]]
    shown = list(map(formatting.level, ends))
    remarks = [] if variable.ordered else ["nominal" if variable.basis == "nominal" else "no order"]
    if len(shown) < size:
        shown.insert(2, "...")
        remarks.append(f"{size:,} levels")
    if variable.ordered and variable.basis == "alphabet":
        remarks.append("alphabetical")
    text = (" < " if variable.ordered else ", ").join(shown)
    return f"{text} ({', '.join(remarks)})" if remarks else text
