"""One estimate has one test and one interval, in all the tables of many kinds of fit."""

import pytest

from tests.inference.same_estimates import check_one_test_each, mediated

pytestmark = pytest.mark.filterwarnings("ignore::pathcat.PathcatWarning")

SURVEY = {"weights": "w", "clusters": "id"}
BOOTSTRAP = {"inference": "bootstrap", "n_resamples": 60}
NOMINAL = {"nominal": "region"}
IN_GROUPS = """
    v ~ c(a1, a2, a3)*b
    z ~ c(b1, b2, b3)*v + c(c1, c2, c3)*b
    first := a1*b1
    gap := a2*b2 - a1*b1
    direct_gap := c1 - c3
    opposite := -c1
"""
SIMPLE_SLOPES = "v ~ b; z ~ v + b1*b + sex + b3*b:sex; no := b1 + b3*0; yes := b1 + b3"
MODERATED_STEP = "v ~ u + age + a3*u:age; z ~ b1*v + u; index := a3*b1"
FITS = {
    "ordinal": (mediated(*"xmy"), "somers_d", {}, "xy"),
    "unsigned": (mediated(*"xmy"), "gk_tau", {}, "xy"),
    "modelled": (mediated(*"xmy"), "somers_d", {"adjust": "model", "covariates": "age"}, "xy"),
    "standardised": (mediated(*"uvz"), "beta", SURVEY | {"covariates": "age"}, "uz"),
    "binary slopes": (mediated(*"bcd"), "slope", {}, "bd"),
    "binary betas": (mediated(*"bcd"), "beta", {}, "bd"),
    "binary gammas": (mediated(*"bcd"), "gamma", SURVEY, "bd"),
    "wald": (mediated(*"bcd"), "somers_d", {"inference": "wald"}, "bd"),
    "permuted": (mediated(*"bcd"), "somers_d", {"inference": "permutation"}, "bd"),
    "bootstrap": (mediated(*"bvz"), "slope", BOOTSTRAP, "bz"),
    "binary bootstrap": (mediated(*"bcd"), "somers_d", BOOTSTRAP, "bd"),
    "imputed": (mediated("b", "gappy", "z"), "slope", {"impute": 3}, "bz"),
    "binary imputed": (mediated("b", "gappy", "d"), "somers_d", {"impute": 3}, "bd"),
    "within clusters": (mediated(*"xmy"), "somers_d", SURVEY | {"covariates": "id"}, "xy"),
    "one binary edge": ("b -> d", "somers_d", SURVEY, "bd"),
    "one edge and a covariate": ("b -> d", "somers_d", {"covariates": "sex"}, "bd"),
    "one ordinal edge": ("x -> y", "somers_d", {}, "xy"),
    "a binary target": ("x -> d", "slope", {}, "xd"),
    "a nominal cause": ("region -> m -> y; region -> y", "auto", {}, ("region", "y")),
    "a nominal cause of a binary": ("region -> d", "auto", SURVEY, ("region", "d")),
    "a chain": ("x -> m -> y; x -> k; m ~~ k", "tau_b", {}, "xy"),
    "two mediators": ("b -> v -> z; b -> k -> z; b -> z; v ~~ k", "slope", {}, "bz"),
    "serial mediators": ("b -> v -> k -> z; b -> k; v -> z; b -> z", "slope", {}, "bz"),
    "a confounder": ("sex -> b -> c -> d; b -> d; sex -> c; sex -> d", "somers_d", {}, "bd"),
    "three groups": (IN_GROUPS, "slope", SURVEY | {"by": "region"}, "bz"),
    "two groups": ("b -> d", "somers_d", {"by": "g"}, "bd"),
    "simple slopes": (SIMPLE_SLOPES, "slope", {}, "bz"),
    "a moderated step": (MODERATED_STEP, "slope", {"weights": "w"}, "uz"),
    "moderated betas": ("v ~ b + sex + b:sex; z ~ v + b", "beta", {}, "bz"),
    "a nominal moderator": ("v ~ b + region + b:region; z ~ v + b", "slope", NOMINAL, "bz"),
    "moderated layers": ("d ~ b + sex + b:sex", "somers_d", {}, "bd"),
}


@pytest.mark.parametrize("name", FITS)
def test_no_estimate_has_two_tests(name):
    check_one_test_each(*FITS[name])
