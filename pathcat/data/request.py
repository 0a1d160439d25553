"""What the user asks of the data: which columns, in which roles."""

import numbers
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, get_args

from pathcat.basics.arrays import Name
from pathcat.data.meaning.levels import unmerged
from pathcat.data.meaning.spelling import loosely
from pathcat.data.replicates import Replicates
from pathcat.data.scale import Scale, check_items, scales_of
from pathcat.errors import DataError, OrderError, check_choice, listing, option, suggestion
from pathcat.notes import note, warn
from pathcat.request import Lonely, Request

EVERY_COLUMN = "*"  # As a key of `missing` or `order`.
# As SPSS, SAS, mice and Stata name it.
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
    products: tuple[tuple[Name, Name], ...] = ()  # Pairs that the model lets interact.

    @classmethod
    def of(
        cls,
        request: Request,
        variables: Iterable[Name],
        products: Iterable[tuple[Name, Name]] = (),
        scales: Sequence[Scale] | None = None,
    ) -> "DataRequest":
        """Return what a request asks of the data. Any `scales` replace those that it defines."""
        names = as_names(variables)
        auxiliary = as_names(request.auxiliary)
        if scales is None:
            scales = scales_of(request.scales, request.latent)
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
            where=_conditions(request.where),
            by=request.by,
            scales=_needed(scales, (*names, *auxiliary)),
            products=tuple(products),
        )

    def __post_init__(self) -> None:
        if self.order is not None and not isinstance(self.order, Mapping):
            raise DataError(
                f"{option('order')} names each column and its levels, as in "
                f"{option('order', {'ses': ['low', 'high']})}."
            )
        if both := [
            name for name in self.nominal if name in self.orders and not self._merges(name)
        ]:
            raise DataError(
                f"{listing(both)} is in both {option('order')} and {option('nominal')}. "
                "Keep the one that is true of it."
            )
        for role in ("counts", "weights", "strata", "clusters", "imputations"):
            if not isinstance(getattr(self, role), Name):
                raise DataError(f"{option(role)} takes the name of one column of the data.")
        for role, name in self.amounts.items():
            if name in self.keys or list(self.amounts.values()).count(name) > 1:
                raise DataError(
                    f"{name!r} is given as {option(role)} and also has another role. "
                    "Use a separate column for each."
                )
        check_choice("lonely", self.lonely, get_args(Lonely))
        self._check_imputation()
        self._check_replicates()
        self._check_scales()

    def _merges(self, name: Name) -> bool:
        return any(isinstance(step, list) for step in self.orders[name])

    def _check_scales(self) -> None:
        roles = (*self.ranked, *self.design_keys, *self.weight_columns, *self.amounts.values())
        check_items(self.scales, roles)
        for first, second in (pair for pair in self.products if {*pair} <= {*self.latent}):
            raise DataError(
                f"{first!r} and {second!r} interact, but a product of two latent variables is not "
                f"supported. Give the moderator's items in {option('scales')}."
            )
        for scale in self.scales:
            barred = {
                "nominal": any(name == scale.name or scale.has(name) for name in self.nominal),
                "where": scale.name in (self.where or ()),
                "by": scale.is_latent and scale.name == self.by,
            }
            for role in filter(barred.get, barred):
                what = repr(scale.name) + " or its items" * (role == "nominal")
                raise DataError(
                    f"{option(role)} cannot take {what}: a scale is a quantity, made from ordered "
                    "items. Name another column."
                )

    def _check_imputation(self) -> None:
        if self.imputations is not None:
            check_roles(a_variable=self.variables, the_number_of_the_imputation=[self.imputations])
        check_roles(in_the_model=self.variables, auxiliary=self.auxiliary)
        if self.auxiliary and not self.draws:
            raise DataError(
                f"{option('auxiliary')} names columns that help to impute. Add "
                f"{option('impute', 20)}, or leave it out."
            )
        if self.impute is None:
            return
        if not isinstance(self.impute, numbers.Integral) or self.impute < 2:
            raise DataError(
                f"{option('impute')} is the number of imputations: 2 or more, such as 20, not "
                f"{self.impute!r}."
            )
        if self.imputations is not None:
            raise DataError(
                f"{option('impute')} makes imputations, and {option('imputations')} takes those "
                "made elsewhere. Give one of the two."
            )

    def _check_replicates(self) -> None:
        if self.replicates is None:
            return
        if not isinstance(self.replicates, Replicates):
            raise DataError("replicates= takes pathcat.Replicates(columns, method).")
        if self.weights is None:
            raise DataError(f"{option('replicates')} also needs the main {option('weights')}.")
        if self.design_keys:
            raise DataError(
                f"{option('replicates')} takes the place of {option('strata')} and "
                f"{option('clusters')}. Give one or the other."
            )
        others = (*self.keys, *self.amounts.values())
        check_roles(a_replicate_weight=set(self.replicate_columns), in_another_role=others)

    @cached_property
    def orders(self) -> dict[Name, list[Any]]:
        """The user's order of each column, as a list; and under "*", one for any that it covers."""
        orders: dict[Name, list[Any]] = {}
        for key, levels in (self.order or {}).items():
            if isinstance(levels, str | set | frozenset | Mapping) or not isinstance(
                levels, Iterable
            ):
                raise OrderError(
                    f"{option('order')} needs a list of the levels of {key!r}, lowest first."
                )
            listed = [list(step) if isinstance(step, list) else step for step in levels]
            if [] in (step for step in listed if isinstance(step, list)) or not all(
                isinstance(level, Name) for level in unmerged(listed)
            ):
                example = option("order", {key: ["low", ["middle", "upper middle"], "high"]})
                raise OrderError(
                    f"The order of {key!r} must list levels. An inner list merges some, as in "
                    f"{example}."
                )
            for name in self._battery(key):
                if orders.setdefault(name, listed) != listed:
                    raise OrderError(f"{option('order')} gives {name!r} two orders. Keep one.")
        return orders

    def _battery(self, key: Name) -> tuple[Name, ...]:
        """The columns that a key names: itself, or several in a tuple or between commas."""
        if self._is_used(key) or not isinstance(key, tuple | str):
            return (key,)
        if isinstance(key, tuple):
            return key
        names = tuple(name.strip() for name in key.split(","))
        return names if any(map(self._is_used, names)) else (key,)

    def _is_used(self, name: Name) -> bool:
        return name in self.ranked or ("," not in str(name) and self._owner(name) is not None)

    def _owner(self, name: Name) -> Name | None:
        return next((scale.name for scale in self.scales if scale.has(name)), None)

    def order_of(self, name: Name) -> list[Any] | None:
        """The order that was given for a column, or for the scale whose item it is."""
        if name in self.made:
            return None
        return self.orders.get(name, self.orders.get(self._owner(name)))

    def missing_codes(self, name: Name) -> list[Any]:
        """The codes that were given for a column, for its scale, or for all."""
        if name in self.made:
            return []
        if not isinstance(self.missing, Mapping):
            return as_list(self.missing)
        keys = (name, self._owner(name), EVERY_COLUMN)
        return [code for key in keys for code in as_list(self.missing.get(key))]

    def with_plain_values(self) -> "DataRequest":
        """A copy that shares no list with the caller."""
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
    def made(self) -> tuple[Name, ...]:
        """The variables that are made from items, and so are not read."""
        return tuple(scale.name for scale in self.scales)

    @property
    def latent(self) -> tuple[Name, ...]:
        """The latent variables, in causal order."""
        names = {scale.name for scale in self.scales if scale.is_latent}
        return tuple(name for name in self.ranked if name in names)

    @property
    def answers(self) -> tuple[Name, ...]:
        """The columns that hold the variables, or their items."""
        items = (item for scale in self.scales for item in scale.items)
        return (*(name for name in self.variables if name not in self.made), *items)

    @property
    def draws(self) -> bool:
        """Whether values are drawn, person by person."""
        return bool(self.impute or self.latent)

    @property
    def keys(self) -> tuple[Name, ...]:
        """The columns to group by."""
        stack = () if self.imputations is None else (self.imputations,)
        helping = (name for name in self.auxiliary if name not in self.made)
        every = (*self.answers, *helping, *self.design_keys, *stack, *(self.where or ()))
        return tuple(dict.fromkeys(every))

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
        given = self.replicates
        return tuple(given.columns) if given and not given.pattern else ()

    @property
    def weight_columns(self) -> tuple[Name, ...]:
        """The sampling weight and its replicates."""
        return () if self.weights is None else (self.weights, *self.replicate_columns)

    @property
    def patterns(self) -> tuple[re.Pattern[str], ...]:
        """What the names of further columns match, which `resolved` needs to see."""
        items = (pattern for scale in self.scales for pattern in scale.patterns)
        return (_IMPUTATION_NUMBER, *items, *(self.replicates.patterns if self.replicates else ()))

    def resolved(self, header: Iterable[Name], warns: bool = True) -> "DataRequest":
        """The request with its patterns spelt out, given the data's columns."""
        names = list(header)
        stacks = [name for name in names if _IMPUTATION_NUMBER.match(str(name))]
        if stacks and warns and self.imputations is None:
            warn(note("stacked_imputations", column=stacks[0]))
        return self._with_replicates(names)._with_items(names)

    def _with_items(self, names: Sequence[Name]) -> "DataRequest":
        if not self.scales:
            return self
        taken = {loosely(name) for name in replace(self, scales=()).columns}
        free = [name for name in names if loosely(name) not in taken]
        return replace(self, scales=tuple(scale.among(free) for scale in self.scales))

    def _with_replicates(self, names: Sequence[Name]) -> "DataRequest":
        if self.replicates is None:
            return self
        taken = {loosely(name) for name in (*self.keys, *self.amounts.values())}
        columns = self.replicates.among(name for name in names if loosely(name) not in taken)
        return replace(self, replicates=replace(self.replicates, columns=columns))

    @property
    def mentioned(self) -> tuple[Name, ...]:
        """The columns named in `order`, `nominal` and `missing`, which need not be in the model."""
        by_column = self.missing if isinstance(self.missing, Mapping) else {}
        named = (*self.orders, *self.nominal, *by_column)
        return tuple(name for name in named if name not in (EVERY_COLUMN, *self.made))


