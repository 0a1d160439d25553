"""The data and jobs that are timed, and their peers."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import pathcat
from tests.calibration.ordinary import Population
from tests.helpers import quietly

FIVE = ["gamma", "somers_d", "lambda", "gk_tau", "theil_u"]


def chain_edges(size=8, most=None):
    """Each variable has the previous three as parents; `most` trims the longest arrows."""
    edges = [(f"v{t - lag}", f"v{t}") for lag in (1, 2, 3) for t in range(lag, size)]
    return edges[:most]


STANDARD = chain_edges()


def chain_data(n, size=8, seed=0):
    """Five-level int64 variables, each a noisy function of the previous three."""
    rng, columns = np.random.default_rng(seed), []
    for _ in range(size):
        latent = rng.standard_normal(n, np.float32)
        for parent in columns[-3:]:
            latent += np.float32(0.15) * (parent - 2)
        columns.append(np.searchsorted([-0.9, -0.3, 0.3, 0.9], latent))
    return pd.DataFrame({f"v{at}": column for at, column in enumerate(columns)}, copy=False)


def continuous(n):
    z, x, y = np.random.default_rng(0).normal(size=(3, n))
    return pd.DataFrame({"x": x + z, "y": x + y + z, "z": z})


def job(data, measure="somers_d", edges=STANDARD):
    fit = pathcat.fit(edges, data, measure)
    return fit.edges(), fit.effects()


def printed(data, measure="somers_d"):
    with warnings.catch_warnings(action="ignore"):  # Layers are thin in the smaller samples.
        return str(pathcat.fit(STANDARD, data, measure))


def shares(data, target="v7"):
    fit = pathcat.fit(STANDARD, data)
    return fit.shares("v0", target), fit.level_effects("v0", target)


def with_missing(n):
    data = chain_data(n)
    return data.assign(v3=data.v3.mask(data.index % 3 == 0), v5=data.v5.mask(data.index % 5 == 0))


def impute(data):
    return pathcat.fit(STANDARD, data, impute=5).edges()


def replicated(n):
    factors = np.random.default_rng(0).choice([0.5, 1.5], (n, 80))
    return chain_data(n).assign(w=1.0).join(pd.DataFrame(factors).add_prefix("r"))


def with_replicates(data):
    fit = pathcat.fit(STANDARD, data, weights="w", replicates=pathcat.Replicates("r*", "fay", 0.5))
    return fit.edges(), fit.effects()


def imputed_job(gss):
    model = f"{pathcat.datasets.GSS_MODEL}; news ~ age + sex + race + degree; environment ~ news"
    fit = pathcat.fit(model, gss, "auto", adjust="model", impute=20)
    return fit.edges(), fit.effects()


def gss_for_lavaan():
    """The extract with its ordered variables as codes, and indicators for the nominal ones."""
    data = pathcat.datasets.gss_2018().drop(columns="news").dropna()
    coded = {name: data[name].cat.codes for name in ("sex", "degree", "views", "environment")}
    levels = {"race": ["black", "other"], "party": ["Democrat", "Republican", "other party"]}
    for name, chosen in levels.items():
        coded |= {f"{name}{at}": (data[name] == level) * 1 for at, level in enumerate(chosen)}
    return data.assign(**coded)


GSS_REPORT = """
import pathcat
from tests.helpers import quietly
fit = pathcat.fit(pathcat.datasets.GSS_MODEL, "gss.csv", "auto", adjust="model")
print(fit)
fit.save("gss.html")
"""
GSS_IN_LAVAAN = (
    "suppressMessages(library(lavaan)); d$age <- d$age / 20; "
    "job <- function() sem('degree ~ age + sex + race0 + race1; "
    "views ~ age + sex + race0 + race1 + degree; "
    "party0 + party1 + party2 ~ age + sex + race0 + race1 + degree + views; "
    "environment ~ age + sex + race0 + race1 + degree + views + party0 + party1 + party2', d, "
    "ordered = c('degree', 'views', 'environment'))"
)

ORDINARY = """
education ~ age + sex
income ~ age + sex + urban + education
x ~ age + sex + urban + education + income
m ~ age + education + x
y ~ age + sex + education + income + x + m
z ~ income + y
"""


def ordinary_data(n):
    """Nine variables: age in years, two binary ones, and six five-level items."""
    rng = np.random.default_rng(0)
    data = Population(0.2).sample(n, rng)[0]
    latent = 0.3 * (data.y + data.income - 4) + rng.normal(size=n)
    urban = data.pop("region").isin(["east", "north"]).astype(int)
    return data.assign(urban=urban, z=np.searchsorted([-1.2, -0.4, 0.4, 1.2], latent))


def modelled_job(data):
    fit = pathcat.fit(ORDINARY, data, adjust="model")
    return fit.edges(), fit.effects()


def distinct_people(n):
    """With age in fractions of a year, each person is a cell."""
    data = ordinary_data(n)
    return data.assign(age=data.age + np.random.default_rng(0).random(n))


def one_modelled(data):
    given = ["age", "sex", "urban", "education", "income", "m"]
    return pathcat.association(data, "x", "y", given, adjust="model")


def gss_fit(gss):
    fit = pathcat.fit(pathcat.datasets.GSS_MODEL, gss, "auto", adjust="model")
    fit.edges()
    return fit


def one_mediator(n):
    c, *noise = np.random.default_rng(0).normal(size=(4, n))
    x = 0.4 * c + noise[0] > 0
    m = 0.6 * x + 0.3 * c + noise[1] > 0
    return (
        pd.DataFrame({"x": x, "m": m, "y": 0.3 * x + 0.6 * m + 0.3 * c + noise[2] > 0.5, "c": c})
        * 1
    )


def mediated(data):
    fit = pathcat.fit("x -> m -> y; x -> y", data, covariates="c", adjust="model")
    return fit.mediation("x", "y", scale="difference")


def in_statsmodels(data):
    import statsmodels.api as sm
    from statsmodels.stats.mediation import Mediation

    outcome, mediator = (
        sm.GLM.from_formula(formula, data, family=sm.families.Binomial())
        for formula in ("y ~ x * m + c", "m ~ x + c")
    )
    return Mediation(outcome, mediator, "x", "m").fit(n_rep=1000)


def scipy_loop(data):
    for source, target in STANDARD:
        given = [s for s, t in STANDARD if t == target and s != source]
        for _, layer in data.groupby(given) if given else [(None, data)]:
            if len(layer) > 1:
                stats.somersd(layer[source], layer[target])


def floor(data):
    """One bincount of the combined key."""
    key = np.zeros(len(data), dtype=np.int64)
    for name in data:
        key *= 5
        key += data[name].to_numpy()
    return np.bincount(key)


def bootstrap(data):
    fit = pathcat.fit(pathcat.datasets.COLLEGE_MODEL, data, inference="bootstrap")
    return fit.edges(), fit.effects()


def refit_rows(data, replicates=2000):
    rng = np.random.default_rng(0)
    for _ in range(replicates):
        rows = data.iloc[rng.integers(len(data), size=len(data))]
        pathcat.fit(pathcat.datasets.COLLEGE_MODEL, rows, inference="wald").edges()


def all_pairs(data, tolerance, block=16):
    """Each row's matched and net concordant partners, comparing every pair in blocks."""
    x, y, z = (data[name].to_numpy() for name in "xyz")
    matched = net = 0
    for start in range(0, len(x), block):
        rows = slice(start, start + block)
        near = np.abs(z[rows, None] - z) <= tolerance
        signs = np.sign((x[rows, None] - x) * (y[rows, None] - y))
        matched, net = matched + near.sum(), net + (signs * near).sum()
    return net / (matched - len(x))


