"""What model text declares: its variables, edges, labels, products, items and definitions.

`model_text.py` reads the grammar, and hands each finding to a `Declarations`.
"""

import itertools
import re
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import networkx as nx

from pathcat.errors import ModelError
from pathcat.graph.dag import MOST_EDGES, MOST_VARIABLES, too_large
from pathcat.graph.tokens import NO_CONSTRAINTS
from pathcat.notes import note, warn

# Variables, each with the label that lavaan puts before it. "c(a, b)" has one for each group.
Terms: TypeAlias = dict[str, str | None]
NamePair: TypeAlias = tuple[str, str]

INTERCEPT = "1"  # As in lavaan's "y ~ 1".
_TIMES = "\0"  # It joins the two names of a product, and can be in neither.


class _Parameter(NamedTuple):
    """The parameter that a label is on. `ends` has one of these four forms.

        (cause, effect)        an edge
        (product, target)      a product's slope, with the name that `product_term` gives
        (INTERCEPT, target)    an intercept
        ("a ~~ b", "")         a covariance or a variance, with its two names sorted

    `group` is the label's position in "c(a, b)", and 0 for a plain label.
    """

    ends: NamePair
    group: int


def product_term(first: str, second: str) -> str:
    """Return the name under which the product of two variables stands among `Terms`."""
    return first + _TIMES + second


def _is_product(name: str) -> bool:
    return _TIMES in name


def as_written(product: str) -> str:
    """Return a term as the model text has it, with ":" between the two names of a product."""
    return product.replace(_TIMES, ":")


def second_label(what: str, label: str) -> str:
    """Return the part of an error message that says an edge or a product has two labels."""
    return f"gives {what} a second label, {label!r}. Keep one."


def _is_by_group(label: str | None) -> bool:
    return label is not None and label.startswith("c(")


def split_label(label: str | None) -> tuple[str | None, ...]:
    """Split "c(a, NA)" into ("a", None), a label for each group. Any other label stays whole."""
    if label is None or not _is_by_group(label):
        return (label,)
    inside = label.removeprefix("c(").removesuffix(")")
    names = [part.strip().strip("\"'") for part in inside.split(",")]
    return tuple(None if name == "NA" else name for name in names)


