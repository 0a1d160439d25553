"""What a release offers and stores. Run this with that release installed to write its fixtures.

Use the oldest pandas that is allowed, since an older pandas cannot open a newer one's frames.
"""

import inspect
import json
import pickle
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import typer

import pathcat
from pathcat.cli.commands import app

FOLDER = Path(__file__).parent
DESIGN = {"weights": "WTMEC2YR", "strata": "SDMVSTRA", "clusters": "SDMVPSU"}
PAIR = ("iq", "plans")
RELEASES = ("0.1.0", "0.2.0", "0.3.0")
TABLES = {
    **dict.fromkeys(["edges", "paths", "effects", "raw", "decompose", "homogeneity"], ()),
    **dict.fromkeys(["omitted", "goodness_of_fit", "explained", "compare_groups", "dropped"], ()),
    **dict.fromkeys(["layers", "sensitivity"], PAIR),
}
TABLES_OF_0_2 = {"defined": (), "correlated": (), "shares": PAIR, "level_effects": PAIR}
TABLES_OF_0_3 = {
    **dict.fromkeys(["describe", "reliability", "loadings", "moderation"], ()),
    **dict.fromkeys(["robustness", "cautions"], ()),
    "mediation": PAIR,
}
# What a user adds to the study file that `pathcat describe` drafts.
STUDY_CHOICES = """\
model = "gender + age -> worry -> order; age -> order; education -> order"
latent.worry = ["N1", "N2", "N3"]
scales.order = ["C1", "C2", "-C4"]
impute = 3
weights = "w"
strata = "region"
clusters = "town"
where.age = { from = 18 }
"""


def results():
    """One of each thing that a user might pickle."""
    return results_of_0_1() | results_of_0_2() | results_of_0_3()


def traits():
    """Real answers with gaps in them, under a made-up design."""
    people = pathcat.datasets.personality()[:320]
    people = people[["gender", "age", "education", "N1", "N2", "N3", "C1", "C2", "C4"]]
    row = people.index
    return people.assign(w=1 + row % 7 / 4, region=row % 4, town=row % 40)


def results_of_0_3():
    people = traits()
    design = {"weights": "w", "strata": "region", "clusters": "town"}
    worry = {"worry": ["N1", "N2", "N3"]}
    order = {"order": ["C1", "C2", "-C4"]}
    model = "gender + age -> worry -> order; age -> order; education -> order"
    moderated = "N1 ~ a*age + gender + age:gender; C4 ~ b*N1 + age; ab := a*b"
    lonely = people.assign(region=people.region.mask(people.town == 3, 9))
    return {
        "latent": pathcat.fit(model, people, latent=worry, scales=order, impute=3, **design),
        "latent by group": pathcat.fit(
            "worry =~ N1 + N2 + N3; worry ~ age; C4 ~ worry", people, "beta", by="gender", impute=2
        ),
        "scales": pathcat.fit(
            model, people, adjust="model", scales=worry | order, where={"age": (18, None)}, **design
        ),
        "auxiliary": pathcat.fit(
            "gender -> education -> C1", people, impute=2, auxiliary="age", weights="w"
        ),
        "moderated": pathcat.fit(moderated, people, "slope"),
        "lonely": pathcat.fit("N1 -> C4", lonely, by="gender", lonely="average", **design),
        "latent association": pathcat.association(people, "worry", "C4", latent=worry, impute=2),
    }


def write_study(path):
    """Have the command draft a study of `traits`, and fill it in."""
    with tempfile.TemporaryDirectory() as folder:
        traits().to_csv(f"{folder}/traits.csv", index=False)
        command = ["describe", "traits.csv", "--study", "study.toml"]
        subprocess.run([sys.executable, "-m", "pathcat", *command], cwd=folder, check=True)
        text = Path(folder, "study.toml").read_text() + "\n" + STUDY_CHOICES
    path.write_text(text)


def fit_of_study(path):
    """The fit that such a study asks for."""
    with tempfile.TemporaryDirectory() as folder:
        traits().to_csv(f"{folder}/traits.csv", index=False)
        return pathcat.fit(**pathcat.read_study(shutil.copy(path, folder)))


