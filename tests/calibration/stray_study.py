"""How often real values are taken for missing codes, and how often planted codes are found.

Run `python -m tests.calibration.stray_study` to print the table of docs/calibration.md.
"""

import warnings

import numpy as np
import pandas as pd

import pathcat
from pathcat.data.meaning.stray_codes import may_have_stray_codes, warn_of_stray_codes
from pathcat.data.meaning.variable import Variable
from pathcat.notes import collecting
from tests.calibration import harness

SAMPLES = 200  # For each population, size and plant.
SIZES = (200, 600, 2000)
PLANTED_SHARE = 0.01
PLANTS = ((), (99,), (98, 99), (97, 98, 99), (97,), (96, 97), (999,), (-1,))
GSS_AGES = pathcat.datasets.gss_2018().age.dropna().to_numpy()


def adults(rng, n):
    """Ages in a population that dies off by Gompertz's law."""
    ages = np.arange(18, 106)
    alive = np.exp(-np.exp((ages - 80) / 9))
    return rng.choice(ages, n, p=alive / alive.sum())


POPULATIONS = {
    "ages of adults": adults,
    "ages of patients": lambda rng, n: rng.normal(68, 9, n).round(),
    "ages of the GSS, which stop at 89": lambda rng, n: rng.choice(GSS_AGES, n),
    "ages with a long tail": lambda rng, n: (18 + rng.gamma(3, 7, n)).round(),
    "weights in kg": lambda rng, n: rng.lognormal(np.log(62), 0.14, n).round(),
}


def warns(values):
    levels, sizes = np.unique(values.astype(float), return_counts=True)
    variable = Variable("x", pd.Index(levels), levels, "numbers")
    with warnings.catch_warnings(action="ignore"), collecting() as notes:
        if may_have_stray_codes(variable):
            warn_of_stray_codes(variable, sizes.astype(float))
    return bool(notes)


def percent_warned(draw, codes):
    rng = np.random.default_rng(0)
    found = []
    for n in SIZES:
        for _ in range(SAMPLES):
            planted = np.resize(codes, round(PLANTED_SHARE * n)) if codes else []
            found.append(warns(np.append(draw(rng, n), planted)))
    return f"{100 * np.mean(found):.1f}"


def main():
    header = ["values", *(", ".join(map(str, codes)) or "no codes" for codes in PLANTS)]
    rows = [
        [name, *(percent_warned(draw, codes) for codes in PLANTS)]
        for name, draw in POPULATIONS.items()
    ]
    print(harness.markdown(header, rows))


if __name__ == "__main__":
    main()
