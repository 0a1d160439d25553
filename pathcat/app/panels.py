"""The parts of the page that change, as HTML. Every name and label passes through escaping.

A panel only reads: it changes nothing on the desk, and starts no work.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jinja2

from pathcat.app.choices import Choices
from pathcat.app.desk import Desk
from pathcat.app.downloads import DOWNLOADS
from pathcat.app.examples import EXAMPLES
from pathcat.app.proposal import adjustment_for, measure_for
from pathcat.app.wording import MENUS, READING
from pathcat.app.work import Answers
from pathcat.basics.formatting import count, level, number, printable
from pathcat.data.meaning.spelling import loose_text
from pathcat.measures import CHOICES
from pathcat.report.document import CHECKS
from pathcat.study_files.guessing import Kind

EVERY_STEP = "*"
_MOST_LISTED = 120  # Names in a list; a search finds the rest. It is a judgement.
# The measures that the page offers. A study file can name any other.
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
_TEMPLATES.filters |= {"count": count, "level": level, "number": number}
_TEMPLATES.globals |= {"Kind": Kind, "zip": zip, "CHECKS": CHECKS}


def _matching(choices: Choices, names: list[str], search: str) -> list[str]:
    """Return the variables that have every word of a search in a name or in their label."""
    words = loose_text(search).split()
    columns = choices.survey.columns
    matches = []
    for name in names:
        name_in_file = choices.study["names"].get(name, "")
        label = columns[name].label if name in columns else ""
        text = loose_text(f"{name} {name_in_file} {label}")
        if all(word in text for word in words):
            matches.append(name)
    return matches


def _data(desk: Desk, answers: Answers) -> dict[str, Any]:
    study = {}
    if desk.pending:
        study = desk.pending.study
    elif desk.choices:
        study = desk.choices.study
    return {
        "examples": EXAMPLES,
        "failure": answers.failure,
        "source": desk.pending or desk.source,
        "reading": READING,
        "study": study,
    }


def _listing(desk: Desk, _: Answers) -> dict[str, Any]:
    choices = desk.chosen
    names = _matching(choices, choices.survey.doubtful_first(), desk.view.search)
    return {"names": names[:_MOST_LISTED], "more": max(len(names) - _MOST_LISTED, 0)}


def _editor(_: Desk, answers: Answers) -> dict[str, Any]:
    return {"reliabilities": answers.reliabilities, "failure": answers.failure}


def _palette(desk: Desk, _: Answers) -> dict[str, Any]:
    choices = desk.chosen
    in_use = {*choices.board.graph, *choices.items()}
    free = [name for name in choices.variables if name not in in_use]
    return {"names": _matching(choices, free, desk.view.palette)[:_MOST_LISTED]}


def _model(desk: Desk, _: Answers) -> dict[str, Any]:
    return {"problem": desk.chosen.model_problem()}


def _settings(desk: Desk, _: Answers) -> dict[str, Any]:
    measure = str(desk.study_to_run()["measure"])  # A study file may have a list of them.
    offered = list(_MEASURES)
    if measure in CHOICES and measure not in offered:
        offered.append(measure)
    return {
        "measure": measure_for(desk.chosen),
        "adjustment": adjustment_for(desk.chosen, measure),
        "titles": {name: MENUS["measure"][name] for name in offered},
        "adjustments": MENUS["adjust"],
    }


def _results(desk: Desk, answers: Answers) -> dict[str, Any]:
    return {"obstacle": desk.chosen.obstacle(), "outcome": answers.fit}


def _mediation(desk: Desk, answers: Answers) -> dict[str, Any]:
    if answers.fit is None or answers.fit.error or not answers.fit.value.pairs:
        return {"pairs": []}
    ends = (desk.view.pair["source"], desk.view.pair["target"])
    return {
        "pairs": answers.fit.value.pairs,
        "others": [name for name in desk.chosen.board.graph if name not in ends],
        "outcome": answers.mediation,
    }


def _download(desk: Desk, _: Answers) -> dict[str, Any]:
    return {"obstacle": desk.chosen.obstacle(), "downloads": DOWNLOADS}


def _steps(_: Desk, __: Answers) -> dict[str, Any]:
    return {}


class Panel(NamedTuple):
    """The step on which a panel stands, and what its template needs beside the desk."""

    step: str
    values: Callable[[Desk, Answers], dict[str, Any]]


# Each has the template app_NAME.html.
PANELS = {
    "data": Panel("Data", _data),
    "listing": Panel("Variables", _listing),
    "editor": Panel("Variables", _editor),
    "palette": Panel("Model", _palette),
    "model": Panel("Model", _model),
    "settings": Panel("Results", _settings),
    "results": Panel("Results", _results),
    "mediation": Panel("Results", _mediation),
    "download": Panel("Download", _download),
    "steps": Panel(EVERY_STEP, _steps),
}


def panel_html(name: str, desk: Desk, answers: Answers) -> str:
    """Return one panel as it now stands."""
    values = PANELS[name].values(desk, answers)
    values |= {"desk": desk, "view": desk.view, "choices": desk.choices, "errors": desk.errors}
    return filled(name, **values)


def filled(name: str, /, **values: Any) -> str:
    """Fill in the template app_NAME.html."""
    html = _TEMPLATES.get_template(f"app_{name}.html").render(values)
    return printable(html, keeps="\n")
