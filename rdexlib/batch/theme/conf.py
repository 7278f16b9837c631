"""Sphinx's settings for the book. Its pages need no network, and read Markdown as Jupyter does."""

from typing import Any
from urllib.parse import quote

from docutils import nodes

project = html_title = "RDEx notebooks"
extensions = ["myst_nb"]
nb_execution_mode = "off"
nb_merge_streams = True
nb_render_markdown_format = "myst"  # computed prose has tables and formulas
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]  # needs a kernel
myst_enable_extensions = ["linkify", "strikethrough", "tasklist"]
myst_disable_syntax = ["front_matter", "myst_block_break", "myst_line_comment", "myst_role", "myst_target"]
myst_all_links_external = True
myst_linkify_fuzzy_links = myst_footnote_sort = myst_footnote_transition = smartquotes = False
highlight_language = "none"

html_theme = "sphinx_book_theme"
html_theme_options = {
    "home_page_in_toc": True,
    "navbar_persistent": [],
    "use_download_button": False,
    "use_fullscreen_button": False,
    "footer_content_items": [],
    "toc_title": "On this page",
}
html_context = {"default_mode": "auto"}
html_static_path, html_css_files, html_js_files = ["static"], ["book.css"], ["book.js"]
html_copy_source = html_use_index = False


def _describe_figures(app: Any, doctree: Any) -> None:
    """Give each figure its output's plain-text form as its alternative text."""
    for image in doctree.findall(lambda node: isinstance(node, nodes.image) and "mime_type" in node.parent):
        texts = (form.astext() for form in image.parent.parent if form["mime_type"] == "text/plain")
        image.setdefault("alt", next(texts, "a figure"))


def _offer_notebook(app: Any, name: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    if doctree and name != "index":
        button = {"type": "link", "url": f"{quote(name)}.ipynb", "icon": "fas fa-download"}
        context["header_buttons"].append(button | {"tooltip": "This chapter as a notebook"})


def setup(app: Any) -> None:
    app.connect("doctree-read", _describe_figures)
    app.connect("html-page-context", _offer_notebook, priority=600)
