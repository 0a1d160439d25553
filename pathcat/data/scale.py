"""A variable that is made from several items: what the user asks for, and how well it holds."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.errors import DataError, LimitError, listing, option

MOST_ITEMS = 100


@dataclass(frozen=True)
class Scale:
    """The mean of some items, or the latent variable behind them. `entries` are as written."""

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
        return tuple(_unsigned(entry) for entry in self.entries if _unsigned(entry) != entry)

    @property
    def patterns(self) -> tuple[re.Pattern[str], ...]:
        """What the names of its other items match."""
        return tuple(filter(None, map(_pattern, self.entries)))

    def has(self, name: Name) -> bool:
        """Whether a column is one of its items."""
        return name in self.items or any(one.match(str(name)) for one in self.patterns)

    def among(self, columns: Sequence[Name]) -> "Scale":
        """The scale with its patterns spelt out. Of two entries for an item, a minus holds."""
        found: dict[Name, Name] = {}
        for entry in self.entries:
            pattern, is_reversed = _pattern(entry), _unsigned(entry) != entry
            items = [c for c in columns if pattern.match(str(c))] if pattern else [_unsigned(entry)]
            if not items:
                raise DataError(
                    f"The pattern {entry!r} of {self.name!r} matches no column that is free to be "
                    "an item. Check its spelling and its capitals."
                )
            found |= {item: f"-{item}" if is_reversed else found.get(item, item) for item in items}
        if len(found) < 2:
            raise DataError(
                f"{self.name!r} has a single item, {listing(found)}, whose error cannot be told "
                "from its signal. Add items, or put that column in the model itself."
            )
        if len(found) > MOST_ITEMS:
            raise LimitError(
                f"{self.name!r} has {len(found):,} items, and the limit is {MOST_ITEMS}. Check its "
                "pattern, or split it."
            )
        return replace(self, entries=tuple(found.values()))


@dataclass(frozen=True)
class ScaleFit:
    """How well the items hang together. A reversed item's figures are those after reversing."""

    name: Name
    is_latent: bool
    items: tuple[Name, ...]
    reversed: tuple[bool, ...]
    loadings: tuple[float, ...]
    item_rest: tuple[float, ...]
    alpha: float
    omega: float
    srmr: float
    misfit_p: float  # That one factor leaves residuals this large by chance.
    n: float


def _unsigned(entry: Name) -> Name:
    return entry[1:].lstrip() if isinstance(entry, str) and entry[:1] in ("-", "−") else entry


def _pattern(entry: Name) -> re.Pattern[str] | None:
    if not isinstance(entry, str) or "*" not in entry:
        return None
    first, *middle, last = map(re.escape, str(_unsigned(entry)).split("*"))
    # Atomic groups keep a pattern of many stars from backtracking.
    return re.compile(first + "".join(f"(?>.*?{part})" for part in middle) + f".*{last}$", re.S)


def scales_of(means: Any, latent: Any) -> tuple[Scale, ...]:
    """The scales that the two arguments define."""
    found = [*_defined(means, False), *_defined(latent, True)]
    names = [scale.name for scale in found]
    for scale in found:
        if names.count(scale.name) > 1:
            raise DataError(
                f"{scale.name!r} is both a mean in {option('scales')} and a latent variable. "
                "Keep one of the two."
            )
    return tuple(found)


def _defined(given: Any, is_latent: bool) -> Iterable[Scale]:
    example = option("latent" if is_latent else "scales", {"trust": ["t1", "t2", "-t3"]})
    if not isinstance(given, Mapping | None):
        raise DataError(f"Give each scale a name and a list of items, as in {example}.")
    for name, entries in (given or {}).items():
        is_list = isinstance(entries, Iterable) and not isinstance(
            entries, set | frozenset | Mapping
        )
        listed = [entries] if isinstance(entries, str) else list(entries) if is_list else []
        if not listed or not all(isinstance(entry, Name) for entry in listed):
            raise DataError(f"{name!r} needs a list of its items' names, as in {example}.")
        scale = Scale(name, tuple(listed), is_latent)
        if twice := [item for item in scale.items if scale.items.count(item) > 1]:
            raise DataError(f"{name!r} lists the item {twice[0]!r} twice. List it once.")
        yield scale


def check_items(scales: Sequence[Scale], others: Iterable[Name]) -> None:
    """Refuse an item that is on two scales, is itself a scale, or has another role."""
    owners: dict[Name, Name] = {}
    made, taken = {scale.name for scale in scales}, set(others)
    for scale in scales:
        for item in scale.items:
            if item == scale.name:
                raise DataError(f"{item!r} names both a scale and its item. Rename the scale.")
            if item in made:
                raise DataError(
                    f"{scale.name!r} is made from {item!r}, but factors of factors are not "
                    f"supported. Give {scale.name!r} the items themselves, or put its parts in "
                    "the model side by side."
                )
            if (owner := owners.setdefault(item, scale.name)) != scale.name:
                raise DataError(
                    f"{item!r} is an item of both {owner!r} and {scale.name!r}, but an item on two "
                    "factors is not supported: it would tie the two together. Keep it in one, or "
                    "in neither."
                )
            if item in taken:
                raise DataError(
                    f"{item!r} is an item of {scale.name!r}, and also has a role of its own. An "
                    "item enters only through its scale: take it out of one of the two places."
                )
