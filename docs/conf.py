"""How Sphinx builds the manual from these pages."""

from pygments.lexers import PythonLexer
from sphinx.highlighting import lexers

project = html_title = "pathcat"
extensions = ["myst_parser"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 4
nitpicky = True
lexers['python title="spark"'] = PythonLexer()
