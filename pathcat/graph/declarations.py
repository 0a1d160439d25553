"""What model text declares: its variables, edges, labels, products, items and definitions.

`model_text.py` reads the grammar, and hands each finding to a `Declarations`.
"""

import itertools
from collections import Counter
from typing import TypeAlias

import networkx as nx

from pathcat.errors import ModelError
from pathcat.graph.dag import MOST_EDGES, MOST_VARIABLES, too_large
from pathcat.graph.items import is_pattern, set_items_aside
from pathcat.graph.modifiers import SAME_AS, Error, Modifiers, is_fixed, is_zero, merged, prefixes
from pathcat.graph.statements import Modifier, Statement, labels_of, store_statements
from pathcat.graph.writing import statement_text, unsigned
from pathcat.notes import note, warn

Terms: TypeAlias = dict[str, Modifiers]  # Variables, each with what lavaan puts before it.
NamePair: TypeAlias = tuple[str, str]
_Key: TypeAlias = tuple[str, str, str]  # It is the same for all ways to write one parameter.

INTERCEPT = "1"  # As in lavaan's "y ~ 1".
_TIMES = "\0"  # It joins the two names of a product, and can be in neither.


def product_term(first: str, second: str) -> str:
    """Return the name under which the product of two variables stands among `Terms`."""
    return first + _TIMES + second


def _is_product(name: str) -> bool:
    return _TIMES in name


def as_written(product: str) -> str:
    """Return a term as the model text has it, with ":" between the two names of a product."""
    return product.replace(_TIMES, ":")


def variables_among(terms: Terms) -> Terms:
    """Return the terms after a "~" that are neither the intercept nor a product, unmodified."""
    return {name: () for name in terms if name != INTERCEPT and not _is_product(name)}


def _key(lhs: str, op: str, rhs: str) -> _Key:
    if op in ("~~", "~*~"):
        lhs, rhs = sorted((lhs, rhs))
    return lhs, op, _TIMES.join(sorted(rhs.split(_TIMES)))


