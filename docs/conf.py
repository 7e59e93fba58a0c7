"""The settings with which Sphinx builds the manual: `make docs`."""

from typing import Any

import pesca_fem

project = "pesca-fem"
release = pesca_fem.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3
default_role = "code"
add_module_names = False
autodoc_default_options = {"members": True, "member-order": "bysource", "show-inheritance": False}
autodoc_typehints = "none"  # the docstrings say more: what an argument may be, and its unit
napoleon_use_ivar = True


def _is_left_out(app: Any, what: str, name: str, member: Any, skip: bool, options: Any) -> bool:
    """Older spellings have a table of their own, and a tuple's fields are under its attributes."""
    return skip or (member.__doc__ or "").startswith(("The older spelling", "Alias for field"))


def setup(app: Any) -> None:
    app.connect("autodoc-skip-member", _is_left_out)
