"""Public data sets that ship with pathcat."""

from importlib import resources

import pandas as pd

# The complete model of the college plans: each variable depends on all those before it.
COLLEGE_MODEL = "iq ~ ses; encouragement ~ ses + iq; plans ~ ses + iq + encouragement"
# A model of the GSS extract, for measure="auto" and adjust="model".
GSS_MODEL = """\
degree ~ age + sex + race
views ~ age + sex + race + degree
party ~ age + sex + race + degree + views
environment ~ age + sex + race + degree + views + party
"""


def _load(file: str, **orders: list[str]) -> pd.DataFrame:
    """Read a bundled file, with a row for each case. `orders` lists levels, lowest first."""
    with (resources.files(__name__) / file).open("rb") as stream:
        frame = pd.read_csv(stream)
    if "count" in frame:
        counts = frame.pop("count")
        frame = frame.loc[frame.index.repeat(counts)].reset_index(drop=True)
    dtypes = {name: pd.CategoricalDtype(levels, ordered=True) for name, levels in orders.items()}
    return frame.astype(dtypes)


def college_plans() -> pd.DataFrame:
    """The college plans of 10,318 Wisconsin high-school seniors.

    From Sewell and Shah (1968), *American Journal of Sociology* 73, with the counts as tabulated
    in Heckerman's tutorial on learning with Bayesian networks.

    Returns
    -------
    DataFrame
        A row for each student, with the ordered categoricals `sex`, `ses` (socioeconomic status),
        `iq`, `encouragement` (by parents) and `plans`.

    Examples
    --------
    >>> college_plans().shape
    (10318, 5)
    """
    quartiles = ["low", "lower middle", "upper middle", "high"]
    return _load(
        "college_plans.csv",
        sex=["male", "female"],
        ses=quartiles,
        iq=quartiles,
        encouragement=["low", "high"],
        plans=["no", "yes"],
    )


def gss_2018() -> pd.DataFrame:
    """The background, politics and view of environmental spending of 2,348 US adults.

    From the General Social Survey 2018, by NORC at the University of Chicago; recoded from the
    extract in the R package stevedata, which has no weights. `GSS_MODEL` is a model for it.

    Returns
    -------
    DataFrame
        `age` in years; the nominal `race` and `party` (those who only lean are Independent); and
        the ordered categoricals `sex`, `degree`, `news` (reading a newspaper), `views` (from
        liberal to conservative) and `environment` (spending on it is too much, about right or too
        little). Some values are missing, among them a third of `news`.

    Examples
    --------
    >>> gss_2018().shape
    (2348, 8)
    """
    liberal = ["extremely liberal", "liberal", "slightly liberal"]
    conservative = ["slightly conservative", "conservative", "extremely conservative"]
    return _load(
        "gss_2018.csv",
        sex=["male", "female"],
        degree=["less than high school", "high school", "junior college", "bachelor", "graduate"],
        news=["never", "less than once a week", "once a week", "a few times a week", "every day"],
        views=[*liberal, "moderate", *conservative],
        environment=["too much", "about right", "too little"],
    )


def nhanes_cholesterol() -> pd.DataFrame:
    """High cholesterol in 8,591 people, from a stratified, clustered and weighted survey.

    From NHANES 2009-2010, by the US National Center for Health Statistics, as distributed with the
    R package survey.

    Returns
    -------
    DataFrame
        `HI_CHOL` (1 if high, with 745 missing), `agecat`, `race`, `RIAGENDR` (1 male, 2 female),
        and the design: weights `WTMEC2YR`, strata `SDMVSTRA` and clusters `SDMVPSU`.

    Examples
    --------
    >>> data = nhanes_cholesterol()
    >>> len(data), int(data.HI_CHOL.isna().sum())
    (8591, 745)
    """
    return _load("nhanes_cholesterol.csv")


def personality() -> pd.DataFrame:
    """Five personality traits of 2,800 people, each measured by five six-point items.

    From the SAPA project (Revelle, Wilt and Rosenthal, 2010), as `bfi` in the R package psych. The
    items are from the International Personality Item Pool.

    Returns
    -------
    DataFrame
        A1 to A5 (agreeableness), C1 to C5 (conscientiousness), E1 to E5 (extraversion), N1 to N5
        (neuroticism) and O1 to O5 (openness), from 1 (very inaccurate) to 6 (very accurate);
        `gender`, `education` (1 to 5) and `age`. A1, C4, C5, E1, E2, O2 and O5 are worded against
        their trait. Some answers are missing.

    Examples
    --------
    >>> personality().shape
    (2800, 28)
    """
    return _load("personality.csv", gender=["male", "female"])


def quade_children() -> pd.DataFrame:
    """The grade, height, sex and IQ of 25 fictitious children, from Quade (1974), Table 6.1.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> quade_children().grade.cat.categories.tolist()
    ['F', 'D', 'C', 'B', 'A']
    """
    return _load("quade_children.csv", grade=list("FDCBA"))


def hajda_reading() -> pd.DataFrame:
    """The education, age and book reading of 1,850 Baltimore women.

    From Hajda's survey, as quoted by Davis (1967) and Quade (1974).

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> hajda_reading().shape
    (1850, 3)
    """
    education = ["less than high school", "high school", "college"]
    return _load(
        "hajda_reading.csv", education=education, age=["low", "high"], reading=["low", "high"]
    )


def angell_cities() -> pd.DataFrame:
    """The moral integration, ethnic heterogeneity and mobility of 43 US cities.

    From Angell (1951), as distributed with the R package carData.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> angell_cities().columns.tolist()
    ['city', 'moral', 'hetero', 'mobility', 'region']
    """
    return _load("angell_cities.csv")
