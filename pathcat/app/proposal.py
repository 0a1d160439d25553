"""The measure and the controls that docs/choosing.md would choose, and why."""

from dataclasses import dataclass

from pathcat.app.choices import SCALE_KEYS, Choices
from pathcat.basics.formatting import joined
from pathcat.measures import MEASURES
from pathcat.study_files.guessing import Kind
from pathcat.study_files.keys import StudyFile

_MOST_LAYERED_CONTROLS = 3  # As docs/choosing.md advises.


@dataclass(frozen=True)
class Proposal:
    """A setting, and a sentence on it."""

    value: str
    why: str


def measure_for(choices: Choices) -> Proposal:
    """Propose a measure, by the kinds of the variables that have an arrow."""
    if choices.is_joint:
        return Proposal("slope", "All of this model is fitted at once, with slopes as in lavaan.")
    graph = choices.board.graph
    names = [name for name in graph if graph.degree(name)]
    binary = [name for name in names if _is_binary(choices, name)]
    # Two levels suit any measure, unless the user has said that they have no order.
    kinds = {
        name: choices.kind(name)
        for name in names
        if name not in binary or name in choices.study["nominal"]
    }

    nominal = [name for name, kind in kinds.items() if kind is Kind.NOMINAL]
    if nominal:
        with_more_levels = [name for name in nominal if name not in binary]
        mentioned = with_more_levels or nominal
        verb = "have" if len(mentioned) > 1 else "has"
        why = f"As {joined(mentioned)} {verb} no order, tau suits those arrows, "
        return Proposal("auto", why + "and Somers' d the others.")

    has_binary_target = any(graph.in_degree(name) for name in binary)
    if set(kinds.values()) == {Kind.NUMBER} and not has_binary_target:
        why = "The variables are quantities, so classical path analysis suits them."
        return Proposal("beta", why)
    return Proposal("somers_d", "Every variable has an order, and Somers' d reads like a slope.")


def _is_binary(choices: Choices, name: str) -> bool:
    column = choices.survey.columns.get(name)
    return column is not None and column.is_listed and len(choices.steps(column)) == 2


def adjustment_for(choices: Choices, measure_name: str) -> Proposal:
    """Propose `adjust`, by how many controls an arrow has and whether one is a quantity."""
    if choices.is_joint:
        return Proposal("layers", "A joint fit takes the controls out by itself.")
    covariates = choices.study["covariates"]
    measure = MEASURES.get(measure_name)
    if measure and (measure.adjusts_linearly or not measure.takes_controls):
        has_nominal = any(choices.kind(name) is Kind.NOMINAL for name in covariates)
        value = "model" if measure.is_least_squares and has_nominal else "layers"
        return Proposal(value, "This measure takes the controls out by itself.")

    graph = choices.board.graph
    quantities: set[str] = set()
    most_controls = 0
    for source, target in graph.edges:
        controls = {*graph.predecessors(target), *covariates} - {source}
        quantities.update(name for name in controls if choices.kind(name) is Kind.NUMBER)
        most_controls = max(most_controls, len(controls))
    if quantities:
        names = joined(sorted(quantities))
        why = f"Too few people agree exactly on {names}, so the controls are modelled."
        return Proposal("model", why)
    if most_controls > _MOST_LAYERED_CONTROLS:
        why = f"An arrow has {most_controls} controls, too many to agree on, so they are modelled."
        return Proposal("model", why)
    why = "The controls are few, so people who agree on all of them can be compared."
    return Proposal("layers", why)


def whole_study(choices: Choices, data: str) -> StudyFile:
    """Return the study as it is saved: the user's choices, over the proposals."""
    chosen = {key: value for key, value in choices.study.items() if value not in ({}, [], "")}
    measure = chosen.get("measure") or measure_for(choices).value
    proposed = {"measure": measure, "adjust": adjustment_for(choices, str(measure)).value}
    return {"data": data, "model": choices.board.saved} | proposed | chosen


def runnable(choices: Choices, data: str) -> StudyFile:
    """Return the whole study, less what it says of columns and scales that it does not use."""
    study = whole_study(choices, data)
    used = set(choices.used())
    unused = set(choices.scales) - used
    has_patterns = any("*" in name for name in used)
    if not has_patterns:  # A pattern may stand for any column.
        unused |= set(choices.survey.columns) - used

    for key in ("order", "missing", "labels", *SCALE_KEYS):
        if key in study:
            study[key] = {name: value for name, value in study[key].items() if name not in unused}
    study["nominal"] = [name for name in study.get("nominal", ()) if name not in unused]
    return {key: value for key, value in study.items() if value not in ({}, [])}
