"""Settings of the site that `make docs` builds from these pages."""

from importlib import metadata

from docutils import nodes
from latex2mathml.converter import convert

project = "ratfrac"
release = metadata.version(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
highlight_language = "python"
default_role = "literal"

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_mock_imports = ["petsc4py", "mpi4py"]
napoleon_use_ivar = True

html_theme = "furo"
html_title = project
html_show_copyright = False
html_math_renderer = "mathml"


def mathml(display):
    """Return a visitor that writes a formula as MathML, which browsers show without a script."""

    def visit(translator, node):
        formula = convert(node.astext(), display=display)
        translator.body.append(formula.replace("<math ", '<math style="padding: 4px 0" ', 1))
        raise nodes.SkipNode

    return visit, None


def uncover_directives(app, name, source):
    """Show the directives that plain Markdown hides in comments."""
    source[0] = source[0].replace("<!-- site\n", "").replace("\nsite -->", "")


def setup(app):
    app.add_html_math_renderer("mathml", mathml("inline"), mathml("block"))
    app.connect("source-read", uncover_directives)
