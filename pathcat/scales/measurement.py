"""The measurement model: which factors and causes each item has, and how each factor is drawn.

An indicator is an item, or a factor that measures another. See "Latent variables" in
docs/formulas.md.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from pathcat.basics.arrays import Name
from pathcat.data.request import DataRequest
from pathcat.data.scale import Scale, parts_first
from pathcat.errors import ModelError, listing, option


@dataclass(frozen=True)
class SharedError:
    """The factor that stands for the correlated errors of two indicators."""

    first: Name
    second: Name


@dataclass(frozen=True)
class MeasurementModel:
    """The factors by their roles, and what each indicator is regressed on.

    Attributes
    ----------
    free
        The factors that are regressed on all the other variables, in causal order.
    facets
        The factors that are in no edge and measure another. They depend on their own causes alone.
    independent
        The factors that are in no edge and have no item to themselves, as a wording factor has
        none, and then each `SharedError`. They are uncorrelated with everything else.
    summaries
        The second-order factors that are in no edge, above a factor that is in one. Their
        first-order factors are free, and so the other draws do not need them.
    items
        The observed items.
    indicators_of
        The indicators of each factor. A factor comes after those that measure it.
    causes_of
        The observed variables that have an edge into each indicator.
    """

    free: tuple[Name, ...]
    facets: tuple[Name, ...]
    independent: tuple[Name, ...]
    summaries: tuple[Name, ...]
    items: tuple[Name, ...]
    indicators_of: Mapping[Name, tuple[Name, ...]]
    causes_of: Mapping[Name, tuple[Name, ...]]

    @classmethod
    def of(cls, request: DataRequest) -> "MeasurementModel":
        """Return the model of a request whose patterns have been spelt out."""
        scales = parts_first([scale for scale in request.scales if scale.is_latent])
        names = list(dict.fromkeys([*request.latent, *(scale.name for scale in scales)]))
        items_of = {scale.name: scale.items for scale in scales}
        items = dict.fromkeys(
            item for name in names for item in items_of[name] if item not in items_of
        )
        roles = _roles(scales, request)
        free, facets, independent, summaries = (
            tuple(name for name in names if roles[name] == role)
            for role in ("free", "facet", "independent", "summary")
        )

        indicators_of = dict(items_of)
        causes_of: dict[Name, tuple[Name, ...]] = {}
        for cause, item in dict.fromkeys(request.item_edges):
            _check_edge(cause, item, (*items, *facets), (*request.ranked, *free, *facets), roles)
            if cause not in items_of:
                causes_of[item] = (*causes_of.get(item, ()), cause)
            elif item not in indicators_of[cause]:
                indicators_of[cause] += (item,)
        for first, second in request.item_covariances:
            _check_covariance(first, second, (*items, *facets))
            if SharedError(second, first) not in indicators_of:
                indicators_of[SharedError(first, second)] = (first, second)
        independent += tuple(name for name in indicators_of if isinstance(name, SharedError))
        return cls(free, facets, independent, summaries, tuple(items), indicators_of, causes_of)

    @property
    def roles(self) -> tuple[set[Name], ...]:
        """The factors in each role. Values that were drawn under other roles do not serve."""
        return set(self.free), set(self.facets), set(self.independent), set(self.summaries)

    @property
    def factors(self) -> tuple[Name, ...]:
        """The factors that the sampler draws, the free ones first."""
        return (*self.free, *self.facets, *self.independent)

    @property
    def causes(self) -> tuple[Name, ...]:
        """The observed variables that have an edge into any indicator."""
        return tuple(dict.fromkeys(name for names in self.causes_of.values() for name in names))

    def factors_of(self, indicator: Name) -> tuple[Name, ...]:
        """Return those of the `factors` that an item or another factor measures."""
        return tuple(name for name in self.factors if indicator in self.indicators_of[name])

    def has_one_cause(self, indicator: Name) -> bool:
        """Whether an indicator depends on one factor and on nothing else."""
        return len(self.factors_of(indicator)) <= 1 and indicator not in self.causes_of

    @property
    def is_simple(self) -> bool:
        """Whether each factor has observed items of its own, which depend on nothing else."""
        has_higher_order = any(self.factors_of(name) for name in self.factors)
        return not has_higher_order and all(map(self.has_one_cause, self.items))


def _roles(scales: list[Scale], request: DataRequest) -> dict[Name, str]:
    """Give each factor its role, from the highest order down. `scales` has the lowest first."""
    in_products = {name for product in request.products for name in product}
    linked = set(request.latent) - (set(request.unlinked) - in_products)
    names = {scale.name for scale in scales}
    roles: dict[Name, str] = {}
    for scale in reversed(scales):
        others = [other for other in scales if other is not scale]
        above = [other.name for other in others if scale.name in other.items]
        shared = {item for other in others for item in other.items}
        if scale.name in linked:
            roles[scale.name] = "free"
        elif any(roles[name] != "summary" for name in above):
            roles[scale.name] = "facet"
        elif not above and linked.intersection(scale.items):
            _check_summary(scale, names)
            roles[scale.name] = "summary"
        elif not above and shared.issuperset(scale.items):
            roles[scale.name] = "independent"
        else:
            roles[scale.name] = "free"
    return roles


def _check_summary(scale: Scale, factors: set[Name]) -> None:
    observed = [item for item in scale.items if item not in factors]
    if observed:
        raise ModelError(
            f"{scale.name!r} is in no edge, and has both factors and the columns "
            f"{listing(observed)} for items. Plausible values cannot follow that. Take those "
            f"columns out of it, or fit the model with {option('estimator', 'mlr')}."
        )


def _check_edge(
    cause: Name,
    item: Name,
    indicators: tuple[Name, ...],
    variables: tuple[Name, ...],
    roles: Mapping[Name, str],
) -> None:
    if item not in indicators:
        raise ModelError(
            f"{cause!r} has an edge into {item!r}, which is no item of a latent variable. If it "
            f"is the item of a mean, give that scale in {option('latent')}."
        )
    if cause not in variables or roles.get(cause) == "summary":
        raise ModelError(
            f"Plausible values cannot follow the edge from {cause!r} into the item {item!r}, "
            "since it does not start at a variable of the model. Between two items, correlate "
            f"their errors with '~~' instead, or fit the model with {option('estimator', 'mlr')}."
        )


def _check_covariance(first: Name, second: Name, indicators: tuple[Name, ...]) -> None:
    others = [name for name in (first, second) if name not in indicators]
    if others:
        raise ModelError(
            f"The model correlates {first!r} and {second!r}, but plausible values can correlate "
            f"an item's error only with that of another item of a latent variable. Give "
            f"{others[0]!r} an edge into the item instead, or fit the model with "
            f"{option('estimator', 'mlr')}."
        )
