"""The samples of a fit, the path models on them, and how they are stored."""

from pathcat.analysis.analysis import Analysis, assemble, check
from pathcat.analysis.path_model import MIXED, PathModel
from pathcat.analysis.sample import Sample
from pathcat.analysis.settings import MethodSettings
from pathcat.analysis.specification import ModelSpecification
from pathcat.analysis.study import Study, warn_of_thin_layers
from pathcat.analysis.tidy import tidy, with_text
