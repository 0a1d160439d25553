"""The measure and the controls that docs/choosing.md would choose, and why."""

from dataclasses import dataclass

from pathcat.app.choices import SCALE_KEYS, Choices
from pathcat.basics.formatting import joined
from pathcat.measures import MEASURES
from pathcat.study_files.guessing import Kind
from pathcat.study_files.keys import StudyFile

_MOST_LAYERED = 3


@dataclass(frozen=True)
class Proposal:
    """A setting, and a sentence on it."""

    value: str
    why: str


def measure_for(choices: Choices) -> Proposal:
    """By the kinds of the variables that have an arrow."""
    graph = choices.board.graph
    names = [name for name in graph if graph.degree(name)]
    pairs = [
        v
        for v in names
        if v in choices.survey.columns
        and choices.survey.columns[v].is_listed
        and len(choices.steps(choices.survey.columns[v])) == 2
    ]
    kinds = {
        name: choices.kind(name)
        for name in names
        if name not in pairs or name in choices.study["nominal"]
    }
    if nominal := [name for name in kinds if kinds[name] is Kind.NOMINAL]:
        nominal = [name for name in nominal if name not in pairs] or nominal
        why = (
            f"As {joined(nominal)} {'have' if nominal[1:] else 'has'} no order, tau suits those "
            "arrows, and Somers' d the others."
        )
        return Proposal("auto", why)
    if set(kinds.values()) == {Kind.NUMBER} and not any(map(graph.in_degree, pairs)):
        return Proposal(
            "beta", "The variables are quantities, so classical path analysis suits them."
        )
    return Proposal("somers_d", "Every variable has an order, and Somers' d reads like a slope.")


def adjustment_for(choices: Choices, measure: str) -> Proposal:
    """By how many controls an arrow has, and whether one is a quantity."""
    graph, held = choices.board.graph, choices.study["covariates"]
    controls = [{*graph.pred[target], *held} - {source} for source, target in graph.edges]
    own = MEASURES.get(measure)
    if own and (own.adjusts_linearly or not own.takes_controls):
        has_nominal = any(choices.kind(name) is Kind.NOMINAL for name in held)
        value = "model" if own.is_least_squares and has_nominal else "layers"
        return Proposal(value, "This measure takes the controls out by itself.")
    if long := sorted(
        {name for some in controls for name in some if choices.kind(name) is Kind.NUMBER}
    ):
        return Proposal(
            "model",
            f"Too few people agree exactly on {joined(long)}, so the controls are modelled.",
        )
    if (most := max(map(len, controls), default=0)) > _MOST_LAYERED:
        return Proposal(
            "model", f"An arrow has {most} controls, too many to agree on, so they are modelled."
        )
    return Proposal(
        "layers", "The controls are few, so people who agree on all of them can be compared."
    )


def whole_study(choices: Choices, data: str) -> StudyFile:
    """The study as it is run and saved: the user's choices, over the proposals."""
    study = {key: value for key, value in choices.study.items() if value not in ({}, [], "")}
    measure = study.get("measure") or measure_for(choices).value
    proposed = {"measure": measure, "adjust": adjustment_for(choices, str(measure)).value}
    return {"data": data, "model": choices.board.saved} | proposed | study


def runnable(choices: Choices, data: str) -> StudyFile:
    """The same, less what it says of columns and scales that it does not use."""
    study, used = whole_study(choices, data), {*choices.used()}
    has_patterns = any("*" in name for name in used)
    idle = set(choices.scales) if has_patterns else {*choices.scales, *choices.survey.columns}
    idle -= used
    for key in study.keys() & {"order", "missing", "labels", *SCALE_KEYS}:
        study[key] = {name: value for name, value in study[key].items() if name not in idle}
    study["nominal"] = [name for name in study.get("nominal", ()) if name not in idle]
    return {key: value for key, value in study.items() if value not in ({}, [])}
