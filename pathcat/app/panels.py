"""The parts of the page that change, as HTML. Every name and label passes through escaping."""

from collections.abc import Callable
from typing import Any

import jinja2

from pathcat.app import tasks
from pathcat.app.choices import Choices
from pathcat.app.desk import Desk
from pathcat.app.downloads import DOWNLOADS
from pathcat.app.examples import EXAMPLES
from pathcat.app.jobs import Outcome
from pathcat.app.proposal import adjustment_for, measure_for
from pathcat.app.wording import READING, plainly
from pathcat.basics.formatting import count, level, number, printable
from pathcat.data.meaning.spelling import loosely
from pathcat.errors import suggestion
from pathcat.measures import CHOICES
from pathcat.report.document import CHECKS
from pathcat.study_files.guessing import Kind
from pathcat.study_files.keys import READ_KEYS

_MOST_LISTED = 120
_MEASURES = ("somers_d", "auto", "gamma", "tau_b", "gk_tau", "theil_u", "lambda", "beta", "slope")
_TEMPLATES = jinja2.Environment(
    loader=jinja2.ChoiceLoader(
        [jinja2.PackageLoader(name) for name in ("pathcat.app", "pathcat.report.formats")]
    ),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"count": count, "level": level, "number": number, "plainly": plainly}
_TEMPLATES.globals |= {"Kind": Kind, "zip": zip, "CHECKS": CHECKS}


def _matching(choices: Choices, names: list[str], text: str) -> list[str]:
    columns, words = choices.survey.columns, loosely(text).split()
    originals = choices.study["names"]
    about = (
        loosely(f"{n} {originals.get(n, '')} {columns[n].label if n in columns else ''}")
        for n in names
    )
    return [
        name for name, own in zip(names, about, strict=True) if all(word in own for word in words)
    ]


def _data(desk: Desk) -> dict[str, Any]:
    source = desk.pending or desk.source
    study = desk.pending.study if desk.pending else desk.choices.study if desk.choices else {}
    return {
        "examples": EXAMPLES,
        "failure": desk.settle(),
        "source": source,
        "reading": READING,
        "study": study,
    }


def _listing(desk: Desk) -> dict[str, Any]:
    choices = desk.chosen
    names = sorted(choices.survey.columns, key=lambda name: not choices.survey.columns[name].doubts)
    found = _matching(choices, names, desk.view.search)
    if desk.view.column not in choices.survey.columns:
        desk.view.column = names[0]
    return {"names": found[:_MOST_LISTED], "more": len(found[_MOST_LISTED:])}


def _editor(desk: Desk) -> dict[str, Any]:
    return {"reliability": lambda name: _reliability(desk, name), "failure": desk.settle()}


def _reliability(desk: Desk, name: str) -> Outcome | None:
    choices, whole = desk.chosen, desk.study(to_run=True)
    items = choices.scales[name]
    study = {
        key: whole[key]
        for key in ("data", *READ_KEYS, "where", "counts", "weights")
        if key in whole
    }
    own = {name, "*", *(item.removeprefix("-") for item in items)}
    study |= {
        key: {k: v for k, v in choices.study[key].items() if k in own}
        for key in ("order", "missing")
    }
    return desk.jobs.ask(
        f"scale {name}", f"Checking {name}", tasks.reliability, study | {"scales": {name: items}}
    )


def _palette(desk: Desk) -> dict[str, Any]:
    choices = desk.chosen
    items = choices.items()
    free = [
        name for name in choices.variables if name not in choices.board.graph and name not in items
    ]
    return {"names": _matching(choices, free, desk.view.palette)[:_MOST_LISTED]}


def unknown_names(choices: Choices) -> list[str]:
    """Those in the model that are neither a column nor a scale."""
    known = set(choices.variables)
    return [name for name in choices.board.graph if name not in known]


def _model_problem(choices: Choices) -> str:
    for name in () if choices.board.problem else unknown_names(choices):
        return (
            f"{name!r} is no column or "
            f"scale.{suggestion(name, choices.variables) or ' Pick one from the list.'}"
        )
    return choices.board.problem


def _model(desk: Desk) -> dict[str, Any]:
    return {"problem": _model_problem(desk.chosen)}


def obstacle(choices: Choices) -> str:
    """Why nothing can be fitted yet, if that is so."""
    return _model_problem(choices) or "The model has no arrow yet." * (
        not choices.board.graph.edges
    )


def _settings(desk: Desk) -> dict[str, Any]:
    choices, study = desk.chosen, desk.study(to_run=True)
    names = dict.fromkeys([*_MEASURES, *[study["measure"]] * (str(study["measure"]) in CHOICES)])
    return {
        "measure": measure_for(choices),
        "adjustment": adjustment_for(choices, str(study["measure"])),
        "titles": {name: CHOICES[name].short_title.removeprefix("the ") for name in names},
    }


def _shown(desk: Desk) -> Outcome | None:
    graph = desk.chosen.board.graph
    if obstacle(desk.chosen):
        return None
    if desk.view.outcome not in [name for name in graph if graph.in_degree(name)]:
        desk.view.outcome = None
    return desk.jobs.ask(
        "fit", "Fitting the model", tasks.results, desk.study(to_run=True), desk.view.outcome
    )


def _results(desk: Desk) -> dict[str, Any]:
    return {"obstacle": obstacle(desk.chosen), "outcome": _shown(desk)}


def _mediation(desk: Desk) -> dict[str, Any]:
    if (shown := _shown(desk)) is None or shown.error:
        return {"pairs": []}
    pairs, asked = shown.value.pairs, desk.view.pair
    main: Any = (asked.get("source"), asked.get("target"))
    if main not in pairs:
        main = next((p for p in reversed(pairs) if p[0] == main[0]), shown.value.main_pair)
    others = [name for name in desk.chosen.board.graph if name not in main]
    moderator = {"moderator": asked["moderator"]} if asked.get("moderator") in others else {}
    desk.view.pair = {"source": main[0], "target": main[1]} | moderator
    outcome = desk.jobs.ask(
        "mediation",
        "Taking the effect apart",
        tasks.mediation,
        desk.study(to_run=True),
        desk.view.pair,
    )
    return {"pairs": pairs, "others": others, "outcome": outcome}


def _download(desk: Desk) -> dict[str, Any]:
    return {"obstacle": obstacle(desk.chosen), "downloads": DOWNLOADS}


# Each panel is the template of its name, with the step on which it stands and what it needs.
PANELS: dict[str, tuple[str, Callable[[Desk], dict[str, Any]]]] = {
    "data": ("Data", _data),
    "listing": ("Variables", _listing),
    "editor": ("Variables", _editor),
    "palette": ("Model", _palette),
    "model": ("Model", _model),
    "settings": ("Results", _settings),
    "results": ("Results", _results),
    "mediation": ("Results", _mediation),
    "download": ("Download", _download),
}


def rendered(desk: Desk, name: str, **more: Any) -> str:
    """One panel as it now stands."""
    values = PANELS[name][1](desk) if name in PANELS else more
    values |= {"desk": desk, "view": desk.view, "choices": desk.choices, "errors": desk.errors}
    return printable(_TEMPLATES.get_template(f"app_{name}.html").render(values), keeps="\n")