def _needed(defined: Sequence[Scale], used: Sequence[Name]) -> tuple[Scale, ...]:
    """The scales of this model, and any that they are made of. One mapping can serve several."""
    parts = {item for scale in defined if scale.name in used for item in scale.items}
    found = tuple(scale for scale in defined if scale.name in used or scale.name in parts)
    for scale in defined if not found else ():
        raise DataError(
            f"{option(scale.option)} defines {scale.name!r}, which the model does not use."
            f"{suggestion(scale.name, used)} Put it in the model, or leave it out."
        )
    return found


def as_list(values: Any) -> list[Any]:
    """Accept one value, several, or None."""
    if values is None:
        return []
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )


def as_names(names: Any) -> tuple[Name, ...]:
    """Accept one name or several."""
    found = as_list(names)
    if not all(isinstance(name, Name) for name in found):
        raise DataError("A list or a column stands where one name belongs. Give the name alone.")
    return tuple(dict.fromkeys(found))


def _conditions(where: Any) -> dict[Name, Any] | None:
    """Each column's list of levels, or its range as a pair."""
    is_fit = isinstance(where, Mapping | None)
    if not is_fit or any(isinstance(v, tuple) and len(v) != 2 for v in (where or {}).values()):
        raise DataError(
            f"{option('where')} gives each column a list of levels or a range, as in "
            f"{option('where', {'country': ['DE', 'FR'], 'age': (18, None)})}."
        )
    return {k: v if isinstance(v, tuple) else as_list(v) for k, v in (where or {}).items()} or None


def check_roles(**roles: Iterable[Name]) -> None:
    """Refuse a column that is given two roles."""
    uses = Counter(name for names in roles.values() for name in names)
    for name in (name for name, count in uses.items() if count > 1):
        parts = [role.replace("_", " ") for role, names in roles.items() if name in names]
        raise DataError(f"{name!r} is both {' and '.join(parts)}. Give it one role.")