TRAITS = "; ".join(
    [f"{trait} =~ " + " + ".join(f"{trait}{at}" for at in range(1, 6)) for trait in "CNE"]
    + ["N ~ female", "C ~ female + N", "E ~ female + N + C"]
)


def three_traits(n=None):
    people = pathcat.datasets.personality()
    data = people.filter(regex="^[CNE]").assign(female=(people.gender == "female") * 1).dropna()
    return data if n is None else data.sample(n, replace=True, random_state=0)


def latent_job(data, measure="beta"):
    return pathcat.fit(TRAITS, data, measure).edges()


FIVE_TRAITS = "; ".join(
    f"{trait} =~ " + " + ".join(f"{trait}{at}" for at in range(1, 6)) for trait in "ACENO"
)
TWO_TRAITS = (
    "N =~ N1 + N2 + N3 + N4; C =~ C1 + C2 + C3; N ~ a*age + female; C ~ b*N + age; N1 ~~ N2; "
    "ab := a*b"
)
MANY_ITEMS = "; ".join(
    f"F{factor} =~ " + " + ".join(f"i{factor}{at}" for at in range(10)) for factor in range(10)
)
IN_LAVAAN = {
    "ml": "estimator = 'ML'",
    "mlr": "estimator = 'MLR'",
    "fiml": "estimator = 'MLR', missing = 'ml'",
    "wlsmv": "ordered = TRUE",
}


def traits():
    people = pathcat.datasets.personality()
    return people.filter(regex="^[ACENO]|^age").assign(female=(people.gender == "female") * 1)


def many_items(n=10_000, missing=0.0):
    """Ten correlated factors, each with ten items of five levels."""
    rng = np.random.default_rng(0)
    factors = 0.6 * rng.normal(size=n) + 0.8 * rng.normal(size=(10, n))
    answers = np.digitize(
        factors.repeat(10, axis=0) + rng.normal(size=(100, n)), [-1.5, -0.5, 0.5, 1.5]
    )
    data = pd.DataFrame(answers.T, columns=[f"i{number:02}" for number in range(100)])
    return data.mask(rng.random(data.shape) < missing)


def joint_job(model, data, estimator):
    with quietly():  # The personality items do not fit.
        fit = pathcat.fit(model, data, estimator=estimator)
    return fit.parameters(), fit.goodness_of_fit()