class Declarations:
    """Everything that the text has declared so far. It refuses a declaration that conflicts.

    `error` turns a problem into an error that names the line being read.
    """

    def __init__(self, error: Error) -> None:
        self.graph = nx.DiGraph()
        self.dialect: str | None = None
        self.is_script = False  # Whether it has any of lavaan's operators.
        self.constraints: list[list[str]] = []
        self._error = error
        self._statements: dict[_Key, Statement] = {}
        self._correlated: dict[NamePair, None] = {}  # A set that keeps its order.
        self._defined: dict[str, str] = {}
        self._latent: dict[str, dict[str, str]] = {}  # Each item's entry, which may have a minus.
        self._products: dict[NamePair, None] = {}  # Each product, with its target.

    def add_variables(self, names: Terms) -> None:
        """Add the variables that are new."""
        for name in names:
            if _is_product(name):
                raise self._error(
                    f"has {as_written(name)!r}, but a product belongs after '~', as in "
                    "'y ~ x + w + x:w'. A name that holds ':' goes in backticks."
                )
            if name not in self.graph:
                self.graph.add_node(name)
        n_items = sum(map(len, self._latent.values()))  # They are among the nodes until the end.
        if len(self.graph) > MOST_VARIABLES + n_items:
            raise too_large(f"over {MOST_VARIABLES} variables")

    def join(self, left: Terms, arrow: str, right: Terms) -> list[NamePair]:
        """Join each variable on the left to each on the right, and return the directed edges."""
        if len(left) * len(right) > 2 * MOST_EDGES:
            raise too_large(f"over {MOST_EDGES:,} edges")
        if arrow in ("|", "~*~"):
            self._add_scaling(left, arrow, right)
            return []
        if arrow in ("~~", "<->"):
            self._add_correlations(left, right)
            return []
        if arrow == "~":
            return self._add_regressions(left, right)
        self.check_unlabelled(right)
        if arrow == "->":
            return self._add_edges(causes=left, effects=right)
        return self._add_edges(causes=right, effects=left)

    def _state(self, lhs: str, op: str, rhs: str, modifiers: Modifiers) -> None:
        """Record a parameter, or add to what has been said of it."""
        name = tuple(rhs.split(_TIMES)) if _is_product(rhs) else rhs
        key = _key(lhs, op, rhs)
        earlier = self._statements.get(key, Statement(lhs, op, name))
        what = f"{as_written(rhs)} -> {lhs}" if op == "~" else f"{lhs} {op} {rhs}".strip()
        modifiers = merged(earlier.modifiers, modifiers, what, self._error)
        self._statements[key] = earlier._replace(modifiers=modifiers)

    def _modifiers(self, lhs: str, op: str, rhs: str) -> Modifiers:
        return self._statements[_key(lhs, op, rhs)].modifiers

    def _add_scaling(self, left: Terms, op: str, right: Terms) -> None:
        """Record the thresholds ("|") or the scaling factors ("~*~") of ordered variables."""
        self.add_variables(left)
        for name, term in itertools.product(left, right):
            if op == "|" and not (term.startswith("t") and term[1:].isdecimal()):
                raise self._error(
                    f"has {as_written(term)!r} after '|', where thresholds go. Name them t1, t2 "
                    "and so on, as in 'u | t1 + t2'."
                )
            if op == "~*~" and term != name:
                raise self._error(
                    "has two variables around '~*~'. A scaling factor has one, as in 'u ~*~ 1*u'."
                )
            self._state(name, op, term, right[term])

    def _add_correlations(self, left: Terms, right: Terms) -> None:
        self.add_variables(left | right)
        for first, second in itertools.product(left, right):
            self._state(first, "~~", second, right[second])
            if first != second:  # Otherwise it is a variance.
                self._correlated[first, second] = None

    def _add_regressions(self, targets: Terms, terms: Terms) -> list[NamePair]:
        causes = variables_among(terms)
        self.add_variables(causes | targets)
        for target, name in itertools.product(targets, terms):
            if name == INTERCEPT:
                self._state(target, "~1", "", terms[name])
            else:
                self._state(target, "~", name, terms[name])
        # Products wait until the whole model is known.
        products = filter(_is_product, terms)
        self._products.update(dict.fromkeys(itertools.product(products, targets)))
        return self._add_edges(causes, targets)

    def _add_edges(self, causes: Terms, effects: Terms) -> list[NamePair]:
        self.add_variables(causes | effects)
        edges = list(itertools.product(causes, effects))
        for cause, effect in edges:
            self.graph.add_edge(cause, effect)
            self._state(effect, "~", cause, ())
        return edges

    def check_unlabelled(self, terms: Terms) -> None:
        """Refuse a label or a value in a place where it has no meaning."""
        for name, modifiers in terms.items():
            if is_fixed(modifiers) or any(each.label for each in modifiers):
                raise self._error(
                    f"has '{prefixes(modifiers)[0]}*{as_written(name)}', but values and labels go "
                    "after '~': 'y ~ a*x'. If the line continues the one before, start it with '+'."
                )

    def define(self, names: Terms, expression: str) -> None:
        """Record a quantity that is defined with ":="."""
        if not names:
            raise self._error("has no name before ':='. Give one, as in 'indirect := a*b'.")
        name, *others = names
        if _is_product(name):
            raise self._error(
                f"has the product {as_written(name)!r} before ':='. Give a name without ':'."
            )
        if others or name in self._defined:
            raise self._error(
                f"defines {name!r} twice, or several names at once. Give each one line."
            )
        self._defined[name] = expression

    def add_item(self, latent: str, entry: str, modifiers: Modifiers) -> None:
        """Give a latent variable an item. A minus reverses it, as does "-1*" on the first."""
        entries = self._latent.setdefault(latent, {})
        item = unsigned(entry)
        if not entries and [each.value for each in modifiers] == [-1]:
            entry = f"-{entry}"
        if entries.setdefault(item, entry) != entry and not modifiers and item != entry:
            raise self._error(f"lists {item!r} both with a minus and without. List it once.")
        self._state(latent, "=~", item, modifiers)

    def finish(self) -> nx.DiGraph:
        """Return the graph, with these attributes wherever there is something to put in them.

        In `graph.graph`:

            correlated    the pairs joined by "~~" or "<->"
            defined       the expression of each name that is defined with ":="
            latent        the items of each latent variable, with "-" before a reversed one
            dialect       "lavaan" or "dagitty"

        It also has those that `statements.py` and `items.py` describe.

        On each edge that a product moderates:

            moderators    the product's label or None, by moderator
            written       the product as the text has it, such as "w:x", by moderator
        """
        graph = self.graph
        self._resolve_equal()
        for cause, effect in list(graph.edges):
            self._settle_edge(cause, effect)
        for product, target in self._products:
            self._add_moderated_edge(product, target)
        latent = {name: list(entries.values()) for name, entries in self._latent.items()}
        correlated = [
            (first, second)
            for first, second in self._correlated
            if not is_zero(self._modifiers(first, "~~", second))
        ]
        extras = {
            "correlated": correlated,
            "defined": self._defined,
            "latent": latent,
            "dialect": self.dialect,
            "constraints": self.constraints,
            "joint_only": self._joint_only(),
        }
        graph.graph.update({key: value for key, value in extras.items() if value})
        if self._statements and (self.is_script or not graph.number_of_edges()):
            store_statements(graph, self._statements.values())
        set_items_aside(graph, latent)
        return graph

    def _resolve_equal(self) -> None:
        """Turn each equal("y~x") into a label that its parameter shares with the one it names."""
        keys = {"".join(key).replace(" ", ""): key for key in self._statements}
        keys |= {f"{rhs}~~{lhs}": (lhs, op, rhs) for lhs, op, rhs in keys.values() if op == "~~"}
        references = [name for name in labels_of(self._statements.values()) if SAME_AS in name]
        for number, reference in enumerate(dict.fromkeys(references), start=1):
            written = reference.removeprefix(SAME_AS)
            if written not in keys or len(self._statements[keys[written]].modifiers) > 1:
                raise ModelError(
                    f'The model has equal("{written}"), but no one parameter is written so. Give '
                    "the parameters that are equal one label, as in 'y ~ a*x + a*z'."
                )
            named = self._statements[keys[written]]
            (modifier,) = named.modifiers or (Modifier(),)
            label = modifier.label
            if label in (None, reference):
                label = f".equal{number}."
            self._statements[keys[written]] = named._replace(
                modifiers=(modifier._replace(label=label),)
            )
            self._relabel(reference, label)

    def _relabel(self, old: str, new: str | None) -> None:
        for key, statement in self._statements.items():
            modifiers = tuple(
                each._replace(label=new) if each.label == old else each
                for each in statement.modifiers
            )
            self._statements[key] = statement._replace(modifiers=modifiers)

    def _settle_edge(self, cause: str, effect: str) -> None:
        """Remove an edge that is fixed at 0. Give another its "name", or "names" by group."""
        modifiers = self._modifiers(effect, "~", cause)
        labels = tuple(each.label for each in modifiers)
        if is_zero(modifiers):
            self.graph.remove_edge(cause, effect)
        elif any(labels) and len(labels) > 1:
            self.graph.edges[cause, effect]["names"] = labels
        elif any(labels):
            self.graph.edges[cause, effect]["name"] = labels[0]

    def _joint_only(self) -> list[str]:
        """Return the statements and constraints that no fit of one edge at a time can follow."""
        uses = Counter(labels_of(self._statements.values()))
        written = []
        for statement in self._statements.values():
            shares_label = any(uses[label] > 1 for label in labels_of([statement]))
            if shares_label or self._needs_joint_fit(statement):
                written.append(statement_text(statement))
        return written + [f"{left} == {right}" for left, right in self.constraints]

    def _needs_joint_fit(self, statement: Statement) -> bool:
        lhs, op, rhs, modifiers = statement
        if op in ("|", "~*~"):
            return True
        if isinstance(rhs, tuple) and len(modifiers) > 1:  # A product that differs by group.
            return True
        if op != "=~":
            return is_fixed(modifiers)
        first, *others = self._latent[str(lhs)]
        if not others and not is_pattern(first):
            return True
        if labels_of([statement]) or len(modifiers) > 1:
            return True
        sets_unit = rhs == first and [each.value for each in modifiers] in ([1], [-1])
        return is_fixed(modifiers) and not sets_unit

    def _add_moderated_edge(self, product: str, target: str) -> None:
        """Turn a product into an edge with a moderator.

        In x:w, the edge is x -> target and w moderates it. The two swap roles if x is an ancestor
        of w, or if x is a root and w is not. In the square x:x, x moderates its own edge.
        """
        graph = self.graph
        source, moderator = product.split(_TIMES)
        graph.add_nodes_from((source, moderator))
        modifiers = self._modifiers(target, "~", product)
        if is_zero(modifiers):
            return
        only_second_has_cause = graph.in_degree(source) == 0 and graph.in_degree(moderator) > 0
        if only_second_has_cause or nx.has_path(graph, source, moderator):
            source, moderator = moderator, source
        for name in (source, moderator):
            if _key(target, "~", name) in self._statements:  # Even if it is fixed at 0.
                graph.add_edge(name, target)
        if not graph.has_edge(source, target):
            warn(note("main_effect_added", name=source, target=target))
            graph.add_edge(source, target)
        attributes = graph.edges[source, target]
        label = modifiers[0].label if len(modifiers) == 1 else None
        attributes.setdefault("moderators", {})[moderator] = label
        attributes.setdefault("written", {})[moderator] = as_written(product)
