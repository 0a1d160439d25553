"""The model, as text and as boxes on a canvas. An edit to either changes the other."""

import itertools
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from pathcat.basics.formatting import arrows
from pathcat.errors import ModelError, PathcatError
from pathcat.graph.model_text import parse_model
from pathcat.graph.writing import model_text, renamed_in, written

WIDTH, HEIGHT = 760, 470
_MARGIN = (75, 34)
_APART = (140, 62)  # Boxes nearer than this in both directions touch.
_POSITION = re.compile(r'^.* \[pos="[-\d.]+,[-\d.]+"\]$\n?', re.M)


@dataclass
class Board:
    """The `graph` is that of the last text that could be read; `problem` is the present text's.

    Boxes keep their `places` in the figure only once the user has moved one.
    """

    text: str = ""
    graph: nx.DiGraph = field(default_factory=nx.DiGraph)
    places: dict[str, tuple[float, float]] = field(default_factory=dict)
    is_arranged: bool = False
    problem: str = ""
    cycle: Sequence[tuple[str, str]] = ()
    earlier: list[tuple[str, dict[str, tuple[float, float]]]] = field(default_factory=list)

    @classmethod
    def of(cls, model: str | Sequence[Sequence[str]]) -> "Board":
        """The board of a study's model."""
        text = (
            model if isinstance(model, str) else "\n".join(arrows(map(written, e)) for e in model)
        )
        board = cls()
        board.write(text)
        if board.is_arranged:
            board.text = _POSITION.sub("", text).strip()
        return board

    @property
    def saved(self) -> str:
        """The text for a study, with the places if they count. There, y runs upward."""
        places = (
            (name, *self.places[name])
            for name in self.graph
            if self.is_arranged and not self.problem
        )
        lines = (f'{written(name)} [pos="{x:.0f},{HEIGHT - y:.0f}"]' for name, x, y in places)
        return "\n".join([self.text.strip(), *lines])

    def write(self, text: str) -> None:
        """Take the user's text. If it is at fault, it stays as typed."""
        self.text, self.problem, self.cycle = text, "", ()
        try:
            with warnings.catch_warnings(action="ignore"):
                self.graph = parse_model(text)
        except PathcatError as error:
            self.problem = str(error)
            return
        if not nx.is_directed_acyclic_graph(self.graph):
            self.cycle = nx.find_cycle(self.graph)
            self.problem = f"{_named(self.cycle)} is a cycle. Remove or reverse one of its arrows."
        is_fresh = not self.places.keys() & set(self.graph)
        self.places = {name: at for name, at in self.places.items() if name in self.graph}
        if len(given := nx.get_node_attributes(self.graph, "pos")) == len(self.graph) > 0:
            self.places, self.is_arranged = _on_canvas(given), True
        elif is_fresh and self.graph.edges and not self.cycle:
            self.tidy()
        for name in (name for name in self.graph if name not in self.places):
            self.places[name] = self._free_place()

    def tidy(self) -> None:
        """Set the boxes on an ellipse, causes to the left, where no arrow runs through a third."""
        self._check()
        names = [name for stage in nx.topological_generations(self.graph) for name in stage]
        for at, name in enumerate(names):
            turn = math.pi * at / max(len(names) - 1, 1)
            self.places[name] = _placed(-math.cos(turn), math.sin(turn) * (-1) ** at)
        self.is_arranged = False

    def _free_place(self) -> tuple[float, float]:
        wide = [(-1, 0), (0, -0.8), (1, 0), (0, 0.8), (-1, -1), (-1, 1), (1, -1), (1, 1)]
        fine = itertools.product((-0.5, 0.5, 0, -1, 1), (-1, -0.65, -0.3, 0.05, 0.4, 0.7, 1))
        return next(
            (at for at in itertools.starmap(_placed, [*wide, *fine]) if self._is_free(at)),
            _placed(0, len(self.places) / 250),
        )

    def _is_free(self, place: tuple[float, float]) -> bool:
        return all(
            abs(place[0] - x) > _APART[0] or abs(place[1] - y) > _APART[1]
            for x, y in self.places.values()
        )

    def _check(self) -> None:
        if self.problem:
            raise ModelError("Correct the model's text first.")

    def _rewrite(self, graph: nx.DiGraph) -> None:
        self.earlier.append((self.text, dict(self.places)))
        comments = re.findall(r"^\s*#.*", self.text, re.M)
        self.write("\n".join([*map(str.strip, comments), model_text(graph)]))

    def undo(self) -> None:
        """Take back the last change that was made on the canvas."""
        if self.earlier:
            text, self.places = self.earlier.pop()
            self.write(text)

    def add(self, name: str) -> None:
        """Put a variable on the canvas."""
        self._check()
        graph = self.graph.copy()
        graph.add_node(name)
        self._rewrite(graph)

    def remove(self, name: str) -> None:
        """Take a variable off, with its arrows."""
        self._check()
        graph = self.graph.copy()
        graph.remove_nodes_from([name])
        graph.graph["correlated"] = [p for p in graph.graph.get("correlated", ()) if name not in p]
        graph.graph["latent"] = {
            k: v for k, v in graph.graph.get("latent", {}).items() if k != name
        }
        for *_, edge in graph.edges(data=True):
            edge["moderators"] = {k: v for k, v in edge.get("moderators", {}).items() if k != name}
        self._rewrite(graph)

    def link(self, source: str, target: str) -> None:
        """Draw an arrow, unless it closes a cycle, which is then shown."""
        self._check()
        if nx.has_path(self.graph, target, source):
            self.cycle = list(
                itertools.pairwise([source, *nx.shortest_path(self.graph, target, source)])
            )
            raise ModelError(
                f"That arrow would close the cycle {_named(self.cycle)}. Delete one of the others "
                "first."
            )
        graph = self.graph.copy()
        graph.add_edge(source, target)
        self._rewrite(graph)

    def unlink(self, source: str, target: str) -> None:
        """Delete an arrow. That is also how a cycle in the text is mended."""
        if not self.cycle:
            self._check()
        graph = self.graph.copy()
        graph.remove_edges_from([(source, target)])
        for *_, moderators in graph.in_edges(target, data="moderators", default={}):
            moderators.pop(source, None)
        self._rewrite(graph)

    def move(self, name: str, x: float, y: float) -> None:
        """Set a box down, a little aside if another has just that place."""
        place = round(min(max(x, 20), WIDTH - 20)), round(min(max(y, 15), HEIGHT - 15))
        if name in self.places:
            is_taken = any(place == at for other, at in self.places.items() if other != name)
            self.places[name], self.is_arranged = (place[0] + 12 * is_taken, place[1]), True

    def rename(self, old: str, new: str) -> None:
        """Follow a variable's new name."""
        latent = self.graph.graph.get("latent", {})
        if old not in self.graph and not any({old, f"-{old}"} & {*own} for own in latent.values()):
            return
        if self.problem:
            return

        def spelt(name: str) -> str:
            return {old: new, f"-{old}": f"-{new}"}.get(name, name)

        graph = nx.relabel_nodes(self.graph, spelt)
        about = graph.graph
        about["correlated"] = [tuple(map(spelt, pair)) for pair in about.get("correlated", ())]
        about["latent"] = {spelt(name): list(map(spelt, own)) for name, own in latent.items()}
        about["defined"] = {k: renamed_in(v, old, new) for k, v in about.get("defined", {}).items()}
        for *_, edge in graph.edges(data=True):
            edge["moderators"] = {spelt(k): v for k, v in edge.get("moderators", {}).items()}
        self.places = {spelt(name): at for name, at in self.places.items()}
        self._rewrite(graph)
        self.earlier.clear()  # Those texts have the old name.

    def drawn(self) -> dict[str, Any]:
        """What the canvas needs."""
        return {
            "size": (WIDTH, HEIGHT),
            "boxes": [{"name": name, "at": self.places[name]} for name in self.graph],
            "arrows": list(self.graph.edges),
            "arcs": self.graph.graph.get("correlated", []),
            "moderators": [
                (name, *edge)
                for *edge, own in self.graph.edges(data="moderators")
                for name in own or ()
            ],
            "cycle": self.cycle,
            "text": self.text,
        }


def _named(cycle: Sequence[tuple[str, str]]) -> str:
    return arrows([cycle[0][0], *(target for _, target in cycle)], " → ")


def _placed(x: float, y: float) -> tuple[float, float]:
    """A point of the square from -1 to 1, on the canvas."""
    return round(WIDTH / 2 + x * (WIDTH / 2 - _MARGIN[0])), round(
        HEIGHT / 2 + y * (HEIGHT / 2 - _MARGIN[1])
    )


def _on_canvas(given: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    """Positions as they are if they came from here, and otherwise stretched to fit."""
    xs, ys = zip(*given.values(), strict=True)
    if min(*xs, *ys) >= 15 and max(xs) <= WIDTH and max(ys) <= HEIGHT:
        return {name: (x, HEIGHT - y) for name, (x, y) in given.items()}

    def share(value: float, values: Sequence[float]) -> float:
        return (2 * value - min(values) - max(values)) / (max(values) - min(values) or 1)

    return {name: _placed(share(x, xs), -share(y, ys)) for name, (x, y) in given.items()}
