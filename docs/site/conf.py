"""Sphinx's settings. The pages are plain Markdown; what only the site needs is added here."""

import re
import shutil
from pathlib import Path

import relaysweep as rs

project, author, release = "relaysweep", "The relaysweep authors", rs.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "workflows/*.ipynb", "outputs/paper/report.md"]
exclude_patterns = [".*", "build", "pipeline", "tests"]
default_role = "literal"  # as in Markdown, which the docstrings follow
autodoc_typehints = "none"
napoleon_use_ivar, napoleon_attr_annotations = True, False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_in_temp = nb_execution_raise_on_error = nb_merge_streams = True
nb_execution_timeout = 900
html_theme, html_title = "furo", "relaysweep"
html_static_path, html_css_files = ["static"], ["tables.css"]
html_show_copyright = html_show_sourcelink = False


def add_to_pages(app, name, source):
    if name == root_doc:  # its table of pages gives the order of the site
        listed = source[0].partition("## Documentation")[2]
        for purpose, links in re.findall(r"^\| ([a-z ]+) \| (\[.*) \|$", listed, re.M):
            pages = re.findall(r"\[(.*?)\]\((.*?)\.(?:md|ipynb)\)", links)
            entries = "\n".join(f"{title} <{page}>" for title, page in pages)
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: To {purpose}\n\n{entries}\n```\n"
    elif name == "docs/python":
        for public in rs.__all__:
            is_class = isinstance(getattr(rs, public), type)
            directive = "autoclass" if is_class else "autofunction"
            rest = "()\n   :members:" if is_class else ""  # users do not call the constructors
            source[0] += f"\n```{{eval-rst}}\n.. {directive}:: relaysweep.{public}{rest}\n```\n"


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_to_pages)
    app.connect("build-finished", add_index)
