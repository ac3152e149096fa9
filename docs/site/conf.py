"""Sphinx's settings. `./run docs` builds the README, these pages and the notebooks as one site."""

import re
import shutil
from pathlib import Path

import smoothtests_ext

project = "smoothtests-ext"
release = smoothtests_ext.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = [
    "README.md",
    "docs/*.md",
    "docs/site/*.rst",
    "examples/*.ipynb",
    "smoothtests_ext/datasets/CREDITS.md",
]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_output_stderr = "remove"  # progress bars

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in plainer words
autodoc_default_options = {"members": True}
toc_object_entries_show_parents = "hide"
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False


def _toctree(caption, pages):
    return f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n" + "\n".join(pages) + "\n```\n"


def add_contents(app, page, source):
    """The README's own tables of pages give the sidebar, so it needs no markup for Sphinx."""
    if page != root_doc:
        return
    for section in source[0].partition("\n## Manual\n")[2].split("\n### ")[1:]:
        caption = section.partition("\n")[0]
        pages = re.findall(r"^\| \[([^]]+)\]\(([^)]+)\)", section, re.MULTILINE)
        entries = [f"{title} <{path}>" for title, path in pages]
        if "docs/api.md" in section:
            entries.append("docs/site/docstrings")
        source[0] += _toctree(caption, entries)


def keep_first_sentence_whole(app, kind, name, member, options, lines):
    """Napoleon would take the words before a colon in a property's first line for its type."""
    if kind == "property":
        lines.insert(0, "\\ ")


def add_front_page(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("autodoc-process-docstring", keep_first_sentence_whole, priority=100)
    app.connect("build-finished", add_front_page)
