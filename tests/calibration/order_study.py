"""Edges between a nominal variable and an ordered one, under "auto"; and the test of lambda.

python -m tests.calibration.order_study
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

import pathcat
from tests.calibration.harness import markdown, run

ARMS = np.array(["north", "east", "west", "south", "isles"])
SHIFTS = np.array([0, 0.4, 0.9, 0.2, -0.5])
POPULATION = 100_000  # The size of the sample that stands for the truth.
MODELLED = {"given": ["age", "sex", "school"], "adjust": "model"}
LAYERS = {"given": ["sex", "school"]}
CLUSTERS = {"clusters": "town", "weights": "w"}


class Case(NamedTuple):
    """How the people are drawn, and the arguments of `association`."""

    people: dict
    options: dict


CASES = {
    "three arms": Case({}, {}),
    "rounded to halves": Case({"form": "halves"}, {}),
    "five uneven arms, 60% zeros": Case({"is_uneven": True, "form": "zeros"}, {}),
    "weights": Case({"is_weighted": True}, {"weights": "w"}),
    "8 layers": Case({"confounder": "school"}, LAYERS),
    "8 layers, reversed by sex": Case({"confounder": "school", "reverses": True}, LAYERS),
    "8 layers, weights": Case(
        {"confounder": "school", "is_weighted": True}, LAYERS | {"weights": "w"}
    ),
    "a layer for each age": Case({"confounder": "age"}, {"given": "age"}),
    "modelled": Case({"confounder": "age"}, MODELLED),
    "modelled, uneven, zeros, weights": Case(
        {"confounder": "age", "is_uneven": True, "form": "zeros", "is_weighted": True},
        MODELLED | {"weights": "w"},
    ),
    "arms given to 30 towns": Case({"towns": "arms"}, CLUSTERS),
    "30 towns, 8 layers": Case({"towns": "alike", "confounder": "school"}, LAYERS | CLUSTERS),
    "30 towns, modelled": Case({"towns": "alike", "confounder": "age"}, MODELLED | CLUSTERS),
    "a quarter imputed": Case({"confounder": "school", "has_gaps": True}, LAYERS | {"impute": 5}),
    "five answers": Case({"form": "item"}, {}),
    "five answers, 8 layers": Case({"form": "item", "confounder": "school"}, LAYERS),
    "five answers, modelled": Case({"form": "item", "confounder": "age"}, MODELLED),
    "number to nominal": Case({}, {"source": "y", "target": "arm"}),
    "number to nominal, 8 layers, weights": Case(
        {"confounder": "school", "is_weighted": True},
        LAYERS | {"source": "y", "target": "arm", "weights": "w"},
    ),
}
# The chances of three answers in each of two groups, and lambda.
MODES = {
    "one clear mode": ([[0.7, 0.2, 0.1], [0.6, 0.1, 0.3]], 0),
    "one mode, nearly tied": ([[0.46, 0.44, 0.1], [0.8, 0.1, 0.1]], 0),
    "one mode, tied": ([[0.45, 0.45, 0.1], [0.8, 0.1, 0.1]], 0),
    "two modes": ([[0.3, 0.55, 0.15], [0.65, 0.2, 0.15]], 0.25 / 1.05),
}


def people(
    rng,
    n,
    strength,
    form="number",
    confounder=None,
    towns=None,
    is_uneven=False,
    is_weighted=False,
    reverses=False,
    has_gaps=False,
):
    """A nominal arm, and an outcome that it shifts by `strength` times SHIFTS."""
    sex = rng.integers(2, size=n)
    school = rng.integers(4, size=n)
    age = rng.integers(18, 80, size=n)
    background = np.zeros(n)
    spread = np.ones(n)
    if confounder == "school":
        background = (school - 1.5) / 2 + sex * (school == 3)
    if confounder == "age":  # Its effect is a U, and the outcome's spread grows with it.
        background = ((age - 45) / 25) ** 2 - 0.5
        spread = 0.6 + (age - 18) / 75

    shares = np.array([0.5, 0.25, 0.14, 0.08, 0.03]) if is_uneven else np.ones(3) / 3
    leaning = np.log(shares) + np.outer(background, np.linspace(-0.6, 0.6, len(shares)))
    arm = (leaning + rng.gumbel(size=leaning.shape)).argmax(axis=1)
    n_towns = 30 if n < POPULATION else 20_000
    town = rng.integers(n_towns, size=n)
    noise = rng.normal(size=n)
    if towns:
        noise = 0.95 * noise + 0.3 * rng.normal(size=n_towns)[town]
    if towns == "arms":
        arm = town % 3
    sign = 2 * sex - 1 if reverses else 1
    y = strength * sign * SHIFTS[arm] + 0.7 * background + spread * noise

    forms = {
        "number": y,
        "halves": np.round(2 * y) / 2,
        "zeros": np.expm1(np.maximum(y - 0.5, 0)),
        "item": np.digitize(y, [-1.1, -0.35, 0.35, 1.1]),
    }
    w = np.exp(0.7 * rng.normal(size=n)) if is_weighted or towns else np.ones(n)
    data = pd.DataFrame({"arm": ARMS[arm], "y": forms[form], "sex": sex, "school": school})
    if has_gaps and n < POPULATION:
        data["y"] = data.y.mask(rng.random(n) < 0.1 + 0.1 * school)
    return data.assign(age=age, town=town, w=w)


def measured(data, options):
    arguments = {"source": "arm", "target": "y", "measure": "auto"} | options
    return pathcat.association(data, nominal="arm", **arguments)


def true_value(case, strength, rng):
    if strength == 0:
        return 0.0
    design = ("weights", "clusters", "impute")
    options = {name: value for name, value in case.options.items() if name not in design}
    return measured(people(rng, POPULATION, strength, **case.people), options).debiased


def rates(results, truth):
    """The percentages of tests that reject zero, and of intervals that hold the truth."""
    rejected = np.mean([result.p_value < 0.05 for result in results])
    covered = np.mean([result.conf_low <= truth <= result.conf_high for result in results])
    return f"{100 * rejected:.1f}", f"{100 * covered:.1f}"


def simulate(setting, samples, rng):
    name, n = setting
    if name in MODES:
        chances, truth = MODES[name]
        tables = rng.multinomial(n, np.ravel(chances) / 2, samples).reshape(-1, 2, 3)
        frames = [pathcat.from_table(table, ["x", "y"]) for table in tables]
        options = {"measure": "lambda", "counts": "count"}
        return rates([pathcat.association(frame, "x", "y", **options) for frame in frames], truth)

    case = CASES[name]
    figures = []
    for strength in (0, 0.4, 1):
        drawn = (people(rng, n, strength, **case.people) for _ in range(samples))
        results = [measured(data, case.options) for data in drawn]
        figures += rates(results, true_value(case, strength, rng))
    return figures


if __name__ == "__main__":
    settings = [("three arms", 100), *((name, 300) for name in CASES)]
    large = ("three arms", "a layer for each age", "number to nominal")
    settings += [(name, 2000) for name in large]
    settings += [(name, n) for name in MODES for n in (300, 2000)]
    found = run(simulate, settings, samples=200)
    header = ["case", "n", "null: rejected", "covered", "weak: found", "covered"]
    rows = [[*setting, *figures] for setting, figures in found.items() if setting[0] in CASES]
    print(markdown([*header, "strong: found", "covered"], rows))
    rows = [[*setting, *figures] for setting, figures in found.items() if setting[0] in MODES]
    print(markdown(["lambda", "n", "rejected", "covered"], rows))
