"""Edges, effects, decomposition and model checks, as rows of tidy tables."""

from pathcat.analysis.analysis import Analysis, assemble, check
from pathcat.analysis.path_model import MIXED, PathModel
from pathcat.analysis.settings import MethodSettings
from pathcat.analysis.specification import ModelSpecification
from pathcat.analysis.study import Study, warn_of_thin_layers
from pathcat.analysis.tidy import tidy, with_text
