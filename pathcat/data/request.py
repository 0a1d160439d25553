"""What the user asks of the data: which columns, in which roles."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.data.meaning.spelling import loose_text
from pathcat.data.replicates import Replicates
from pathcat.data.request_checks import check_request, checked_order
from pathcat.data.scale import Scale, parts_first, scales_of
from pathcat.errors import DataError, ModelError, OrderError, listing, option, suggestion
from pathcat.notes import note, warn
from pathcat.request import Request

EVERY_COLUMN = "*"  # As a key of `missing` or `order`.
# The column that numbers stacked imputations, as SPSS, SAS, mice and Stata name it.
_IMPUTATION_NUMBER = re.compile(r"(_?imputation_?|x?[._]imp|x?_mi_m|_mj|_?mult_|implicate)$", re.I)


@dataclass(frozen=True)
class DataRequest:
    """The variables to tally, and the columns and codes that say how."""

    variables: tuple[Name, ...]
    order: Mapping[Name, Iterable[Any]] | None = None
    missing: Any = None
    counts: Name | None = None
    weights: Name | None = None
    strata: Name | None = None
    clusters: Name | None = None
    nominal: tuple[Name, ...] = ()
    impute: int | None = None
    imputations: Name | None = None
    replicates: Replicates | None = None
    lonely: str = "error"
    auxiliary: tuple[Name, ...] = ()
    where: Mapping[Name, Any] | None = None
    by: Name | None = None
    scales: tuple[Scale, ...] = ()
    products: tuple[tuple[Name, Name], ...] = ()  # Pairs that the model multiplies.
    # The products' targets and all that they affect, in causal order, if draws must keep them.
    outcomes: tuple[Name, ...] = ()
    item_edges: tuple[tuple[Name, Name], ...] = ()  # Each cause of an item, with that item.
    item_covariances: tuple[tuple[Name, Name], ...] = ()  # Items whose errors are correlated.
    # The variables whose gaps stay as they are. A gap has the code that follows the last level's.
    may_lack: tuple[Name, ...] = ()
    # The factors that the model's text defines, and puts in no edge and no covariance.
    unlinked: tuple[Name, ...] = ()
    # The names before "=~". If a column had one of them, the model could mean either.
    not_columns: tuple[Name, ...] = field(default=(), compare=False)

    @classmethod
    def of(
        cls,
        request: Request,
        variables: Iterable[Name],
        products: Iterable[tuple[Name, Name]] = (),
        scales: Sequence[Scale] | None = None,
        outcomes: Iterable[Name] = (),
        unlinked: Sequence[Name] = (),
    ) -> "DataRequest":
        """Return what a request asks of the data. Any `scales` replace those that it defines."""
        names = as_names(variables)
        auxiliary = as_names(request.auxiliary)
        if scales is None:
            scales = scales_of(request.scales, request.latent)
        where = _conditions(request.where)
        return cls(
            variables=names,
            order=request.order,
            missing=request.missing,
            counts=request.counts,
            weights=request.weights,
            strata=request.strata,
            clusters=request.clusters,
            nominal=as_names(request.nominal),
            impute=request.impute,
            imputations=request.imputations,
            replicates=request.replicates,
            lonely=request.lonely,
            auxiliary=auxiliary,
            where=where,
            by=request.by,
            scales=_scales_in_use(scales, (*names, *auxiliary, *(where or ()), *unlinked)),
            products=tuple(products),
            outcomes=tuple(outcomes),
            unlinked=tuple(unlinked),
        )

    def __post_init__(self) -> None:
        check_request(self)

    @cached_property
    def orders(self) -> dict[Name, list[Any]]:
        """The user's order of each column, as a list; and under "*", one for any that it covers."""
        orders: dict[Name, list[Any]] = {}
        for key, levels in (self.order or {}).items():
            order = checked_order(key, levels)
            for name in self._columns_named_by(key):
                if name not in orders:
                    orders[name] = order
                elif orders[name] != order:
                    raise OrderError(f"{option('order')} gives {name!r} two orders. Keep one.")
        return orders

    def _columns_named_by(self, key: Name) -> tuple[Name, ...]:
        """Return what a key of `order` names: itself, or several in a tuple or between commas."""
        if self._is_used(key):
            return (key,)
        if isinstance(key, tuple):
            return key
        if isinstance(key, str):
            names = tuple(name.strip() for name in key.split(","))
            if any(self._is_used(name) for name in names):
                return names
        return (key,)

    def _is_used(self, name: Name) -> bool:
        """Whether a name is that of a variable, an auxiliary column, a filter or an item."""
        if name in self.ranked or name in (self.where or ()):
            return True
        if "," in str(name):  # A scale's pattern could match a whole list of names.
            return False
        return bool(self._scales_of(name))

    def _scales_of(self, item: Name) -> list[Name]:
        """Return the names of the scales that have this item, and then of the factors above."""
        names = [scale.name for scale in self.scales if scale.has(item)]
        for scale in parts_first(self.scales):
            if scale.name not in names and any(name in scale.items for name in names):
                names.append(scale.name)
        return names

    def order_of(self, name: Name) -> list[Any] | None:
        """Return the order that was given for a column, or for a scale whose item it is."""
        if name in self.scale_names:
            return None
        for key in (name, *self._scales_of(name)):
            if key in self.orders:
                return self.orders[key]
        return None

    def missing_codes(self, name: Name) -> list[Any]:
        """Return the codes that were given for a column, for its scales, or for all."""
        if name in self.scale_names:
            return []
        if not isinstance(self.missing, Mapping):
            return as_list(self.missing)
        codes = []
        for key in (name, *self._scales_of(name), EVERY_COLUMN):
            codes += as_list(self.missing.get(key))
        return codes

    def with_plain_values(self) -> "DataRequest":
        """Return a copy that shares no list with the caller."""
        missing = self.missing
        if isinstance(missing, Mapping):
            missing = {name: as_list(codes) for name, codes in missing.items()}
        elif missing is not None:
            missing = as_list(missing)
        return replace(self, order=self.orders, missing=missing)

    @property
    def design_keys(self) -> tuple[Name, ...]:
        """The columns of strata and clusters."""
        return tuple(name for name in (self.strata, self.clusters) if name is not None)

    @property
    def has_design(self) -> bool:
        """Whether the rows are anything but a simple random sample."""
        return self.weights is not None or bool(self.design_keys)

    @property
    def ranked(self) -> tuple[Name, ...]:
        """The columns whose levels are put in order."""
        return (*self.variables, *self.auxiliary)

    @property
    def scale_names(self) -> tuple[Name, ...]:
        """The variables that are made from items, and so are not read."""
        return tuple(scale.name for scale in self.scales)

    @property
    def latent(self) -> tuple[Name, ...]:
        """The latent variables, in causal order."""
        names = {scale.name for scale in self.scales if scale.is_latent}
        return tuple(name for name in self.ranked if name in names)

    def with_latent(self, names: tuple[Name, ...]) -> "DataRequest":
        """Return the request with these factors, in this order, as its `latent` variables."""
        if names == self.latent:
            return self
        variables = [name for name in self.variables if name not in self.latent]
        auxiliary = [name for name in self.auxiliary if name not in self.latent]
        return replace(self, variables=(*variables, *names), auxiliary=tuple(auxiliary))

    @property
    def answers(self) -> tuple[Name, ...]:
        """The columns that hold the variables, or their items."""
        names = list(self.variables)
        for scale in self.scales:
            names += scale.items
        made = set(self.scale_names)
        return tuple(name for name in dict.fromkeys(names) if name not in made)

    @property
    def draws(self) -> bool:
        """Whether values are drawn, person by person."""
        return bool(self.impute or self.latent)

    @property
    def latent_factors(self) -> set[Name]:
        """The latent variables that are in a product or a square."""
        return {name for product in self.products for name in product if name in self.latent}

    def draws_for_products(self, lacking: Mapping[Name, float]) -> bool:
        """Whether values are drawn that bear on a product, given who is `lacking` each variable."""
        if not self.outcomes:
            return False
        has_square = any(first == second for first, second in self.products)
        if self.latent_factors or (self.latent and has_square):
            return True
        factors = [name for product in self.products for name in product]
        return bool(self.impute) and any(lacking.get(name) for name in (*factors, *self.outcomes))

    @property
    def keys(self) -> tuple[Name, ...]:
        """The columns to group by."""
        names = list(self.answers)
        names += [name for name in self.auxiliary if name not in self.scale_names]
        names += self.design_keys
        if self.imputations is not None:
            names.append(self.imputations)
        names += [name for name in self.where or () if name not in self.scale_names]
        return tuple(dict.fromkeys(names))

    @property
    def amounts(self) -> dict[str, Name]:
        """The columns to add up, by role."""
        roles = {"counts": self.counts, "weights": self.weights}
        return {role: name for role, name in roles.items() if name is not None}

    @property
    def columns(self) -> tuple[Name, ...]:
        """Every column that is read."""
        return (*self.keys, *self.amounts.values(), *self.replicate_columns)

    @property
    def replicate_columns(self) -> tuple[Name, ...]:
        """The columns of replicate weights. A pattern has none until it is `resolved`."""
        if self.replicates is None or self.replicates.pattern:
            return ()
        return tuple(self.replicates.columns)

    @property
    def weight_columns(self) -> tuple[Name, ...]:
        """The sampling weight and its replicates."""
        if self.weights is None:
            return ()
        return (self.weights, *self.replicate_columns)

    @property
    def mentioned(self) -> tuple[Name, ...]:
        """The columns named in `order`, `nominal` and `missing`, which need not be in the model."""
        names = [*self.orders, *self.nominal]
        if isinstance(self.missing, Mapping):
            names += self.missing.keys()
        return tuple(name for name in names if name not in (EVERY_COLUMN, *self.scale_names))

    @property
    def patterns(self) -> tuple[re.Pattern[str], ...]:
        """What the names of further columns match, which `resolved` needs to see."""
        patterns = [_IMPUTATION_NUMBER]
        patterns += [re.compile(f"{re.escape(str(name))}$") for name in self.not_columns]
        for scale in self.scales:
            patterns += scale.patterns
        if self.replicates is not None:
            patterns += self.replicates.patterns
        return tuple(patterns)

    def resolved(self, header: Iterable[Name], warns: bool = True) -> "DataRequest":
        """Return the request with its patterns spelt out, given the data's columns."""
        names = list(header)
        taken = [name for name in self.not_columns if name in names]
        if taken:
            raise ModelError(
                f"The data have a column with the name of a latent variable: {listing(taken)}. "
                "Rename the latent variable; or, to use the column, take out its line with '=~'."
            )
        numbering = [name for name in names if _IMPUTATION_NUMBER.match(str(name))]
        if numbering and warns and self.imputations is None:
            warn(note("stacked_imputations", column=numbering[0]))
        return self._with_replicates(names)._with_items(names)

    def _with_replicates(self, names: Sequence[Name]) -> "DataRequest":
        """Find the replicate weights among the columns that have no other role."""
        if self.replicates is None:
            return self
        taken = {loose_text(name) for name in (*self.keys, *self.amounts.values())}
        columns = self.replicates.among(name for name in names if loose_text(name) not in taken)
        return replace(self, replicates=replace(self.replicates, columns=columns))

    def _with_items(self, names: Sequence[Name]) -> "DataRequest":
        """Find each scale's items among the columns that have no other role."""
        if not self.scales:
            return self
        taken = {loose_text(name) for name in replace(self, scales=()).columns}
        free = [name for name in names if loose_text(name) not in taken]
        return replace(self, scales=tuple(scale.among(free) for scale in self.scales))


