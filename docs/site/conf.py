"""Sphinx's settings for `make docs`.

The pages are plain Markdown, so that they read well on a git host. What only the site has is added
as each page is read: the navigation here, and the docstrings in reference.py.
"""

import gc
import os
import re
import sys
from importlib import metadata
from pathlib import Path

from pygments.lexers import TextLexer
from sphinx.application import Sphinx

# Reading the docstrings imports the kernels, and would wait for them to compile.
os.environ["NUMBA_DISABLE_JIT"] = "1"
# Collecting garbage takes a quarter of the build, and frees little.
gc.disable()
sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[2])]

project = "atcsim"
release = metadata.version("atcsim")
extensions = ["myst_parser", "sphinx.ext.autodoc", "reference"]
myst_heading_anchors = 4
smartquotes = False

html_theme = "furo"
html_title = f"atcsim {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
# A browser refuses to fetch the excerpts for a page that was opened as a file.
html_show_search_summary = False

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 80
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Each heading of the index is a group, with the pages that begin the rows of its table."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        rows = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", section, re.MULTILINE)
        entries = "".join(f"{title} <{name}>\n" for title, name in rows)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_navigation)
