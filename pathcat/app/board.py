"""The model, as text and as boxes on a canvas. An edit to either changes the other."""

import itertools
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import networkx as nx

from pathcat.app import placing
from pathcat.app.placing import HEIGHT, WIDTH, Place
from pathcat.basics.formatting import arrows
from pathcat.errors import ModelError, PathcatError
from pathcat.graph.descriptions import OTHER_COLUMNS
from pathcat.graph.model_text import parse_model
from pathcat.graph.statements import Statement, statements_in, store_statements
from pathcat.graph.writing import model_text, quoted_name, renamed_in, unsigned

_POSITION_LINE = re.compile(r'^.* \[pos="[-\d.]+,[-\d.]+"\]$\n?', re.MULTILINE)
_COMMENT_LINE = re.compile(r"^\s*#.*", re.MULTILINE)
_PAIRS = ("correlated", "item_edges", "item_covariances")  # Attributes of the graph.


@dataclass
class Board:
    """The model that is being edited.

    Attributes
    ----------
    text, problem
        The text as it was typed, and what is wrong with it, if anything.
    graph
        That of the last text that could be read.
    places, is_arranged
        Where each box stands. The figure keeps these only once the user has moved one.
    cycle
        The arrows to show as a cycle.
    earlier
        The text and the places before each change on the canvas, for `undo`.
    """

    text: str = ""
    graph: nx.DiGraph = field(default_factory=nx.DiGraph)
    places: dict[str, Place] = field(default_factory=dict)
    is_arranged: bool = False
    problem: str = ""
    cycle: Sequence[tuple[str, str]] = ()
    earlier: list[tuple[str, dict[str, Place]]] = field(default_factory=list)

    @classmethod
    def of(cls, model: str | Sequence[Sequence[str]]) -> "Board":
        """Return the board of a study's model, which is text or a list of edges."""
        if isinstance(model, str):
            text = model
        else:
            text = "\n".join(arrows(map(quoted_name, edge)) for edge in model)
        board = cls()
        board.write(text)
        if board.is_arranged:  # The canvas shows the positions, so the text need not.
            board.text = _POSITION_LINE.sub("", text).strip()
        return board

    @property
    def saved(self) -> str:
        """The text for a study, with the places if they count. There, y runs upward."""
        lines = [self.text.strip()]
        if self.is_arranged and not self.problem:
            for name in self.graph:
                x, y = self.places[name]
                lines.append(f'{quoted_name(name)} [pos="{x:.0f},{HEIGHT - y:.0f}"]')
        return "\n".join(lines)

    @property
    def latent(self) -> dict[str, list[str]]:
        """The items of each latent variable that the text defines."""
        return self.graph.graph.get("latent", {})

    def write(self, text: str) -> None:
        """Take the user's text. If it is at fault, it stays as typed."""
        self.text = text
        self.problem = ""
        self.cycle = ()
        try:
            with warnings.catch_warnings(action="ignore"):
                self.graph = parse_model(text)
        except PathcatError as error:
            self.problem = str(error)
            return
        if not nx.is_directed_acyclic_graph(self.graph):
            self.cycle = nx.find_cycle(self.graph)
            self.problem = f"{_route(self.cycle)} is a cycle. Remove or reverse one of its arrows."
        self._place_boxes()

    def _place_boxes(self) -> None:
        """Give every box a place: the text's, or else its old one, or else a new one."""
        self.places = {name: place for name, place in self.places.items() if name in self.graph}
        is_new_model = not self.places
        positions = nx.get_node_attributes(self.graph, "pos")
        if positions and len(positions) == len(self.graph):
            self.places = placing.from_positions(positions)
            self.is_arranged = True
        elif is_new_model and self.graph.edges and not self.cycle:
            self.tidy()
        for name in self.graph:
            if name not in self.places:
                self.places[name] = placing.free_place(self.places.values())

    def tidy(self) -> None:
        """Set the boxes on an ellipse, with causes to the left."""
        self._require_sound_text()
        in_causal_order = []
        for generation in nx.topological_generations(self.graph):
            in_causal_order += generation
        self.places.update(placing.on_ellipse(in_causal_order))
        self.is_arranged = False

    def _require_sound_text(self) -> None:
        if self.problem:
            raise ModelError("Correct the model's text first.")

    def _rewrite(self, graph: nx.DiGraph) -> None:
        """Replace the text with that of a changed graph, under the user's comments."""
        self.earlier.append((self.text, dict(self.places)))
        comments = [line.strip() for line in _COMMENT_LINE.findall(self.text)]
        self.write("\n".join([*comments, model_text(graph)]))

    def undo(self) -> None:
        """Take back the last change that was made on the canvas."""
        if self.earlier:
            text, self.places = self.earlier.pop()
            self.write(text)

    def add(self, name: str) -> None:
        """Put a variable on the canvas."""
        self._require_sound_text()
        graph = self.graph.copy()
        graph.add_node(name)
        self._rewrite(graph)

    def remove(self, name: str) -> None:
        """Take a variable off, with its arrows and all else that the text says of it."""
        self._require_sound_text()
        graph = self.graph.copy()
        graph.remove_nodes_from([name])
        latent = {}
        for other, entries in _without(self.latent, name).items():
            kept = [entry for entry in entries if unsigned(entry) != name]
            if kept:
                latent[other] = kept
        graph.graph["latent"] = latent
        # Its items go too, unless they have another place in the model.
        gone = {name} | (_items(self.latent) - _items(latent) - {*graph, *latent})
        for key in _PAIRS:
            graph.graph[key] = [pair for pair in graph.graph.get(key, ()) if gone.isdisjoint(pair)]
        graph.graph[OTHER_COLUMNS] = {
            item: said
            for item, said in graph.graph.get(OTHER_COLUMNS, {}).items()
            if item not in gone
        }
        statements = statements_in(graph)
        store_statements(graph, [each for each in statements if gone.isdisjoint(_names(each))])
        for edge in graph.edges.values():
            edge["moderators"] = _without(edge.get("moderators", {}), name)
        self._rewrite(graph)

    def link(self, source: str, target: str) -> None:
        """Draw an arrow, unless it closes a cycle, which is then shown."""
        self._require_sound_text()
        if nx.has_path(self.graph, target, source):
            way_back = nx.shortest_path(self.graph, target, source)
            self.cycle = list(itertools.pairwise([source, *way_back]))
            raise ModelError(
                f"That arrow would close the cycle {_route(self.cycle)}. Delete one of the others "
                "first."
            )
        graph = self.graph.copy()
        if not graph.has_edge(source, target):  # The text may have fixed it at 0.
            statements = statements_in(graph)
            store_statements(
                graph, [each for each in statements if each[:3] != (target, "~", source)]
            )
        graph.add_edge(source, target)
        self._rewrite(graph)

    def unlink(self, source: str, target: str) -> None:
        """Delete an arrow. That is also how a cycle in the text is mended."""
        if not self.cycle:
            self._require_sound_text()
        graph = self.graph.copy()
        graph.remove_edges_from([(source, target)])
        # A moderator needs an arrow of its own into the target.
        for _, _, moderators in graph.in_edges(target, data="moderators", default={}):
            moderators.pop(source, None)
        self._rewrite(graph)

    def move(self, name: str, x: float, y: float) -> None:
        """Set a box down where the user has dragged it."""
        if name in self.places:
            taken = _without(self.places, name).values()
            self.places[name] = placing.dropped_at(x, y, taken)
            self.is_arranged = True

    def rename(self, old: str, new: str) -> None:
        """Follow the new name of a variable or an item."""
        is_item = any(old in items or f"-{old}" in items for items in self.latent.values())
        if self.problem or not (old in self.graph or is_item):
            return
        spelt = partial(respelt, old=old, new=new)
        graph = nx.relabel_nodes(self.graph, spelt)
        for key in _PAIRS:
            graph.graph[key] = spelt(graph.graph.get(key, ()))
        graph.graph["statements"] = [
            [spelt(lhs), op, rhs if op == "|" else spelt(rhs), modifiers]
            for lhs, op, rhs, modifiers in graph.graph.get("statements", ())
        ]
        graph.graph[OTHER_COLUMNS] = {
            spelt(item): said for item, said in graph.graph.get(OTHER_COLUMNS, {}).items()
        }
        graph.graph["latent"] = {spelt(name): spelt(items) for name, items in self.latent.items()}
        graph.graph["defined"] = {
            name: renamed_in(expression, old, new)
            for name, expression in graph.graph.get("defined", {}).items()
        }
        for edge in graph.edges.values():
            moderators = edge.get("moderators", {})
            edge["moderators"] = {spelt(name): label for name, label in moderators.items()}
        self.places = {spelt(name): place for name, place in self.places.items()}
        self._rewrite(graph)
        self.earlier.clear()  # Those texts have the old name.

    def drawn(self) -> dict[str, Any]:
        """Return what www/canvas.js needs to draw the board."""
        moderations = []
        for source, target, moderators in self.graph.edges(data="moderators"):
            moderations += [(name, source, target) for name in moderators or () if name != source]
        return {
            "size": (WIDTH, HEIGHT),
            "boxes": [{"name": name, "at": self.places[name]} for name in self.graph],
            "arrows": list(self.graph.edges),
            "arcs": self.graph.graph.get("correlated", []),
            "moderators": moderations,
            "cycle": self.cycle,
            "text": self.text,
        }


def respelt(names: Any, old: str, new: str) -> Any:
    """Replace `old` with `new` in a name or a list of names. A reversed item keeps its minus."""
    if isinstance(names, list | tuple):
        return [respelt(name, old, new) for name in names]
    if names == old:
        return new
    if names == f"-{old}":
        return f"-{new}"
    return names


def _items(latent: Mapping[str, Iterable[str]]) -> set[str]:
    return {unsigned(entry) for entries in latent.values() for entry in entries}


def _names(statement: Statement) -> tuple[Any, ...]:
    """Return the variables in a statement."""
    lhs, op, rhs, _ = statement
    if op in ("|", "~1"):
        return (lhs,)
    return (lhs, *rhs) if isinstance(rhs, tuple) else (lhs, rhs)


def _without(by_name: Mapping[str, Any], name: str) -> dict[str, Any]:
    return {key: value for key, value in by_name.items() if key != name}


def _route(cycle: Sequence[tuple[str, str]]) -> str:
    """Write a cycle as a → b → a."""
    start = cycle[0][0]
    return arrows([start, *(target for _, target in cycle)], " → ")
