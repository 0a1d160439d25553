"""Start the work that the step in view calls for, and gather what has come of it so far."""

from dataclasses import dataclass, field

from pathcat.app import tasks
from pathcat.app.desk import Desk
from pathcat.app.jobs import Outcome, attempt
from pathcat.data.request import EVERY_COLUMN
from pathcat.study_files.keys import READ_KEYS, StudyFile


@dataclass(frozen=True)
class Answers:
    """What the panels show of the work. An outcome is None until its task has ended."""

    failure: str = ""  # Why the data could not be read, or the work could not be started.
    reliabilities: dict[str, Outcome | None] = field(default_factory=dict)
    fit: Outcome | None = None
    mediation: Outcome | None = None


def start_work(desk: Desk, read_failure: str) -> Answers:
    """Ask for all that the step shows. First, the view gives up any name that is gone."""
    if desk.view.step == "Variables":
        tried = attempt(_for_variables, desk, read_failure)
    elif desk.view.step == "Results":
        tried = attempt(_for_results, desk)
    else:
        return Answers(read_failure)
    if tried.error:
        return Answers(tried.error, fit=tried)
    return tried.value


def _for_variables(desk: Desk, read_failure: str) -> Answers:
    choices = desk.chosen
    if desk.view.column not in choices.survey.columns:
        desk.view.column = choices.survey.doubtful_first()[0]
    reliabilities = {}
    if desk.view.tab == "scales":
        for name in sorted(choices.scales, key=str.lower):  # As the page lists them.
            study = _study_of_scale(desk, name)
            reliabilities[name] = desk.jobs.ask(
                f"scale {name}", f"Checking {name}", tasks.reliability, study, name
            )
    return Answers(read_failure, reliabilities)


def _study_of_scale(desk: Desk, name: str) -> StudyFile:
    """Return only what bears on one scale, so that no other edit has it checked again."""
    choices = desk.chosen
    whole = desk.study_to_run()
    keys = ("data", *READ_KEYS, "where", "counts", "weights")
    study = {key: whole[key] for key in keys if key in whole}

    filters = choices.study["where"]
    scales = {other: items for other, items in choices.scales.items() if other in (name, *filters)}
    relevant = {EVERY_COLUMN, *filters, *scales}
    for items in scales.values():
        relevant.update(item.removeprefix("-") for item in items)
    for key in ("order", "missing"):
        by_column = choices.study[key]
        study[key] = {column: value for column, value in by_column.items() if column in relevant}
    study["scales"] = scales
    return study


def _for_results(desk: Desk) -> Answers:
    if desk.chosen.obstacle():
        return Answers()
    view = desk.view
    targets = [target for _, target in desk.chosen.board.graph.edges]
    if view.outcome not in targets:
        view.outcome = None
    study = desk.study_to_run()
    fit = desk.jobs.ask("fit", "Fitting the model", tasks.results, study, view.outcome)
    if fit is None or fit.error:
        return Answers(fit=fit)

    if not fit.value.pairs:  # A joint fit may have no edge, or no proper solution.
        view.pair = {}
        return Answers(fit=fit)
    view.pair = _possible_pair(desk, fit.value)
    title = "Taking the effect apart"
    mediation = desk.jobs.ask("mediation", title, tasks.mediation, study, view.pair)
    return Answers(fit=fit, mediation=mediation)


def _possible_pair(desk: Desk, shown: tasks.Shown) -> dict[str, str]:
    """Return the effect that the user asked about, or the nearest that the model has."""
    asked = desk.view.pair
    source = asked.get("source", "")
    targets = [end for start, end in shown.pairs if start == source]
    if asked.get("target") in targets:
        target = asked["target"]
    elif targets:
        target = targets[-1]
    else:
        assert shown.main_pair is not None  # Some path joins a pair.
        source, target = shown.main_pair

    pair = {"source": source, "target": target}
    moderator = asked.get("moderator", "")
    if moderator in desk.chosen.board.graph and moderator not in (source, target):
        pair["moderator"] = moderator
    return pair
