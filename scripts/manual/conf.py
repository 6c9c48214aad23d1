"""Sphinx's settings. The site loads nothing from the network."""

from pygments.lexers.configs import PropertiesLexer
from sphinx.highlighting import lexers

project = html_title = "Relayout"
extensions = ["myst_parser", "sphinx_inline_tabs", "sphinx_copybutton"]
myst_heading_anchors = 3
smartquotes = False
highlight_language = "text"
html_theme = "furo"
html_static_path = html_css_files = ["wide.css"]
html_show_copyright = html_show_sphinx = html_copy_source = False
copybutton_prompt_text = "$ "
# For Slurm's topology.conf.
lexers["conf"] = PropertiesLexer()
