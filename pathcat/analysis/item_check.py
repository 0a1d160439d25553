"""Warn if the items of the latent variables do not fit, and say how to mend the model."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from pathcat.analysis.analysis import Analysis
from pathcat.analysis.joint_fits import fits_for_check, why_no_joint_fit
from pathcat.basics.arrays import Name
from pathcat.basics.threads import threads_for
from pathcat.data.scale import scales_of
from pathcat.errors import ModelError
from pathcat.graph import Dag
from pathcat.graph.statements import Statement
from pathcat.graph.writing import quoted_name, statement_text, unsigned
from pathcat.notes import Notes, keep, note, warn
from pathcat.structure.candidates import Candidate
from pathcat.structure.item_search import Misfit, misfit_of_items, unequal_loadings
from pathcat.structure.reading import Script
from pathcat.structure.table import COVARIANCE, LOADING, REGRESSION


def check_items(analysis: Analysis, as_written: Dag) -> None:
    """Warn of what the measurement model lacks, and of loadings that differ.

    The DAG `as_written` still has any patterns of items.
    """
    fits = fits_for_check(analysis)
    if not fits:
        keep(why_no_joint_fit(analysis))
    if not fits or not fits[0].script.items:
        return
    if not all(fit.solution.has_converged for fit in fits):
        return

    with threads_for(len(fits[0].cells)):
        misfit = misfit_of_items(fits)
        if misfit is not None:
            warn(_misfit_note(misfit, fits[0].script, analysis, as_written))
        unequal = []
        if len(fits[0].groups) > 1:
            with suppress(ModelError):  # The script's fixed values may rule out equal loadings.
                unequal = unequal_loadings(fits)
    if unequal:
        warn(note("loadings_differ", names=unequal, by=analysis.spec.by))


def _misfit_note(misfit: Misfit, script: Script, analysis: Analysis, as_written: Dag) -> Notes:
    ends = [name for line in misfit.lines for name in (line.lhs, line.rhs)]
    items = [name for name in ends if name in script.indicators and name not in script.items]
    particulars: dict[str, Any] = {"names": list(dict.fromkeys(items))}
    advice = []
    if misfit.is_poor:
        advice.append("items_fit_poorly")
        particulars["rmsea"] = misfit.rmsea
    if misfit.edge is not None:
        advice.append("edge_would_move")
        particulars |= {"edge": [misfit.edge], "shift": misfit.shift, "moves": misfit.moves}

    in_argument = analysis.request.latent or {}
    in_text = as_written.graph.graph.get("latent", {})
    remedies = _remedies(misfit.lines, script, {**in_text, **in_argument}, in_argument)
    causes = [line.rhs for line in misfit.lines if line.op == REGRESSION]
    covariates = [name for name in analysis.spec.covariates if name in causes]
    if covariates:
        remedies["covariate_into_model"] = {"covariates": covariates}
    for of_remedy in remedies.values():
        particulars |= of_remedy
    return note("items_misfit", *advice, *remedies, **particulars)


def _remedies(
    lines: Sequence[Candidate],
    script: Script,
    as_written: Mapping[Name, Any],
    in_argument: Mapping[Name, Any],
) -> dict[str, dict[str, Any]]:
    """Return each piece of advice with its particulars, by where the items were given.

    A latent variable of the argument `latent` cannot be given an item in the text. And a pattern
    leaves out a column that has a role of its own, so it has to be spelt out.
    """
    entries = {name: list(own) for name, own in script.dag.graph.graph["latent"].items()}
    named = {name for line in lines if line.op != COVARIANCE for name in (line.lhs, line.rhs)}
    changed = [
        scale.name
        for scale in scales_of(None, as_written)
        if scale.patterns and not named.isdisjoint(script.items.get(scale.name, ()))
    ]
    texts = []
    for lhs, op, rhs, _ in lines:
        if op == LOADING and lhs in in_argument:
            entries[lhs].append(rhs)
            changed.append(lhs)
        else:
            texts.append(statement_text(Statement(lhs, op, rhs)))

    remedies: dict[str, dict[str, Any]] = {}
    if texts:
        remedies["add_lines"] = {"lines": repr("; ".join(texts))}
    if any(name in in_argument for name in changed):
        latent = {name: entries[name] for name in in_argument if name in entries}
        remedies["give_latent"] = {"latent": latent}
    listed = [_listing(name, entries[name]) for name in changed if name not in in_argument]
    if listed:
        remedies["list_items"] = {"listed": repr("; ".join(listed))}
    return remedies


def _listing(name: Name, entries: Sequence[Name]) -> str:
    """Write a latent variable's line, with a minus before each reversed item."""
    terms = []
    for entry in map(str, entries):
        item = unsigned(entry)
        terms.append(quoted_name(item) if item == entry else f"-{quoted_name(item)}")
    return f"{quoted_name(name)} =~ {' + '.join(terms)}"