def _scales_in_use(defined: Sequence[Scale], used: Sequence[Name]) -> tuple[Scale, ...]:
    """Return the scales of this model, and any that they are made of.

    The rest are ignored, so that one mapping can serve several models. If none is used, though, a
    name has probably been mistyped.
    """
    items_of = {scale.name: scale.items for scale in defined}
    reached: set[Name] = set()
    waiting = list(used)
    while waiting:
        name = waiting.pop()
        if name not in reached:
            reached.add(name)
            waiting += items_of.get(name, ())
    in_use = tuple(scale for scale in defined if scale.name in reached)
    if defined and not in_use:
        first = defined[0]
        raise DataError(
            f"{option(first.option)} defines {first.name!r}, which the model does not use."
            f"{suggestion(first.name, used)} Put it in the model, or leave it out."
        )
    return in_use


def _conditions(where: Any) -> dict[Name, Any] | None:
    """Return each column's list of levels, or its range as a pair; or None if there is none."""
    if where is None:
        return None
    if not isinstance(where, Mapping):
        raise _malformed_conditions()
    conditions: dict[Name, Any] = {}
    for name, wanted in where.items():
        if not isinstance(wanted, tuple):
            conditions[name] = as_list(wanted)
        elif len(wanted) == 2:
            conditions[name] = wanted
        else:
            raise _malformed_conditions()
    return conditions or None


def _malformed_conditions() -> DataError:
    return DataError(
        f"{option('where')} gives each column a list of levels or a range, as in "
        f"{option('where', {'country': ['DE', 'FR'], 'age': (18, None)})}."
    )


def as_list(values: Any) -> list[Any]:
    """Accept one value, several, or None."""
    if values is None:
        return []
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(values)
    return [values]


def as_names(names: Any) -> tuple[Name, ...]:
    """Accept one name or several, and return each once."""
    listed = as_list(names)
    if not all(isinstance(name, Name) for name in listed):
        raise DataError("A list or a column stands where one name belongs. Give the name alone.")
    return tuple(dict.fromkeys(listed))
