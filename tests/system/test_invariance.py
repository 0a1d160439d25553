"""No coding changes any table, in the models and options that are too slow for the quick suite."""

import pytest

from tests import invariance
from tests.helpers import quietly

TRIANGLE = "region -> m -> y; region -> y"
SURVEY = {"adjust": "model", "covariates": "age", "weights": "w", "clusters": "town"}
NO_GROUPS = invariance.OF_GROUPS
NO_LAYERS = {*NO_GROUPS, "layers"}
# Each has a model, the cause to ask about, its options, and the tables that it has not.
CASES = {
    "nominal cause": (TRIANGLE, "region", {}, NO_GROUPS),
    "nominal mediator": ("x -> m -> party -> y; x -> y; m -> y", "x", {}, NO_GROUPS),
    "nominal confounder": ("region -> x -> m -> y; x -> y; region -> m", "x", {}, NO_GROUPS),
    "survey": (f"{TRIANGLE}; m -> party -> y", "region", SURVEY, NO_LAYERS),
    "groups": (TRIANGLE, "region", {"by": "sex"}, set()),
    "moderator": ("m ~ x + region; y ~ x + m + region + x:region", "x", SURVEY, NO_LAYERS),
    "own measures": ("region -> m [measure=gk_tau]; m -> y", "region", {}, NO_GROUPS),
    "u": (TRIANGLE, "region", {"measure": "theil_u"}, NO_GROUPS),
}


@pytest.mark.parametrize("long", [(), ("m", "y")])
@pytest.mark.parametrize("case", CASES)
def test_no_table_changes_with_the_coding(case, long):
    model, source, options, refused = CASES[case]
    with quietly():
        fits = invariance.coded_fits(model, invariance.people(400, seed=1, long=long), **options)
        assert invariance.compare_tables(*fits, source) == refused
