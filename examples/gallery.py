"""Draw the gallery of the docs into the current folder."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd

import pathcat

DPI = 130
MODEL = pathcat.datasets.COLLEGE_MODEL
NAMES = {
    "ses": "Socioeconomic status",
    "iq": "Intelligence",
    "encouragement": "Parental encouragement",
    "plans": "College plans",
}


def simulated(size: int, edges: int) -> pathcat.PathFit:
    """Fit a random DAG to made-up yes/no answers that follow it."""
    rng = np.random.default_rng(3)
    pairs = [(a, b) for a, b in itertools.combinations(range(1, size + 1), 2) if b - a <= size / 3]
    graph = nx.DiGraph([pairs[at] for at in rng.choice(len(pairs), edges, replace=False)])
    data = pd.DataFrame(index=range(5000))
    for item in sorted(graph):
        causes = (
            rng.choice([-0.6, 0, 0.5, 0.9]) * (data[p] - 0.5) for p in graph.predecessors(item)
        )
        data[item] = sum(causes, rng.normal(size=len(data))) > 0
        graph.nodes[item]["label"] = f"Item {item}"
    return pathcat.fit(graph, data)


students = pathcat.datasets.college_plans()
fit = pathcat.fit(MODEL, students)
fit.save("college_plans.png", dpi=DPI)
five = ["gamma", "somers_d", "lambda", "gk_tau", "theil_u"]
pathcat.fit(MODEL, students, five).save("five_measures.png", dpi=DPI, labels=NAMES)
fit.save("highlight.png", dpi=DPI, direction="TB", highlight=("iq", "plans"), brackets="interval")
signs = pathcat.fit(
    "sex -> iq + encouragement; iq -> encouragement -> plans; iq -> plans", students
)
signs.save("signs.png", dpi=DPI, brackets="stars", labels=NAMES | {"sex": "Sex"})
in_a_row = {name: (place, 0) for place, name in enumerate(NAMES)}
fit.save("by_hand.png", dpi=DPI, pos=in_a_row, brackets="se", digits=3)
gss = pathcat.fit(pathcat.datasets.GSS_MODEL, pathcat.datasets.gss_2018(), "auto", adjust="model")
gss.save("gss.png", dpi=DPI)
gss.save("gss_column.png", dpi=DPI, width=3.3, hide=0.001, brackets=None)
related = "ses -> iq + encouragement -> plans; ses -> plans; iq ~~ encouragement"
pathcat.fit(related, students, labels=NAMES).save("correlated.png", dpi=DPI)
race = "race -> party -> environment; race -> environment"
mediated = pathcat.fit(race, pathcat.datasets.gss_2018(), "auto")
mediated.plot_shares("race", "environment").figure.savefig("shares.png", dpi=DPI)
mediated.plot_level_effects("race", "environment").figure.savefig("level_effects.png", dpi=DPI)
simulated(12, 20).save("twelve.png", dpi=DPI)
simulated(30, 60).save("thirty.png", dpi=80, brackets=None, width=40, height=40)
fit.plot_decomposition().figure.savefig("decomposition.png", dpi=DPI)
fit.plot_layers("iq", "plans").figure.savefig("layers.png", dpi=DPI)
fit.plot_mediation("ses", "plans", outcome="yes").figure.savefig("mediation.png", dpi=DPI)
fit.plot_robustness("iq", "plans").figure.savefig("robustness.png", dpi=DPI)
traits = {"N": ["N*"], "C": ["C*"]}
people = pathcat.datasets.personality()
measured = pathcat.fit("gender -> N -> C; gender -> C", people, "beta", latent=traits, impute=10)
measured.save("latent.png", dpi=DPI, items=True)
scales = {"N": ["N*"], "C": ["C*", "-C4", "-C5"]}
by_age = "N ~ gender + age + gender:age; C ~ gender + age + N"
moderated = pathcat.fit(by_age, people, "slope", scales=scales)
moderated.save("moderator.png", dpi=DPI)
moderated.plot_mediation("gender", "C", moderator="age").figure.savefig("moderated.png", dpi=DPI)
adults = pathcat.datasets.gss_2018()
cohorts = ["born before 1950", "1950 to 1964", "1965 to 1979", "1980 or later"]
adults["cohort"] = pd.cut(2018 - adults.age, [1900, 1949, 1964, 1979, 2000], labels=cohorts)
held = {"covariates": ["sex", "race"], "adjust": "model"}
opinions = "views ~ cohort; party ~ cohort + views; environment ~ cohort + views + party"
spending = pathcat.fit(opinions, adults, "auto", **held)
margins = spending.plot_margins("cohort", "environment", outcome="too little")
margins.figure.savefig("margins.png", dpi=DPI)
(panel,) = pathcat.fit("views -> environment", adults, by="cohort", **held).plot_groups()
panel.figure.savefig("cohorts.png", dpi=DPI)
