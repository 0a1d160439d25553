"""Word the topics of a plan."""

from collections.abc import Callable, Iterable

from pathcat.report.contents import Contents
from pathcat.report.plan import Topic
from pathcat.report.prose import findings, groups, joint_findings, results
from pathcat.report.prose.findings import Finding

_WRITERS: dict[Topic, Callable[[Contents], Iterable[Finding]]] = {
    Topic.SAMPLE: results.on_sample,
    Topic.RELIABILITY: results.on_reliability,
    Topic.EFFECTS: results.on_effects,
    Topic.MODERATORS: results.on_moderators,
    Topic.UNITS: results.on_units,
    Topic.MAIN_SHARES: findings.on_main_shares,
    Topic.MAIN_MEDIATION: findings.on_main_mediation,
    Topic.COMPLETE_MODEL: findings.on_complete_model,
    Topic.FIT: findings.on_fit,
    Topic.HOMOGENEITY: findings.on_homogeneity,
    Topic.RESIDUALS: findings.on_residuals,
    Topic.GROUPS: groups.on_groups,
    Topic.PRUNING: findings.on_pruning,
    Topic.FLAWS: joint_findings.on_flaws,
    Topic.WHOLE_FIT: joint_findings.on_whole_fit,
    Topic.LATENT_VARIABLES: joint_findings.on_latent_variables,
    Topic.SET_LOADINGS: joint_findings.on_set_loadings,
}


def findings_on(contents: Contents, topics: Iterable[Topic]) -> list[Finding]:
    """Return what there is to say on each of some topics, in turn."""
    said: list[Finding] = []
    for topic in topics:
        said += _WRITERS[topic](contents)
    return said