def results_of_0_2():
    gss = pathcat.datasets.gss_2018()[:600]
    model = "degree ~ age + race; views ~ age + degree; news ~ age + race + degree + views"
    survey = pd.read_csv(FOLDER.parent / "reference" / "replicates.csv")
    gappy = survey.assign(m=survey.m.mask(survey.index % 5 == 0), k=survey.w % 3)
    mediators = "m ~ a*x; k ~ x; y ~ b*m + k + c*x; m ~~ k; ab := a*b; part := ab / (ab + c)"
    replicates = {"weights": "w", "replicates": pathcat.Replicates("jkn.*", "jk2")}
    short, college = "x -> m -> y; x -> y", pathcat.datasets.college_plans()
    return {
        "modelled": pathcat.fit(model, gss, "auto", adjust="model", labels={"news": "Reads"}),
        "imputed": pathcat.fit(short, gappy, ["somers_d", "gk_tau"], impute=3),
        "imputed and modelled": pathcat.fit(model, gss, "auto", adjust="model", impute=2),
        "replicated": pathcat.fit(short, survey, ["gamma", "theil_u"], **replicates),
        "defined": pathcat.fit(mediators, gappy, "beta"),
        "bootstrapped": pathcat.fit(mediators, gappy, inference="bootstrap", n_resamples=200),
        "imputed association": pathcat.association(gappy, "m", "y", "x", impute=3),
        "modelled association": pathcat.association(college, *PAIR, "ses", adjust="model"),
    }


def results_of_0_1():
    college, cities = pathcat.datasets.college_plans(), pathcat.datasets.angell_cities()
    model, nhanes = "ses -> iq -> plans; ses -> plans", pathcat.datasets.nhanes_cholesterol()
    near = pathcat.Mahalanobis(["mobility"], 1.0)
    return {
        "fit": pathcat.fit(model, college, ["gamma", "gk_tau"], by="sex").prune(),
        "survey": pathcat.fit("agecat + RIAGENDR -> HI_CHOL", nhanes, **DESIGN),
        "matched": pathcat.fit("hetero -> moral", cities, tolerance={"mobility": 5}),
        "near": pathcat.fit("hetero -> moral", cities, match=near),
        "association": pathcat.association(college, *PAIR, "ses"),
        "regression": pathcat.regression(cities, "hetero", "moral"),
        "posterior": pathcat.concordance_posterior(college, *PAIR),
    }


def surface(made):
    """Every public call with its arguments, every column and attribute, and every flag."""
    items = {name: getattr(pathcat, name) for name in pathcat.__all__}
    for prefix, holder in (("PathFit", pathcat.PathFit), ("datasets", pathcat.datasets)):
        own = (name for name in vars(holder) if name[0] != "_")
        items |= {f"{prefix}.{name}": getattr(holder, name) for name in own}
    found = {}
    for name, item in items.items():
        is_ours = getattr(item, "__module__", "pathcat").startswith("pathcat")
        is_error = inspect.isclass(item) and issubclass(item, Exception)
        if is_ours and not inspect.ismodule(item):
            is_called = callable(item) and not is_error and name != "PathFit"
            parts = inspect.signature(item).parameters.values() if is_called else ()
            found[name] = [str(part.replace(annotation=part.empty)) for part in parts]
    for name, arguments in (TABLES | TABLES_OF_0_2 | TABLES_OF_0_3).items():
        found[f"columns of {name}"] = list(getattr(made["fit"], name)(*arguments))
    for name, command in typer.main.get_command(app).commands.items():
        found[f"flags of {name}"] = [flag for part in command.params for flag in part.opts]
    return found


def numbers(result):
    """The estimates and standard errors, or the like."""
    if isinstance(result, pathcat.PathFit):
        return result.effects()[["estimate", "std_error"]].to_numpy().ravel().tolist()
    return [value for value in vars(result).values() if isinstance(value, float)][:2]


def tables(fit):
    """Every column of numbers in a fit's tables, p-values and intervals included."""
    first, *_, last = fit.graph
    calls = dict.fromkeys(["edges", "effects", "defined", "correlated", "decompose", "omitted"], ())
    calls |= dict.fromkeys(["goodness_of_fit", "homogeneity", "reliability", "loadings"], ())
    calls |= {"describe": (), "level_effects": (first, last)}
    if not {"beta", "slope"} & set(fit.edges().measure):
        calls["shares"] = (first, last)
    return {
        f"{name} {column}": [float(f"{value:.9g}") for value in values]
        for name, arguments in calls.items()
        for column, values in getattr(fit, name)(*arguments).select_dtypes("number").items()
    }


def write_fixtures(version):
    made = results()
    write_study(FOLDER / f"{version}.study.toml")
    made["study"] = fit_of_study(FOLDER / f"{version}.study.toml")
    (FOLDER / f"{version}.pickle").write_bytes(pickle.dumps(made))

    record = {"surface": surface(made), "numbers": {key: numbers(one) for key, one in made.items()}}
    (FOLDER / f"{version}.json").write_text(json.dumps(record, indent=1) + "\n")

    newest = [*results_of_0_3(), "study", "modelled", "imputed and modelled"]
    fits = {key: made[key] for key in newest if isinstance(made[key], pathcat.PathFit)}
    lines = (f"{json.dumps(key)}: {json.dumps(tables(fit))}" for key, fit in fits.items())
    (FOLDER / f"{version}.tables.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

    simple = pathcat.fit("iq -> plans", pathcat.datasets.college_plans())
    simple.save(FOLDER / f"{version}.export.json")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    write_fixtures(sys.argv[1])
