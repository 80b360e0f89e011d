"""Builds the manual as a site: sphinx-build -W docs build/site"""

import wdmcore

project, release = "wdmcore", wdmcore.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
exclude_patterns = ["examples"]
default_role = "literal"  # docstrings write `names` as Markdown does
myst_heading_anchors = 3
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_inherit_docstrings = False
autodoc_typehints = "none"
napoleon_use_ivar = True
html_theme, html_title = "furo", "wdmcore"
html_static_path, html_css_files = ["style"], ["manual.css"]
html_show_copyright = False
smartquotes = False  # which would turn the two hyphens of an option into a dash
