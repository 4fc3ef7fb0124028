"""Sphinx's settings for the manual. `./run docs` builds it."""

project = "functs_bridge"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
html_theme = "furo"
html_title = project
html_show_copyright = False
myst_heading_anchors = 4
default_role = "code"

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
numpydoc_show_class_members = False


def hide_private_arguments(app, what, name, thing, options, signature, returns):
    """Results such as `Fit` are made by the package, so their fields are not shown."""
    private = signature and ("(_" in signature or ", _" in signature)
    return ("", returns) if private else None


def setup(app):
    app.connect("autodoc-process-signature", hide_private_arguments, priority=400)
