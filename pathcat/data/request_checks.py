"""Refuse a request that contradicts itself, before any row is read."""

import numbers
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, get_args

from pathcat.basics.arrays import Name
from pathcat.data.meaning.levels import listed_levels
from pathcat.data.replicates import Replicates
from pathcat.data.scale import check_items
from pathcat.errors import DataError, OrderError, check_choice, listing, option
from pathcat.request import Lonely

if TYPE_CHECKING:
    from pathcat.data.request import DataRequest


def check_request(request: "DataRequest") -> None:
    """Raise an error for the first thing that is wrong with the request."""
    _check_order_and_nominal(request)
    _check_single_columns(request)
    check_choice("lonely", request.lonely, get_args(Lonely))
    _check_imputation(request)
    _check_replicates(request)
    _check_scales(request)


def check_roles(**roles: Iterable[Name]) -> None:
    """Refuse a column that is given two roles. The message spells a role as its keyword does."""
    uses: Counter[Name] = Counter()
    for names in roles.values():
        uses.update(list(names))
    for name, n_uses in uses.items():
        if n_uses > 1:
            its_roles = [role.replace("_", " ") for role, names in roles.items() if name in names]
            raise DataError(f"{name!r} is both {' and '.join(its_roles)}. Give it one role.")


def checked_order(key: Name, levels: Any) -> list[Any]:
    """Return a copy of one entry of `order`, as a list. An inner list holds merged levels."""
    if isinstance(levels, str | set | frozenset | Mapping) or not isinstance(levels, Iterable):
        raise OrderError(f"{option('order')} needs a list of the levels of {key!r}, lowest first.")
    order = [list(step) if isinstance(step, list) else step for step in levels]
    has_empty_step = any(isinstance(step, list) and not step for step in order)
    if has_empty_step or not all(isinstance(level, Name) for level in listed_levels(order)):
        example = option("order", {key: ["low", ["middle", "upper middle"], "high"]})
        raise OrderError(
            f"The order of {key!r} must list levels. An inner list merges some, as in {example}."
        )
    return order


def _check_order_and_nominal(request: "DataRequest") -> None:
    """A nominal column may have an order only in order to merge levels."""
    if request.order is not None and not isinstance(request.order, Mapping):
        raise DataError(
            f"{option('order')} names each column and its levels, as in "
            f"{option('order', {'ses': ['low', 'high']})}."
        )
    in_both = [
        name
        for name in request.nominal
        if name in request.orders and not _merges_levels(request.orders[name])
    ]
    if in_both:
        raise DataError(
            f"{listing(in_both)} is in both {option('order')} and {option('nominal')}. "
            "Keep the one that is true of it."
        )


def _merges_levels(order: list[Any]) -> bool:
    return any(isinstance(step, list) for step in order)


def _check_single_columns(request: "DataRequest") -> None:
    """Each of these roles takes one column, and a column that is added up has no other role."""
    for role in ("counts", "weights", "strata", "clusters", "imputations"):
        if not isinstance(getattr(request, role), Name):
            raise DataError(f"{option(role)} takes the name of one column of the data.")
    added_up = list(request.amounts.values())
    for role, name in request.amounts.items():
        if name in request.keys or added_up.count(name) > 1:
            raise DataError(
                f"{name!r} is given as {option(role)} and also has another role. "
                "Use a separate column for each."
            )


def _check_imputation(request: "DataRequest") -> None:
    if request.imputations is not None:
        check_roles(
            a_variable=request.variables, the_number_of_the_imputation=[request.imputations]
        )
    check_roles(in_the_model=request.variables, auxiliary=request.auxiliary)
    if request.auxiliary and not request.draws:
        raise DataError(
            f"{option('auxiliary')} names columns that help to impute. Add "
            f"{option('impute', 20)}, or leave it out."
        )
    if request.impute is None:
        return
    if not isinstance(request.impute, numbers.Integral) or request.impute < 2:
        raise DataError(
            f"{option('impute')} is the number of imputations: 2 or more, such as 20, not "
            f"{request.impute!r}."
        )
    if request.imputations is not None:
        raise DataError(
            f"{option('impute')} makes imputations, and {option('imputations')} takes those "
            "made elsewhere. Give one of the two."
        )


def _check_replicates(request: "DataRequest") -> None:
    if request.replicates is None:
        return
    if not isinstance(request.replicates, Replicates):
        raise DataError("replicates= takes pathcat.Replicates(columns, method).")
    if request.weights is None:
        raise DataError(f"{option('replicates')} also needs the main {option('weights')}.")
    if request.design_keys:
        raise DataError(
            f"{option('replicates')} takes the place of {option('strata')} and "
            f"{option('clusters')}. Give one or the other."
        )
    others = (*request.keys, *request.amounts.values())
    check_roles(a_replicate_weight=set(request.replicate_columns), in_another_role=others)


def _check_scales(request: "DataRequest") -> None:
    in_other_roles = (
        *request.ranked,
        *request.design_keys,
        *request.weight_columns,
        *request.amounts.values(),
    )
    check_items(request.scales, in_other_roles)
    for scale in request.scales:
        if any(name == scale.name or scale.has(name) for name in request.nominal):
            raise _takes_no_scale("nominal", f"{scale.name!r} or its items")
        if scale.is_latent and scale.name in (request.where or ()):
            raise DataError(
                f"{option('where')} cannot take the latent variable {scale.name!r}, since nobody's "
                "value of it is known. Filter on an item, or on the mean of its items by giving "
                f"them in {option('scales')} instead."
            )
        if scale.is_latent and scale.name == request.by:
            raise _takes_no_scale("by", repr(scale.name))


def _takes_no_scale(role: str, what: str) -> DataError:
    return DataError(
        f"{option(role)} cannot take {what}: a scale is a quantity, made from ordered "
        "items. Name another column."
    )
