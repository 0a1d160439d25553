"""Where a .graphml or .gexf file keeps each part of a model. All but plain text is JSON.

GEXF has no attributes for the graph as a whole. So every node has them, in a record under `MODEL`:

    version     of this layout
    graph       the attributes `OF_GRAPH`, and the descriptions of the other columns
    settings    the arguments of `fit`
    left_out    the names of any arguments that the file could not hold
"""

import os
import re
from typing import Any

VERSION = 1
MODEL = "pathcat_model"
NAME = "pathcat_name"  # A node's own name, if its id had to be another.
OF_GRAPH = (
    "correlated",
    "defined",
    "latent",
    "pruned",
    "pruned_names",
    "outcome",
    "statements",
    "constraints",
    "joint_only",
    "item_edges",
    "item_covariances",
)
JSON_OF_NODE = ("order", "missing", "pos", "product")
JSON_OF_EDGE = ("names", "moderators", "written")
TEXT_OF_EDGE = ("measure", "name")

# It has no sign of model text, but for the "~" of a home folder or of Windows' short names.
_PATH = re.compile(r"~?([^>~<→←{\n]|~\d)*\.(graphml|gexf)", re.IGNORECASE)


def is_graph_file(model: Any) -> bool:
    """Whether a model is the path of a .graphml or .gexf file."""
    if isinstance(model, os.PathLike):
        return str(os.fspath(model)).lower().endswith((".graphml", ".gexf"))
    if not isinstance(model, str):
        return False
    return _PATH.fullmatch(model) is not None
