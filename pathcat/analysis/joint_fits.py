"""The joint fits behind an analysis."""

from pathcat.analysis.analysis import Analysis
from pathcat.structure.joint_fit import JointFit


def joint_fits(analysis: Analysis) -> list[JointFit]:
    """Return the joint fit of each sample, or none if the edges were fitted one by one."""
    return [sample.joint_fit for sample in analysis.samples if sample.joint_fit is not None]
