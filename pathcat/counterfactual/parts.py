"""Which worlds a request needs, and how their differences make the parts of an effect."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from pathcat.basics.arrays import Floats, Name
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.request import RATIOS, Request
from pathcat.measures.modelled.twins import signs
from pathcat.measures.share_scores import of_pairs

_NATURAL = ("pure_direct", "total_direct", "pure_indirect", "total_indirect", "interaction")


class Parts:
    """The `worlds`, and a label for each row of effects that follows from them.

    The source's edges are switched one at a time, in causal order and in reverse, and the two
    changes at an edge are averaged.
    """

    def __init__(self, between: Between, request: Request) -> None:
        self.request, self._between, self._numbers = request, between, dict[tuple[int, ...], int]()
        vias = [("via", name) for name in between.children if name != between.target]
        is_paired = request.band_of is None and request.comparisons[0].level is not None
        others = (
            "direct",
            "indirect",
            "total",
            *("spurious", "raw") * (request.scale == "somers_d" and between.moderator is None),
        )
        self.kinds = [*vias, *((kind, None) for kind in (*others, *_NATURAL * is_paired))]
        steps = [
            [self._step(*pair) for pair in itertools.pairwise(one.settings)]
            for one in request.comparisons
        ]
        self.worlds = np.array(list(self._numbers))
        self._maps = np.zeros((len(steps), len(steps[0]), len(self.kinds), len(self.worlds)))
        for index in np.ndindex(self._maps.shape[:3]):
            for world, sign in steps[index[0]][index[1]][index[2]]:
                self._maps[*index, world] += sign
        width = len(between.children)
        self._pure = [
            [self._numbers[(at,) * width] for at in c.settings] for c in request.comparisons
        ]
        every = (*request.comparisons, *request.differences)
        self.labels = list(itertools.product(every, request.answers, self.kinds))

    def _step(self, low: int, high: int) -> list[list[tuple[int, float]]]:
        """For each kind of part, the worlds that it adds and subtracts."""
        children, target = self._between.children, self._between.target

        def change(before: Sequence[Name], added: Sequence[Name], share: float = 1) -> list[Any]:
            worlds = (
                tuple(high if v in on else low for v in children)
                for on in ({*before, *added}, before)
            )
            numbers = [self._numbers.setdefault(world, len(self._numbers)) for world in worlds]
            return list(zip(numbers, (share, -share), strict=True))

        mediators = [name for name in children if name != target]
        sums = {
            name: change(children[:at], [name], 1 / 2) + change(children[at + 1 :], [name], 1 / 2)
            for at, name in enumerate(children)
        }
        pure, total = change([], mediators), change([target], mediators)
        named = {
            "direct": sums.get(target, []),
            "indirect": [item for name in mediators for item in sums[name]],
            "total": change([], children),
            "spurious": change([], children, -1),  # The raw association is added later.
            "pure_direct": change([], [target]),
            "total_direct": change(mediators, [target]),
            "pure_indirect": pure,
            "total_indirect": total,
            "interaction": total + change([], mediators, -1),
        }
        return [sums[via] if kind == "via" else named.get(kind, []) for kind, via in self.kinds]

    def is_empty(self, row: int) -> bool:
        """Whether the DAG has no path for this row."""
        kind = row % len(self.kinds)
        return not self._maps[:, :, kind].any() and self.kinds[kind][0] != "raw"

    def effects(self, worlds: Floats, margin: Floats, scores: Floats, untied: Floats) -> Floats:
        """The rows, for each set of worlds and margin of the source. Ratios are logarithms.

        Each answer has a row of `scores`. `untied` is each band's share of pairs that yet differ.
        """
        rows, request = self._compared(worlds, margin, scores, untied), self.request
        size = len(request.differences) * len(request.answers) * len(self.kinds)
        return np.hstack([rows, rows[:, -size:] - rows[:, :size]]) if size else rows

    def _compared(self, worlds: Floats, margin: Floats, scores: Floats, untied: Floats) -> Floats:
        scale = self.request.scale
        if not self.request.is_linear:
            worlds = worlds / worlds.sum(axis=2, keepdims=True)
        if scale == "somers_d":
            each = (self._as_d(worlds, margin, untied, at) for at in range(len(self._maps)))
            return np.concatenate(list(each), axis=1)
        values = worlds @ scores.T
        if scale in RATIOS:
            values = np.log(values / (1 - values * (scale == "odds_ratio")))
        return np.einsum("ckw,nwa->ncak", self._maps[:, 0], values).reshape(len(worlds), -1)

    def _as_d(self, worlds: Floats, margin: Floats, untied: Floats, at: int) -> Floats:
        """Score each part's table against the table that an experiment would show."""
        pure = worlds[:, self._pure[at]]
        scores = of_pairs(margin[..., None] * pure)
        scores = margin[..., None] * (
            scores - (margin[..., None] * scores).sum(axis=1, keepdims=True)
        )
        on_steps = scores[:, :0:-1].cumsum(axis=1)[:, ::-1]
        # Two people of one band are a third of a step apart, on average.
        within = untied / 3 / np.convolve(np.ones(len(untied) - 1), [1, 1])
        midway = (pure[:, 1:] + pure[:, :-1]) / 2 @ signs(pure.shape[2]).T
        on_steps = on_steps + (within[1:] + within[:-1])[:, None] * midway
        by_world = on_steps @ worlds.swapaxes(1, 2)
        sums = by_world.reshape(len(worlds), -1) @ self._maps[at].swapaxes(1, 2).reshape(
            -1, len(self.kinds)
        )
        return sums / (1 - (margin**2).sum(axis=1, keepdims=True) + untied.sum())
