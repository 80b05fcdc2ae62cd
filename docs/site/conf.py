"""Sphinx's settings. `make docs` gives it an empty source folder, which `pages.write` fills."""

import sys
from importlib.metadata import version as installed_version
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE), str(HERE.parents[1] / "tests" / "support")]

project = html_title = "corridor-env"
release = installed_version(project)
extensions = ["myst_nb"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"
smartquotes_action = "D"  # Dashes only: quotes around a value stay as one types them.
add_module_names = False
maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = html_show_copyright = html_domain_indices = False


def setup(app: Sphinx) -> None:
    import pages

    pages.write(Path(app.srcdir))
    app.add_lexer("csv", TextLexer)