class Declarations:
    """Everything that the text has declared so far. It refuses a declaration that conflicts.

    `error` turns a problem into an error that names the line being read.
    """

    def __init__(self, error: Callable[[str], ModelError]) -> None:
        self.graph = nx.DiGraph()
        self.dialect: str | None = None
        self._error = error
        self._labels: dict[str, _Parameter] = {}
        self._edge_labels: dict[NamePair, str] = {}  # Plain or "c(a,b)", by cause and effect.
        self._correlated: dict[NamePair, None] = {}  # A set that keeps its order.
        self._defined: dict[str, str] = {}
        self._latent: dict[str, list[str]] = {}
        self._products: dict[NamePair, str | None] = {}  # Each one's label, by product and target.

    def add_variables(self, names: Terms) -> None:
        """Add the variables that are new."""
        for name in names:
            if _is_product(name):
                raise self._error(
                    f"has {as_written(name)!r}, but a product belongs after '~', as in "
                    "'y ~ x + w + x:w'. lavaan's 'group:' and 'level:' blocks are not supported, "
                    "and a name that holds ':' goes in backticks."
                )
            if name not in self.graph:
                self.graph.add_node(name)
        if len(self.graph) > MOST_VARIABLES:
            raise too_large(f"over {MOST_VARIABLES} variables")

    def join(self, left: Terms, arrow: str, right: Terms) -> list[NamePair]:
        """Join each variable on the left to each on the right, and return the directed edges."""
        if len(left) * len(right) > 2 * MOST_EDGES:
            raise too_large(f"over {MOST_EDGES:,} edges")
        if arrow in ("~~", "<->"):
            self._add_correlations(left, right)
            return []
        if arrow == "~":
            return self._add_regressions(left, right)
        self.check_unlabelled(right)
        if arrow == "->":
            return self._add_edges(causes=left, effects=right)
        return self._add_edges(causes=right, effects=left)

    def _add_correlations(self, left: Terms, right: Terms) -> None:
        self.add_variables(left | right)
        for first, second in itertools.product(left, right):
            covariance = " ~~ ".join(sorted((first, second)))
            self._reserve_label(right[second], (covariance, ""))
            if first != second:  # A variable's own variance is free already.
                self._correlated[first, second] = None

    def _add_regressions(self, targets: Terms, terms: Terms) -> list[NamePair]:
        # An intercept is free already, so only its label matters.
        for target in targets:
            self._reserve_label(terms.get(INTERCEPT), (INTERCEPT, target))
        causes = {name: label for name, label in terms.items() if name != INTERCEPT}
        return self._add_edges(causes, targets)

    def _add_edges(self, causes: Terms, effects: Terms) -> list[NamePair]:
        self.add_variables(causes | effects)
        edges = list(itertools.product(causes, effects))
        for cause, effect in edges:
            if not self.graph.has_edge(cause, effect):
                self.graph.add_edge(cause, effect)
            label = causes[cause]
            if label:
                self._label_edge(cause, effect, label)
        return edges

    def _label_edge(self, cause: str, effect: str, label: str) -> None:
        """Give an edge its one label: a plain "name", or the "names" of c(a, b), one a group."""
        self._reserve_label(label, (cause, effect))
        first_label = self._edge_labels.setdefault((cause, effect), label)
        if first_label != label:
            raise self._error(second_label(f"{cause} -> {effect}", label))
        attributes = self.graph.edges[cause, effect]
        if _is_by_group(label):
            attributes["names"] = split_label(label)
        else:
            attributes["name"] = label

    def _reserve_label(self, label: str | None, ends: NamePair) -> None:
        """Refuse a label that is already on something else, or is on two groups."""
        for group, name in enumerate(split_label(label)):
            if not name:
                continue
            parameter = _Parameter(ends, group)
            first_use = self._labels.setdefault(name, parameter)
            if first_use != parameter:
                raise self._error(
                    f"puts the label {name!r} on a second edge or parameter, which would make the "
                    f"two equal: {NO_CONSTRAINTS}."
                )

    def check_unlabelled(self, terms: Terms) -> None:
        """Refuse a label in a place where it has no meaning."""
        labelled = [name for name, label in terms.items() if label]
        if not labelled:
            return
        name = labelled[0]
        term = f"{terms[name]}*{name}"
        if "<" in name or ">" in name:  # As in "a*b > 0".
            raise self._error(f"has '{term}': {NO_CONSTRAINTS}.")
        raise self._error(f"has '{term}', but labels go after '~': 'y ~ a*x'.")

    def set_products_aside(self, targets: Terms, terms: Terms) -> Terms:
        """Keep a regression's products until the whole model is known, and return the rest."""
        products = [name for name in terms if _is_product(name)]
        for product, target in itertools.product(products, targets):
            label = terms[product]
            if _is_by_group(label):
                raise self._error(
                    f"has {label} on a product, which is not supported. Give one label."
                )
            self._reserve_label(label, (product, target))
            earlier_label = self._products.get((product, target))
            if label and earlier_label not in (None, label):
                raise self._error(second_label(f"{as_written(product)} -> {target}", label))
            self._products[product, target] = label or earlier_label
        return {name: label for name, label in terms.items() if not _is_product(name)}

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

    def has_items(self, latent: str) -> bool:
        """Whether a latent variable has been given any item yet."""
        return latent in self._latent

    def add_item(self, latent: str, item: str) -> None:
        """Give a latent variable one more item."""
        self._latent.setdefault(latent, []).append(item)

    def finish(self) -> nx.DiGraph:
        """Return the graph, with these attributes wherever there is something to put in them.

        In `graph.graph`:

            correlated    the pairs joined by "~~" or "<->"
            defined       the expression of each name that is defined with ":="
            latent        the items of each latent variable, with "-" before a reversed one
            dialect       "lavaan" or "dagitty"

        On each edge that a product moderates:

            moderators    the product's label or None, by moderator
            written       the product as the text has it, such as "w:x", by moderator
        """
        for (product, target), label in self._products.items():
            self._add_moderated_edge(product, target, label)
        self._check_no_inequality()
        extras = {
            "correlated": list(self._correlated),
            "defined": self._defined,
            "latent": self._latent,
            "dialect": self.dialect,
        }
        self.graph.graph.update({key: value for key, value in extras.items() if value})
        return self.graph

    def _add_moderated_edge(self, product: str, target: str, label: str | None) -> None:
        """Turn a product into an edge with a moderator.

        In x:w, the edge is x -> target and w moderates it. The two swap roles if x is an ancestor
        of w, or if x is a root and w is not. In the square x:x, x moderates its own edge.
        """
        graph = self.graph
        source, moderator = product.split(_TIMES)
        graph.add_nodes_from((source, moderator))
        only_second_has_cause = graph.in_degree(source) == 0 and graph.in_degree(moderator) > 0
        if only_second_has_cause or nx.has_path(graph, source, moderator):
            source, moderator = moderator, source
        if not graph.has_edge(source, target):
            warn(note("main_effect_added", name=source, target=target))
            graph.add_edge(source, target)
        attributes = graph.edges[source, target]
        labels = attributes.setdefault("moderators", {})
        earlier_label = labels.get(moderator)  # x:w and w:x can come to the same edge.
        if label and earlier_label not in (None, label):
            problem = second_label(f"{as_written(product)} -> {target}", label)
            raise ModelError(f"The model {problem}")
        labels[moderator] = label or earlier_label
        attributes.setdefault("written", {})[moderator] = as_written(product)

    def _check_no_inequality(self) -> None:
        """Refuse a constraint such as "a > 0", which the grammar reads as a variable's name."""
        for name in nx.isolates(self.graph):
            parts = re.split(r"(\s*[<>]\s*)", name)
            if len(parts) == 1:
                continue
            left, operator = parts[:2]
            if left in self._labels or left in self._defined or " " in operator:
                raise ModelError(f"The model has {name!r}: {NO_CONSTRAINTS}.")
