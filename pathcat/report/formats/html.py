"""The report as one self-contained page, or as a fragment for a notebook."""

import itertools
from collections.abc import Sequence

from pathcat.basics.arrays import Name
from pathcat.diagram.scene import Scene
from pathcat.report.contents import Contents
from pathcat.report.formats.templating import context, environment


def to_html(contents: Contents, scene: Scene | None, whole_page: bool = True) -> str:
    """Fill in the template. Every name passes through Jinja's escaping."""
    numbers = {edge: number for number, edge in enumerate(contents.dag.edges)}

    def edge_numbers(path: Sequence[Name]) -> str:
        return " ".join(str(numbers[edge]) for edge in itertools.pairwise(path))

    template = environment(autoescape=True).get_template("page.html" if whole_page else "fit.html")
    return template.render(context(contents, scene), edge_numbers=edge_numbers, page=whole_page)
