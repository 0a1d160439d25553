"""A variable that is made from several items: what the user asks for, and how well it holds."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.errors import DataError, LimitError, listing, option

MOST_ITEMS = 100  # A judgement: more items than this suggest a pattern that is too wide.


@dataclass(frozen=True)
class Scale:
    """The mean of some items, or the latent variable behind them.

    `entries` are as the user wrote them: a column such as "t1" or a pattern such as "t*", with a
    minus before it if it is to be reversed.
    """

    name: Name
    entries: tuple[Name, ...]
    is_latent: bool = False

    @property
    def option(self) -> str:
        """The argument that asked for it."""
        return "latent" if self.is_latent else "scales"

    @property
    def items(self) -> tuple[Name, ...]:
        """The columns that are named outright."""
        return tuple(_unsigned(entry) for entry in self.entries if not _pattern(entry))

    @property
    def reversed(self) -> tuple[Name, ...]:
        """The items that have a minus."""
        return tuple(_unsigned(entry) for entry in self.entries if _is_reversed(entry))

    @property
    def patterns(self) -> tuple[re.Pattern[str], ...]:
        """What the names of its other items match."""
        patterns = [_pattern(entry) for entry in self.entries]
        return tuple(pattern for pattern in patterns if pattern is not None)

    def has(self, name: Name) -> bool:
        """Whether a column is one of its items."""
        return name in self.items or any(pattern.match(str(name)) for pattern in self.patterns)

    def among(self, columns: Sequence[Name]) -> "Scale":
        """Return the scale with its patterns spelt out as the columns that match them.

        An item that several entries name is reversed if any of them has a minus.
        """
        entry_of: dict[Name, Name] = {}
        for entry in self.entries:
            for item in self._items_named_by(entry, columns):
                if _is_reversed(entry):
                    entry_of[item] = f"-{item}"
                else:
                    entry_of.setdefault(item, item)
        if len(entry_of) < 2:
            raise DataError(
                f"{self.name!r} has a single item, {listing(entry_of)}, whose error cannot be told "
                "from its signal. Add items, or put that column in the model itself."
            )
        if len(entry_of) > MOST_ITEMS:
            raise LimitError(
                f"{self.name!r} has {len(entry_of):,} items, and the limit is {MOST_ITEMS}. Check "
                "its pattern, or split it."
            )
        return replace(self, entries=tuple(entry_of.values()))

    def _items_named_by(self, entry: Name, columns: Sequence[Name]) -> list[Name]:
        pattern = _pattern(entry)
        if pattern is None:
            return [_unsigned(entry)]
        items = [column for column in columns if pattern.match(str(column))]
        if not items:
            raise DataError(
                f"The pattern {entry!r} of {self.name!r} matches no column that is free to be "
                "an item. Check its spelling and its capitals."
            )
        return items


@dataclass(frozen=True)
class ItemEnds:
    """The scores and the labels of an item's lowest and highest answer, before any reversal.

    If the range `is_assumed`, nothing but the answers that were given shows it.
    """

    low: float
    high: float
    low_label: str
    high_label: str
    is_assumed: bool


@dataclass(frozen=True)
class Direction:
    """What the two ends of a scale mean: the answers `low` and `high` to some of its `items`.

    `scores` are those of the two ends, for a mean whose items all have one range.
    """

    low: str
    high: str
    items: tuple[Name, ...]
    scores: tuple[float, float] | None = None


@dataclass(frozen=True)
class ScaleFit:
    """The reliability of a scale, and how well one factor fits it (docs/formulas.md, "Scales").

    `item_rest` holds each item's correlation with the rest of the scale. A reversed item's figures
    are those after reversing.
    """

    name: Name
    is_latent: bool
    items: tuple[Name, ...]
    reversed: tuple[bool, ...]
    loadings: tuple[float, ...]
    item_rest: tuple[float, ...]
    alpha: float
    omega: float
    srmr: float
    misfit_p: float  # The chance that one factor would leave residuals this large.
    n: float
    ends: tuple[ItemEnds, ...] = ()  # A fit that was stored by release 0.3 has none.
    # Whether the model gives its items more in common than this factor, or causes of their own.
    has_other_causes: bool = False

    @property
    def direction(self) -> Direction:
        """Its two ends, by the first item that runs with it and all that are answered alike."""
        if self.ends:
            labels = [(ends.low_label, ends.high_label) for ends in self.ends]
        else:
            labels = [("lowest level", "highest level")] * len(self.items)
        as_scored = [
            (high, low) if is_reversed else (low, high)
            for (low, high), is_reversed in zip(labels, self.reversed, strict=True)
        ]
        first = self.reversed.index(False) if False in self.reversed else 0
        alike = zip(self.items, as_scored, strict=True)
        items = tuple(item for item, pair in alike if pair == as_scored[first])

        ranges = {(ends.low, ends.high) for ends in self.ends}
        scores = ranges.pop() if len(ranges) == 1 and not self.is_latent else None
        return Direction(*as_scored[first], items, scores)


def _unsigned(entry: Name) -> Name:
    """Return an entry without its leading hyphen or minus sign."""
    if isinstance(entry, str) and entry.startswith(("-", "−")):
        return entry[1:].lstrip()
    return entry


def _is_reversed(entry: Name) -> bool:
    return _unsigned(entry) != entry


def _pattern(entry: Name) -> re.Pattern[str] | None:
    """Compile an entry in which a star stands for any text. One with no star is no pattern."""
    if not isinstance(entry, str) or "*" not in entry:
        return None
    first, *middle, last = map(re.escape, str(_unsigned(entry)).split("*"))
    # Atomic groups keep a pattern of many stars from backtracking.
    between = "".join(f"(?>.*?{part})" for part in middle)
    return re.compile(f"{first}{between}.*{last}$", re.DOTALL)


def scales_of(means: Any, latent: Any) -> tuple[Scale, ...]:
    """Return the scales that the arguments `scales` and `latent` define."""
    scales = [*_read_scales(means, is_latent=False), *_read_scales(latent, is_latent=True)]
    names = [scale.name for scale in scales]
    for name in names:
        if names.count(name) > 1:
            raise DataError(
                f"{name!r} is both a mean in {option('scales')} and a latent variable. "
                "Keep one of the two."
            )
    return tuple(scales)


def _read_scales(given: Any, is_latent: bool) -> Iterable[Scale]:
    """Check one of the two arguments, and yield its scales."""
    example = option("latent" if is_latent else "scales", {"trust": ["t1", "t2", "-t3"]})
    if not isinstance(given, Mapping | None):
        raise DataError(f"Give each scale a name and a list of items, as in {example}.")
    for name, written in (given or {}).items():
        entries = _as_entries(written)
        if not entries or not all(isinstance(entry, Name) for entry in entries):
            raise DataError(f"{name!r} needs a list of its items' names, as in {example}.")
        scale = Scale(name, entries, is_latent)
        repeated = [item for item in scale.items if scale.items.count(item) > 1]
        if repeated:
            raise DataError(f"{name!r} lists the item {repeated[0]!r} twice. List it once.")
        yield scale


def _as_entries(written: Any) -> tuple[Any, ...]:
    """Accept one text or a list. Anything else, a set or a mapping included, gives no entries."""
    if isinstance(written, str):
        return (written,)
    if isinstance(written, Iterable) and not isinstance(written, set | frozenset | Mapping):
        return tuple(written)
    return ()


def check_items(scales: Sequence[Scale], others: Iterable[Name]) -> None:
    """Refuse an item that has another role, or that a mean shares or cannot average.

    Latent variables may share items, and may be items of one another.
    """
    named = {scale.name: scale for scale in scales}
    owners: dict[Name, Scale] = {}
    in_other_roles = set(others)
    for scale in scales:
        for item in scale.items:
            if item == scale.name:
                raise DataError(f"{item!r} names both a scale and its item. Rename the scale.")
            if item in named:
                _check_both_latent(scale, named[item])
                continue
            owner = owners.setdefault(item, scale)
            if owner is not scale and not (owner.is_latent and scale.is_latent):
                raise DataError(
                    f"{item!r} is an item of both {owner.name!r} and {scale.name!r}, but a mean "
                    "cannot share an item: its error would tie the two together. Keep it in one, "
                    f"or give both in {option('latent')}."
                )
            if item in in_other_roles:
                raise DataError(
                    f"{item!r} is an item of {scale.name!r}, and also has a role of its own. An "
                    "item enters only through its scale: take it out of one of the two places."
                )
    parts_first(scales)


def _check_both_latent(whole: Scale, part: Scale) -> None:
    if not (whole.is_latent and part.is_latent):
        raise DataError(
            f"{whole.name!r} is made from {part.name!r}, which needs both to be latent variables. "
            f"Give both in {option('latent')}, or give {whole.name!r} the items themselves."
        )


def parts_first(scales: Sequence[Scale]) -> list[Scale]:
    """Return the scales in their own order, but with each factor after those that measure it."""
    ordered: list[Scale] = []
    waiting = list(scales)
    while waiting:
        names = {scale.name for scale in waiting}
        ready = [scale for scale in waiting if names.isdisjoint(scale.items)]
        if not ready:
            raise DataError(
                f"Among {listing([scale.name for scale in waiting])}, factors are items of one "
                "another in a circle. Take one out of the other's items."
            )
        ordered += ready
        waiting = [scale for scale in waiting if scale not in ready]
    return ordered
